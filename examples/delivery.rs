//! The rover takes a parcel to the bay, by a mission.

use std::process::ExitCode;

use blimp::Status;
use controllers::{cart::Cart, rover::Sim};

fn main() -> ExitCode {
    blimp_sim::main("Simulates a rover that delivers a parcel.", |seed| {
        let (mut sim, mut cart) = (Sim::new(seed)?, Cart::new(1000));
        let mut mission = sim.delivery()?;
        while mission.step(&mut cart)? != Status::Terminated {}
        Ok([("delivered", cart.dropped.into()), ("cells driven", (1000 - cart.charge).into())])
    })
}
