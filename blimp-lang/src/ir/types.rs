//! The types that the IR models.

use super::{EnumId, Interval, RealType};

/// An integer type of up to 64 bits. `isize` and `usize` have 64 on every target, so that a
/// model means the same on the host, where it is proved, as on the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum IntType {
    I8,
    I16,
    I32,
    I64,
    Isize,
    U8,
    U16,
    U32,
    U64,
    Usize,
}

impl IntType {
    /// Signed types first, each five places before its unsigned twin.
    const ALL: [(Self, &str, u32); 10] = [
        (Self::I8, "i8", 8),
        (Self::I16, "i16", 16),
        (Self::I32, "i32", 32),
        (Self::I64, "i64", 64),
        (Self::Isize, "isize", 64),
        (Self::U8, "u8", 8),
        (Self::U16, "u16", 16),
        (Self::U32, "u32", 32),
        (Self::U64, "u64", 64),
        (Self::Usize, "usize", 64),
    ];

    /// The type that Rust spells so.
    #[must_use]
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().find(|ty| ty.1 == name).map(|ty| ty.0)
    }

    /// How Rust spells it.
    #[must_use]
    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].1
    }

    /// Its width.
    #[must_use]
    pub fn bits(self) -> u32 {
        Self::ALL[self as usize].2
    }

    /// Whether it has negative values.
    #[must_use]
    pub fn is_signed(self) -> bool {
        self < Self::U8
    }

    /// The type of the same width and the other signedness.
    #[must_use]
    pub fn twin(self) -> Self {
        Self::ALL[(self as usize + 5) % 10].0
    }

    /// The unsigned type of the same width.
    #[must_use]
    pub fn unsigned(self) -> Self {
        if self.is_signed() { self.twin() } else { self }
    }

    /// Its values.
    #[must_use]
    pub fn range(self) -> Interval {
        let count = 1_i128 << self.bits();
        let lo = if self.is_signed() { -count / 2 } else { 0 };
        Interval::new(lo, lo + count - 1)
    }

    /// What `value as Self` gives.
    #[must_use]
    pub fn wrap(self, value: i128) -> i128 {
        let lo = self.range().lo;
        (value.wrapping_sub(lo) & ((1 << self.bits()) - 1)) + lo
    }
}

/// A fieldless enum. Its values are the positions of its variants.
#[derive(Clone, Debug)]
pub struct Enum {
    /// Its name.
    pub name: String,
    /// The name and the discriminant of each variant.
    pub variants: Vec<(String, i128)>,
}

/// The type of one variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    /// 0 or 1.
    Bool,
    /// An integer.
    Int(IntType),
    /// The position of a variant.
    Enum(EnumId),
    /// An observable real number, in a probabilistic model. Its integer only stands for it.
    Real(RealType),
}

impl Scalar {
    /// Its values.
    #[must_use]
    pub fn range(self, enums: &[Enum]) -> Interval {
        match self {
            Self::Bool => Interval::BOOL,
            Self::Int(ty) => ty.range(),
            Self::Real(_) => IntType::U64.range(),
            Self::Enum(id) => Interval::new(0, enums[id.0].variants.len() as i128 - 1),
        }
    }
}

/// A type whose values are a fixed list of scalars.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    /// One scalar.
    Scalar(Scalar),
    /// The scalars of each element in turn.
    Tuple(Vec<Type>),
    /// The scalars of each element in turn.
    Array(Box<Type>, usize),
    /// Whether it is `Some`, then the payload, which is all zeroes for `None`.
    Option(Box<Type>),
}

/// A scalar of a value, as a trace has it.
#[derive(Clone, Debug)]
pub struct Column {
    /// The path to it.
    pub name: String,
    /// Its type, or `None` if it says whether an `Option` is `Some`.
    pub ty: Option<Scalar>,
    /// The position of the one that says so of the innermost `Option` that it is in.
    pub within: Option<usize>,
}

impl Type {
    /// `bool`.
    pub const BOOL: Self = Self::Scalar(Scalar::Bool);
    /// `()`.
    pub const UNIT: Self = Self::Tuple(Vec::new());

    /// An integer type.
    #[must_use]
    pub const fn int(ty: IntType) -> Self {
        Self::Scalar(Scalar::Int(ty))
    }

    /// The integer type that it is, if any.
    #[must_use]
    pub fn as_int(&self) -> Option<IntType> {
        match self {
            Self::Scalar(Scalar::Int(ty)) => Some(*ty),
            _ => None,
        }
    }

    /// Whether an `Option` is a part of it.
    #[must_use]
    pub fn has_option(&self) -> bool {
        match self {
            Self::Scalar(_) => false,
            Self::Tuple(items) => items.iter().any(Self::has_option),
            Self::Array(item, _) => item.has_option(),
            Self::Option(_) => true,
        }
    }

    /// Whether a real number is a part of it.
    #[must_use]
    pub fn has_real(&self) -> bool {
        match self {
            Self::Scalar(scalar) => matches!(scalar, Scalar::Real(_)),
            Self::Tuple(items) => items.iter().any(Self::has_real),
            Self::Array(item, _) | Self::Option(item) => item.has_real(),
        }
    }

    /// How many scalars it has.
    #[must_use]
    pub fn width(&self) -> usize {
        match self {
            Self::Scalar(_) => 1,
            Self::Tuple(items) => items.iter().map(Self::width).fold(0, usize::saturating_add),
            Self::Array(item, len) => item.width().saturating_mul(*len),
            Self::Option(payload) => payload.width().saturating_add(1),
        }
    }

    /// Adds a column for each of the scalars of a value called `name`.
    pub fn columns(&self, name: &str, columns: &mut Vec<Column>) {
        let first = columns.len();
        let plain = |(name, ty)| Column { name, ty: Some(ty), within: None };
        columns.extend(self.scalars(name).into_iter().map(plain));
        self.mark_options(first, columns);
    }

    fn mark_options(&self, mut at: usize, columns: &mut [Column]) {
        let parts = match self {
            Self::Tuple(items) => items.iter().collect(),
            Self::Array(item, len) if item.has_option() => vec![&**item; *len],
            Self::Option(payload) => {
                columns[at].ty = None;
                columns[at + 1..][..payload.width()]
                    .iter_mut()
                    .for_each(|own| own.within = Some(at));
                return payload.mark_options(at + 1, columns);
            }
            _ => Vec::new(),
        };
        for part in parts {
            part.mark_options(at, columns);
            at += part.width();
        }
    }

    /// Its scalars, each with the path to it from a value called `name`.
    #[must_use]
    pub fn scalars(&self, name: &str) -> Vec<(String, Scalar)> {
        match self {
            Self::Scalar(scalar) => vec![(name.to_owned(), *scalar)],
            Self::Tuple(items) => (items.iter().enumerate())
                .flat_map(|(at, item)| item.scalars(&format!("{name}.{at}")))
                .collect(),
            Self::Array(item, _) if item.width() == 0 => Vec::new(),
            Self::Array(item, len) => {
                (0..*len).flat_map(|at| item.scalars(&format!("{name}[{at}]"))).collect()
            }
            Self::Option(payload) => [(format!("{name}.is_some()"), Scalar::Bool)]
                .into_iter()
                .chain(payload.scalars(name))
                .collect(),
        }
    }
}
