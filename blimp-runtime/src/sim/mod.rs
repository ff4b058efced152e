//! What a generated `Sim` runs on.
//!
//! A `Sim` has a second copy of each function, its *twin*, which also moves one true world and
//! tests the claims. A [`Play`] is the state of one call of it. A [`Host`] makes its draws, and may
//! also record the call, or feed it from a log.

mod dice;
mod host;
mod message;
mod play;
mod schema;
mod seed;

pub use dice::{Dice, Stuck, difference, sum};
pub use host::{End, Event, Host, Mode, Source};
pub use message::{ByDebug, ByDisplay, ByError, ByNothing, Message, Told};
pub use play::{Play, Untold};
pub use schema::{Column, Function, Kind, Reading, Role, Schema, Use};
pub use seed::Seed;
