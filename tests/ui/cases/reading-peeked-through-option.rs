#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        pub fn step(&mut self, r: Option<i32>) -> blimp::Result<i32> {
            if let Some(seen) = r {
                self.x = seen;
                observe!(self.x, seen);
            }
            Ok(0)
        }
    }
}

fn main() {}
