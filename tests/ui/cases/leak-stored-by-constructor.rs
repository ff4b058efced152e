#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
        seen: i32,
    }

    impl M {
        pub fn new() -> blimp::Result<Self> {
            let x = choose!(0..=9);
            Ok(Self { x, seen: x })
        }
    }
}

fn main() {}
