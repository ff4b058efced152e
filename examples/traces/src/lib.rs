//! Readings for the example controllers.
//!
//! Each recorded row also has the right result and a summary of the belief after its step, which
//! were computed by enumeration, apart from blimp.
#![allow(missing_docs)]

use serde::Deserialize;

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct UavStep {
    pub altimeter: i32,
    pub result: i32,
    pub worlds: u64,
    pub alt_min: i32,
    pub alt_max: i32,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct LanderStep {
    run: u32,
    pub radar: i32,
    #[serde(rename = "touch[0]")]
    left: bool,
    #[serde(rename = "touch[1]")]
    right: bool,
    pub result: bool,
    pub worlds: u64,
    pub alt_min: i32,
    pub alt_max: i32,
}

impl LanderStep {
    #[must_use]
    pub fn touch(&self) -> [bool; 2] {
        [self.left, self.right]
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
enum Heading {
    North,
    East,
    South,
    West,
}

/// A `drive`, then a `sense`, and then the `bounds`.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct RoverStep {
    run: u32,
    heading: Heading,
    pub walls_beside: u8,
    pub worlds: u64,
    left: i32,
    top: i32,
    right: i32,
    bottom: i32,
}

impl RoverStep {
    /// The one of `[north, east, south, west]` that it drives.
    #[must_use]
    pub fn heading<T: Copy>(&self, headings: [T; 4]) -> T {
        headings[self.heading as usize]
    }

    #[must_use]
    pub fn bounds(&self) -> [i32; 4] {
        [self.left, self.top, self.right, self.bottom]
    }
}

/// A reading, and the chance of the loading bay after it.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct CorridorStep {
    pub door_seen: bool,
    pub result: f64,
}

fn read<T: serde::de::DeserializeOwned>(text: &str) -> Vec<T> {
    let rows = csv::Reader::from_reader(text.as_bytes()).into_deserialize();
    rows.collect::<Result<_, _>>().expect("the traces are part of this crate")
}

fn runs<T: Clone>(steps: &[T], run: impl Fn(&T) -> u32) -> Vec<Vec<T>> {
    steps.chunk_by(|a, b| run(a) == run(b)).map(<[T]>::to_vec).collect()
}

/// One flight.
#[must_use]
pub fn uav() -> Vec<UavStep> {
    read(include_str!("../data/uav.csv"))
}

/// Descents, each by a new lander.
#[must_use]
pub fn lander() -> Vec<Vec<LanderStep>> {
    runs(&read(include_str!("../data/lander.csv")), |step| step.run)
}

/// Drives, each by a new rover.
#[must_use]
pub fn rover() -> Vec<Vec<RoverStep>> {
    runs(&read(include_str!("../data/rover.csv")), |step| step.run)
}

/// One journey of the cart.
#[must_use]
pub fn corridor() -> Vec<CorridorStep> {
    read(include_str!("../data/corridor.csv"))
}

/// Position fixes of a train that speeds up and slows down at random.
#[must_use]
pub fn tracker(steps: usize) -> Vec<i32> {
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut position, mut speed) = (25, 5);
    let step = |_| {
        speed = (speed + rng.i32(-2..=3)).clamp(0, 200);
        position = (position + speed) % 100_000;
        position + rng.i32(-20..=20)
    };
    (0..steps).map(step).collect()
}

/// Runs of alarms. In each, two valves get stuck, and trip their alarms now and then.
#[must_use]
pub fn faults(runs: usize) -> Vec<Vec<[bool; 5]>> {
    let mut rng = fastrand::Rng::with_seed(2);
    let run = |_| {
        let stuck = [(); 2].map(|()| (rng.usize(..5), rng.usize(..40)));
        let mut trips = |step, alarm| {
            stuck.iter().any(|&(own, from)| own == alarm && step >= from) && rng.u8(..4) == 0
        };
        (0..50).map(|step| std::array::from_fn(|alarm| trips(step, alarm))).collect()
    };
    (0..runs).map(run).collect()
}
