#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        pub fn step(&mut self, done: blimp::Result<i32>) -> blimp::Result<i32> {
            while self.x > 5 {
                self.x -= done?;
            }
            Ok(0)
        }
    }
}

fn main() {}
