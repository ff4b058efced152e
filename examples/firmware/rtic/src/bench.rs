//! Hardware that plays a recorded descent, garbles some transfers, and judges the landing.

use core::convert::Infallible;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use embedded_hal::{digital, i2c};
use semihosting::process::exit;

use crate::guidance::{RADAR, RANGE};

/// The radar and the legs, whether the engine must stay on, and the number of worlds.
type Step = ((i16, [bool; 2]), bool, u16);

const DESCENTS: &[&[Step]] = include!(concat!(env!("OUT_DIR"), "/lander.rs"));
const DESCENT: &[Step] = DESCENTS[0];

/// One transfer in this many has its top bits flipped by noise on the bus.
const GARBLED: usize = 100;

static NOW: AtomicUsize = AtomicUsize::new(0);

fn now() -> Step {
    DESCENT.get(NOW.load(Relaxed)).copied().unwrap_or_else(|| abort())
}

/// Lets one tick pass.
pub fn advance() {
    NOW.store(NOW.load(Relaxed) + 1, Relaxed);
}

pub fn abort() -> ! {
    exit(1)
}

#[derive(Default)]
pub struct Radar {
    transfers: usize,
}

impl i2c::ErrorType for Radar {
    type Error = i2c::ErrorKind;
}

impl i2c::I2c for Radar {
    fn transaction(
        &mut self,
        address: u8,
        operations: &mut [i2c::Operation<'_>],
    ) -> Result<(), Self::Error> {
        let (RADAR, [i2c::Operation::Write([RANGE]), i2c::Operation::Read([high, low])]) =
            (address, operations)
        else {
            return Err(i2c::ErrorKind::Other);
        };
        self.transfers += 1;
        let noise = if self.transfers.is_multiple_of(GARBLED) { 0x6000 } else { 0 };
        [*high, *low] = (now().0.0 ^ noise).to_be_bytes();
        Ok(())
    }
}

pub struct Leg(pub usize);

impl digital::ErrorType for Leg {
    type Error = Infallible;
}

impl digital::InputPin for Leg {
    fn is_high(&mut self) -> Result<bool, Infallible> {
        Ok(now().0.1[self.0])
    }

    fn is_low(&mut self) -> Result<bool, Infallible> {
        self.is_high().map(|high| !high)
    }
}

pub struct Engine;

impl digital::ErrorType for Engine {
    type Error = Infallible;
}

impl digital::OutputPin for Engine {
    fn set_high(&mut self) -> Result<(), Infallible> {
        if now().1 { Ok(()) } else { abort() }
    }

    fn set_low(&mut self) -> Result<(), Infallible> {
        defmt::info!("engine off at tick {}", NOW.load(Relaxed) + 1);
        exit(now().1.into())
    }
}
