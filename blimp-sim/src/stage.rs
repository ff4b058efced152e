//! What a scenario is given.

use std::cell::RefCell;
use std::fmt;

use blimp_runtime::sim::{End, Event, Host, Mode, Schema, Source};

/// A [`Host`] that may change.
pub(crate) trait Driver {
    fn below(&mut self, count: u128) -> u128;
    fn favours_ends(&self) -> bool;
    fn begin(&mut self, schema: &'static Schema, function: usize, arguments: &mut [i128]) -> Mode;
    fn computes(&self, reading: usize) -> bool;
    fn read(&mut self, reading: usize, value: i128) -> Option<i128>;
    fn watches(&self) -> bool;
    fn note(&mut self, event: Event);
    fn round(&mut self) -> bool;
    fn end(&mut self, arguments: &[i128], end: End, can_repeat: bool) -> bool;
    fn next(&mut self) -> Option<usize>;
}

/// Takes the place of the seed in `Sim::new(seed)`, and so sees all that the `Sim` does.
#[derive(Clone, Copy)]
pub struct Stage<'a>(pub(crate) &'a RefCell<dyn Driver + 'a>);

impl Stage<'_> {
    /// One of `options`, each alike. A scenario that draws its commands by this is repeated by its
    /// seed, and can be shortened.
    pub fn pick<T>(
        self,
        options: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator>,
    ) -> Option<T> {
        let mut options = options.into_iter();
        let count = Some(options.len() as u128).filter(|count| *count > 0)?;
        options.nth(self.below(count) as usize)
    }
}

impl fmt::Debug for Stage<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Stage")
    }
}

/// Why a scenario ended early. `?` makes one of any error that has `Debug`.
pub struct Halt(pub(crate) String);

impl<E: fmt::Debug> From<E> for Halt {
    fn from(error: E) -> Self {
        Self(format!("{error:?}"))
    }
}

#[doc(hidden)]
impl Source for Stage<'_> {
    type Host = Self;

    fn into_host(self) -> Self {
        self
    }
}

/// No code of the user's runs while the driver is borrowed, but for the printing of an error.
#[doc(hidden)]
impl Host for Stage<'_> {
    fn below(&self, count: u128) -> u128 {
        self.0.borrow_mut().below(count)
    }

    fn favours_ends(&self) -> bool {
        self.0.borrow().favours_ends()
    }

    fn begin(&self, schema: &'static Schema, function: usize, arguments: &mut [i128]) -> Mode {
        self.0.borrow_mut().begin(schema, function, arguments)
    }

    fn computes(&self, reading: usize) -> bool {
        self.0.borrow().computes(reading)
    }

    fn read(&self, reading: usize, value: i128) -> Option<i128> {
        self.0.borrow_mut().read(reading, value)
    }

    fn watches(&self) -> bool {
        self.0.borrow().watches()
    }

    fn note(&self, event: Event) {
        self.0.borrow_mut().note(event);
    }

    fn round(&self) -> bool {
        self.0.borrow_mut().round()
    }

    fn end(&self, arguments: &[i128], end: End, can_repeat: bool) -> bool {
        self.0.borrow_mut().end(arguments, end, can_repeat)
    }

    fn next(&self) -> Option<usize> {
        self.0.borrow_mut().next()
    }
}
