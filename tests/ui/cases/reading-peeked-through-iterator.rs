#[blimp::controller]
pub mod m {

    pub struct M {
        #[hidden(0..=9)]
        x: i32,
        n: i32,
    }

    impl M {
        pub fn step(&mut self, readings: &[i32]) -> blimp::Result<bool> {
            let high = readings[0] > 3;
            for reading in readings.iter() {
                observe!(self.x, *reading);
            }
            Ok(high)
        }
    }
}

fn main() {}
