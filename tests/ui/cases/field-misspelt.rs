#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        pub fn step(&mut self, r: i32) -> blimp::Result<i32> {
            self.xx += 1;
            let _ = infer!(knwon(self.x > 0));
            obsreve!(self.x, r);
            Ok(0)
        }
    }
}

fn main() {}
