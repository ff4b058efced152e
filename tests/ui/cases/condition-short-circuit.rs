#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        pub fn step(&mut self, test: fn() -> bool) -> blimp::Result<i32> {
            let _ = self.x > 5 && test();
            let _ = self.x > 5 || infer!(known(self.x == 0));
            Ok(0)
        }
    }
}

fn main() {}
