//! Code outside the methods reads a modelled field in every way that it could if the field were plain.

use std::fmt::Write;
use std::sync::Mutex;

macro_rules! level_of {
    ($tank:expr) => {
        $tank.level
    };
}

#[blimp::controller]
pub mod tank {
    use super::*;

    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    #[invariant(low = self.level <= 5)]
    pub struct Tank {
        #[hidden]
        leaks: bool,
        level: u8,
        last: Option<u8>,
        log: String,
    }

    impl Tank {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { leaks: choose!(bool), level: 3, last: Some(2), log: String::new() })
        }

        pub const fn level(&self) -> u8 {
            self.level
        }

        pub fn is_fuller_than(&self, other: &Self) -> bool {
            self.level > other.level
        }

        fn overfill(&mut self) {
            self.level = 9;
        }

        pub fn fill(&mut self) {
            self.overfill();
            self.level = 5;
        }
    }

    pub trait Report {
        fn report(&mut self) -> &str;
    }

    impl Report for Tank {
        fn report(&mut self) -> &str {
            let log = &mut self.log;
            write!(log, "{} {:?}", self.level, self.last).unwrap();
            log
        }
    }

    pub struct Other {
        pub level: u8,
    }

    pub const fn copy(tank: &Tank, other: &mut Other) {
        other.level = tank.level;
    }

    pub static SHARED: Mutex<Option<Tank>> = Mutex::new(None);

    pub fn read() -> Option<(u8, bool, u8)> {
        let shared = SHARED.lock().unwrap();
        let tank = shared.as_ref()?;
        Some((tank.level, tank.last.is_some(), level_of!(tank)))
    }
}

#[test]
fn reads_work() {
    use tank::Report;

    let (mut full, mut other) = (tank::Tank::new().unwrap(), tank::Other { level: 0 });
    let fresh = full.clone();
    full.fill();
    tank::copy(&full, &mut other);
    assert_eq!((full.report().to_owned(), other.level), ("5 Some(2)".to_owned(), 5));
    assert!(full.is_fuller_than(&fresh) && full != fresh && full.level() == 5);
    assert!(format!("{full:?}").contains("level: 5"));
    *tank::SHARED.lock().unwrap() = Some(full);
    assert_eq!(tank::read(), Some((5, true, 5)));
}

/// A private method that other code can get at is a step of the model.
#[blimp::controller]
pub mod valve {
    #[invariant(false_shut = self.opening == 0)]
    pub struct Valve {
        #[hidden]
        sticks: bool,
        opening: u8,
    }

    impl Valve {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { sticks: false, opening: 0 })
        }

        fn open(&mut self) {
            self.opening = 9;
        }

        pub fn cycle(&mut self) {
            self.open();
            self.opening = 0;
        }
    }

    pub const HANDLER: fn(&mut Valve) = Valve::open;
}

#[blimp::controller]
pub mod bus {
    pub struct Bus {
        #[hidden]
        is_busy: bool,
        count: u8,
        name: String,
    }

    impl Bus {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { is_busy: false, count: 2, name: "can".to_owned() })
        }
    }

    impl core::ops::Deref for Bus {
        type Target = str;

        fn deref(&self) -> &str {
            &self.name[..self.count.into()]
        }
    }
}

#[test]
fn a_controller_may_have_a_deref_of_its_own() {
    assert_eq!(&*bus::Bus::new().unwrap(), "ca");
}
