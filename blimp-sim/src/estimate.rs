//! Confidence intervals.

use std::fmt;

/// The normal quantile for 95%.
const Z: f64 = 1.959_963_985;
/// Student's for 1 to 4 degrees of freedom, where the series for it is poor.
const T: [f64; 4] = [12.706, 4.303, 3.182, 2.776];

/// A number that was estimated from runs, and its 95% confidence interval.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean over the runs, or NaN if there were none.
    pub value: f64,
    /// The lower end of the interval.
    pub low: f64,
    /// The upper end.
    pub high: f64,
    /// How many runs it is from.
    pub runs: usize,
}

impl Estimate {
    /// Wilson's interval, which holds up when events are rare.
    pub(crate) fn of_events(events: usize, runs: usize) -> Self {
        let (hits, n) = (events as f64, runs as f64);
        let centre = (hits + Z * Z / 2.0) / (n + Z * Z);
        let radius = Z / (n + Z * Z) * (hits * (n - hits) / n.max(1.0) + Z * Z / 4.0).sqrt();
        let (low, high) = (
            if events == 0 { 0.0 } else { centre - radius },
            if events == runs { 1.0 } else { centre + radius },
        );
        Self { value: hits / n, low, high, runs }
    }

    /// Student's interval.
    pub(crate) fn of_numbers(numbers: &[f64]) -> Self {
        let (runs, n) = (numbers.len(), numbers.len() as f64);
        let value = numbers.iter().sum::<f64>() / n;
        let radius = runs.checked_sub(2).map_or(f64::INFINITY, |at| {
            let freedom = n - 1.0;
            let series = Z
                + (Z.powi(3) + Z) / (4.0 * freedom)
                + (5.0 * Z.powi(5) + 16.0 * Z.powi(3) + 3.0 * Z) / (96.0 * freedom * freedom);
            let variance =
                numbers.iter().map(|number| (number - value).powi(2)).sum::<f64>() / freedom;
            T.get(at).unwrap_or(&series) * (variance / n).sqrt()
        });
        Self { value, low: value - radius, high: value + radius, runs }
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { value, low, high, runs } = self;
        if *runs == 0 {
            return f.write_str("unknown, as no run got to its end");
        }
        let width = high - low;
        let places =
            if width > 0.0 { (1.0 - width.log10().floor()).clamp(0.0, 12.0) as usize } else { 3 };
        write!(f, "about {value:.places$} (95% confidence: {low:.places$} to {high:.places$})")
    }
}

#[cfg(test)]
mod tests {
    use super::Estimate;

    #[test]
    fn intervals_are_those_of_the_tables() {
        let ends =
            |estimate: Estimate| [estimate.low, estimate.high].map(|end| (end * 1e3).round() / 1e3);
        assert_eq!(ends(Estimate::of_events(5, 100)), [0.022, 0.112]);
        assert_eq!(ends(Estimate::of_events(0, 100)), [0.0, 0.037]);
        assert_eq!(ends(Estimate::of_numbers(&[1.0, 2.0, 3.0])), [-0.484, 4.484]);
        let ten: Vec<_> = (1..=10).map(f64::from).collect();
        assert!((Estimate::of_numbers(&ten).high - 7.666).abs() < 0.005);
        assert_eq!(Estimate::of_numbers(&[1.0]).high, f64::INFINITY);
    }
}
