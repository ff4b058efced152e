//! A cart on a ring, which a noisy door detector tracks.

use std::process::ExitCode;

use controllers::corridor::Sim;

fn main() -> ExitCode {
    blimp_sim::main("Simulates 250 steps of a cart in a corridor.", |seed| {
        let (mut sim, mut chance) = (Sim::new(seed)?, 0.0);
        for _ in 0..250 {
            chance = sim.step()?;
        }
        Ok([
            ("believed chance of the loading bay", chance.into()),
            ("in the loading bay", (sim.truth().cell >= 224).into()),
        ])
    })
}
