//! A chassis for the rover's delivery, which steers roughly and counts what it does.

use crate::HEADINGS;
use crate::rover::{Chassis, Heading};

/// The middle of the bay.
const BAY: [i32; 2] = [20, 16];

/// Makes for the bay, and every so often goes any way, to get round walls.
#[derive(Clone, Debug)]
pub struct Cart {
    /// How many more cells it can drive.
    pub charge: u32,
    /// How many parcels it has dropped.
    pub dropped: u32,
    /// The way that it last drove.
    pub heading: Option<Heading>,
    noise: u32,
}

impl Cart {
    /// One that can drive so many cells.
    #[must_use]
    pub const fn new(charge: u32) -> Self {
        Self { charge, dropped: 0, heading: None, noise: 1 }
    }
}

impl Chassis for Cart {
    fn steer(&mut self, [left, top, right, bottom]: [i32; 4]) -> Heading {
        self.noise = self.noise.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        self.charge = self.charge.saturating_sub(1);
        let (dx, dy) = (BAY[0] - left.midpoint(right), BAY[1] - top.midpoint(bottom));
        let heading = match self.noise >> 29 {
            any @ 0..4 => HEADINGS[any as usize],
            4 | 5 if dx > 0 => Heading::East,
            4 | 5 => Heading::West,
            _ if dy > 0 => Heading::South,
            _ => Heading::North,
        };
        *self.heading.insert(heading)
    }

    fn has_charge(&mut self) -> bool {
        self.charge > 0
    }

    fn drop_parcel(&mut self) {
        self.dropped += 1;
    }
}
