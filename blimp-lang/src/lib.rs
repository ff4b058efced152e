//! The front end of blimp: from Rust source to one checked IR.
//!
//! The stages, each a module: `syntax` reads the surface, `build` makes a `tree`, `analysis`
//! finds what is hidden, infers types and enforces the discipline, and `lower` gives the [`ir`]
//! together with the observable Rust. Every compile error comes from here.
//!
//! This crate serves blimp's other crates, and changes with them.

// Syntax nodes are large and short-lived, so boxing them would gain nothing.
#![allow(clippy::large_enum_variant)]

mod analysis;
mod build;
mod diagnostics;
mod fields;
mod forms;
mod graph;
pub mod ir;
mod limits;
mod lower;
pub mod ranges;
mod shadow;
mod syntax;
pub mod template;
mod tree;

pub use forms::{
    Accepted, Body, Constants, Drivers, Observable, Refused, Sim, Undo, block, controller, program,
    routine,
};
pub use graph::graph;
pub use syntax::options::Options;
