//! Each test here writes a crate as a user would, runs Cargo on it, and reads what the user would see.

mod hostile;
mod manifests;
mod scratch;
mod verdicts;
