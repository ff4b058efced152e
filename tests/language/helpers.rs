//! A helper means the same inlined as it does called.

use crate::values;

#[derive(Debug, PartialEq)]
pub enum Inner {
    Parse,
    Negative,
    Blimp,
}

#[derive(Debug, PartialEq)]
pub enum Outer {
    Inner(Inner),
    Blimp,
}

macro_rules! conversions {
    ($($from:ty => $to:ty: $convert:expr;)*) => {$(
        impl From<$from> for $to {
            fn from(error: $from) -> Self {
                $convert(error)
            }
        }
    )*};
}
conversions! {
    std::num::ParseIntError => Inner: |_| Inner::Parse;
    blimp::Error => Inner: |_| Inner::Blimp;
    blimp::Error => Outer: |_| Outer::Blimp;
    Inner => Outer: Outer::Inner;
}

macro_rules! ensure {
    ($test:expr) => {
        if !$test {
            return Err(Inner::Negative);
        }
    };
}

#[blimp::controller(obligations = false)]
mod model {
    use super::{Inner, Outer};

    #[derive(Clone, Copy, Debug, PartialEq)]
    pub enum Gear {
        Low,
        High,
    }

    #[derive(Clone, Copy, Debug, PartialEq)]
    #[repr(u8)]
    pub enum Mask {
        Empty = 0,
        Full = !0,
    }

    impl Gear {
        fn abs(self) -> i32 {
            if self == Self::Low { 1 } else { 2 }
        }
    }

    impl Mask {
        fn abs(self) -> i32 {
            self as i32
        }
    }

    pub struct Model {
        #[hidden(0..=300)]
        x: i32,
        bias: Option<i32>,
        sum: i32,
    }

    impl Model {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { x: 0, bias: None, sum: 0 })
        }

        fn biased(&self) -> Option<i32> {
            Some(self.bias? + 1)
        }

        fn size<T>(&self) -> i32 {
            size_of::<T>() as i32
        }

        fn put(&mut self, log: &mut impl Extend<i32>, value: i32) {
            self.sum += value;
            log.extend([value]);
        }

        fn load(&mut self, text: &str) -> Result<(), Inner> {
            let value: i32 = text.parse()?;
            ensure!(value >= 0);
            self.x = value + choose!(0..=1);
            Ok(())
        }

        pub fn plain<T>(&mut self, log: &mut Vec<i32>) -> blimp::Result<i32> {
            self.x = self.biased().unwrap_or(5) + self.size::<u8>();
            self.put(log, infer!(max(self.x)));
            self.put(log, size_of::<T>() as i32);
            Ok(self.sum)
        }

        pub fn parse(&mut self, text: &str) -> Result<(), Outer> {
            self.load(text)?;
            Ok(())
        }

        pub fn by_type(&mut self) -> blimp::Result<()> {
            let gear = choose!(Gear);
            let mask = Mask::Full;
            self.x = (self.x - 3).abs() + gear.abs() + mask.abs() + Mask::Empty.abs();
            Ok(())
        }
    }
}

use model::Model;

#[test]
fn a_helper_with_no_hidden_values_keeps_its_exits_generics_and_borrows() {
    let mut log = Vec::new();
    assert_eq!(Model::new().unwrap().plain::<u64>(&mut log), Ok(14));
    assert_eq!(log, [6, 8]);
}

#[test]
fn an_error_passes_through_the_type_of_an_inlined_helper() {
    let mut model = Model::new().unwrap();
    assert_eq!(model.parse("x"), Err(Outer::Inner(Inner::Parse)));
    assert_eq!(model.parse("-1"), Err(Outer::Inner(Inner::Negative)));
    assert_eq!(model.parse("4"), Ok(()));
    assert_eq!(values!(model, |w| w.x), [4, 5]);
}

#[test]
fn a_method_is_found_by_the_type_of_its_receiver() {
    let mut model = Model::new().unwrap();
    model.by_type().unwrap();
    assert_eq!(values!(model, |w| w.x), [259, 260]);
}
