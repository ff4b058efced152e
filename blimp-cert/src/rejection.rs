//! Why a bundle or a policy is refused.

use core::fmt;

/// Why a bundle or a policy is refused. It prints as the reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rejection {
    /// It does not start as a file of its kind does.
    WrongKind,
    /// It is in this later version of the format.
    Version(u8),
    /// It ends too soon.
    Truncated,
    /// It is not in the format, at this byte.
    Malformed(usize),
    /// It has more bytes than the limit.
    TooLarge,
    /// Checking it takes more memory than the limit.
    OutOfMemory,
    /// Checking it takes more work than the limit.
    OutOfWork,
    /// The instruction at this label jumps back, to where there is no assertion or under a claim about chances.
    Loop(usize),
    /// The instruction at this label is a toss, which only a fault model may insert.
    Toss(usize),
    /// This register is read, and the last assertion leaves it out.
    Unlisted(u16),
    /// The proof does not hold for the code that follows the assertion at this label, or else the start.
    BadProof(Option<usize>),
    /// The proof does not hold for the claim about a chance that is at this position in the policy.
    BadChance(usize),
    /// Its proofs do not hold, and it says that it was made for another policy.
    OtherPolicy,
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::WrongKind => write!(
                f,
                "it is not a file of the kind that is needed here: a bundle starts with BLMB, and a policy with BLMP"
            ),
            Self::Version(version) => write!(
                f,
                "it is in version {version} of the format, which this checker does not know: update blimp-cert"
            ),
            Self::Truncated => write!(f, "it ends too soon: send it again"),
            Self::Malformed(at) => {
                write!(f, "it is damaged, or past a limit of the format, at byte {at}")
            }
            Self::TooLarge => write!(f, "it has more bytes than `Limits::bytes` allows"),
            Self::OutOfMemory => {
                write!(f, "checking it takes more memory than `Limits::memory` allows")
            }
            Self::OutOfWork => write!(f, "checking it takes more work than `Limits::work` allows"),
            Self::Loop(label) => write!(
                f,
                "the instruction at label {label} jumps back, which needs an assertion at its target, and a policy with no claim about a chance"
            ),
            Self::Toss(label) => write!(
                f,
                "the instruction at label {label} is a toss, which only a fault model may insert"
            ),
            Self::Unlisted(register) => {
                write!(f, "r{register} is read after an assertion that leaves it out")
            }
            Self::BadProof(None) => {
                write!(f, "its proof does not show that the code from the start meets the policy")
            }
            Self::BadProof(Some(label)) => write!(
                f,
                "its proof does not show that the code from label {label} meets the policy"
            ),
            Self::BadChance(claim) => {
                write!(f, "its proof does not show the policy's claim {} about a chance", claim + 1)
            }
            Self::OtherPolicy => write!(
                f,
                "it was made for another policy, and its proofs do not hold for this one: have it certified for this one"
            ),
        }
    }
}

impl core::error::Error for Rejection {}
