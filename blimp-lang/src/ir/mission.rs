//! Instruction graphs over a controller, as labelled code.

use super::{Claim, Model, Obligation, Stmt};

/// A graph that drives the controller. The functions that it names are [`is_vertex`](super::Function::is_vertex).
#[derive(Clone, Debug)]
pub struct Mission {
    /// Its name, in snake case.
    pub name: String,
    /// Its vertices. A `do .. until` is two: its action, and then its condition.
    pub places: Vec<Place>,
    /// The methods by which its own vertices change the controller.
    pub methods: Vec<usize>,
}

/// One labelled instruction.
#[derive(Clone, Debug)]
pub struct Place {
    /// Its label.
    pub label: String,
    /// If it is an entry, the function that checks its preconditions.
    pub start: Option<usize>,
    /// The function whose postconditions are the assertions at its label.
    pub claims: Option<usize>,
    /// The function that it runs, unless it leaves the controller alone.
    pub code: Option<usize>,
    /// Where control goes then.
    pub next: Next,
}

/// Where control goes from a [`Place`].
#[derive(Clone, Debug)]
pub enum Next {
    /// To the place that the result of its code picks, or if it has none to any. An `end` has none.
    Among(Vec<usize>),
    /// Through another mission.
    Through {
        /// Its index.
        mission: usize,
        /// The place in it to start from.
        entry: usize,
        /// Each of its `end`s, with the place here that follows.
        exits: Vec<(usize, usize)>,
    },
}

impl Model {
    /// What must be proved of `mission`, but for what is proved of the missions that it runs.
    #[must_use]
    pub fn obligations_of(&self, mission: &Mission) -> Vec<Obligation> {
        let (mut all, mut reached) = (Vec::new(), Vec::new());
        for Place { label, start, claims, code, next } in &mission.places {
            let label = label.replace('.', "_");
            let is_end = matches!(next, Next::Among(next) if next.is_empty());
            let name = format!("{label}_{}", if is_end { "ensures" } else { "invariant" });
            for spec in claims.iter().flat_map(|at| &self.functions[*at].ensures) {
                let from = all.len();
                self.add_claim(&mut all, from, Claim::Invariant, &name, spec.site);
            }
            code.iter().for_each(|at| self.add_function(&mut all, &self.functions[*at], &label));
            let checks = |at: &&usize| {
                Stmt::any(&self.functions[**at].body, |stmt| matches!(stmt, Stmt::Check { .. }))
            };
            let needed = start.iter().chain(code).filter(checks).chain(claims);
            reached.extend(needed.map(|at| self.functions[*at].site));
        }
        // A method's own tests say that its claims are reached.
        all.retain(|obligation| obligation.claim != Claim::NotVacuous);
        let vacuity =
            Obligation { name: "not_vacuous".to_owned(), claim: Claim::NotVacuous, sites: reached };
        all.extend(Some(vacuity).filter(|own| !own.sites.is_empty()));
        self.with_distinct_names(all)
    }
}
