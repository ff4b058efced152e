//! Right models with awkward signatures. Their tests must build and pass, whatever can be called.
#![deny(warnings, trivial_numeric_casts, unused_qualifications)]
#![allow(dead_code)]

pub trait Bus {
    fn read(&mut self) -> i32;
}

/// It has no default.
pub struct Pin(u8);

/// Its memory may run out, so its tests have a copy of it.
#[blimp::controller(memory = 4096)]
pub mod awkward {
    use super::{Bus, Pin};

    #[derive(Debug, PartialEq)]
    pub enum Gear {
        Low,
        High,
    }

    #[derive(Clone, Copy, Debug)]
    #[invariant(in_range = known(self.x <= 20))]
    pub struct Cart {
        #[hidden(0..=30)]
        x: i32,
        #[hidden(0..=3)]
        load: u8,
        trips: u8,
        gain: f64,
    }

    impl Cart {
        const LIMIT: i32 = 20;

        pub fn new(gain: f64) -> blimp::Result<Self> {
            Ok(Self { x: choose!(0..=5), load: choose!(0..=3), trips: 0, gain })
        }

        pub fn usual() -> blimp::Result<Cart> {
            Self::new(1.0)
        }

        pub fn drive(&mut self, gear: Gear, fix: &Option<(i16, bool)>) -> blimp::Result<Gear> {
            let speed = if matches!(gear, Gear::High) { 2 } else { 1 };
            self.x = (self.x + choose!(-1..=1) * speed).clamp(0, Self::LIMIT);
            if let Some((at, _)) = *fix {
                observe!(self.x + choose!(-1..=1), i32::from(at));
            }
            self.trips = self.trips.wrapping_add(1);
            Ok(gear)
        }

        pub fn ahead(&self) -> blimp::Result<i32> {
            let then = self.x + choose!([0, 5]);
            Ok(infer!(max(then)))
        }

        pub fn by_generic<F>(&mut self, read: F, log: &mut dyn FnMut(&str)) -> blimp::Result<()>
        where
            F: Fn(u8) -> Result<i32, blimp::Error> + Send + 'static,
        {
            observe!(self.x + choose!(-1..=1), read(0)?);
            log("read");
            Ok(())
        }

        pub fn by_bus<B: Bus>(&mut self, bus: &mut B) -> blimp::Result<()> {
            observe!(self.x + choose!(-1..=1), bus.read());
            Ok(())
        }

        pub fn by_object(&mut self, bus: &mut dyn Bus, _pin: Pin) -> blimp::Result<()> {
            observe!(self.x + choose!(-1..=1), bus.read());
            Ok(())
        }

        pub fn label<'a>(&self, names: &'a [&'a str], _: &'static str) -> Option<&'a str> {
            if infer!(known(self.x == 0)) { names.first().copied() } else { None }
        }

        pub fn sized<const N: usize>(&self, _: [u8; N]) -> bool {
            infer!(known(self.x == 0))
        }

        pub fn is_like(&self, other: &Self) -> bool {
            self.gain == other.gain
        }

        pub fn trips_of(other: &Cart) -> u8 {
            other.trips
        }

        pub fn shown(&self) -> String {
            format!("{}", self.trips)
        }

        pub fn gain(&self) -> &f64 {
            &self.gain
        }

        pub const fn into_gain(self) -> f64 {
            self.gain
        }

        pub fn truth(&self) -> bool {
            infer!(possible(self.x == 0))
        }

        #[cfg(any())]
        pub fn absent(&mut self, _: Absent) -> blimp::Result<()> {
            self.x = 0;
            Ok(())
        }
    }

    #[cfg(any())]
    impl Cart {
        pub fn also_absent(&self) -> u8 {
            self.trips
        }
    }
}

#[blimp::controller(sim = false)]
pub mod in_a_static {
    pub struct Coin {
        #[hidden]
        is_heads: bool,
    }

    impl Coin {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { is_heads: choose!(bool) })
        }

        pub fn may_be_heads(&'static self) -> bool {
            infer!(possible(self.is_heads))
        }
    }
}

#[blimp::controller]
pub mod generic {
    pub struct Gauge<B> {
        #[hidden(0..=9)]
        level: i32,
        bus: B,
    }

    impl<B: super::Bus> Gauge<B> {
        pub fn new(bus: B) -> blimp::Result<Self> {
            Ok(Self { level: choose!(0..=9), bus })
        }

        pub fn step(&mut self) -> blimp::Result<()> {
            observe!(self.level + choose!(-1..=1), self.bus.read());
            Ok(())
        }
    }
}

/// Nothing could stop the real program, so only its `Sim` is run.
#[blimp::program]
fn endless() -> blimp::Result<()> {
    #[hidden(0..=9)]
    let mut level = 0;
    loop {
        level = (level + choose!(0..=1)).min(9);
        check!(known(level <= 9));
    }
}
