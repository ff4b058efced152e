#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        pub fn step(&mut self, r: i32) -> blimp::Result<i32> {
            let pair = (r, self.x);
            let (_, second) = pair;
            Ok(second)
        }
    }
}

fn main() {}
