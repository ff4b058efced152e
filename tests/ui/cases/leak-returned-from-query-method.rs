#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        pub fn peek(&self) -> bool {
            self.x > 3
        }
    }
}

fn main() {}
