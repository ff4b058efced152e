#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        pub fn step(&mut self, r: i32) -> blimp::Result<i32> {
            let ask = || observe!(1, r);
            Ok(ask())
        }
    }
}

fn main() {}
