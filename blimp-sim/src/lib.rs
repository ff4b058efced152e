//! Watches a blimp controller at work, on a host: simulates it over many seeds, records a run,
//! replays a log through it, and draws what it believed.
//!
//! Each of these takes a *scenario*: a closure that builds the model's `Sim` from the [`Stage`] that
//! it is given, in place of a seed, and calls it. [`main`] makes a command-line program of one.
//!
//! The page on simulation in the manual has examples.

mod campaign;
mod cell;
mod cli;
mod estimate;
mod journal;
mod log;
mod picture;
mod plot;
mod replay;
mod report;
mod run;
mod shorten;
mod simulation;
mod spread;
mod stage;
mod table;

pub use campaign::{Campaign, Failure};
pub use cli::main;
pub use estimate::Estimate;
pub use log::LogError;
pub use replay::Replay;
pub use run::{Fault, FaultKind, Run};
pub use simulation::Simulation;
pub use stage::{Halt, Stage};
