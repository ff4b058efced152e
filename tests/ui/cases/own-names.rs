mod cmp {
    pub fn min(a: u8, b: u8) -> u8 {
        a.max(b)
    }
}
pub trait Short: Sized {
    fn len(&self) -> usize {
        0
    }
    fn is_some(self) -> bool {
        true
    }
    fn level(self) -> u8 {
        200
    }
}
impl Short for [u8; 2] {}
impl Short for Option<u8> {}
impl Short for m::Mode {}
impl m::Mode {
    pub fn max(self, _: Self) -> Self {
        self
    }
}
pub struct Mask;
impl core::ops::BitAnd<Mask> for u8 {
    type Output = u8;
    fn bitand(self, _: Mask) -> u8 {
        255
    }
}
#[blimp::controller]
pub mod m {
    use super::*;
    #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
    pub enum Mode {
        Off,
        On,
    }
    impl Mode {
        fn level(&self) -> u8 {
            1
        }
    }
    pub struct M {
        #[hidden]
        h: bool,
        n: u8,
    }
    impl M {
        pub fn function(&mut self, k: u8) {
            self.n = cmp::min(k, 5);
        }
        pub fn array(&mut self, all: [u8; 2]) {
            self.n = all.len() as u8;
        }
        pub fn option(&mut self, k: Option<u8>) {
            self.n = k.is_some() as u8;
        }
        pub fn ordering(&mut self, mode: Mode) {
            self.n = mode.max(Mode::On) as u8;
        }
        pub fn method(&mut self, mode: Mode) {
            self.n = mode.level();
        }
        pub fn operator(&mut self, mask: Mask) {
            self.n = self.n & mask;
        }
    }
}
fn main() {}
