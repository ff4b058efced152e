#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        #[requires(self.x > 0)]
        #[ensures(known(old(self.x) > result))]
        #[invariant(known(true))]
        pub fn step(&mut self, r: i32) -> blimp::Result<i32> {
            Ok(0)
        }
    }
}

fn main() {}
