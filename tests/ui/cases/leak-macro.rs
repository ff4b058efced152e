#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
    }

    impl M {
        pub fn step(&mut self, r: i32) -> blimp::Result<i32> {
            macro_rules! keep { ($($t:tt)*) => {} }
            let y = self.x;
            keep!(any y tokens);
            macro_rules! peek { () => { y } }
            Ok(0)
        }
    }
}

fn main() {}
