#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        pub fn step(&mut self, r: i32) -> blimp::Result<i32> {
            match self.x {
                0 => check!(known(self.x == 0)),
                _ => {}
            }
            Ok(0)
        }
    }
}

fn main() {}
