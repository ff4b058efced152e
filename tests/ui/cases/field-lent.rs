#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
        armed: bool,
    }

    impl M {
        pub fn armed(&mut self) -> &mut bool {
            &mut self.armed
        }
    }
}

fn main() {}
