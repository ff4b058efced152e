#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        #[requires(known(self.x > 0))]
        pub fn top(&self) -> i32 {
            infer!(max(self.x))
        }
    }
}

fn main() {}
