#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        pub fn step(&mut self, r: i32) -> blimp::Result<i32> {
            let _ = infer!(max(self.x) > self.x);
            check!(self.x > 0);
            Ok(0)
        }
    }
}

fn main() {}
