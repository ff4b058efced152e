//! A name that is not what it seems.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex};

pub struct Config {
    pub limit: u8,
}

pub struct Queue(Mutex<Vec<u8>>);

impl Queue {
    pub fn len(&self) -> usize {
        self.0.lock().unwrap().len()
    }
}

pub static DIAL: AtomicU8 = AtomicU8::new(1);
pub static LAZY: LazyLock<Config> = LazyLock::new(|| Config { limit: DIAL.load(Relaxed) });
pub static BEHIND: &LazyLock<Config> = &LAZY;
pub static TABLE: LazyLock<[u8; 2]> = LazyLock::new(|| [DIAL.load(Relaxed); 2]);
pub static FIXED: Config = Config { limit: 1 };
pub static FIXED_TABLE: &[u8] = &[0, 1];
pub static QUEUE: Queue = Queue(Mutex::new(Vec::new()));
pub static mut GAIN: u8 = 1;

#[blimp::controller]
pub mod statics {
    use super::*;

    static mut OWN: u8 = 1;

    pub struct Statics {
        #[hidden(0..=255)]
        x: u8,
    }

    impl Statics {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { x: 0 })
        }

        #[ensures(false_lazy = result <= 1)]
        pub fn lazy(&mut self) -> blimp::Result<u8> {
            Ok(LAZY.limit)
        }

        #[ensures(false_behind = result <= 1)]
        pub fn behind(&mut self) -> blimp::Result<u8> {
            Ok(BEHIND.limit)
        }

        #[ensures(false_atomic = result <= 1)]
        pub fn atomic(&mut self) -> blimp::Result<u8> {
            Ok(DIAL.load(Relaxed))
        }

        #[ensures(false_outer = result <= 1)]
        pub fn outer(&mut self) -> blimp::Result<u8> {
            Ok(unsafe { GAIN })
        }

        #[ensures(false_own = result <= 1)]
        pub fn own(&mut self) -> blimp::Result<u8> {
            Ok(unsafe { OWN })
        }

        #[ensures(false_empty = result == 0)]
        pub fn queued(&mut self) -> blimp::Result<usize> {
            Ok(QUEUE.len())
        }

        #[ensures(constant = result <= 1 && known(self.x <= 1))]
        pub fn fixed(&mut self) -> blimp::Result<u8> {
            self.x = FIXED_TABLE[choose!(0..FIXED_TABLE.len())];
            Ok(FIXED.limit)
        }
    }
}

#[blimp::program]
#[ensures(known(x <= 1))]
fn unknown_table() -> blimp::Result<()> {
    let x: u8 = TABLE[sample!(uniform(0..2))];
    Ok(())
}

const ONLY_IN_TESTS: u8 = if cfg!(test) { 1 } else { 100 };

#[blimp::program]
#[ensures(as_tested = result <= 1)]
fn configured() -> blimp::Result<u8> {
    Ok(ONLY_IN_TESTS)
}

pub trait Signed {
    fn abs(self) -> Self;
}

impl Signed for u8 {
    fn abs(self) -> u8 {
        (self as i8).unsigned_abs()
    }
}

#[blimp::controller]
pub mod methods {
    use super::Signed;

    #[derive(Clone, Copy, PartialEq)]
    pub enum Mode {
        Off,
        On,
    }

    pub struct Methods {
        #[hidden(0..=9)]
        x: u8,
    }

    impl Methods {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { x: 0 })
        }

        #[ensures(false_same = result == v)]
        pub fn own(&mut self, v: u8) -> blimp::Result<u8> {
            Ok(v.abs())
        }

        #[ensures(larger = result >= 0 && result >= i16::from(v))]
        pub fn rusts(&mut self, v: i8) -> blimp::Result<i16> {
            Ok(core::cmp::max(i16::from(v).abs(), 0))
        }

        /// Only its patterns show that `mode` has to do with a `Mode`, and it is a reference.
        #[ensures(false_unchanged = !result)]
        pub fn through_a_reference(&mut self, mode: &mut Mode) -> blimp::Result<bool> {
            let was_on = matches!(mode, Mode::On);
            *mode = Mode::On;
            Ok(matches!(mode, Mode::On) != was_on)
        }
    }
}

#[test]
fn the_users_method_is_the_one_that_runs() {
    assert_eq!(methods::Methods::new().unwrap().own(255), Ok(1));
}
