//! The example controllers, as one `no_std` library.
#![no_std]
// This shows that generated code is silent. The two exceptions are in the rover's own map.
#![warn(clippy::pedantic)]
#![allow(clippy::unreadable_literal, clippy::cast_sign_loss)]

pub mod cart;
pub mod routines;

include!("coarse_lander.rs");
include!("corridor.rs");
include!("faults.rs");
include!("gauges.rs");
include!("lander.rs");
include!("lander_1999.rs");
include!("rover.rs");
include!("tiger.rs");
include!("tracker.rs");
include!("treatment.rs");
include!("uav.rs");

/// The rover's headings, clockwise from north.
pub const HEADINGS: [rover::Heading; 4] = {
    use rover::Heading::{East, North, South, West};
    [North, East, South, West]
};
