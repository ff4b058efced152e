use std::mem::MaybeUninit;

use blimp::ErrorKind;

use crate::{kind, values};

#[blimp::controller(obligations = false)]
mod plain {
    #[derive(Debug, PartialEq)]
    pub struct Plain {
        #[hidden(0..=99)]
        x: i32,
        least: i32,
    }

    impl Plain {
        /// It needs the belief before its field is known.
        pub fn new(reading: i32) -> blimp::Result<Self> {
            let x = 3 * choose!(0..=33);
            observe!(x + choose!(0..=4), reading);
            Ok(Self { x, least: infer!(min(x)) })
        }
    }
}

#[blimp::controller(obligations = false)]
mod driven {
    #[derive(Debug, PartialEq)]
    pub struct Driven<D> {
        #[hidden(0..=99)]
        x: i32,
        pub driver: D,
    }

    impl<D> Driven<D> {
        pub fn new(driver: D, most: i32) -> blimp::Result<Self> {
            Ok(Self { x: 2 * choose!(0..=most), driver })
        }

        pub fn tuned(driver: impl FnOnce(i32) -> D) -> blimp::Result<Self> {
            let x = choose!([1, 7]);
            Ok(Self { x, driver: driver(infer!(max(x))) })
        }
    }
}

#[test]
fn a_controller_built_in_place_is_the_same_controller() {
    let mut slot = MaybeUninit::uninit();
    let built = plain::Plain::new_in(&mut slot, 10).unwrap();
    assert_eq!(values!(built, |w| w.x), [6, 9]);
    assert_eq!(Ok(&*built), plain::Plain::new(10).as_ref());

    let mut slot = MaybeUninit::uninit();
    assert_eq!(
        *driven::Driven::new_in(&mut slot, "adc", 2).unwrap(),
        driven::Driven::new("adc", 2).unwrap()
    );
    let mut slot = MaybeUninit::uninit();
    assert_eq!(
        *driven::Driven::tuned_in(&mut slot, i64::from).unwrap(),
        driven::Driven::tuned(i64::from).unwrap()
    );
}

#[test]
fn a_slot_can_be_used_again_after_an_error() {
    let mut slot = MaybeUninit::uninit();
    assert_eq!(kind(plain::Plain::new_in(&mut slot, -1)), Some(ErrorKind::ImpossibleObservation));
    assert_eq!(plain::Plain::new_in(&mut slot, 0).map(|plain| plain.world_count()), Ok(1));
}
