//! What a belief program is measured against.
#![cfg_attr(not(feature = "std"), no_std)]

pub mod by_hand;
#[cfg(feature = "std")]
pub mod enumerated;
