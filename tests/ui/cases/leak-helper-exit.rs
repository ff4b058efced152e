#[blimp::controller]
pub mod m {
    fn sign(n: i32) -> i32 {
        if n > 5 {
            return 1;
        }
        0
    }

    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        pub fn step(&mut self, r: i32) -> blimp::Result<i32> {
            Ok(sign(self.x))
        }
    }
}

fn main() {}
