#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        pub fn step(&mut self, out: &mut i32, all: &mut [i32]) -> blimp::Result<i32> {
            *out = self.x;
            all[0] = self.x;
            Ok(0)
        }
    }
}

fn main() {}
