#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        pub fn step(&mut self, r: i32) -> blimp::Result<i32> {
            for _ in 0..r {
                if self.x > 5 {
                    break;
                }
                if self.x > 3 {
                    continue;
                }
            }
            Ok(0)
        }
    }
}

fn main() {}
