#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        pub fn step(&mut self, r: i32) -> blimp::Result<i32> {
            for _ in 0..200 {
                for _ in 0..200 {
                    for _ in 0..200 {
                        self.x = choose!(0..=9);
                    }
                }
            }
            Ok(0)
        }
    }
}

fn main() {}
