//! Generated controllers, compiled by the real macro, behind one interface.

pub mod generator;
pub mod script;

// The helpers are random, so they trip every lint that there is.
#[allow(
    warnings,
    missing_docs,
    overflowing_literals,
    arithmetic_overflow,
    unconditional_panic,
    clippy::all
)]
mod controllers {
    include!(concat!(env!("OUT_DIR"), "/controllers.rs"));
}

/// A compiled controller. Values are lists of scalars, as in the IR.
pub trait Compiled {
    /// Calls the method with this name.
    ///
    /// # Errors
    /// If it fails.
    fn call(&mut self, method: &str, arguments: &[i128]) -> blimp::Result<Vec<i128>>;
    /// Its `world_count()`, and its `worlds()`.
    fn belief(&self) -> (u64, Vec<Vec<i128>>);
}

/// A compiled probabilistic controller.
pub trait Filter: Compiled {
    /// The probability of each of its worlds.
    fn weights(&self) -> Vec<f64>;
    /// Its answers to a `prob`, a `mean` and a `most_likely`.
    ///
    /// # Errors
    /// If a check fails in some world.
    fn weigh(&self, k: i8) -> blimp::Result<(f64, f64, i32)>;
}

/// One generated module.
pub struct Case<C: ?Sized = dyn Compiled> {
    /// What it was generated from.
    pub seed: u64,
    /// Its constructor.
    pub new: fn() -> blimp::Result<Box<C>>,
    /// Its helper, as rustc compiles it.
    pub helper: fn(i32, u8) -> i32,
    /// Has its `Sim`, if it has one, make the calls of a script. Gives the worlds that are left.
    pub simulate: Option<fn(&script::Script) -> blimp::Result<u64>>,
}

macro_rules! simulate {
    ($module:ident) => {
        |script| Ok(controllers::$module::Sim::new(script)?.controller().world_count())
    };
}

macro_rules! case {
    ($seed:literal, $module:ident, $simulate:expr $(, $more:item)?) => {{
        use controllers::$module::{Controller, Mode, helper};
        const MODES: [Mode; 3] = [Mode::Idle, Mode::Slow, Mode::Fast];
        struct Own(Controller);

        impl Compiled for Own {
            fn call(&mut self, method: &str, a: &[i128]) -> blimp::Result<Vec<i128>> {
                let step = match method {
                    "ask" => {
                        let answers = self.0.ask(a[0] as i8);
                        return Ok(vec![
                            answers.0.into(),
                            answers.1.into(),
                            answers.2.into(),
                            answers.3.into(),
                        ]);
                    }
                    "helper_in_worlds" => {
                        return Ok(vec![self.0.helper_in_worlds(a[0] as i32, a[1] as u8)?.into()]);
                    }
                    "helper_observably" => {
                        return Ok(vec![self.0.helper_observably(a[0] as i32, a[1] as u8)?.into()]);
                    }
                    "first" => Controller::first,
                    _ => Controller::second,
                };
                let (b, o) = ([a[1] != 0, a[2] != 0], (a[3] != 0).then_some(a[4] as u8));
                Ok(vec![
                    step(
                        &mut self.0,
                        a[0] as i32,
                        b,
                        o,
                        a[5] as i8,
                        a[6] != 0,
                        MODES[a[7] as usize],
                    )?
                    .into(),
                ])
            }

            fn belief(&self) -> (u64, Vec<Vec<i128>>) {
                let position =
                    |mode| MODES.iter().take_while(|other| **other != mode).count() as i128;
                let worlds = self.0.worlds().map(|w| {
                    vec![
                        w.x.into(),
                        w.y.into(),
                        w.flags[0].into(),
                        w.flags[1].into(),
                        position(w.mode),
                    ]
                });
                (self.0.world_count(), worlds.collect())
            }
        }
        $($more)?
        Case { seed: $seed, new: || Ok(Box::new(Own(Controller::new()?))), helper, simulate: $simulate }
    }};
}

macro_rules! filter {
    ($seed:literal, $module:ident, $simulate:expr) => {
        case!($seed, $module, $simulate, impl Filter for Own {
            #[allow(clippy::useless_conversion)]
            fn weights(&self) -> Vec<f64> {
                self.0.weighted_worlds().map(|(_, chance)| chance.into()).collect()
            }

            fn weigh(&self, k: i8) -> blimp::Result<(f64, f64, i32)> {
                self.0.weigh(k)
            }
        })
    };
}

/// The probabilistic ones.
pub static FILTERS: &[Case<dyn Filter>] = &include!(concat!(env!("OUT_DIR"), "/filters.rs"));

/// Those whose belief is a set.
pub static CASES: &[Case] = &include!(concat!(env!("OUT_DIR"), "/cases.rs"));
