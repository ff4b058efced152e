macro_rules! raise {
    ($controller:expr) => {
        $controller.n = 9
    };
}
macro_rules! methods {
    () => {
        pub fn poke(&mut self) {
            self.n = 9;
        }
    };
}
macro_rules! boost {
    ($controller:expr) => {
        $controller.boost()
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
        methods!();
        fn boost(&mut self) {
            self.n = 9;
        }
        pub fn cycle(&mut self) {
            self.boost();
            self.n = 0;
        }
    }
    pub fn all(all: &mut [M]) {
        all.iter_mut().for_each(|one| raise!(one));
    }
    pub fn private(m: &mut M) {
        boost!(m);
    }
}
fn main() {}
