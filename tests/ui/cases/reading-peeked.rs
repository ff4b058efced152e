#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        pub fn step(&mut self, r: i32) -> blimp::Result<i32> {
            if r > 5 {
                self.x = 9;
            }
            observe!(self.x, r);
            Ok(0)
        }
    }
}

fn main() {}
