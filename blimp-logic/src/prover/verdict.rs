//! What is known of an obligation.

use std::fmt;

use super::Run;
use crate::wp::Method;

/// How a claim was proved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Proof {
    /// It asks for runs, and they were replayed.
    Runs,
    /// From the invariants as they were written.
    Induction,
    /// The same, by an external solver.
    Solver,
    /// From an invariant that was found.
    Strengthening,
    /// In each belief that can be reached.
    Enumeration,
    /// From what is proved of the subgraphs of a mission, without their vertices.
    Union,
    /// By a bundle that the checker of certificates accepts.
    Certificate,
    /// By the wp calculus, with the help of an external solver or without.
    Expectation(Method, bool),
}

/// What is known of an obligation. It prints as the message of its test.
#[derive(Clone, Debug)]
pub enum Verdict {
    /// It holds.
    Proved(Proof),
    /// It does not hold.
    Refuted {
        /// The explanation.
        report: String,
        /// The run that breaks it. A claim that is vacuous, or about an expectation, has none.
        run: Option<Box<Run>>,
        /// That run as CSV. For an expectation it is the run that adds most.
        trace: Option<String>,
    },
    /// Neither was shown, for this reason.
    Unknown(String),
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Proved(Proof::Runs) => write!(f, "proved: by runs that were replayed"),
            Self::Proved(Proof::Induction) => write!(f, "proved: by induction"),
            Self::Proved(Proof::Solver) => {
                write!(f, "proved: by induction, in the external solver")
            }
            Self::Proved(Proof::Strengthening) => {
                write!(f, "proved: from an invariant that was found")
            }
            Self::Proved(Proof::Enumeration) => {
                write!(f, "proved: in every belief that can be reached")
            }
            Self::Proved(Proof::Union) => {
                write!(f, "proved: from the entries and exits of its subgraphs")
            }
            Self::Proved(Proof::Certificate) => {
                write!(f, "proved: by a certificate that the checker accepts")
            }
            Self::Proved(Proof::Expectation(method, by_solver)) => {
                match method {
                    Method::Exact => write!(f, "proved: by the sum over every run"),
                    Method::Unrolling => write!(f, "proved: by unrolling"),
                    Method::Bounds(1) => write!(f, "proved: by induction on the bounds"),
                    Method::Bounds(rounds) => {
                        write!(f, "proved: by {rounds}-induction on the bounds")
                    }
                }?;
                write!(f, "{}", if *by_solver { ", with the external solver" } else { "" })
            }
            Self::Refuted { report, .. } => write!(f, "refuted: {report}"),
            Self::Unknown(report) => write!(f, "unknown: {report}"),
        }
    }
}
