#[blimp::controller]
pub mod m {
    use std::thread::yield_now as HAL_Yield;

    pub struct M {
        #[hidden(0..=9)]
        x: i32,
        n: i32,
    }

    impl M {
        pub fn step(&mut self) -> blimp::Result<()> {
            if self.x > 5 {
                HAL_Yield();
            }
            Ok(())
        }
    }
}

fn main() {}
