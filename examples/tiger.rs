//! A player who listens until one door is safe enough.

use std::process::ExitCode;

use controllers::tiger::Sim;

fn main() -> ExitCode {
    blimp_sim::main("Simulates one game against the tiger.", |seed| {
        let mut sim = Sim::new(seed)?;
        let (tiger, mut sounds) = (sim.truth().tiger, 1);
        loop {
            if let Some(door) = sim.listen()? {
                return Ok([("sounds", sounds.into()), ("eaten", (door == tiger).into())]);
            }
            sounds += 1;
        }
    })
}
