#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
        alarm: bool,
    }

    impl M {
        pub fn step(&mut self, r: i32) -> blimp::Result<i32> {
            if self.x > 5 {
                self.alarm = true;
            }
            Ok(0)
        }
    }
}

fn main() {}
