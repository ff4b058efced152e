use blimp::ErrorKind;

use crate::kind;

#[blimp::controller(obligations = false)]
mod pair {
    #[invariant(close = every_pair(|a, b| a.x - b.x <= 50))]
    #[invariant(exists(|y: i32| known(self.x <= y)) && self.calls <= u8::MAX)]
    pub struct Pair {
        #[hidden(0..=50)]
        x: i32,
        calls: u8,
    }

    impl Pair {
        #[ensures(known(self.x <= width) && self.calls == 0)]
        pub fn new(width: i32) -> blimp::Result<Self> {
            Ok(Self { x: choose!(10..=10 + width), calls: 0 })
        }

        #[requires(exists(|y: i32| known((self.x - y).abs() <= 2)))]
        #[ensures(moved = known(self.x == old(self.x) + 1) && result == old(max(self.x)) + 1)]
        pub fn nudge(&mut self) -> blimp::Result<i32> {
            self.x += 1;
            Ok(infer!(max(self.x)))
        }

        #[requires(every_pair(|a, b| a.x - b.x <= most))]
        pub fn is_tight(&self, most: i32) -> blimp::Result<()> {
            Ok(())
        }
    }
}

#[test]
fn a_precondition_may_ask_for_a_witness() {
    assert_eq!(pair::Pair::new(4).unwrap().nudge(), Ok(15));
    assert_eq!(kind(pair::Pair::new(5).unwrap().nudge()), Some(ErrorKind::PreconditionFailed));
}

#[test]
fn a_precondition_may_range_over_pairs_of_worlds() {
    let model = pair::Pair::new(7).unwrap();
    assert_eq!(model.is_tight(7), Ok(()));
    assert_eq!(kind(model.is_tight(6)), Some(ErrorKind::PreconditionFailed));
}
