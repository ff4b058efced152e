//! Belief programming for Rust controllers.
//!
//! A controller never sees the true state of the world. You write how that state may change
//! ([`choose!`], or with probabilities [`sample!`]) and what the sensors may read ([`observe!`]),
//! and branch on what is known ([`infer!`]).
//! The macros refuse any look at hidden state, and compile an exact state estimator
//! that needs neither `std` nor an allocator. With the package `blimp-logic` as a dev-dependency,
//! `cargo test` proves your `#[invariant]`s and `#[ensures]`, or shows a run that breaks them.
//!
//! ```
//! #[blimp::controller]
//! pub mod tank {
//!     pub struct Tank {
//!         #[hidden(0..=100)]
//!         level: i32,
//!     }
//!
//!     impl Tank {
//!         pub fn new() -> blimp::Result<Self> {
//!             Ok(Self { level: choose!(0..=100) })
//!         }
//!
//!         /// Takes a reading that is off by up to 5, and returns whether to warn.
//!         pub fn step(&mut self, gauge: i32) -> blimp::Result<bool> {
//!             self.level -= choose!(0..=2, |used| used <= self.level);
//!             observe!(self.level + choose!(-5..=5), gauge);
//!             Ok(infer!(possible(self.level < 20)))
//!         }
//!     }
//! }
//!
//! let mut tank = tank::Tank::new()?;
//! assert!(tank.step(22)?); // The level is in 17..=27.
//! assert!(!tank.step(30)?); // Now it is in 25..=27.
//! assert_eq!(tank.world_count(), 3);
//! # Ok::<(), blimp::Error>(())
//! ```
//!
//! The manual is in the `docs` folder of the repository.
#![no_std]

/// The options are `memory = BYTES`, which caps the belief's storage, `weight = f32`, `f64` or
/// [`blimp::Fixed`](Fixed), for probabilities, `crate = path`, for a renamed dependency,
/// `obligations = false`, for no proofs, `runs = false`, for tests that never call the compiled
/// code, and `sim = false`, for no simulator.
///
/// The module gets the structs `World` and `Sim`, and the controller gets the methods `world_count()`,
/// `worlds()` and, if it is probabilistic, `weighted_worlds()`. The [crate's page](crate) has an
/// example.
pub use blimp_macros::controller;

/// It takes the options of [`controller`].
///
/// ```
/// /// Halves the range of a secret until it is known.
/// #[blimp::program]
/// fn guess(mut is_at_most: impl FnMut(u8) -> bool) -> blimp::Result<u8> {
///     let secret: u8 = choose!(1..=100);
///     while infer!(min(secret) < max(secret)) {
///         let middle = infer!(min(secret) + max(secret)) / 2;
///         observe!(secret <= middle, is_at_most(middle));
///     }
///     Ok(infer!(min(secret)))
/// }
///
/// assert_eq!(guess(|n| 42 <= n), Ok(42));
/// ```
pub use blimp_macros::program;

/// Its value is a [`Result`], and what it captures is observable. Options go before the block, as
/// in `belief!(memory = 256, { .. })`.
///
/// ```
/// let (first, second) = (14, 9);
/// let nearest = blimp::belief!({
///     let distance = choose!(0..=100);
///     observe!(distance + choose!(-3..=3), first);
///     observe!(distance + choose!(-3..=3), second);
///     infer!(min(distance))
/// });
/// assert_eq!(nearest, Ok(11));
/// ```
pub use blimp_macros::belief;

/// The function stays plain Rust. Its claims become tests, and `blimp_logic::certify` makes a
/// bundle of `name::SOURCE`. It takes the options `crate` and `obligations` of [`controller`].
///
/// ```
/// #[blimp::certified]
/// #[faults(flip = 0.01)]
/// #[requires(a == b && b == c)]
/// #[ensures(prob(result == a) >= 0.9997)]
/// fn vote(a: bool, b: bool, c: bool) -> bool {
///     a && (b || c) || b && c
/// }
/// # fn main() { assert!(vote(true, false, true)) }
/// ```
pub use blimp_macros::certified;

/// It takes the attributes of a [`certified`] function, and `blimp_logic::policy` makes a policy of
/// `name::SOURCE`. The body is `;`, or the consts and functions that the claims use.
///
/// ```
/// #[blimp::policy]
/// #[ensures(result <= 100)]
/// fn throttle(wanted: u8, heat: i16) -> u8;
/// # fn main() {}
/// ```
pub use blimp_macros::policy;

/// Declares missions: instruction graphs, each of which becomes a struct with a method `step`.
///
/// A graph in a controller's module may take `&mut self`, to drive that controller and be proved
/// with it. The manual has a page on missions.
///
/// ```
/// blimp::graph! {
///     graph Fill(level: &mut u32, is_hot: bool) {
///         pour:  do *level += 10 until *level >= 30;
///         check: if is_hot then done else check;
///         done:  end;
///     }
/// }
///
/// let (mut fill, mut level) = (Fill::new(), 0);
/// while fill.step(&mut level, true) != blimp::Status::Terminated {}
/// assert_eq!((level, fill.at()), (30, FillLabel::done));
/// ```
#[macro_export]
macro_rules! graph {
    ($($graphs:tt)*) => { $crate::__graph! { $crate; $($graphs)* } };
}

#[doc(hidden)]
pub use blimp_macros::graph as __graph;

pub use blimp_runtime::{Error, ErrorKind, Fixed, Result, Seed, Source, Status};

#[doc(hidden)]
pub use blimp_runtime::generated as __generated;

/// The three forms read these macros themselves, so one that is expanded is out of place.
macro_rules! statements {
    ($dollar:tt $($(#[$doc:meta])* $name:ident)*) => {$(
        $(#[$doc])*
        ///
        /// It works only inside [`controller`], [`program`] and [`belief!`], and needs no import there.
        #[macro_export]
        macro_rules! $name {
            ($dollar($dollar anything:tt)*) => {
                ::core::compile_error!(::core::concat!(
                    "`", ::core::stringify!($name), "!` works only in a method of a \
                     `#[blimp::controller]`, in a `#[blimp::program]` or in `blimp::belief!`, and \
                     there only outside closures and other macros: move this code into one"
                ))
            };
        }
    )*};
}

statements! { $
    /// Any one of some values: `choose!(a..=b)`, `choose!([x, y])`, `choose!(bool)` or
    /// `choose!(Enum)`. A second argument filters them: `choose!(0..=9, |v| v <= self.level)`.
    choose
    /// `assume!(p)` drops the worlds where `p` is false.
    assume
    /// A random value: `sample!(0.75 => x, 0.25 => y)`, `sample!(bernoulli(p))`,
    /// `sample!(uniform(a..=b))`, or `sample!(weighted(ROW))` for an index of a const row.
    sample
    /// `observe!(e, reading)` keeps the worlds where `e == reading`, and gives that value, which
    /// is now observable.
    observe
    /// `infer!(query)` asks the belief, with `known(p)`, `possible(p)`, `min(e)` and `max(e)`, or in
    /// a probabilistic model `prob(p)`, `mean(e)` and `most_likely(e)`. The answer is observable.
    infer
    /// `check!(query)` fails the call with [`ErrorKind::CheckFailed`] if the query is false.
    check
}

/// Compiles and runs the examples in the manual.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[doc = include_str!("../docs/language.md")]
    struct Language;
    #[doc = include_str!("../docs/proving.md")]
    struct Proving;
    #[doc = include_str!("../docs/probabilities.md")]
    struct Probabilities;
    #[doc = include_str!("../docs/firmware.md")]
    struct Firmware;
    #[doc = include_str!("../docs/simulation.md")]
    struct Simulation;
    #[doc = include_str!("../docs/missions.md")]
    struct Missions;
    #[doc = include_str!("../docs/routines.md")]
    struct Routines;
}
