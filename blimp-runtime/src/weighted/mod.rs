//! Probabilistic beliefs.
//!
//! A world is possible just if its weight is not zero. Every product is raised to a floor, so
//! rounding never changes which worlds are possible. Weights are in proportion to probabilities:
//! their total is kept high, by powers of two, to leave the most room above the floor.

mod answers;
mod distribution;
mod number;
mod runs;
mod sink;
mod weight;

pub use answers::{Chance, Mean, Mode};
pub use distribution::{Distribution, DistributionIn, Place, is_dense, room};
pub use number::Number;
pub use runs::{Entry, Key};
pub use weight::{Scale, Weight};
