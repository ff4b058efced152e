#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
        pub armed: bool,
        #[hidden]
        pub stuck: bool,
    }

    impl M {
        pub fn step(&mut self, r: i32) -> blimp::Result<i32> {
            Ok(0)
        }
    }
}

fn main() {}
