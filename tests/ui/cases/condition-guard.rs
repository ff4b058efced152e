#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
        alarm: bool,
    }

    impl M {
        pub fn step(&mut self, r: i32) -> blimp::Result<i32> {
            match r {
                0 if self.x > 5 => {}
                _ => self.alarm = true,
            }
            Ok(0)
        }
    }
}

fn main() {}
