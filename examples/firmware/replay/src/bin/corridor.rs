//! The corridor: with `f32` weights on a core that has a floating-point unit, and else `Fixed`.
#![no_std]
#![no_main]

use core::mem::MaybeUninit;

use replay::{Case, Near, Step};
#[cfg(not(target_abi = "eabihf"))]
use {blimp::Fixed as Chance, fixed::Corridor, replay::fixed as chance};
#[cfg(target_abi = "eabihf")]
use {controllers::corridor::Corridor, f32 as Chance, replay::float as chance};

#[cfg(not(target_abi = "eabihf"))]
#[blimp::controller(weight = blimp::Fixed)]
mod fixed {
    const CELLS: i32 = 256;

    fn is_door(cell: i32) -> bool {
        matches!(cell % 37, 0 | 5 | 11) || cell % 53 == 7
    }

    pub struct Corridor {
        #[hidden(0..CELLS)]
        cell: i32,
    }

    impl Corridor {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { cell: sample!(uniform(0..CELLS)) })
        }

        pub fn step(&mut self, door_seen: bool) -> blimp::Result<blimp::Fixed> {
            self.cell = (self.cell + sample!(0.1 => 0, 0.8 => 1, 0.1 => 2)) % CELLS;
            let door = is_door(self.cell);
            observe!(sample!(0.9 => door, 0.1 => !door), door_seen);
            Ok(infer!(prob(self.cell >= 224)))
        }
    }
}

struct Image;

impl Case for Image {
    type Controller = Corridor;
    type Readings = bool;
    type Output = Near<Chance>;
    const RUNS: &[&[Step<Self>]] = include!(concat!(env!("OUT_DIR"), "/corridor.rs"));

    fn build(slot: &mut MaybeUninit<Corridor>) -> blimp::Result<&mut Corridor> {
        Corridor::new_in(slot)
    }

    fn step(controller: &mut Corridor, door_seen: bool) -> blimp::Result<Self::Output> {
        controller.step(door_seen).map(Near)
    }

    fn world_count(controller: &Corridor) -> u64 {
        controller.world_count()
    }
}

replay::image!(Image);
