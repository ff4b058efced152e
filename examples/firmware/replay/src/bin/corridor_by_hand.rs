//! The corridor's hand-written filter, for comparison. Its weights are `f32` on every core.
#![no_std]
#![no_main]

use core::mem::MaybeUninit;

use baselines::by_hand::Corridor;
use replay::{Case, Near, Step, float as chance};

struct Image;

impl Case for Image {
    type Controller = Corridor;
    type Readings = bool;
    type Output = Near<f32>;
    const RUNS: &[&[Step<Self>]] = include!(concat!(env!("OUT_DIR"), "/corridor.rs"));

    fn build(slot: &mut MaybeUninit<Corridor>) -> blimp::Result<&mut Corridor> {
        Ok(slot.write(Corridor::default()))
    }

    fn step(controller: &mut Corridor, door_seen: bool) -> blimp::Result<Self::Output> {
        Ok(Near(controller.step(door_seen)))
    }

    fn world_count(controller: &Corridor) -> u64 {
        controller.world_count() as u64
    }
}

replay::image!(Image);
