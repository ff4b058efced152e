//! A patient who is treated until the chance of sickness is at most 0.05.

use std::process::ExitCode;

use controllers::TreatmentSim;

fn main() -> ExitCode {
    blimp_sim::main("Simulates the treatment of one patient.", |seed| {
        let mut sim = TreatmentSim::new(seed);
        let doses = sim.run(0.05)?;
        Ok([("doses", doses.into()), ("discharged sick", sim.truth().sick.into())])
    })
}
