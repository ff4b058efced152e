macro_rules! matches {
    ($($anything:tt)*) => {
        true
    };
}
macro_rules! limits {
    () => {
        const LIMIT: u8 = 200;
    };
}
#[blimp::controller]
pub mod m {
    const LIMIT: u8 = 5;
    pub struct M {
        #[hidden]
        h: bool,
        n: u8,
    }
    impl M {
        pub fn pattern(&mut self, k: u8) {
            if matches!(k, 0..=5) {
                self.n = k;
            }
        }
        pub fn constant(&mut self) {
            limits!();
            self.n = LIMIT;
        }
    }
}
fn main() {}
