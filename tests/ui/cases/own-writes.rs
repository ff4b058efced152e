pub trait Counter {
    fn get(&mut self) -> u8;
}
impl Counter for u8 {
    fn get(&mut self) -> u8 {
        *self += 1;
        *self
    }
}
macro_rules! trace {
    ($variable:ident) => {
        $variable = 200
    };
}
macro_rules! rebind {
    ($variable:ident) => {
        let $variable = 200;
    };
}
#[blimp::controller]
pub mod m {
    use super::Counter;
    pub struct M {
        #[hidden]
        h: bool,
        n: u8,
    }
    impl M {
        pub fn method(&mut self) -> u8 {
            self.n.get()
        }
        pub fn local(&mut self) {
            let mut k = 1;
            trace!(k);
            self.n = k;
        }
        pub fn hidden_by_macro(&mut self) {
            let k = 1;
            rebind!(k);
            self.n = k;
        }
    }
}
fn main() {}
