//! A landing on the BLIMP paper's exponential grid, where -1 is the ground.

use std::process::ExitCode;

use controllers::coarse_lander::Sim;

fn main() -> ExitCode {
    blimp_sim::main("Simulates a landing on a coarse grid.", |seed| {
        let mut sim = Sim::new(seed)?;
        while sim.step()? {}
        Ok([])
    })
}
