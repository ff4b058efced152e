//! A tank that may leak, and two gauges that may stick.

use std::process::ExitCode;

use controllers::gauges::Sim;

fn main() -> ExitCode {
    blimp_sim::main("Simulates a tank until a gauge is blamed.", |seed| {
        let mut sim = Sim::new(seed)?;
        loop {
            let (level, _) = sim.controller().estimate();
            if let Some(gauge) = sim.step(level < 30.0)? {
                return Ok([("rightly blamed", sim.truth().stuck[gauge].into())]);
            }
        }
    })
}
