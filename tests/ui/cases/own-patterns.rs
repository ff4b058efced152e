#[derive(Clone, Copy)]
pub enum Hits {
    None,
    Some(u8),
    Many,
}
pub fn hits() -> Hits {
    Hits::Many
}
#[blimp::controller]
pub mod m {
    use super::{Hits::*, hits};
    pub struct M {
        #[hidden]
        h: bool,
        n: u8,
    }
    impl M {
        pub fn count(&mut self) {
            self.n = match hits() {
                None => 0,
                Some(k) => k,
                _ => 9,
            };
        }
    }
}
fn main() {}
