//! A model that uses the parts of the runtime that the examples do not: loops, keys of several
//! words, stored locals, tables and wide arithmetic. It shows that they link no panic either.
#![no_std]
#![no_main]

use core::mem::MaybeUninit;

use replay::{Case, Step};

static GAINS: [u16; 3] = [1, 2, 3];

#[blimp::controller(memory = 2048)]
mod assorted {
    pub struct Assorted {
        #[hidden(0..=1_000_000)]
        count: u32,
        #[hidden]
        seen: [bool; 40],
        calls: [u8; 4],
    }

    impl Assorted {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { count: choose!(5..=6), seen: [false; 40], calls: [0; 4] })
        }

        #[requires(exists(|y: u8| known(self.count.abs_diff(y.into()) <= 100)))]
        pub fn step(&mut self, slot: usize, divisor: u32, reading: u32) -> blimp::Result<u64> {
            self.calls[slot] += 1;
            let mut rounds: u8 = 0;
            while self.count % divisor != 0 {
                self.count += super::GAINS[slot] as u32;
                rounds += 1;
            }
            self.seen[rounds as usize] = true;
            observe!(self.count / divisor + choose!(0..=1), reading);
            Ok(infer!(max(u64::from(self.count).pow(rounds.into()))))
        }
    }
}

struct Image;

impl Case for Image {
    type Controller = assorted::Assorted;
    type Readings = (usize, u32, u32);
    type Output = u64;
    const RUNS: &[&[Step<Self>]] = &[&[((0, 4, 2), 8 * 8 * 8, 2), ((1, 5, 3), 10, 2)]];

    fn build(slot: &mut MaybeUninit<Self::Controller>) -> blimp::Result<&mut Self::Controller> {
        Self::Controller::new_in(slot)
    }

    fn step(
        controller: &mut Self::Controller,
        (slot, divisor, reading): Self::Readings,
    ) -> blimp::Result<u64> {
        controller.step(slot, divisor, reading)
    }

    fn world_count(controller: &Self::Controller) -> u64 {
        controller.world_count()
    }
}

replay::image!(Image);
