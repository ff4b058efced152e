//! The method of CBLIMP, the BLIMP paper's own implementation: a hash set of whole environments,
//! rebuilt by every statement.

use std::collections::HashSet;
use std::ops::RangeInclusive;

struct Belief<const N: usize>(HashSet<[i32; N]>);

impl<const N: usize> Belief<N> {
    fn choose(
        &mut self,
        x: usize,
        range: RangeInclusive<i32>,
        allow: impl Fn(&[i32; N], i32) -> bool,
    ) {
        let mut next = HashSet::new();
        for world in &self.0 {
            for value in range.clone().filter(|&value| allow(world, value)) {
                let mut world = *world;
                world[x] = value;
                next.insert(world);
            }
        }
        self.0 = next;
    }

    fn assign(&mut self, x: usize, value: impl Fn(&[i32; N]) -> i32) {
        let update = |mut world: [i32; N]| {
            world[x] = value(&world);
            world
        };
        self.0 = self.0.drain().map(update).collect();
    }

    fn observe(&mut self, x: usize, reading: i32) {
        self.0.retain(|world| world[x] == reading);
    }

    fn possible(&self, holds: impl Fn(&[i32; N]) -> bool) -> bool {
        self.0.iter().any(holds)
    }

    fn extremes(&self, x: usize) -> (i32, i32) {
        let widen = |(lo, hi): (i32, i32), world: &[i32; N]| (lo.min(world[x]), hi.max(world[x]));
        self.0.iter().fold((i32::MAX, i32::MIN), widen)
    }
}

const ALT: usize = 0;
const READING: usize = 1;

pub struct Uav(Belief<2>);

impl Default for Uav {
    fn default() -> Self {
        Self(Belief(HashSet::from([[500, 0]])))
    }
}

impl Uav {
    pub fn step(&mut self, altimeter: i32) -> i32 {
        let belief = &mut self.0;
        belief.choose(ALT, 400..=600, |w, alt| (alt - w[ALT]).abs() <= 25);
        belief.choose(READING, 400..=600, |w, reading| (reading - w[ALT]).abs() <= 25);
        belief.observe(READING, altimeter);
        let climb = if belief.possible(|w| w[ALT] < 450) {
            50
        } else if belief.possible(|w| w[ALT] > 550) {
            -50
        } else {
            0
        };
        belief.assign(ALT, |w| w[ALT] + climb);
        climb
    }
}

const FALL: usize = 2;
const NOISE: usize = 3;
const TIME_ON_GROUND: usize = 4;
const GLITCHED: usize = 5;
const STUCK: usize = 6;
const STUCK_AT: usize = 8;
const GLITCH: usize = 10;
const CONTACT: usize = 12;

pub struct Lander(Belief<14>);

impl Default for Lander {
    fn default() -> Self {
        let mut belief = Belief(HashSet::from([[0; 14]]));
        belief.assign(ALT, |_| 8000);
        belief.choose(STUCK, 0..=1, |_, _| true);
        belief.choose(STUCK + 1, 0..=1, |w, stuck| stuck + w[STUCK] < 2);
        belief.choose(STUCK_AT, 0..=1, |_, _| true);
        belief.choose(STUCK_AT + 1, 0..=1, |_, _| true);
        Self(belief)
    }
}

impl Lander {
    pub fn step(&mut self, radar: i32, touch: [bool; 2]) -> bool {
        let belief = &mut self.0;
        belief.assign(TIME_ON_GROUND, |w| (w[TIME_ON_GROUND] + i32::from(w[ALT] == 0)).min(2));
        belief.choose(FALL, 0..=39, |w, fall| fall <= w[ALT]);
        belief.assign(ALT, |w| w[ALT] - w[FALL]);
        belief.choose(NOISE, -38..=38, |_, _| true);
        belief.assign(READING, |w| w[ALT] + w[NOISE]);
        for leg in 0..2 {
            belief.choose(GLITCH + leg, 0..=1, |w, glitch| glitch + w[GLITCH + leg] < 2);
            belief.assign(GLITCHED, |w| w[GLITCHED] | w[GLITCH + leg] & i32::from(w[ALT] == 0));
            belief.choose(CONTACT + leg, 0..=1, |w, contact| match w[STUCK + leg] {
                1 => contact == w[STUCK_AT + leg],
                _ => {
                    (1400..=1600).contains(&w[ALT])
                        || w[GLITCH + leg] == 1
                        || contact == i32::from(w[ALT] == 0)
                }
            });
        }
        belief.observe(READING, radar);
        belief.observe(CONTACT, touch[0].into());
        belief.observe(CONTACT + 1, touch[1].into());
        belief.possible(|w| w[ALT] != 0)
    }
}

const WALLS: [u32; 32] = [
    0xffffffff, 0xa6409a95, 0x8a400071, 0xa2e80801, 0x84020c01, 0x9844bde9, 0xc000814d, 0x88206003,
    0x840609c1, 0x880b4009, 0x8ac00001, 0x88922093, 0x8289884b, 0x812541e5, 0x8080ce01, 0xa4006a89,
    0x840b0021, 0x830c0125, 0xc04a8251, 0x83001223, 0x80141005, 0x92005c0f, 0x81810c05, 0x80106209,
    0x90044405, 0xc61203a9, 0x801c4885, 0xb0040109, 0x90400c0d, 0xc01a1003, 0x83194c69, 0xffffffff,
];

fn wall(x: i32, y: i32) -> bool {
    (WALLS[y as usize] >> x) & 1 == 1
}

/// The variables are `x`, `y`, and one for whatever is being chosen or observed.
pub struct Rover(Belief<3>);

impl Default for Rover {
    fn default() -> Self {
        let mut belief = Belief(HashSet::from([[0; 3]]));
        belief.choose(0, 1..=30, |_, _| true);
        belief.choose(1, 1..=30, |w, y| !wall(w[0], y));
        Self(belief)
    }
}

impl Rover {
    pub fn step(&mut self, (dx, dy): (i32, i32), walls_beside: u8) -> [i32; 4] {
        let belief = &mut self.0;
        belief.choose(2, 0..=1, |w, moves| moves == 0 || !wall(w[0] + dx, w[1] + dy));
        belief.assign(0, |w| w[0] + w[2] * dx);
        belief.assign(1, |w| w[1] + w[2] * dy);
        belief.assign(2, |&[x, y, _]| {
            let beside = [(x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)];
            beside.into_iter().map(|(x, y)| i32::from(wall(x, y))).sum()
        });
        belief.observe(2, walls_beside.into());
        let ((left, right), (top, bottom)) = (belief.extremes(0), belief.extremes(1));
        [left, top, right, bottom]
    }
}

/// The variables are the position, the speed, and one for whatever is being chosen.
pub struct Tracker(Belief<3>);

impl Default for Tracker {
    fn default() -> Self {
        let mut belief = Belief(HashSet::from([[0; 3]]));
        belief.choose(0, 0..=50, |_, _| true);
        belief.choose(1, 0..=10, |_, _| true);
        Self(belief)
    }
}

impl Tracker {
    pub fn step(&mut self, fix: i32) -> i32 {
        let belief = &mut self.0;
        belief.choose(2, -3..=3, |_, _| true);
        belief.assign(1, |w| (w[1] + w[2]).clamp(0, 200));
        belief.assign(0, |w| (w[0] + w[1]) % 100_000);
        belief.choose(2, -20..=20, |_, _| true);
        belief.assign(2, |w| w[0] + w[2]);
        belief.observe(2, fix);
        belief.extremes(1).1
    }

    pub fn world_count(&self) -> u64 {
        self.0.0.len() as u64
    }
}

/// The variables are the twenty valves, and how many are stuck.
pub struct Faults(Belief<21>);

impl Default for Faults {
    fn default() -> Self {
        Self(Belief(HashSet::from([[0; 21]])))
    }
}

impl Faults {
    /// The limit on stuck valves is applied at each choice. Applied after all twenty, as the model
    /// has it, each step would make a million worlds.
    pub fn step(&mut self, alarms: [bool; 5]) -> u8 {
        let belief = &mut self.0;
        let count = |w: &[i32; 21]| w[..20].iter().sum::<i32>();
        for valve in 0..20 {
            belief.choose(valve, 0..=1, |w, stuck| {
                stuck >= w[valve] && count(w) - w[valve] + stuck <= 2
            });
        }
        for (alarm, tripped) in alarms.into_iter().enumerate() {
            belief.choose(20, 0..=1, |w, trips| trips == 0 || w[alarm * 4..][..4].contains(&1));
            belief.observe(20, tripped.into());
        }
        belief.assign(20, count);
        belief.extremes(20).0 as u8
    }

    pub fn world_count(&self) -> u64 {
        self.0.0.len() as u64
    }
}
