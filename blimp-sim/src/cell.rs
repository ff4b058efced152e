//! One scalar as text.

use blimp_runtime::generated::Number;
use blimp_runtime::sim::{Column, Kind};

/// What people, loggers and spreadsheets write for `false` and for `true`.
const TRUTHS: [[&str; 2]; 9] = [
    ["false", "true"],
    ["0", "1"],
    ["f", "t"],
    ["no", "yes"],
    ["n", "y"],
    ["off", "on"],
    ["low", "high"],
    ["falsch", "wahr"],
    ["faux", "vrai"],
];
/// What they write for a missing value.
const NOTHING: [&str; 8] = ["", "none", "null", "na", "n/a", "#n/a", "nan", "-"];

pub(crate) fn show(kind: Kind, value: i128) -> String {
    match kind {
        Kind::Bool | Kind::Presence => (value != 0).to_string(),
        Kind::Int(_) => value.to_string(),
        Kind::Enum(names) => names.get(value as usize).copied().unwrap_or("?").to_owned(),
        Kind::Real if value >> 64 == 0 => f32::of_bits(value).to_string(),
        Kind::Real => f64::of_bits(value).to_string(),
    }
}

pub(crate) fn number(kind: Kind, value: i128) -> f64 {
    if kind == Kind::Real { f64::of_bits(value) } else { value as f64 }
}

/// Whether the scalar at `at` exists, and is not part of a `None`.
pub(crate) fn is_present(column: &Column, values: &[i128]) -> bool {
    column.within.is_none_or(|presence| values.get(presence).is_some_and(|is_some| *is_some != 0))
}

/// Whether the scalar at `at` has a column in a file. An `Option` needs none for itself if an empty
/// cell of its payload can say `None`.
pub(crate) fn is_written<'c>(
    mut columns: impl Iterator<Item = &'c Column> + Clone,
    at: usize,
) -> bool {
    columns.clone().nth(at).is_some_and(|own| own.kind != Kind::Presence)
        || !columns.any(|other| other.within == Some(at) && other.kind != Kind::Presence)
}

fn variant(names: &[&str], text: &str) -> Option<usize> {
    let text = text.rsplit("::").next().unwrap_or(text);
    let mut near = (0..names.len()).filter(|at| super::log::is_alike(names[*at], text));
    names.iter().position(|name| *name == text).or(near.next().filter(|_| near.next().is_none()))
}

/// Whether `text` says that there is no value.
pub(crate) fn is_missing(kind: Kind, text: &str) -> bool {
    let is_variant =
        matches!(kind, Kind::Enum(names) if !text.is_empty() && variant(names, text).is_some());
    !is_variant && NOTHING.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// Whether `text` may be a whole number with a separator for thousands, as in `1,234`.
fn may_be_grouped(text: &str, separator: char) -> bool {
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let mut parts = text.trim_start_matches(['+', '-']).split(separator);
    let first = parts.next().is_some_and(|first| {
        (1..=3).contains(&first.len()) && digits(first) && !first.starts_with('0')
    });
    first && text.contains(separator) && parts.all(|part| part.len() == 3 && digits(part))
}

fn integer(text: &str) -> Option<i128> {
    if let Some(digits) = text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        return u64::from_str_radix(digits, 16).ok().map(i128::from);
    }
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    whole.parse().ok().filter(|_| fraction.bytes().all(|digit| digit == b'0'))
}

/// The value of `text`, or else the end of a sentence that says what is wrong with it.
pub(crate) fn parse(kind: Kind, text: &str) -> Result<i128, String> {
    let text = text.strip_prefix("Some(").and_then(|inner| inner.strip_suffix(')')).unwrap_or(text);
    let text = if text.contains('\u{2212}') { &text.replace('\u{2212}', "-") } else { text };
    let is_grouped = may_be_grouped(text, ',') || kind != Kind::Real && may_be_grouped(text, '.');
    match kind {
        Kind::Int(_) | Kind::Real if is_grouped => Err("may have a decimal mark or a separator for thousands: save the log without those separators".to_owned()),
        Kind::Int([lo, hi]) => match integer(text) {
            Some(value) if (lo..=hi).contains(&value) => Ok(value),
            Some(_) => Err(format!("does not fit its type, which has {lo}..={hi}")),
            None => Err("is not a whole number".to_owned()),
        },
        Kind::Real => {
            let value = text.replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite());
            value.map(Number::bits).ok_or_else(|| "is not a number".to_owned())
        }
        Kind::Bool | Kind::Presence => {
            let word = TRUTHS.iter().find_map(|pair| pair.iter().position(|word| word.eq_ignore_ascii_case(text)));
            let value = word.map(|at| at as i128).or_else(|| integer(text).filter(|value| !is_grouped && (0..=1).contains(value)));
            value.ok_or_else(|| "is not `true`, `false`, 1 or 0".to_owned())
        }
        Kind::Enum(names) => variant(names, text).map(|at| at as i128).ok_or_else(|| format!("is not one of {}", names.join(", "))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_read_only_if_it_can_mean_one_thing() {
        let int = Kind::Int([-9000, 9000]);
        for (text, value) in [
            ("+12", 12),
            ("\u{2212}3", -3),
            ("12.0", 12),
            ("12,00", 12),
            ("0x1F", 31),
            ("Some(4)", 4),
            ("0.000", 0),
        ] {
            assert_eq!(parse(int, text), Ok(value), "{text}");
        }
        for text in ["1,234", "1.000", "12.5", "1e3", "9001", "", "1 234", "--1"] {
            assert!(parse(int, text).is_err(), "{text}");
        }
        let real = |text| parse(Kind::Real, text).map(f64::of_bits).ok();
        assert_eq!(
            ["0,125", "1.234", "1,234", "inf"].map(real),
            [Some(0.125), Some(1.234), None, None]
        );
    }
}
