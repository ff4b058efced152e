//! One tick of the descent, on any hardware that has `embedded-hal` drivers.

use blimp::ErrorKind;
use controllers::lander::Lander;
use embedded_hal::digital::{InputPin, OutputPin};
use embedded_hal::i2c::I2c;

/// The radar's bus address, and its register with the range in metres.
pub const RADAR: u8 = 0x29;
pub const RANGE: u8 = 0x14;

/// How many sets of readings fit in one tick.
const TRIES: usize = 3;

#[derive(defmt::Format)]
pub enum Fault {
    Bus,
    Pin,
    /// The model cannot explain the sensors, however often they are read.
    Lost,
    Estimator(blimp::Error),
}

pub struct Guidance<'a, Bus, Leg, Engine> {
    pub lander: &'a mut Lander,
    pub radar: Bus,
    pub legs: [Leg; 2],
    pub engine: Engine,
}

impl<Bus: I2c, Leg: InputPin, Engine: OutputPin> Guidance<'_, Bus, Leg, Engine> {
    fn read(&mut self) -> Result<(i32, [bool; 2]), Fault> {
        let mut range = [0; 2];
        self.radar.write_read(RADAR, &[RANGE], &mut range).map_err(|_| Fault::Bus)?;
        let [left, right] = self.legs.each_mut().map(|leg| leg.is_high().map_err(|_| Fault::Pin));
        Ok((i16::from_be_bytes(range).into(), [left?, right?]))
    }

    pub fn tick(&mut self) -> Result<(), Fault> {
        for _ in 0..TRIES {
            let (radar, touch) = self.read()?;
            match self.lander.step(radar, touch) {
                Ok(engine_on) => {
                    if let Some(world) = self.lander.worlds().next().filter(|_| !engine_on) {
                        defmt::info!("down, perhaps as {}", world);
                    }
                    return self.engine.set_state(engine_on.into()).map_err(|_| Fault::Pin);
                }
                // The controller is as it was. Skipping the tick would leave its model one step
                // behind the world, so read again.
                Err(error) if error.kind() == ErrorKind::ImpossibleObservation => {
                    defmt::warn!("{}", error)
                }
                Err(error) => return Err(Fault::Estimator(error)),
            }
        }
        Err(Fault::Lost)
    }
}
