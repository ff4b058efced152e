//! Simulators, campaigns, traces, logs and reports. Many of these models are wrong on purpose.
#![deny(warnings)]

mod campaigns;
mod counterexamples;
mod logs;
mod reports;
mod sims;

use blimp_sim::{Halt, LogError, Replay, Run, Stage};

/// A tank with readings of each kind.
#[blimp::controller(obligations = false)]
mod tank {
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub enum Lamp {
        Dark,
        Lit,
    }

    #[derive(Clone, Debug)]
    #[invariant(never_full = known(self.level < 100))]
    pub struct Tank {
        #[hidden(0..=100)]
        level: i32,
    }

    impl Tank {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { level: choose!(40..=60) })
        }

        pub fn step(&mut self, pump: bool, gauge: Option<i32>, lamp: Lamp) -> blimp::Result<i32> {
            self.level = (self.level + if pump { 5 } else { 0 } - choose!(0..=2)).clamp(0, 100);
            if let Some(reading) = gauge {
                observe!(self.level + choose!(-3..=3), reading);
            }
            observe!(if self.level >= 70 { Lamp::Lit } else { Lamp::Dark }, lamp);
            Ok(infer!(max(self.level)))
        }
    }
}

fn build_tank(stage: Stage) -> Result<(), Halt> {
    Ok(tank::Sim::new(stage).map(drop)?)
}

/// The run of `log`, and its trace.
fn replayed<T>(
    log: impl AsRef<[u8]>,
    scenario: impl FnMut(Stage) -> Result<T, Halt>,
) -> Result<(Run, String), LogError> {
    let mut trace = Vec::new();
    let run = Replay::new().trace(&mut trace).read(log.as_ref(), scenario)?;
    Ok((run, String::from_utf8(trace).unwrap()))
}

fn trace_of(run: &Run) -> String {
    let mut trace = Vec::new();
    run.write_trace(&mut trace).unwrap();
    String::from_utf8(trace).unwrap()
}
