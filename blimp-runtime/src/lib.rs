//! What blimp's generated estimators run on: no `std`, no allocation, no `unsafe` and no panic.
//!
//! Use it through the `blimp-dsl` package. Only [`Error`], [`ErrorKind`], [`Fixed`], [`Result`],
//! [`Seed`], [`Source`] and [`Status`] are public interface; the rest is called by generated code, and changes with it.
#![no_std]

mod belief;
mod error;
mod fixed;
mod fixpoint;
mod glue;
mod options;
mod pass;
mod row;
mod single;
mod sink;
mod source;
mod weighted;

#[doc(hidden)]
pub mod graph;
#[doc(hidden)]
pub mod probe;
#[doc(hidden)]
pub mod shadow;
#[doc(hidden)]
pub mod sim;

pub use error::{Error, ErrorKind, Result};
pub use fixed::Fixed;
pub use graph::Status;
pub use sim::Seed;
pub use source::Source;

/// What the tests need to keep a belief on the heap.
#[doc(hidden)]
pub mod storage {
    pub use crate::belief::BeliefIn;
    pub use crate::pass::Cursor;
    pub use crate::row::{Key, Lane};
    pub use crate::weighted::{DistributionIn, Entry, Key as WeightedKey, Place};
}

/// Everything that generated code names.
#[doc(hidden)]
pub mod generated {
    pub use crate::belief::{Belief, DEFAULT_MEMORY, capacity};
    pub use crate::error::{Cause, Site};
    pub use crate::fixpoint::{Fixpoint, Stuck};
    pub use crate::glue::{Fell, after, before, contained, index, reported, run, through, value};
    pub use crate::options::{Ends, Options};
    pub use crate::pass::Fault;
    pub use crate::row::Row;
    pub use crate::single::Single;
    pub use crate::sink::Full;
    pub use crate::source::{Collector, Indices, Reader, Source};
    pub use crate::weighted::{
        Chance, Distribution, Mean, Mode, Number, Scale, Weight, is_dense, room,
    };
    pub use crate::{Error, Fixed, Result, graph, if_defmt, probe, shadow, sim};
    #[cfg(feature = "defmt")]
    pub use defmt;
}

/// Keeps its items if the `defmt` feature is on, which a procedural macro cannot see.
#[cfg(feature = "defmt")]
#[doc(hidden)]
#[macro_export]
macro_rules! if_defmt {
    ($($items:tt)*) => { $($items)* };
}

/// Keeps its items if the `defmt` feature is on, which a procedural macro cannot see.
#[cfg(not(feature = "defmt"))]
#[doc(hidden)]
#[macro_export]
macro_rules! if_defmt {
    ($($items:tt)*) => {};
}
