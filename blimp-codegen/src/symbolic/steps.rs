//! What each step does to the worlds in hand.

use std::collections::BTreeSet;
use std::mem;

use blimp_lang::ir::{Choice, Interval, SiteId, Step};

use super::{Machine, Miss, Node, Term, Terms};

/// How many times one condition is distributed over the branches within it.
const DISTRIBUTIONS: usize = 16;

/// A scalar guard, and a linear term that must not be negative where it holds.
type Need = (Term, Term);

impl Machine<'_> {
    pub fn run(&mut self, steps: &[Step]) {
        let mut checked = false;
        for step in steps {
            // What a check found out about an expression serves the step that stores its value.
            if !checked && !matches!(step, Step::Forget(_)) {
                self.settle();
            }
            self.step(step);
            checked = matches!(step, Step::Require { .. });
        }
        self.settle();
    }

    /// The condition under which a world is at this step.
    fn guard(&mut self) -> Term {
        let all = self.terms.all(&self.conditions);
        self.scalar(all)
    }

    fn step(&mut self, step: &Step) {
        match step {
            Step::Set(var, value) => {
                let value = self.evaluate(value);
                self.values.insert(*var, value);
            }
            Step::Forget(vars) => vars.iter().for_each(|var| _ = self.values.remove(var)),
            Step::Require { holds, value, site } => {
                let (holds, value) =
                    (self.evaluate(holds), value.as_ref().map(|value| self.evaluate(value)));
                self.require(holds, value, *site);
            }
            Step::Assume(holds, site) => {
                let holds = self.evaluate(holds);
                self.assume(holds, Some(*site));
            }
            Step::Choose(choice) => self.choose(choice),
            Step::If(test, yes, no) => {
                let test = self.evaluate(test);
                let test = self.truth(test);
                match self.terms.as_constant(test) {
                    Some(known) => self.run(if known == 0 { no } else { yes }),
                    None => self.branch(test, yes, no),
                }
            }
            // The plan gives each loop a stage of its own.
            Step::While { .. } => {}
        }
    }

    fn branch(&mut self, test: Term, yes: &[Step], no: &[Step]) {
        self.suspended.push(self.values.clone());
        for (condition, steps) in [(test, yes), (self.terms.not(test), no)] {
            self.conditions.push(condition);
            self.run(steps);
            self.conditions.pop();
            self.suspended
                .last_mut()
                .into_iter()
                .for_each(|other| mem::swap(other, &mut self.values));
        }
        let (if_so, if_not) =
            (mem::take(&mut self.values), self.suspended.pop().unwrap_or_default());
        let test = self.refresh(test);
        for var in if_so.keys().chain(if_not.keys()).collect::<BTreeSet<_>>() {
            let unset = self.terms.constant(self.terms.model[*var].range.lo);
            let [yes, no] = [&if_so, &if_not]
                .map(|values| self.refresh(values.get(var).copied().unwrap_or(unset)));
            self.values.insert(*var, self.terms.select(test, yes, no));
        }
    }

    fn choose(&mut self, choice: &Choice) {
        let guard = self.guard();
        if let Some(draw) = choice.draw.as_ref().filter(|_| self.weighing.is_some()) {
            return self.draw(choice, draw, guard);
        }
        let ends = [&choice.lo, &choice.hi].map(|end| self.evaluate(end));
        let [lo, hi] = ends.map(|end| self.linear(end)).map(|end| self.refresh(end));
        let (least, most) = (self.terms[lo].range, self.terms[hi].range);
        let axis = self.terms.axis(
            Interval::new(least.lo, most.hi.max(least.lo))
                .clamped(self.terms.model[choice.var].range),
        );
        let gap = self.terms.minus(hi, lo);
        let may_be_empty = self.terms[gap].range.lo < 0;
        self.confine(guard, axis, lo, hi, may_be_empty);
        if may_be_empty {
            self.start_filter(Some(choice.site));
        }
        if guard != Terms::TRUE {
            self.matters.insert(axis, guard);
        }
        self.values.insert(choice.var, axis);
    }

    fn start_filter(&mut self, site: Option<SiteId>) {
        self.untested = site.map(|_| self.filters.len() as u32);
        self.filters.extend(site);
    }

    /// Drops the worlds where `holds` is false. The test for none being left waits for the next
    /// step, by when the variables that only this one read are known to be dead.
    pub fn assume(&mut self, holds: Term, site: Option<SiteId>) {
        let needs = self.needs_of(holds, DISTRIBUTIONS);
        self.start_filter(site);
        for (guard, value) in needs {
            self.region.constrain(&mut self.terms, guard, value, true);
        }
    }

    fn require(&mut self, holds: Term, value: Option<Term>, site: SiteId) {
        self.checks += 1;
        let check = self.checks;
        self.for_all(holds, value, |value| Miss::Fault(check, site, value));
    }

    /// Goes on only if `holds` in every world in hand. `miss` gets what `value` is in one where
    /// it does not, if that can be told.
    pub fn for_all(
        &mut self,
        holds: Term,
        value: Option<Term>,
        miss: impl Fn(Option<Term>) -> Miss,
    ) {
        for (guard, need) in self.needs_of(holds, 0) {
            let [least, _] = self.extremes(need, false);
            let value = value.and_then(|value| {
                let (value, need) = (self.refresh(value), self.refresh(need));
                [0, 1, -1].into_iter().find_map(|sign| {
                    let offset = self.terms.sum(0, &[(value, 1), (need, -sign)]);
                    (!self.terms[offset].symbolic)
                        .then(|| self.terms.sum(0, &[(offset, 1), (least, sign)]))
                })
            });
            let met = self.terms.non_negative(least);
            let condition = self.terms.implies(guard, met);
            self.test(condition, miss(value));
        }
    }

    fn needs_of(&mut self, holds: Term, mut budget: usize) -> Vec<Need> {
        let mut needs = Vec::new();
        let holds = self.truth(holds);
        if holds != Terms::TRUE {
            let guard = self.guard();
            self.needs(guard, holds, &mut budget, &mut needs);
        }
        needs.into_iter().map(|(guard, value)| (guard, self.refresh(value))).collect()
    }

    /// Says in constraints that `guard` implies `holds`. A disjunction becomes a guard.
    fn needs(&mut self, guard: Term, holds: Term, budget: &mut usize, out: &mut Vec<Need>) {
        let holds = self.refresh(holds);
        if guard == Terms::FALSE {
            return;
        }
        match self.terms[holds].node.clone() {
            _ if self.terms.is_linear(holds) => out.push((guard, self.terms.plus(holds, -1))),
            Node::All(parts) => {
                parts.into_iter().for_each(|part| self.needs(guard, part, budget, out))
            }
            Node::Select(test, yes, no) => self.needs_either(guard, (test, yes, no), budget, out),
            Node::NonNegative(inner) | Node::Zero(inner) => {
                let (factors, _) = self.terms.split(inner);
                let branching = factors
                    .into_iter()
                    .find_map(|(part, factor)| Some((part, factor, self.terms.branches(part)?)));
                if let Some((part, factor, (test, yes, no))) = branching.filter(|_| {
                    *budget > 0
                        && self
                            .terms
                            .split(inner)
                            .0
                            .iter()
                            .filter(|f| !self.terms.is_linear(f.0))
                            .count()
                            <= 2
                }) {
                    *budget -= 1;
                    let [yes, no] = [yes, no].map(|arm| {
                        let inner =
                            self.terms.sum(0, &[(inner, 1), (part, -factor), (arm, factor)]);
                        self.terms.rebuild(holds, &[inner])
                    });
                    return self.needs_either(guard, (test, yes, no), budget, out);
                }
                let inner = self.linear(inner);
                out.push((guard, inner));
                if matches!(self.terms[holds].node, Node::Zero(_)) {
                    out.push((guard, self.terms.sum(0, &[(inner, -1)])));
                }
            }
            Node::Not(inner) => match self.terms[inner].node.clone() {
                Node::All(mut parts) => {
                    let last = parts
                        .iter()
                        .rposition(|part| self.terms[*part].symbolic)
                        .map_or(Terms::TRUE, |at| parts.remove(at));
                    let either = (self.terms.all(&parts), self.terms.not(last), Terms::TRUE);
                    self.needs_either(guard, either, budget, out);
                }
                Node::Select(test, yes, no) => {
                    let either = (test, self.terms.not(yes), self.terms.not(no));
                    self.needs_either(guard, either, budget, out);
                }
                _ => self.needs_scalar(guard, holds, out),
            },
            _ => self.needs_scalar(guard, holds, out),
        }
    }

    fn needs_scalar(&mut self, guard: Term, holds: Term, out: &mut Vec<Need>) {
        let holds = self.scalar(holds);
        out.push((guard, self.terms.plus(holds, -1)));
    }

    fn needs_either(
        &mut self,
        guard: Term,
        (test, yes, no): (Term, Term, Term),
        budget: &mut usize,
        out: &mut Vec<Need>,
    ) {
        let test = self.scalar(test);
        for (test, holds) in [(test, yes), (self.terms.not(test), no)] {
            let guard = self.terms.all(&[guard, test]);
            self.needs(guard, holds, budget, out);
        }
    }

    /// The axes that `terms` depend on.
    fn axes_of(&mut self, mut terms: Vec<Term>) -> BTreeSet<Term> {
        terms.iter_mut().for_each(|term| *term = self.refresh(*term));
        let mut seen = BTreeSet::new();
        while let Some(term) = terms.pop() {
            if self.terms[term].symbolic && seen.insert(term) {
                terms.extend(self.terms[term].node.operands());
            }
        }
        seen.retain(|term| matches!(self.terms[*term].node, Node::Axis(_)));
        seen
    }

    /// The axes that some variable or condition still depends on. What was found about the others
    /// is dropped, or an expression that comes up again would bring one back unconstrained.
    fn live_axes(&mut self) -> BTreeSet<Term> {
        let values = self.suspended.iter().chain([&self.values]).flat_map(|values| values.values());
        let counted = self.weighing.iter().flat_map(|weighing| weighing.terms());
        let live = self.axes_of(values.chain(&self.conditions).copied().chain(counted).collect());
        let found: Vec<_> = self
            .equals
            .iter()
            .filter(|entry| self.terms[*entry.1].symbolic)
            .map(|entry| *entry.0)
            .collect();
        let stale: Vec<_> =
            found.into_iter().filter(|term| !self.axes_of(vec![*term]).is_subset(&live)).collect();
        for term in stale {
            self.equals.remove(&term);
            self.current.clear();
        }
        live
    }

    /// Outside any branch every variable is within its range. Gives each that is linear an axis of
    /// its own where it can, so that the axes that it was made of can go.
    fn normalise(&mut self) {
        let vars: Vec<_> = self.values.keys().copied().collect();
        let mut own = BTreeSet::new();
        for var in &vars {
            let value = self.get(*var);
            own.extend(matches!(self.terms[value].node, Node::Axis(_)).then_some(value));
        }
        for var in vars {
            let (value, range) = (self.get(var), self.terms.model[var].range);
            if self.terms.is_linear(value) && !own.contains(&value) && !self.terms.is_boolean(value)
            {
                own.extend(self.rebase(value, range, &own));
            }
            let value = self.refresh(value);
            self.values.insert(var, self.terms.within(value, range, self.level));
        }
    }

    /// Projects away the dead axes, and tests that a world is left.
    pub fn settle(&mut self) {
        if self.weighing.is_none()
            && self.conditions.is_empty()
            && self.untested.is_none()
            && !self.region.is_fresh()
            && self.region.conditions.is_empty()
        {
            self.normalise();
        }
        let live = self.live_axes();
        // An axis that cannot be eliminated exactly stays until something needs it gone.
        _ = self.region.project(&mut self.terms, &live);
        self.region.merge(&mut self.terms);
        self.test_region();
        self.untested = None;
    }
}
