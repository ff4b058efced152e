#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        pub fn step(&mut self, r: i32) -> blimp::Result<i32> {
            let _ = infer!(known(self.x + choose!(0..=1) > 0));
            let _ = known(self.x > 0);
            let _ = infer!(every_pair(|a, b| a.x == b.x));
            Ok(0)
        }
    }
}

fn main() {}
