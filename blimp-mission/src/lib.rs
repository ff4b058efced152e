//! Missions that are loaded at run time, in the text format of Andrew Benson's instruction graphs.
//! It needs an allocator to load one, and no `std`. A step allocates nothing.
//!
//! ```
//! use blimp_mission::{Graph, Status, Vocabulary};
//!
//! let graph: Graph = "P(V(1, do Pour(10) until Full() then 2), V(2, end)::nil)".parse()?;
//! let vocabulary = Vocabulary::<u32>::new()
//!     .action("Pour", |level: &mut u32, amount: u32| *level += amount)
//!     .condition("Full", |level: &mut u32| *level >= 30);
//!
//! let (mut mission, mut level) = (graph.bind(&vocabulary)?, 0);
//! while mission.step(&mut level) != Ok(Status::Terminated) {}
//! assert_eq!(level, 30);
//! # Ok::<(), blimp_mission::Error>(())
//! ```
#![no_std]

extern crate alloc;

mod argument;
mod error;
mod graph;
mod lexer;
mod mission;
mod parser;
mod print;
mod vocabulary;

pub use argument::Argument;
pub use blimp_runtime::Status;
pub use error::{Error, Problem, ProblemKind};
pub use graph::Graph;
pub use mission::Mission;
pub use vocabulary::Vocabulary;
