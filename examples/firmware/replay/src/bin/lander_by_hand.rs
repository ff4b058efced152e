//! The hand-written lander, as a baseline.
#![no_std]
#![no_main]

use core::mem::MaybeUninit;

use baselines::by_hand::Lander;
use replay::{Case, Step};

struct Image;

impl Case for Image {
    type Controller = Lander;
    type Readings = (i32, [bool; 2]);
    type Output = bool;
    const RUNS: &[&[Step<Self>]] = include!(concat!(env!("OUT_DIR"), "/lander.rs"));

    fn build(slot: &mut MaybeUninit<Lander>) -> blimp::Result<&mut Lander> {
        Ok(slot.write(Lander::default()))
    }

    fn step(
        controller: &mut Lander,
        (radar, touch): Self::Readings,
    ) -> blimp::Result<Self::Output> {
        Ok(controller.step(radar, touch))
    }

    fn world_count(controller: &Lander) -> u64 {
        controller.world_count().into()
    }
}

replay::image!(Image);
