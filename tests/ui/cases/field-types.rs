#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
        #[hidden]
        bare: u8,
        #[hidden(0..=300)]
        wide: u8,
        #[hidden(0..=1)]
        real: f32,
        #[hidden(5..5)]
        empty: i32,
        #[hidden(0..=super::MOST)]
        unseen: i32,
    }

    impl M {
        pub fn step(&mut self, r: i32) -> blimp::Result<i32> {
            Ok(0)
        }
    }
}

fn main() {}
