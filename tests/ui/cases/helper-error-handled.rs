#[blimp::controller]
pub mod m {

    pub struct M {
        #[hidden(0..=9)]
        x: i32,
        n: i32,
    }

    impl M {
        fn sense(&mut self, r: i32) -> blimp::Result<i32> {
            Ok(observe!(self.x, r))
        }

        pub fn step(&mut self, r: i32) -> blimp::Result<bool> {
            Ok(self.sense(r).is_ok())
        }

        pub fn low(&self) -> blimp::Result<u64> {
            assume!(self.x < 2);
            Ok(self.world_count())
        }
    }
}

fn main() {}
