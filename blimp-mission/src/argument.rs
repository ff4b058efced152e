//! The types that the arguments in a file can be read as.

use alloc::string::String;

use crate::graph::{Value, ValueKind};

/// A type of parameter for an action or a condition: an integer, a float, `bool`, `&str` or `String`.
#[diagnostic::on_unimplemented(
    message = "an action or a condition takes numbers, `bool`, `&str` and `String`, and not `{Self}`"
)]
pub trait Argument {
    #[doc(hidden)]
    type Item<'a>;
    #[doc(hidden)]
    const NAME: &'static str;
    #[doc(hidden)]
    fn read(value: &Value) -> Option<Self::Item<'_>>;
}

/// The value of a number, if that is whole and has no exponent.
pub(crate) fn whole(text: &str) -> Option<i128> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    whole.parse().ok().filter(|_| fraction.bytes().all(|digit| digit == b'0'))
}

macro_rules! arguments {
    ($($($ty:ty),* => $kind:pat, |$text:ident| $read:expr;)*) => {$($(
        impl Argument for $ty {
            type Item<'a> = Self;
            const NAME: &'static str = stringify!($ty);

            fn read(value: &Value) -> Option<Self> {
                let $text = matches!(value.kind, $kind).then_some(&*value.text)?;
                $read
            }
        }
    )*)*};
}

arguments! {
    i8, i16, i32, i64, isize, u8, u16, u32, u64, usize => ValueKind::Number, |text| whole(text)?.try_into().ok();
    f32, f64 => ValueKind::Number, |text| text.parse().ok().filter(|number: &Self| number.is_finite());
    bool => ValueKind::Number | ValueKind::Word, |text| {
        ["false", "true", "0", "1"].iter().position(|word| word.eq_ignore_ascii_case(text)).map(|at| at % 2 == 1)
    };
    String => ValueKind::Text | ValueKind::Word, |text| Some(text.into());
}

impl Argument for &str {
    type Item<'a> = &'a str;
    const NAME: &'static str = "string";

    fn read(value: &Value) -> Option<&str> {
        (value.kind != ValueKind::Number).then_some(&value.text)
    }
}
