#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        pub fn step(&mut self, test: fn() -> bool) -> blimp::Result<i32> {
            self.x = choose!(0..=9, |v| v > 0 && test());
            Ok(0)
        }
    }
}

fn main() {}
