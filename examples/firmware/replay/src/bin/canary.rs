//! A step that panics, and one that gives a wrong result. The checks for both must find them.
#![no_std]
#![no_main]

use core::mem::MaybeUninit;

use replay::{Case, Step};

struct Image;

impl Case for Image {
    type Controller = u8;
    type Readings = u8;
    type Output = u8;
    const RUNS: &[&[Step<Self>]] = &[&[(1, 0, 0)]];

    fn build(slot: &mut MaybeUninit<u8>) -> blimp::Result<&mut u8> {
        Ok(slot.write(0))
    }

    fn step(controller: &mut u8, reading: Self::Readings) -> blimp::Result<Self::Output> {
        Ok(*controller + 100 / reading)
    }

    fn world_count(controller: &u8) -> u64 {
        u64::from(*controller)
    }
}

replay::image!(Image);
