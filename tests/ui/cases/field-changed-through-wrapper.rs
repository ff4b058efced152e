#[blimp::controller]
pub mod m {
    pub struct Wrapper(M);

    impl Wrapper {
        pub fn set(&mut self) {
            self.0.n = 9;
        }
    }

    pub struct M {
        #[hidden(0..=9)]
        x: i32,
        n: i32,
    }

    impl M {

    }
}

fn main() {}
