#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        pub fn step(&mut self, r: i32) -> blimp::Result<i32> {
            let (mut a, mut b) = (0, 0);
            for _ in 0..r {
                a = b;
                b = self.x;
            }
            Ok(a)
        }
    }
}

fn main() {}
