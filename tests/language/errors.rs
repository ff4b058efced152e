use blimp::ErrorKind;

use crate::{kind, values};

#[derive(Debug, PartialEq)]
pub enum Fault {
    Blimp(blimp::Error),
    Refused,
}

impl From<blimp::Error> for Fault {
    fn from(error: blimp::Error) -> Self {
        Self::Blimp(error)
    }
}

macro_rules! bail {
    ($error:expr) => {
        return Err($error)
    };
}

#[blimp::controller(obligations = false)]
mod gauge {
    use super::Fault;

    #[derive(Clone, Debug, PartialEq)]
    pub struct Gauge {
        #[hidden(0..=100)]
        level: i32,
        steps: u8,
        gain: f32,
    }

    impl Gauge {
        pub fn new(most: i32) -> blimp::Result<Self> {
            Ok(Self { level: choose!(10..=most), steps: 254, gain: 1.0 })
        }

        #[requires(known(self.level > 0) && rise != 13)]
        pub fn step(&mut self, rise: i32, reading: i32) -> blimp::Result<()> {
            self.gain *= 0.5;
            self.level += rise;
            observe!(self.level + choose!(-1..=1), reading);
            check!(possible(self.level < 50));
            self.steps += 1;
            Ok(())
        }

        pub fn divide(&mut self, by: i32) -> blimp::Result<()> {
            self.level = 100 / (self.level - by);
            assume!(self.level > 50);
            Ok(())
        }

        pub fn refuse(&mut self, by_macro: bool) -> Result<(), Fault> {
            self.steps = 0;
            self.level = 0;
            if by_macro {
                bail!(Fault::Refused);
            }
            Err(Fault::Refused)
        }

        pub fn is_near(&self, target: i32) -> (bool, bool) {
            infer!((
                known((self.level - target).abs() <= 10),
                possible((self.level - target).abs() <= 10)
            ))
        }
    }
}

use gauge::Gauge;

#[test]
fn each_failure_has_its_kind_and_changes_nothing() {
    let mut gauge = Gauge::new(20).unwrap();
    let before = gauge.clone();
    assert_eq!(kind(gauge.step(0, 22)), Some(ErrorKind::ImpossibleObservation));
    assert_eq!(kind(gauge.step(0, i32::MIN)), Some(ErrorKind::ImpossibleObservation));
    assert_eq!(kind(gauge.step(i32::MAX, 0)), Some(ErrorKind::Overflow));
    assert_eq!(kind(gauge.step(13, 25)), Some(ErrorKind::PreconditionFailed));
    assert_eq!(kind(gauge.step(50, 65)), Some(ErrorKind::CheckFailed));
    assert_eq!(kind(gauge.divide(15)), Some(ErrorKind::Overflow));
    assert_eq!(kind(gauge.divide(0)), Some(ErrorKind::EmptyBelief));
    assert_eq!(gauge.refuse(true), Err(Fault::Refused));
    assert_eq!(gauge.refuse(false), Err(Fault::Refused));
    assert_eq!(gauge, before);
    assert_eq!(kind(Gauge::new(9)), Some(ErrorKind::EmptyBelief));
    assert_eq!(kind(Gauge::new(101)), Some(ErrorKind::OutOfRange));
}

#[test]
fn a_check_fires_for_a_world_that_the_reading_would_drop() {
    let error = Gauge::new(20).unwrap().step(85, 95).unwrap_err();
    assert_eq!((error.kind(), error.value()), (ErrorKind::OutOfRange, Some(105)));
    assert_eq!(error.statement(), "self.level += rise");
}

#[test]
fn observable_overflow_is_an_error_too() {
    let mut gauge = Gauge::new(20).unwrap();
    gauge.step(0, 15).unwrap();
    assert_eq!(kind(gauge.step(1, 17)), Some(ErrorKind::Overflow));
    assert_eq!(values!(gauge, |w| w.level), [14, 15, 16]);
}

#[test]
fn an_error_names_its_statement_place_and_value() {
    let error = Gauge::new(20).unwrap().step(0, -7).unwrap_err();
    let line =
        include_str!("errors.rs").lines().position(|line| line.contains("observe!")).unwrap() + 1;
    let expected = format!(
        "impossible observation: no world gives the reading -7, in \
         `observe!(self.level + choose!(-1..=1), reading)` at {}:{line}",
        file!()
    );
    assert_eq!((&error as &dyn std::error::Error).to_string(), expected);
}

#[test]
fn a_query_that_cannot_fail_claims_nothing_where_it_overflows() {
    let gauge = Gauge::new(20).unwrap();
    assert_eq!(gauge.is_near(15), (true, true));
    assert_eq!(gauge.is_near(40), (false, false));
    assert_eq!(gauge.is_near(i32::MIN), (false, true));
}

const BUDGET: usize = 64;

#[blimp::controller(obligations = false, memory = BUDGET)]
mod small {
    pub struct Small {
        #[hidden(0..=1000)]
        x: i32,
    }

    impl Small {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { x: 0 })
        }

        pub fn scatter(&mut self, most: i32) -> blimp::Result<()> {
            self.x = 2 * choose!(0..=most);
            Ok(())
        }
    }
}

#[test]
fn a_full_store_names_the_memory_option_and_changes_nothing() {
    assert!(size_of::<small::Small>() <= BUDGET);
    let mut small = small::Small::new().unwrap();
    small.scatter(3).unwrap();
    let error = small.scatter(400).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::CapacityExceeded);
    assert!(error.to_string().contains("`memory = BYTES`"), "{error}");
    assert_eq!(values!(small, |w| w.x), [0, 2, 4, 6]);
}
