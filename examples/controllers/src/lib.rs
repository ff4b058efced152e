//! The example controllers, as one `no_std` library.
#![no_std]
#![warn(clippy::pedantic)]

include!("coarse_lander.rs");
include!("faults.rs");
include!("lander.rs");
include!("lander_1999.rs");
include!("rover.rs");
include!("tracker.rs");
include!("uav.rs");
