#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        pub fn reset(&mut self) {
            self.x = 0;
        }
    }
}

fn main() {}
