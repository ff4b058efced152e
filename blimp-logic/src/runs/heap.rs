//! Beliefs on the heap, for the copy of a model that tries other sizes of `memory`.
//!
//! Each has just the room that the real belief would have with that option, and runs the same code.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};

use blimp_runtime::Error;
use blimp_runtime::generated::{Row, Weight, capacity, room};
use blimp_runtime::storage::{
    BeliefIn, Cursor, DistributionIn, Entry, Key, Lane, Place, WeightedKey,
};

use super::driver::Driver;

thread_local! {
    /// The `memory` of the beliefs that are started now, if it is not the model's own.
    static MEMORY: Cell<Option<usize>> = const { Cell::new(None) };
    static EXHAUSTION: Cell<Option<Error>> = const { Cell::new(None) };
}

/// Gives `error`, which says that a belief does not fit. It is noted first, because the user's
/// function may turn it into an error of any type.
#[must_use]
pub fn note_exhaustion(error: Error) -> Error {
    EXHAUSTION.set(Some(error));
    error
}

/// Makes `call` on a copy that has this `memory`. Returns the error too, if a belief did not fit.
pub(super) fn with_memory<T>(
    memory: Option<usize>,
    call: impl FnOnce() -> T,
) -> (T, Option<Error>) {
    MEMORY.set(memory);
    EXHAUSTION.set(None);
    let result = call();
    (result, EXHAUSTION.take())
}

/// What a belief on the heap knows about the real one.
pub trait Sizes {
    /// The bytes of the real belief, or `None` if it cannot run out.
    const BYTES: Option<usize>;
    /// The `memory` from which it could not, if that is known.
    const AMPLE: Option<usize>;
}

/// A copy of a model that can be given any memory.
pub struct Resizable {
    pub(super) driver: Driver,
    /// See [`Sizes::BYTES`].
    pub(super) bytes: usize,
    /// See [`Sizes::AMPLE`].
    pub(super) ample: Option<usize>,
}

impl Resizable {
    /// The copy that `driver` calls, whose belief is a `Storage`. There is none if the real one
    /// cannot run out.
    #[must_use]
    pub fn new<Storage: Sizes>(driver: Driver) -> Option<Self> {
        Some(Self { driver, bytes: Storage::BYTES?, ample: Storage::AMPLE })
    }
}

/// A set of worlds. The real one has room for `ROWS` rows, and no more than `NEEDED` are of use.
#[derive(Clone)]
pub struct HeapBelief<K, L, const ROWS: usize, const NEEDED: u64>(BeliefIn<K, L, Vec<Row<K, L>>>);

impl<K: Key, L: Lane, const ROWS: usize, const NEEDED: u64> HeapBelief<K, L, ROWS, NEEDED> {
    /// No world, and no room yet.
    pub const EMPTY: Self = Self(BeliefIn::stored_in(Vec::new()));

    /// Takes its room, and starts a constructor or a program.
    pub fn start(&mut self) -> Cursor {
        let rows = MEMORY.get().map_or(ROWS, |memory| capacity::<K, L>(memory, NEEDED));
        self.0 = BeliefIn::stored_in([Row::ZERO].repeat(rows));
        self.0.start_in_any_room()
    }
}

impl<K, L, const ROWS: usize, const NEEDED: u64> Sizes for HeapBelief<K, L, ROWS, NEEDED> {
    const BYTES: Option<usize> = Some(size_of::<usize>() + ROWS * size_of::<Row<K, L>>());
    const AMPLE: Option<usize> = None;
}

impl<K, L, const ROWS: usize, const NEEDED: u64> Deref for HeapBelief<K, L, ROWS, NEEDED> {
    type Target = BeliefIn<K, L, Vec<Row<K, L>>>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<K, L, const ROWS: usize, const NEEDED: u64> DerefMut for HeapBelief<K, L, ROWS, NEEDED> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

type Sparse<W, K> = DistributionIn<W, K, 0, 0, 0, Vec<Entry<W, K>>>;

/// A sparse distribution. The real one has room for `ROOM` worlds, or is dense if that is 0. No
/// more than `NEEDED` are of use, and a dense one has `CELLS` weights.
#[derive(Clone)]
pub struct HeapDistribution<W, K, const ROOM: usize, const NEEDED: u64, const CELLS: u64>(
    Sparse<W, K>,
);

impl<W: Weight, K: WeightedKey, const ROOM: usize, const NEEDED: u64, const CELLS: u64>
    HeapDistribution<W, K, ROOM, NEEDED, CELLS>
{
    /// No world, and no room yet.
    pub const EMPTY: Self = Self(Sparse::stored_in([const { Vec::new() }; 3]));

    /// Takes its room, and starts a constructor or a program.
    pub fn start(&mut self) -> Place {
        let worlds = MEMORY.get().map_or(ROOM, |memory| room::<W, K>(memory, NEEDED));
        self.0 = Sparse::stored_in(std::array::from_fn(|_| [Entry::ZERO].repeat(worlds)));
        self.0.start_in_any_room()
    }
}

impl<W, K, const ROOM: usize, const NEEDED: u64, const CELLS: u64> Sizes
    for HeapDistribution<W, K, ROOM, NEEDED, CELLS>
{
    const BYTES: Option<usize> = match ROOM {
        0 => None,
        _ => Some(2 * size_of::<usize>() + 3 * ROOM * size_of::<Entry<W, K>>()),
    };
    const AMPLE: Option<usize> = match (CELLS as usize).checked_mul(size_of::<W>()) {
        Some(weights) => weights.checked_add(2 * size_of::<usize>()),
        None => None,
    };
}

impl<W, K, const ROOM: usize, const NEEDED: u64, const CELLS: u64> Deref
    for HeapDistribution<W, K, ROOM, NEEDED, CELLS>
{
    type Target = Sparse<W, K>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<W, K, const ROOM: usize, const NEEDED: u64, const CELLS: u64> DerefMut
    for HeapDistribution<W, K, ROOM, NEEDED, CELLS>
{
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}
