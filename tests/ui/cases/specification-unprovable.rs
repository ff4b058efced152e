#[blimp::controller]
mod m {
    pub struct C {
        #[hidden]
        h: bool,
        n: u8,
    }

    impl C {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { h: choose!(bool), n: 0 })
        }

        #[ensures(self.n == 3)]
        pub fn pick(plain: bool) -> blimp::Result<Self> {
            if plain {
                return Self::new();
            }
            Ok(Self { h: false, n: 3 })
        }

        #[ensures(self.n == 1)]
        fn reset(&mut self) {
            self.n = 0;
        }

        pub fn go(&mut self) {
            self.reset();
        }
    }
}

fn main() {}
