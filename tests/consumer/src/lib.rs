//! All three forms, under the harshest lints.
#![no_std]
#![forbid(unsafe_code)]
#![deny(
    warnings,
    missing_docs,
    rust_2018_idioms,
    unused_results,
    clippy::pedantic,
    clippy::nursery
)]

/// A lift whose cable slips.
#[estimation::controller(crate = estimation, memory = 1024)]
pub mod lift {
    const FLOORS: [i16; 3] = [0, 300, 620];

    /// How the brake is.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Brake {
        /// It holds.
        Sound,
        /// It lets the car sink.
        Worn,
    }

    const fn is_near(height: i16, floor: i16) -> bool {
        height.abs_diff(floor) <= 5
    }

    /// Its controller.
    #[derive(Clone, Debug)]
    #[invariant(known(self.height >= -10))]
    pub struct Lift {
        #[hidden(-10..=700)]
        height: i16,
        #[hidden]
        brake: Brake,
        trips: u32,
    }

    impl Lift {
        /// A lift at some floor.
        pub fn new() -> estimation::Result<Self> {
            Ok(Self { height: choose!(FLOORS), brake: choose!(Brake), trips: 0 })
        }

        /// Returns whether the doors may open at `floor`.
        #[requires(floor < 3)]
        pub fn step(&mut self, floor: usize, encoder: Option<i16>) -> estimation::Result<bool> {
            while self.brake == Brake::Worn && self.height > 0 && choose!(bool) {
                self.height -= 1;
            }
            if let Some(reading) = encoder {
                observe!(self.height + choose!(-2..=2), reading);
            }
            self.trips = self.trips.saturating_add(1);
            Ok(infer!(known(is_near(self.height, FLOORS[floor]))))
        }
    }
}

/// The most that two dice show, given their difference.
#[estimation::program(crate = estimation)]
pub fn most(difference: i32) -> estimation::Result<i32> {
    let (first, second) = (choose!(1..=6), choose!(1..=6));
    observe!(first - second, difference);
    Ok(infer!(max(first + second)))
}

/// The least that one die shows, given whether it is high.
///
/// # Errors
/// Never.
pub fn least(high: bool) -> estimation::Result<i32> {
    estimation::belief!(crate = estimation, {
        let die = choose!(1..=6);
        observe!(die > 3, high);
        infer!(min(die))
    })
}

/// A fan whose bearing wears.
#[estimation::controller(crate = estimation, weight = estimation::Fixed)]
pub mod fan {
    /// Its monitor.
    #[derive(Clone, Debug)]
    pub struct Fan {
        #[hidden(0..=3)]
        wear: u8,
    }

    impl Fan {
        /// A new fan.
        pub fn new() -> estimation::Result<Self> {
            Ok(Self { wear: 0 })
        }

        /// Returns whether to replace it.
        #[ensures(expected(mean(self.wear)) <= mean(self.wear) + 0.25)]
        pub fn step(&mut self, rattles: bool) -> estimation::Result<bool> {
            self.wear = (self.wear + sample!(0.75 => 0, 0.25 => 1)).min(3);
            observe!(sample!(0.9 => self.wear > 1, 0.1 => self.wear <= 1), rattles);
            Ok(infer!(prob(self.wear > 1) > 0.3 || most_likely(self.wear) == 3))
        }
    }
}

#[test]
fn every_form_works() {
    let mut lift = lift::Lift::new().unwrap();
    assert_eq!((lift.step(1, None), lift.step(1, Some(299))), (Ok(false), Ok(true)));
    assert_eq!((most(2), least(true)), (Ok(10), Ok(4)));
    let mut fan = fan::Fan::new().unwrap();
    assert_eq!((fan.step(true), fan.step(true)), (Ok(false), Ok(true)));
}
