#[blimp::controller]
mod m {
    pub struct C {
        #[hidden]
        h: bool,
        n: u8,
    }

    type Alias = C;

    impl C {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { h: choose!(bool), n: 0 })
        }

        pub fn poke(other: &mut Self) {
            let Self { n, .. } = other;
            *n = 9;
        }
    }

    impl Alias {
        pub fn set(&mut self) {
            self.n = 9;
        }
    }

    impl Drop for C {
        fn drop(&mut self) {
            [self.n] = [9];
            match self.n {
                ref mut n => *n = 9,
            }
        }
    }
}

fn main() {}
