//! The binary formats of bundles and policies. The manual describes them.

mod read;
mod write;

use alloc::vec::Vec;

pub(crate) use read::Reader;
pub use write::Lemma;

use crate::check::diagram::Branch;
use crate::code::{Assertion, Instruction};

const BUNDLE: &[u8; 4] = b"BLMB";
const POLICY: &[u8; 4] = b"BLMP";
const VERSION: u8 = 1;

/// Nothing in it is trusted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bundle<'a> {
    /// The fingerprint of the policy that it was made for. It only chooses a message.
    pub made_for: u32,
    /// The routine.
    pub code: Vec<Instruction>,
    /// In the order of their labels.
    pub assertions: Vec<Assertion>,
    /// One for the code from the start, and one for that from each assertion.
    pub proofs: Vec<&'a [u8]>,
    /// For each claim about a chance, the tosses under which it is safe, and a proof of that.
    pub chances: Vec<(Vec<Branch>, &'a [u8])>,
}
