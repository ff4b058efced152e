#[blimp::controller]
pub mod m {

    pub struct M {
        #[hidden(0..=9)]
        x: i32,
        n: i32,
    }

    impl M {
        pub fn step(&mut self) -> blimp::Result<()> {
            self.x = match (self.x, 7) {
                (a, _) | (_, a) if a > 0 => a,
                _ => 0,
            };
            Ok(())
        }
    }
}

fn main() {}
