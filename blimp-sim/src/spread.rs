//! What is believed of one variable, in bounded room.

/// A spread has at most this many cells.
const CELLS: i128 = 128;

/// The values that a variable may have, in cells of `2^shift` values.
#[derive(Clone, Debug)]
pub(crate) struct Spread {
    /// The least and the greatest.
    pub ends: [i128; 2],
    pub shift: u32,
    /// The probability of each cell, from that of the least value. In a set it is 1 or 0. It is 0
    /// only if no value in it is possible.
    cells: Vec<f32>,
}

/// The least shift that covers `lo..=hi` with `cells`.
pub(crate) fn shift_for([lo, hi]: [i128; 2], cells: i128) -> u32 {
    (0..127).find(|shift| (hi >> shift) - (lo >> shift) < cells).unwrap_or(127)
}

impl Spread {
    fn empty(ends: [i128; 2], least_shift: u32) -> Self {
        let shift = shift_for(ends, CELLS).max(least_shift);
        Self {
            ends,
            shift,
            cells: vec![0.0; ((ends[1] >> shift) - (ends[0] >> shift)) as usize + 1],
        }
    }

    fn position(&self, value: i128) -> usize {
        ((value >> self.shift) - (self.ends[0] >> self.shift)) as usize
    }

    /// From ranges of values. If they `are_weighted`, each is one value.
    pub fn of(parts: &[([i128; 2], f64)], are_weighted: bool) -> Option<Self> {
        let ends = parts.iter().map(|part| part.0).reduce(hull)?;
        let (mut spread, total) =
            (Self::empty(ends, 0), parts.iter().map(|part| part.1).sum::<f64>());
        for ([lo, hi], weight) in parts {
            let (from, to) = (spread.position(*lo), spread.position(*hi));
            if are_weighted {
                spread.cells[from] += ((weight / total) as f32).max(f32::MIN_POSITIVE);
            } else {
                spread.cells[from..=to].fill(1.0);
            }
        }
        Some(spread)
    }

    /// The ends and the mass of each cell that is possible.
    pub fn parts(&self) -> impl Iterator<Item = ([i128; 2], f32)> {
        let cells = (self.ends[0] >> self.shift..).zip(&self.cells).filter(|cell| *cell.1 > 0.0);
        cells.map(|(cell, mass)| {
            let [lo, hi] = [cell << self.shift, ((cell + 1) << self.shift) - 1];
            ([lo.max(self.ends[0]), hi.min(self.ends[1])], *mass)
        })
    }

    /// The sum of `spreads`, in cells of at least `2^shift`.
    pub fn sum(spreads: &[&Self], shift: u32) -> Option<Self> {
        let ends = spreads.iter().map(|spread| spread.ends).reduce(hull)?;
        let mut sum =
            Self::empty(ends, spreads.iter().map(|spread| spread.shift).fold(shift, u32::max));
        spreads.iter().for_each(|spread| sum.add_within(spread));
        Some(sum)
    }

    fn add_within(&mut self, other: &Self) {
        for ([lo, _], mass) in other.parts() {
            let at = self.position(lo);
            self.cells[at] += mass;
        }
    }

    pub fn add(&mut self, other: &Self) {
        if hull(self.ends, other.ends) == self.ends && other.shift <= self.shift {
            self.add_within(other);
        } else if let Some(sum) = Self::sum(&[self, other], 0) {
            *self = sum;
        }
    }

    pub fn total(&self) -> f32 {
        self.cells.iter().sum()
    }
}

pub(crate) fn hull(a: [i128; 2], b: [i128; 2]) -> [i128; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}
