//! The sender's side of certified routines: compiles one, and proves that it meets a policy.
//!
//! Whatever it gives has been through the receiver's checker, so nothing here is trusted.

mod chance;
mod compile;
mod policy;
mod proofs;
mod registers;
mod sat;
mod terms;

use std::fmt;

use blimp_cert::Policy;
use blimp_lang::ir::{Claim, Model, Obligation};

use crate::constants::Constants;
use crate::generated::{on_large_stack, read};
use crate::prover::{Proof, Verdict};
use crate::settings::Settings;
use proofs::Sender;
use terms::Source;

/// Why there is no policy, or no bundle. It prints as the message of a test that fails.
pub struct Uncertified(Verdict);

impl Uncertified {
    /// Whether the routine is shown not to meet the policy. If not, it may or may not.
    #[must_use]
    pub fn is_refuted(&self) -> bool {
        matches!(self.0, Verdict::Refuted { .. })
    }

    fn unknown(why: String) -> Self {
        Self(Verdict::Unknown(why))
    }

    fn refuted(report: String) -> Self {
        Self(Verdict::Refuted { report, run: None, trace: None })
    }
}

impl fmt::Display for Uncertified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// `unwrap` and `main` print this form, so it is the message too.
impl fmt::Debug for Uncertified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Uncertified {}

fn with<T: Send>(
    source: &blimp_runtime::Source,
    task: impl FnOnce(Source, &Settings) -> Result<T, Uncertified> + Send,
) -> Result<T, Uncertified> {
    let work = || {
        let ((model, settings), constants) = (read(source.encoded)?, Constants::of(source));
        Ok(task(Source { model: &model, constants: &constants }, &settings))
    };
    on_large_stack(work).map_err(Uncertified::unknown)?
}

/// The policy that a `#[blimp::policy]` states, or that a `#[blimp::certified]` function claims to meet.
///
/// # Errors
/// If a claim is about more than the inputs and the result, or is too large.
pub fn policy(source: &blimp_runtime::Source) -> Result<Policy, Uncertified> {
    with(source, |source, _| policy::of(source, |_| true).map_err(Uncertified::unknown))
}

/// A bundle of a `#[blimp::certified]` function, which a receiver with this policy accepts.
///
/// # Errors
/// If it does not meet the policy, or that could not be proved.
pub fn certify(routine: &blimp_runtime::Source, policy: &Policy) -> Result<Vec<u8>, Uncertified> {
    with(routine, |source, settings| Sender { source, file: routine.file, settings }.bundle(policy))
}

/// The policy of a routine's own claims, and a bundle for that.
///
/// # Errors
/// If it does not meet them, or that could not be proved.
pub fn own_bundle(model: &Model, settings: &Settings) -> Result<(Policy, Vec<u8>), Uncertified> {
    let source = Source { model, constants: &Constants::default() };
    let policy = policy::of(source, |_| true).map_err(Uncertified::unknown)?;
    Sender { source, file: "", settings }.bundle(&policy).map(|bundle| (policy, bundle))
}

/// Decides a claim about a chance, or that the routine has a certificate for its other claims.
pub(crate) fn verdict(
    model: &Model,
    constants: &Constants,
    obligation: &Obligation,
    file: &str,
    settings: &Settings,
) -> Verdict {
    let (source, site) = (Source { model, constants }, &model[obligation.sites[0]]);
    let is_certificate = obligation.claim == Claim::Certificate;
    let policy = policy::of(source, |claim| {
        if claim.is_some() { claim == Some(obligation.sites[0]) } else { is_certificate }
    });
    let bundle = policy
        .map_err(Uncertified::unknown)
        .and_then(|policy| Sender { source, file, settings }.bundle(&policy));
    let placed = |why: String| {
        format!("`{}`: {why}\n  --> {file}:{}\n      {}", obligation.name, site.line, site.text)
    };
    match bundle.map_err(|why| why.0) {
        Ok(_) => Verdict::Proved(Proof::Certificate),
        Err(Verdict::Refuted { report, .. }) => Uncertified::refuted(placed(report)).0,
        Err(Verdict::Unknown(why)) => Verdict::Unknown(placed(why)),
        Err(other) => other,
    }
}
