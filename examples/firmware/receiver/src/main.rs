//! Checks each sample bundle against its policy, and then runs it.
#![no_std]
#![no_main]

use blimp_cert::{Limits, Policy, Rejection};
use embedded_alloc::TlsfHeap;
use replay::board::{self, Clock};
use semihosting::println;

const HEAP_BYTES: usize = 3 << 20;

#[global_allocator]
static HEAP: TlsfHeap = TlsfHeap::empty();

/// A name, a policy, a bundle, some inputs, and their result.
type Sample = (&'static str, &'static [u8], &'static [u8], &'static [i128], i128);

macro_rules! sample {
    ($name:literal, $inputs:expr, $result:expr) => {
        ($name, sample!($name, ".policy"), sample!($name, ".bundle"), &$inputs, $result)
    };
    ($name:literal, $kind:literal) => {
        include_bytes!(concat!("../../../../blimp-cert/samples/", $name, $kind))
    };
}

const SAMPLES: [Sample; 4] = [
    sample!("parity", [0b10100], 0),
    sample!("factorial", [12], 479_001_600),
    sample!("hamming", [0b101_0101], 0b1011),
    sample!("vote", [9, 9, 9], 9),
];

fn within(memory: usize) -> Limits {
    let mut limits = Limits::default();
    limits.memory = memory;
    limits
}

fn receive(
    clock: &Clock,
    (name, policy, bundle, inputs, result): Sample,
) -> Result<bool, Rejection> {
    let policy = Policy::decode(policy)?;
    let enough = |memory: &usize| {
        policy.load_within(bundle, within(*memory)).err() != Some(Rejection::OutOfMemory)
    };
    let memory = (12..22).map(|power| 1 << power).find(enough).unwrap_or(0);
    let (routine, checking) = clock.count(|| policy.load_within(bundle, within(memory)));
    let mut routine = routine?;
    let (given, running) = clock.count(|| routine.run(inputs, 1000));
    println!(
        "{name}: accepted within {} KiB in {checking} instructions, and run in {running}",
        memory >> 10
    );
    let foreign = SAMPLES
        .iter()
        .filter(|other| other.0 != name)
        .all(|other| policy.load_within(other.2, within(memory)).is_err());
    Ok(given == Ok(result) && foreign)
}

#[board::entry]
#[allow(unsafe_code)]
fn main() -> ! {
    // SAFETY: this is done once, before anything is allocated.
    unsafe {
        embedded_alloc::init!(HEAP, HEAP_BYTES);
    }
    let clock = Clock::start();
    board::exit(SAMPLES.into_iter().all(|sample| receive(&clock, sample) == Ok(true)))
}
