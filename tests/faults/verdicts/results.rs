//! Success and undo go by the type that is returned, however it is spelled.

use std::io::{self, Write};

pub type Volts = f32;
pub type Sent = io::Result<()>;
pub type Maybe = Option<u8>;

#[derive(Clone, Copy, Default)]
pub struct Statistics {
    pub failures: u32,
}

#[blimp::controller]
pub mod link {
    use super::*;

    type Amps = f32;

    pub struct Link {
        #[hidden(0..=9)]
        x: i32,
        sent: bool,
        count: u8,
        pub current: Amps,
        pub voltage: [Volts; 2],
        pub statistics: Statistics,
    }

    impl Link {
        pub fn new() -> blimp::Result<Self> {
            let statistics = Statistics::default();
            Ok(Self { x: 0, sent: false, count: 0, current: 0., voltage: [0.; 2], statistics })
        }

        pub fn measure(&mut self, reading: i32) -> blimp::Result<()> {
            self.current = 1.;
            self.voltage[1] = 1.;
            self.statistics.failures += 1;
            observe!(self.x, reading);
            Ok(())
        }

        #[ensures(sent_by_io = self.sent)]
        pub fn send(&mut self, out: &mut dyn Write) -> io::Result<()> {
            out.write_all(b"x")?;
            self.sent = true;
            Ok(())
        }

        pub fn send_first(&mut self, out: &mut dyn Write) -> io::Result<()> {
            self.sent = true;
            write!(out, "{}", infer!(max(self.x)))?;
            Ok(())
        }

        #[ensures(sent_by_alias = self.sent)]
        pub fn send_by_alias(&mut self, out: &mut dyn Write) -> Sent {
            out.flush()?;
            self.sent = true;
            out.write_all(b"x")
        }

        /// Its error cannot say that the count has overflowed.
        pub fn send_counted(&mut self, out: &mut dyn Write) -> Sent {
            self.count = self.count % 100 + 1;
            if self.count < 200 {
                self.count += 1;
            }
            out.write_all(b"x")?;
            Ok(())
        }

        #[ensures(shown = self.sent)]
        pub fn show(&mut self, out: &mut dyn std::fmt::Write) -> std::fmt::Result {
            out.write_str("x")?;
            self.sent = true;
            Ok(())
        }

        /// `None` is no failure.
        #[ensures(false_taken = self.sent)]
        pub fn take(&mut self, given: Maybe) -> Maybe {
            self.sent = false;
            let value = given?;
            self.sent = true;
            Some(value)
        }

        pub fn fields(&self) -> (bool, u8) {
            (self.sent, self.count)
        }
    }
}

#[test]
fn a_field_is_put_back_if_its_type_is_made_of_primitives() {
    let mut link = link::Link::new().unwrap();
    assert!(link.measure(5).is_err());
    assert_eq!((link.current, link.voltage, link.statistics.failures), (0., [0.; 2], 1));
}

#[test]
fn any_result_is_undone() {
    let sends: [fn(&mut link::Link, &mut dyn Write) -> Sent; 3] =
        [link::Link::send_first, link::Link::send_by_alias, link::Link::send_counted];
    for send in sends {
        let mut link = link::Link::new().unwrap();
        assert!(send(&mut link, &mut &mut [0_u8; 0][..]).is_err());
        assert_eq!(link.fields(), (false, 0));
        assert!(send(&mut link, &mut Vec::new()).is_ok());
        assert_ne!(link.fields(), (false, 0));
    }
}

/// The manual lists this among the assumptions of a proof.
#[blimp::controller]
pub mod pair {
    #[invariant(alike = self.first == self.second)]
    pub struct Pair {
        #[hidden(0..=9)]
        x: i32,
        first: u8,
        second: u8,
    }

    impl Pair {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { x: 0, first: 0, second: 0 })
        }

        pub fn set(&mut self, value: u8, driver: impl Fn()) -> blimp::Result<()> {
            self.x = 1;
            self.first = value;
            driver();
            self.second = value;
            Ok(())
        }

        pub fn fields(&self) -> (u8, u8) {
            (self.first, self.second)
        }
    }
}

#[test]
fn a_panic_undoes_only_the_belief() {
    let mut pair = pair::Pair::new().unwrap();
    let call = std::panic::AssertUnwindSafe(|| pair.set(7, || panic!("the driver fails")));
    assert!(std::panic::catch_unwind(call).is_err());
    assert_eq!((pair.worlds().map(|world| world.x).collect(), pair.fields()), (vec![0], (7, 0)));
}

pub enum Lookup<T> {
    Found(T),
    Missing,
}

#[blimp::controller]
pub mod relay {
    use super::*;

    #[invariant(open_between_calls = !self.is_closed)]
    pub struct Relay {
        #[hidden]
        sticks: bool,
        is_closed: bool,
        voltage: Volts,
    }

    impl Relay {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { sticks: false, is_closed: false, voltage: 0. })
        }

        pub fn pulse(&mut self, fails: bool) -> io::Result<()> {
            self.is_closed = true;
            if fails {
                return Err(io::ErrorKind::Other.into());
            }
            self.is_closed = false;
            Ok(())
        }

        /// Its type could be an alias of a `Result`, and is none.
        pub fn look_up(&mut self) -> Lookup<u8> {
            self.voltage += 1.;
            Lookup::Missing
        }

        pub fn fields(&self) -> (bool, Volts) {
            (self.is_closed, self.voltage)
        }
    }

    blimp::graph! {
        pub graph Test(&mut self) {
            pulse: do drop(self.pulse(true));
            done: end;
        }
    }
}

#[test]
fn a_failure_that_a_vertex_ignores_is_undone() {
    let mut relay = relay::Relay::new().unwrap();
    relay.test().unwrap().step().unwrap();
    relay.look_up();
    assert_eq!(relay.fields(), (false, 1.));
}
