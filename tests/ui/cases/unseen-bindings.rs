macro_rules! some {
    ($inner:pat) => {
        Some($inner)
    };
}
#[blimp::controller]
pub mod m {
    pub struct M {
        #[hidden]
        h: bool,
        n: u8,
    }
    impl M {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self {
                h: false,
                #[cfg(all())]
                n: 9,
                #[cfg(any())]
                n: 0,
            })
        }
        pub fn pattern(&mut self, k: u8, given: Option<u8>) {
            if let some!(k) = given {
                self.n = k;
            }
        }
        pub fn configured(&mut self) {
            #[cfg(all())]
            let mut k = 0;
            {
                #[cfg(any())]
                let mut k = 1;
                k = 9;
            }
            self.n = k;
        }
    }
}
fn main() {}
