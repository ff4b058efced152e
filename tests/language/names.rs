//! Names, types and the order of evaluation are those of Rust.

use std::ops::RangeInclusive;

use blimp::{ErrorKind, belief};

use crate::{kind, values};

#[test]
fn a_macro_keeps_its_hygiene_and_its_brackets() {
    macro_rules! twice {
        ($value:expr) => {
            belief!({
                let n = choose!(0..=1);
                let plain = || $value * 2;
                (infer!(max($value * 2 + n)), plain())
            })
        };
    }
    let n = 100;
    assert_eq!(twice!(n + 1), Ok((203, 202)));
}

#[test]
fn a_literal_gets_its_type_from_hidden_code() {
    let found = belief!({
        let mask = 0x0f;
        let flags: u8 = choose!([0xff, 0x13]) & mask;
        (i32::from(!mask), infer!(min(flags)))
    });
    assert_eq!(found, Ok((240, 3)));
}

#[test]
fn an_operand_keeps_the_value_that_it_had() {
    let found = belief!({
        let mut k = choose!(1..=2);
        let first = [k, 0][{
            k = 5;
            0
        }];
        infer!((max(first), min(k)))
    });
    assert_eq!(found, Ok((2, 5)));
}

struct Point {
    at: i32,
}

#[test]
fn a_write_by_ordinary_rust_is_seen() {
    let found = belief!({
        let (mut first, mut second) = (0, 0);
        Point { at: first } = Point { at: first + 9 };
        let alias = &mut second;
        *alias = 20;
        let sum = first + second + choose!(0..=1);
        infer!((min(sum), max(sum)))
    });
    assert_eq!(found, Ok((29, 30)));
}

mod other {
    pub const STEP: i32 = 100;
}

const BAND: RangeInclusive<i32> = 2..=4;
const GEARS: [i32; 3] = [1, 2, 8];
const BASE: u8 = 250;

pub enum Command {
    Up,
    Down,
}

pub struct Settings {
    pub divisor: u32,
}

macro_rules! skip_if {
    ($test:expr) => {
        if $test {
            continue;
        }
    };
}

#[blimp::controller(obligations = false)]
mod model {
    use super::*;

    const STEP: i32 = 3;

    pub struct Model {
        #[hidden(0..=300)]
        x: i32,
        sensor: fn() -> i32,
        #[cfg(any())]
        absent: u8,
    }

    impl Model {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self {
                x: choose!(BAND),
                sensor: || 3,
                #[cfg(any())]
                absent: 0,
            })
        }

        pub fn imported(&mut self) -> blimp::Result<()> {
            if self.x > STEP {
                use other::STEP;
                self.x = STEP;
            }
            Ok(())
        }

        pub fn outside(&mut self, command: Command) -> blimp::Result<()> {
            self.x *= choose!(GEARS);
            assume!(!BAND.contains(&self.x));
            self.x = match (command, self.x > 10) {
                (Command::Up, true) => GEARS[GEARS.len() - 1] + 1,
                (Command::Down, _) => 0,
                _ => self.x,
            };
            Ok(())
        }

        pub fn offset(&mut self, by: u8, gear: usize) -> blimp::Result<()> {
            self.x = (BASE + by) as i32 + GEARS[gear];
            Ok(())
        }

        pub fn guarded(&mut self, settings: &Settings) -> blimp::Result<()> {
            if settings.divisor != 0 {
                self.x = (100 / settings.divisor) as i32;
            }
            observe!(self.x, (self.sensor)());
            Ok(())
        }

        pub fn jumps(&mut self, last: Option<i32>) -> blimp::Result<()> {
            for round in 0..3 {
                skip_if!(round == 1);
                self.x += 10;
            }
            assert!(
                match last {
                    Some(last) => last,
                    None => return Ok(()),
                } > 0
            );
            self.x = 0;
            Ok(())
        }
    }
}

fn after(step: impl Fn(&mut model::Model) -> blimp::Result<()>) -> blimp::Result<Vec<i32>> {
    let mut model = model::Model::new()?;
    step(&mut model).map(|()| values!(model, |w| w.x))
}

#[test]
fn an_import_in_a_block_hides_a_const_of_the_module() {
    assert_eq!(after(|model| model.imported()), Ok(vec![2, 3, 100]));
}

#[test]
fn ranges_arrays_and_enums_from_outside_work_in_hidden_code() {
    assert_eq!(after(|model| model.outside(Command::Up)), Ok(vec![6, 8, 9]));
    assert_eq!(after(|model| model.outside(Command::Down)), Ok(vec![0]));
    assert_eq!(after(|model| model.offset(5, 2)), Ok(vec![263]));
    assert_eq!(kind(after(|model| model.offset(6, 2))), Some(ErrorKind::Overflow));
    assert_eq!(kind(after(|model| model.offset(5, 3))), Some(ErrorKind::Overflow));
}

#[test]
fn what_an_observable_condition_guards_is_not_run_without_it() {
    assert_eq!(after(|model| model.guarded(&Settings { divisor: 0 })), Ok(vec![3]));
}

#[test]
fn a_macro_may_continue_or_return() {
    assert_eq!(after(|model| model.jumps(None)), Ok(vec![22, 23, 24]));
    assert_eq!(after(|model| model.jumps(Some(1))), Ok(vec![0]));
}
