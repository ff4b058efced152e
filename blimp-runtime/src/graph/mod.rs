//! Instruction graphs, after Andrew Benson, "A Domain-Specific Programming Language for Robots
//! based on Instruction Graphs". Graphs that are compiled and graphs that are loaded share all of this.

mod graphviz;
mod statics;
mod stepper;

pub use graphviz::{Graphviz, Shape};
pub use statics::{Flaw, Outline, check};
pub use stepper::{Answer, Status, Stepper, Subgraph};
