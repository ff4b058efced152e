//! What must be proved about a model, and the name of the test for each.

use std::collections::HashSet;

use super::{Cause, Expr, Function, Model, SiteId, Spec, Step, Stmt};

/// What an [`Obligation`] says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Claim {
    /// An invariant of the controller.
    Invariant,
    /// An invariant of a loop.
    LoopInvariant,
    /// A postcondition.
    Ensures,
    /// A claim about an expectation.
    Expected,
    /// A `#[bound]`.
    Bound,
    /// A `check!`.
    Check,
    /// The preconditions of the methods that a function calls.
    Requires,
    /// No variable leaves its declared range.
    InRange,
    /// Nothing overflows, divides by zero or indexes out of bounds.
    NoOverflow,
    /// Each `choose!` has a value in every world.
    ChoicesHaveValues,
    /// Some call succeeds, and each claim is reached, so that none is true for want of a run.
    NotVacuous,
    /// A claim about a chance, under the faults of a routine.
    Chance,
    /// A routine has a bundle that a receiver accepts.
    Certificate,
}

/// Something to prove.
#[derive(Clone, Debug)]
pub struct Obligation {
    /// The name of its test.
    pub name: String,
    /// What it says.
    pub claim: Claim,
    /// The places that must not fail. For [`Claim::NotVacuous`], those that must be reached: the
    /// function's own stands for a call that succeeds, or a round of a loop that never ends.
    pub sites: Vec<SiteId>,
}

impl Model {
    /// All that must be proved, in the order of the source.
    #[must_use]
    pub fn obligations(&self) -> Vec<Obligation> {
        let mut all = Vec::new();
        self.invariants
            .iter()
            .for_each(|spec| self.add_claim(&mut all, 0, Claim::Invariant, "invariant", spec.site));
        for function in self.functions.iter().filter(|function| !function.is_vertex) {
            self.add_function(&mut all, function, function.name.trim_start_matches("r#"));
        }
        if let Some((routine, function)) = self.routine.as_ref().zip(self.functions.first()) {
            let name = format!("{}_chance", function.name.trim_start_matches("r#"));
            for claim in routine.chances.chunk_by(|a, b| a.event.site == b.event.site) {
                let site = claim[0].event.site;
                let name = self[site].name.clone().unwrap_or_else(|| name.clone());
                all.push(Obligation { name, claim: Claim::Chance, sites: vec![site] });
            }
            all.push(Obligation {
                name: "certificate".to_owned(),
                claim: Claim::Certificate,
                sites: vec![function.site],
            });
        }
        self.with_distinct_names(all)
    }

    /// The names that the user gave are kept, and the others make way for them.
    pub(super) fn with_distinct_names(&self, mut all: Vec<Obligation>) -> Vec<Obligation> {
        let mut taken = HashSet::new();
        let mut order: Vec<_> = all.iter_mut().collect();
        order.sort_by_key(|obligation| self[obligation.sites[0]].name.is_none());
        for obligation in order {
            let numbered = (2..).map(|number| format!("{}_{number}", obligation.name));
            let free = [obligation.name.clone()]
                .into_iter()
                .chain(numbered)
                .find(|name| taken.insert(name.clone()));
            obligation.name = free.unwrap_or_default();
        }
        all
    }

    /// Unrolling and inlining repeat a claim, and its copies in `all[from..]` are one obligation.
    pub(super) fn add_claim(
        &self,
        all: &mut Vec<Obligation>,
        from: usize,
        claim: Claim,
        name: &str,
        site: SiteId,
    ) {
        let from = if self[site].name.is_some() { 0 } else { from };
        match all[from..]
            .iter_mut()
            .find(|other| other.claim == claim && self[other.sites[0]] == self[site])
        {
            Some(copy) => copy.sites.push(site),
            None => all.push(Obligation {
                name: self[site].name.clone().unwrap_or_else(|| name.to_owned()),
                claim,
                sites: vec![site],
            }),
        }
    }

    /// `own` starts the names.
    pub(super) fn add_function(&self, all: &mut Vec<Obligation>, function: &Function, own: &str) {
        let from = all.len();
        let mut groups = [
            (Claim::InRange, "in_range", Vec::new()),
            (Claim::NoOverflow, "no_overflow", Vec::new()),
            (Claim::ChoicesHaveValues, "choices_have_values", Vec::new()),
            (Claim::Requires, "meets_requires", Vec::new()),
            (Claim::NotVacuous, "not_vacuous", Vec::new()),
        ];
        let mut visit = |stmt: &Stmt| {
            let steps = match stmt {
                Stmt::Local(step) | Stmt::Worlds(step) => std::slice::from_ref(step),
                Stmt::Query(query) => &query.prelude[..],
                _ => &[],
            };
            for step in steps {
                step.walk(&mut |step| match step {
                    Step::Require { site, .. } => groups
                        [usize::from(!matches!(self[*site].cause, Cause::Range(_)))]
                    .2
                    .push(*site),
                    Step::Choose(choice) if choice.draw.is_none() => groups[2].2.push(choice.site),
                    _ => {}
                });
            }
            match stmt {
                Stmt::Check { assumed: false, site, .. }
                    if self[*site].cause == Cause::Requires =>
                {
                    groups[3].2.push(*site)
                }
                Stmt::Check { assumed: false, site, .. } => {
                    self.add_claim(all, from, Claim::Check, &format!("{own}_check"), *site)
                }
                Stmt::Invariant(spec) => self.add_claim(
                    all,
                    from,
                    Claim::LoopInvariant,
                    &format!("{own}_loop_invariant"),
                    spec.site,
                ),
                Stmt::Bound(spec) => {
                    self.add_claim(all, from, Claim::Bound, &format!("{own}_bound"), spec.site)
                }
                _ => {}
            }
        };
        function.body.iter().for_each(|stmt| stmt.walk(&mut visit));
        for Spec { site, .. } in &function.ensures {
            self.add_claim(all, from, Claim::Ensures, &format!("{own}_ensures"), *site);
        }
        for claim in &function.expectations {
            self.add_claim(all, from, Claim::Expected, &format!("{own}_ensures"), claim.post.site);
        }
        let succeeds = Stmt::may_reach(&function.body, &|stmt| {
            matches!(stmt, Stmt::Return) || stmt.is_endless()
        });
        let assumes = Stmt::any(&function.body, |stmt| match stmt {
            Stmt::Worlds(step) => step.any(Step::filters),
            _ => matches!(stmt, Stmt::Observe { .. } | Stmt::Check { .. } | Stmt::Invariant(_)),
        });
        if succeeds
            && (assumes || !function.ensures.is_empty() || !function.expectations.is_empty())
        {
            groups[4].2.push(function.site);
            // `check!(false)` says that it is not reached.
            function.body.iter().for_each(|stmt| {
                stmt.walk(&mut |stmt| match stmt {
                    Stmt::Check { holds, site, .. }
                        if self[*site].cause == Cause::Claim && *holds != Expr::FALSE =>
                    {
                        groups[4].2.push(*site)
                    }
                    Stmt::Invariant(spec) => groups[4].2.push(spec.site),
                    _ => {}
                })
            });
        }
        let groups = groups.into_iter().filter(|group| !group.2.is_empty());
        all.extend(groups.map(|(claim, suffix, sites)| Obligation {
            name: format!("{own}_{suffix}"),
            claim,
            sites,
        }));
    }
}
