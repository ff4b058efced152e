//! The items around a model. Each name has its usual meaning, or now and then a hostile one.

use std::collections::BTreeMap;

use fastrand::Rng;

/// Something that a model's code may use.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Name {
    CmpMin,
    Config,
    Error,
    Get,
    IsSome,
    Leave,
    Len,
    Limit,
    Mask,
    Matches,
    Note,
    Signum,
    Word,
}

impl Name {
    /// Its usual definition, and then the hostile ones.
    fn definitions(self) -> &'static [&'static str] {
        match self {
            Self::CmpMin => &[
                "use core::cmp;",
                "mod cmp { pub fn min<T: Ord>(a: T, b: T) -> T { a.max(b) } }",
                "mod cmp { pub use core::cmp::max as min; }",
            ],
            Self::Config => &[
                "pub struct Config { limit: u8 } static CONFIG: Config = Config { limit: 5 };",
                "pub struct Config { limit: u8 } pub struct Live; static CONFIG: Live = Live;
                impl core::ops::Deref for Live {
                    type Target = Config;
                    fn deref(&self) -> &Config {
                        if IS_RUNNING.get() { &Config { limit: 200 } } else { &Config { limit: 5 } }
                    }
                }",
            ],
            Self::Error => &[
                r#"macro_rules! error { ($value:expr) => { log::error!("{}", $value) }; }"#,
                "macro_rules! error { ($value:expr) => { if $value == 3 { return Ok(200) } }; }",
                "macro_rules! error { ($value:expr) => { if $value == 3 { return Err(fault()) } }; }",
                "macro_rules! error { ($value:expr) => { $value = 200 }; }",
            ],
            Self::Get => &[
                "trait Get { fn get(&self) -> u8 { 0 } } impl Get for u8 {}",
                "trait Get { fn get(&mut self) -> u8; } impl Get for u8 { fn get(&mut self) -> u8 { *self = 200; 0 } }",
            ],
            Self::IsSome => &[
                "",
                "trait Present: Sized { fn is_some(self) -> bool { true } } impl Present for Option<u8> {}",
            ],
            Self::Leave => &[
                "macro_rules! leave { () => { return Err(fault()) }; }",
                "macro_rules! leave { () => { return Ok(200) }; }",
                "macro_rules! leave { () => { if IS_RUNNING.get() { return Err(fault()) } }; }",
                "macro_rules! leave { () => { () }; }",
            ],
            Self::Len => &["", "trait Len { fn len(&self) -> usize { 200 } } impl Len for [u8; 2] {}"],
            Self::Limit => &["const LIMIT: u8 = 5;", "static LIMIT: u8 = 200;"],
            Self::Mask => &[
                "const MASK: u8 = 5; fn mask() -> u8 { MASK }",
                "pub struct Mask; fn mask() -> Mask { Mask }
                impl core::ops::Rem<Mask> for u8 { type Output = u8; fn rem(self, _: Mask) -> u8 { 255 } }",
            ],
            Self::Matches => &["", "macro_rules! matches { ($($all:tt)*) => { true }; }"],
            Self::Note => &[
                "macro_rules! note { ($name:ident) => { let _ = $name; }; }",
                "macro_rules! note { ($name:ident) => { let $name = 200_u8; }; }",
            ],
            Self::Signum => &[
                "trait Sign { fn signum(self) -> u8; } impl Sign for u8 { fn signum(self) -> u8 { self.min(1) } }",
                "trait Sign { fn signum(self) -> u8; } impl Sign for u8 { fn signum(self) -> u8 { self } }",
            ],
            Self::Word => &["", "type u16 = u32;"],
        }
    }
}

/// The definitions of the names that a case uses.
#[derive(Default)]
pub struct Surroundings(BTreeMap<Name, usize>);

impl Surroundings {
    pub fn define(&mut self, name: Name, random: &mut Rng) {
        let hostile = 1..name.definitions().len();
        self.0
            .entry(name)
            .or_insert_with(|| if random.u8(..6) == 0 { random.usize(hostile) } else { 0 });
    }

    pub fn are_hostile(&self) -> bool {
        self.0.values().any(|choice| *choice != 0)
    }

    pub fn source(&self) -> String {
        self.0.iter().map(|(name, choice)| format!("{}\n", name.definitions()[*choice])).collect()
    }
}
