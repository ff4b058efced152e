use std::time::Duration;

use blimp::ErrorKind;

use crate::{kind, values};

pub trait Adc {
    fn read(&mut self) -> Result<u16, Fault>;
}

impl Adc for Vec<u16> {
    fn read(&mut self) -> Result<u16, Fault> {
        self.pop().ok_or(Fault::Silent)
    }
}

#[derive(Debug, PartialEq)]
pub enum Fault {
    Blimp(ErrorKind),
    Silent,
}

impl From<blimp::Error> for Fault {
    fn from(error: blimp::Error) -> Self {
        Self::Blimp(error.kind())
    }
}

pub enum Command {
    Hold,
    Heat { power: u16 },
}

pub struct Settings {
    pub margin: u16,
    pub gain: f32,
}

pub struct Frame {
    pub celsius: u16,
    pub elapsed: Duration,
}

#[blimp::controller(obligations = false)]
mod oven {
    use super::*;

    pub struct Oven<A: Adc> {
        #[hidden(0..=400)]
        heat: u16,
        adc: A,
        pub log: Vec<String>,
        pub settings: Settings,
        history: [u16; 2],
    }

    impl<A: Adc> Oven<A> {
        pub fn new(adc: A) -> blimp::Result<Self> {
            let settings = Settings { margin: 2, gain: 1.5 };
            Ok(Self { heat: choose!(20..=30), adc, log: Vec::new(), settings, history: [0; 2] })
        }

        pub fn step(&mut self, command: &Command) -> Result<&str, Fault> {
            if let Command::Heat { power } = command {
                self.heat += choose!(0..=*power);
            }
            let sensed = self.heat + choose!(0..=self.settings.margin);
            let seen = observe!(sensed, self.adc.read()?);
            self.history.rotate_left(1);
            self.history[1] = seen;
            self.log.push(format!("{seen} means at least {}", infer!(min(self.heat))));
            Ok("fine")
        }

        pub fn cool(&mut self, command: Command, spot: Option<u16>) -> blimp::Result<()> {
            if self.heat > 25 && self.settings.gain > 1.0 {
                self.heat -= match command {
                    Command::Hold => 1,
                    _ => self.settings.margin,
                };
            }
            let Some(spot) = spot else { return Ok(()) };
            observe!(self.heat, spot);
            Ok(())
        }

        pub async fn wait(
            &mut self,
            frame: impl Future<Output = Frame>,
        ) -> blimp::Result<Duration> {
            let frame = frame.await;
            self.heat -= 1;
            observe!(self.heat, frame.celsius);
            Ok(2 * frame.elapsed)
        }

        pub fn unread(&mut self) -> &mut A {
            &mut self.adc
        }

        pub fn history(&self) -> [u16; 2] {
            self.history
        }
    }
}

use oven::Oven;

#[test]
fn drivers_logging_and_own_errors_mix_with_hidden_code() {
    let mut oven = Oven::new(vec![41]).unwrap();
    assert_eq!(oven.step(&Command::Heat { power: 10 }), Ok("fine"));
    assert_eq!(oven.log, ["41 means at least 39"]);
    assert_eq!(oven.step(&Command::Heat { power: 10 }), Err(Fault::Silent));
    assert_eq!((values!(oven, |w| w.heat), oven.history()), (vec![39, 40], [0, 41]));
}

#[test]
fn nothing_after_a_failing_statement_is_run() {
    let mut oven = Oven::new(vec![99, 25]).unwrap();
    assert_eq!(oven.step(&Command::Heat { power: 500 }), Err(Fault::Blimp(ErrorKind::OutOfRange)));
    assert_eq!(oven.unread().len(), 2);
    oven.step(&Command::Hold).unwrap();
    assert_eq!(oven.step(&Command::Hold), Err(Fault::Blimp(ErrorKind::ImpossibleObservation)));
    assert_eq!((oven.log.len(), oven.history()), (1, [0, 25]));
}

#[test]
fn code_under_a_hidden_condition_reads_floats_structs_and_foreign_enums() {
    let mut oven = Oven::new(Vec::new()).unwrap();
    oven.cool(Command::Heat { power: 0 }, None).unwrap();
    assert_eq!(values!(oven, |w| w.heat), (20..=28).collect::<Vec<_>>());
    assert_eq!(kind(oven.cool(Command::Hold, Some(28))), Some(ErrorKind::ImpossibleObservation));
    oven.settings.gain = 0.0;
    assert_eq!(oven.cool(Command::Hold, Some(28)), Ok(()));
}

#[test]
fn a_method_may_be_async() {
    let mut oven = Oven::new(Vec::new()).unwrap();
    let frame = async { Frame { celsius: 19, elapsed: Duration::from_secs(2) } };
    let polled = std::pin::pin!(oven.wait(frame))
        .poll(&mut std::task::Context::from_waker(std::task::Waker::noop()));
    assert_eq!(polled, std::task::Poll::Ready(Ok(Duration::from_secs(4))));
    assert_eq!(oven.world_count(), 1);
}

#[blimp::program(obligations = false)]
fn shadowed(k: i32) -> blimp::Result<(i32, u8, String)> {
    let x = choose!(0..=3);
    let (k, x) = (x + k, k);
    let x = x + 1;
    let mut small = 200;
    small += u8::try_from(x).unwrap_or(0);
    let double = |n: i32| n * 2;
    let mut name = String::new();
    if let Some(first) = "ab".chars().next()
        && infer!(possible(k > x))
    {
        name.push(first);
    }
    Ok((double(infer!(max(k))), small, name))
}

#[test]
fn shadowing_and_inference_work_as_in_rust() {
    assert_eq!(shadowed(10), Ok((26, 211, "a".to_owned())));
}
