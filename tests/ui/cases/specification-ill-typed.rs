#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        #[ensures(known(self.x))]
        pub fn step(&mut self, r: i32) -> blimp::Result<i32> {
            Ok(0)
        }
    }
}

fn main() {}
