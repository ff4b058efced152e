//! What the images share: a controller in a `static`, replayed or only linked.
#![no_std]

pub mod board;

use core::hint::black_box;
use core::mem::MaybeUninit;

use blimp::Fixed;
use semihosting::println;
pub use static_cell::StaticCell;

/// Readings, the right result, and the right number of worlds after the step.
pub type Step<C> = (<C as Case>::Readings, <C as Case>::Output, u16);

/// A probability, which equals any that is within [`TOLERANCE`] of it.
pub struct Near<T>(pub T);

/// How far a probability may be from the recorded one.
pub const TOLERANCE: f64 = 1e-4;

impl PartialEq for Near<f32> {
    fn eq(&self, other: &Self) -> bool {
        (self.0 - other.0).abs() <= TOLERANCE as f32
    }
}

impl PartialEq for Near<Fixed> {
    fn eq(&self, other: &Self) -> bool {
        self.0.max(other.0) - self.0.min(other.0) <= const { Fixed::from_f64(TOLERANCE) }
    }
}

/// A recorded probability, as an `f32`.
pub const fn float(chance: f64) -> Near<f32> {
    Near(chance as f32)
}

/// A recorded probability, as a `Fixed`.
pub const fn fixed(chance: f64) -> Near<Fixed> {
    Near(Fixed::from_f64(chance))
}

/// A controller with recorded runs.
pub trait Case: 'static {
    type Controller;
    type Readings: Copy;
    type Output: PartialEq;
    const RUNS: &[&[Step<Self>]];

    fn build(slot: &mut MaybeUninit<Self::Controller>) -> blimp::Result<&mut Self::Controller>;
    fn step(
        controller: &mut Self::Controller,
        readings: Self::Readings,
    ) -> blimp::Result<Self::Output>;
    fn world_count(controller: &Self::Controller) -> u64;
}

/// Defines the entry point of an image for a [`Case`].
#[macro_export]
macro_rules! image {
    ($case:ty) => {
        #[$crate::board::entry]
        fn main() -> ! {
            static CONTROLLER: $crate::StaticCell<<$case as $crate::Case>::Controller> =
                $crate::StaticCell::new();
            let passed = CONTROLLER.try_uninit().is_some_and($crate::run::<$case>);
            $crate::board::exit(passed)
        }
    };
}

#[inline(never)]
fn build<C: Case>(slot: &mut MaybeUninit<C::Controller>) -> blimp::Result<&mut C::Controller> {
    C::build(slot)
}

#[inline(never)]
fn step<C: Case>(
    controller: &mut C::Controller,
    readings: C::Readings,
) -> blimp::Result<C::Output> {
    C::step(controller, readings)
}

/// Says whether every step gave the right result.
pub fn run<C: Case>(slot: &mut MaybeUninit<C::Controller>) -> bool {
    if !cfg!(feature = "footprint") {
        return replay::<C>(slot);
    }
    // The optimiser must not know the readings, or it would drop the code for all others.
    let readings: Option<C::Readings> = black_box(None);
    let Some((controller, readings)) = black_box(build::<C>(slot)).ok().zip(readings) else {
        return false;
    };
    black_box(step::<C>(controller, readings)).is_ok()
}

fn replay<C: Case>(slot: &mut MaybeUninit<C::Controller>) -> bool {
    let (mut steps, mut total, mut worst, mut stack) = (0_u32, 0_u64, 0, 0);
    let clock = board::Clock::start();
    for (run, rows) in C::RUNS.iter().enumerate() {
        let painted = board::Stack::paint();
        let Ok(controller) = build::<C>(slot) else {
            println!("run {run}: the constructor fails");
            return false;
        };
        for (row, (readings, expected, worlds)) in rows.iter().enumerate() {
            let (output, instructions) =
                clock.count(|| step::<C>(controller, black_box(*readings)));
            if output.as_ref() != Ok(expected) || C::world_count(controller) != u64::from(*worlds) {
                println!(
                    "run {run}, step {row}: the result or the belief differs; error: {:?}",
                    output.err()
                );
                return false;
            }
            (steps, total, worst) =
                (steps + 1, total + u64::from(instructions), worst.max(instructions));
        }
        stack = stack.max(painted.used());
    }
    println!(
        "runs={} steps={steps} stack={stack} mean={} worst={worst}",
        C::RUNS.len(),
        total / u64::from(steps.max(1))
    );
    true
}
