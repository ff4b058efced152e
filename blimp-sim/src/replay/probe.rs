//! Finds the readings that were possible, by trying others in a call that is then undone.

use std::collections::BTreeMap;

use blimp_runtime::sim::{Kind, Reading};

use crate::cell::show;

/// Every value is tried if there are no more than this, and all the tries take no more readings than that.
const VALUES: u128 = 1 << 14;
const WORK: u128 = 1 << 21;
/// So many ranges of possible values are named.
const NAMED: usize = 6;

pub(super) struct Probe {
    pub reading: &'static Reading,
    pub index: usize,
    /// The readings of the call, and the position of the impossible one.
    taken: Vec<(usize, i128)>,
    position: usize,
    /// The values that are still to be tried first, last first.
    guesses: Vec<i128>,
    is_exhaustive: bool,
    possible: BTreeMap<i128, bool>,
    /// The value that is being tried, how many readings that try has taken, and whether it was refused.
    trying: i128,
    cursor: usize,
    pub is_refused: bool,
}

impl Probe {
    /// `hints` are values that the possible ones may be near.
    pub fn new(
        reading: &'static Reading,
        index: usize,
        taken: Vec<(usize, i128)>,
        hints: &[i128],
    ) -> Option<Self> {
        let position = taken.iter().rposition(|own| own.0 == index)?;
        let ([lo, hi], value) = (reading.range, taken[position].1);
        let count = hi.abs_diff(lo) + 1;
        let is_exhaustive = count <= VALUES && count * taken.len() as u128 <= WORK;
        let mut guesses: Vec<_> = if is_exhaustive {
            (lo..=hi).collect()
        } else {
            let distances = (0..64).flat_map(|power| [(1 << power) - 1, 1 - (1 << power)]);
            distances
                .flat_map(|distance: i128| {
                    hints.iter().chain([&value]).map(move |hint| hint + distance)
                })
                .collect()
        };
        guesses.retain(|guess| (lo..=hi).contains(guess));
        guesses.reverse();
        let possible = BTreeMap::from([(value, false)]);
        Some(Self {
            reading,
            index,
            taken,
            position,
            guesses,
            is_exhaustive,
            possible,
            trying: value,
            cursor: 0,
            is_refused: true,
        })
    }

    /// Ends a try, and says whether there is another.
    pub fn advance(&mut self) -> bool {
        self.possible.insert(self.trying, !self.is_refused);
        (self.cursor, self.is_refused) = (0, false);
        let next = if self.is_exhaustive { self.guesses.pop() } else { self.towards_an_edge() };
        next.map(|next| self.trying = next).is_some()
    }

    fn towards_an_edge(&mut self) -> Option<i128> {
        let found = || self.possible.iter().filter(|own| *own.1).map(|own| *own.0);
        let Some((least, most)) = found().next().zip(found().next_back()) else {
            return self.guesses.pop();
        };
        let [lo, hi] = self.reading.range;
        let below =
            self.possible.range(lo.min(least)..least).next_back().map_or(lo - 1, |own| *own.0);
        let above =
            self.possible.range(most + 1..=hi.max(most + 1)).next().map_or(hi + 1, |own| *own.0);
        [(below, least), (most, above)]
            .into_iter()
            .find(|(a, b)| b - a > 1)
            .map(|(a, b)| a + (b - a) / 2)
    }

    /// The next reading of a try. Several may be taken before the estimator weighs any, so it goes on
    /// until the one in question comes round again.
    pub fn read(&mut self, index: usize) -> Option<i128> {
        self.cursor += 1;
        match self.taken.get(self.cursor - 1) {
            _ if self.cursor - 1 == self.position => Some(self.trying),
            _ if self.cursor > self.position && index == self.index => None,
            Some((own, value)) if *own == index => Some(*value),
            _ => (self.cursor < self.taken.len() + 256).then_some(0),
        }
    }

    /// What was found, as the end of a message.
    pub fn findings(&self) -> String {
        let (kind, mut ranges) = (self.reading.column.kind, Vec::<[i128; 2]>::new());
        for (value, _) in self.possible.iter().filter(|own| *own.1) {
            match ranges.last_mut() {
                Some(last)
                    if !self.is_exhaustive
                        || matches!(kind, Kind::Int(_)) && last[1] + 1 == *value =>
                {
                    last[1] = *value
                }
                _ => ranges.push([*value; 2]),
            }
        }
        let named =
            |[lo, hi]: &[i128; 2]| if lo == hi { show(kind, *lo) } else { format!("{lo}..={hi}") };
        let list = ranges.iter().take(NAMED).map(named).collect::<Vec<_>>().join(", ");
        match ranges.last() {
            None => String::new(),
            Some([lo, hi]) if !self.is_exhaustive => {
                format!("; readings were found possible from {lo} to {hi}")
            }
            Some([_, last]) if ranges.len() > NAMED => format!(
                "; the possible readings were {list} and others up to {}",
                show(kind, *last)
            ),
            Some(_) => format!("; the possible readings were {list}"),
        }
    }
}
