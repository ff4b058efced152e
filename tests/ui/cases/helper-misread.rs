#[blimp::controller]
pub mod m {
    const STEP: i32 = 1;

    pub struct M {
        #[hidden(0..=9)]
        x: i32,
        n: i32,
    }

    impl M {
        fn add<const N: i32>(&mut self) {
            self.x += N + STEP;
        }

        pub fn step(&mut self) -> blimp::Result<()> {
            const STEP: i32 = 2;
            self.add::<STEP>();
            Ok(())
        }
    }
}

fn main() {}
