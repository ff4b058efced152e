//! Proves each condition of a policy, or says why it does not hold.

use std::time::Instant;

use blimp_cert::parts::{
    Branch, Bundle, Claim, Condition, Failure, Instruction, Machine, Step, Terms, Type, Wager,
};
use blimp_cert::{Limits, Policy, Rejection};
use blimp_lang::ir::{Rational, SiteId, Var, shown};
use num_traits::One;

use super::Uncertified;
use super::chance::{Doubt, diagram};
use super::compile::{Compiled, compile};
use super::policy::signature;
use super::sat::{Outcome, Values, number, solve};
use super::terms::Source;
use crate::bdd::Exhausted;
use crate::report::values;
use crate::settings::Settings;

type Result<T> = std::result::Result<T, Uncertified>;

/// The most instructions that a counterexample is run for.
const STEPS: u32 = 1 << 20;
/// How many other inputs are tried.
const TRIES: u32 = 512;

pub(super) struct Sender<'a> {
    pub source: Source<'a>,
    pub file: &'a str,
    pub settings: &'a Settings,
}

fn rejected(why: Rejection) -> Uncertified {
    Uncertified::unknown(format!("the checker rejects its bundle: {why}"))
}

impl Sender<'_> {
    fn exhausted(&self, budget: Exhausted) -> Uncertified {
        Uncertified::unknown(
            crate::report::exhausted(budget, self.settings)
                + " Narrower types, and fewer products, make a proof smaller.",
        )
    }

    fn place(&self, site: SiteId) -> String {
        format!(
            "`{}` at {}:{}",
            self.source.model[site].text, self.file, self.source.model[site].line
        )
    }

    fn named(&self, vars: impl Iterator<Item = Var>, numbers: &[i128]) -> String {
        let (model, mut texts) = (self.source.model, Vec::new());
        for (var, value) in vars.zip(numbers) {
            let text = format!(
                "{} = {}",
                model[var].name,
                values::Values { model, module: None }.scalar(model[var].ty, *value)
            );
            texts.extend((!texts.contains(&text)).then_some(text));
        }
        if texts.is_empty() { "its one call".to_owned() } else { texts.join(", ") }
    }

    fn inputs(&self, inputs: &[i128]) -> String {
        self.named(self.source.model.functions[0].parameter_vars(), inputs)
    }

    /// The check that the instruction at `label` makes.
    fn check(&self, compiled: &Compiled, label: usize) -> String {
        compiled
            .sites
            .get(label)
            .copied()
            .flatten()
            .map_or("it".to_owned(), |site| self.place(site))
    }

    /// What goes wrong within so many steps, for these inputs.
    fn refutation(
        &self,
        terms: &Terms,
        compiled: &Compiled,
        inputs: &[i128],
        steps: u32,
    ) -> Option<String> {
        let mut machine = Machine::START;
        for _ in 0..steps {
            let at = machine.at;
            match machine.step(compiled.code.get(at)?, inputs, &mut |_| false) {
                Step::Returned(result) if Terms::holds(&terms.ensures, inputs, result) => break,
                Step::Returned(result) => {
                    return Some(format!(
                        "the postcondition is false, for {}, where the result is {result}",
                        self.inputs(inputs)
                    ));
                }
                Step::Went if machine.at >= compiled.code.len() => {
                    return Some(format!(
                        "{} fails, for {}",
                        self.check(compiled, at),
                        self.inputs(inputs)
                    ));
                }
                Step::Went => {}
            }
        }
        None
    }

    /// Only a run of the machine refutes. Otherwise the assertions are too weak, or are false.
    fn explain(
        &self,
        terms: &Terms,
        compiled: &Compiled,
        start: Option<usize>,
        condition: &Condition,
        values: &Values,
    ) -> Uncertified {
        let numbers =
            |all: &[_]| Vec::from_iter(all.iter().map(|own| number(own, |bit| values.holds(bit))));
        let (inputs, mut random) = (numbers(&condition.inputs), fastrand::Rng::with_seed(0));
        // Those inputs may never lead to that state, so some others are tried too.
        let other = |_| {
            let any = |(ty, own): (&Type, &i128)| {
                let [least, greatest] = ty.range();
                let all = [
                    *own,
                    random.i128(least..=greatest),
                    random.i128(-4..64).clamp(least, greatest),
                ];
                all[random.usize(..all.len())]
            };
            terms.inputs.iter().zip(&inputs).map(any).collect()
        };
        let others =
            (0..TRIES).map(other).filter(|own: &Vec<_>| Terms::holds(&terms.requires, own, 0));
        let mut runs =
            [(inputs.clone(), STEPS)].into_iter().chain(others.map(|own| (own, STEPS / TRIES)));
        if let Some(report) =
            runs.find_map(|(inputs, steps)| self.refutation(terms, compiled, &inputs, steps))
        {
            return Uncertified::refuted(report);
        }
        let invariant = |at: usize| {
            compiled.loops[at].0.map_or("a loop with no invariant".to_owned(), |site| {
                format!("the invariant {}", self.place(site))
            })
        };
        let goal = match condition.failures.iter().find(|own| values.holds(own.1)).map(|own| own.0)
        {
            Some(Failure::Assertion(label)) => {
                invariant(compiled.assertions.partition_point(|own| own.label < label))
            }
            Some(Failure::Trap(at)) => format!("that {} does not fail", self.check(compiled, at)),
            _ => "the postcondition".to_owned(),
        };
        let (vars, numbers) = (
            self.source.model.functions[0].parameter_vars(),
            [inputs, numbers(&condition.registers)].concat(),
        );
        let state = self
            .named(vars.chain(start.iter().flat_map(|at| compiled.loops[*at].1.clone())), &numbers);
        let from = start.map_or("the precondition".to_owned(), invariant);
        Uncertified::unknown(format!(
            "from {from}, {goal} does not follow, where {state}. A certificate has only the invariants that are written: if no run comes there, add an `#[invariant]` that rules it out."
        ))
    }

    fn chance(
        &self,
        terms: &Terms,
        code: &[Instruction],
        claim: &Claim,
        deadline: Instant,
    ) -> Result<(Vec<Branch>, Vec<u8>)> {
        let mut wager = Wager::new(terms, code, claim, Limits::default()).map_err(rejected)?;
        let diagram =
            diagram(&wager, claim, self.settings.memory, deadline).map_err(
                |doubt| match doubt {
                    Doubt::Exhausted(budget) => self.exhausted(budget),
                    Doubt::Short(inputs, won) => {
                        let [times, of] = claim.bound.clone();
                        let (chance, bound) = (
                            if claim.is_upper { Rational::one() - won } else { won },
                            Rational::new(times.into(), of.into()),
                        );
                        let relation = [["at least", "above"], ["at most", "below"]]
                            [usize::from(claim.is_upper)][usize::from(claim.is_strict)];
                        Uncertified::refuted(format!(
                            "for {}, the chance is {}, which is not {relation} {}",
                            self.inputs(&inputs),
                            shown(&chance),
                            shown(&bound)
                        ))
                    }
                },
            )?;
        let bad = wager
            .bad(&diagram, claim)
            .and_then(|bad| bad.ok_or(Rejection::BadChance(0)))
            .map_err(rejected)?;
        match solve(&wager.circuit, bad, deadline) {
            Outcome::Never(proof) => Ok((diagram, proof)),
            Outcome::When(_) => Err(rejected(Rejection::BadChance(0))),
            Outcome::OutOfTime => Err(self.exhausted(Exhausted::Time)),
        }
    }

    pub fn bundle(&self, policy: &Policy) -> Result<Vec<u8>> {
        let (model, terms, deadline) =
            (self.source.model, policy.terms(), Instant::now() + self.settings.time);
        let (own, wanted) = (signature(model), (terms.inputs.clone(), terms.result));
        let text = |(inputs, result): &(Vec<Type>, Type)| {
            format!(
                "({}) -> {result}",
                Vec::from_iter(inputs.iter().map(Type::to_string)).join(", ")
            )
        };
        if model.routine.as_ref().is_none_or(|routine| routine.is_policy) {
            return Err(Uncertified::unknown(format!(
                "`{}` is a policy, and has no code: certify a `#[blimp::certified]` function",
                model.name
            )));
        } else if own != wanted {
            return Err(Uncertified::refuted(format!(
                "`{}` has the types {}, and the policy asks for {}",
                model.name,
                text(&own),
                text(&wanted)
            )));
        }
        let compiled =
            compile(self.source, !terms.claims.is_empty()).map_err(Uncertified::unknown)?;
        let piece = |start: Option<usize>| {
            let assertion = start.map(|at| &compiled.assertions[at]);
            let condition = Condition::new(
                terms,
                &compiled.code,
                &compiled.assertions,
                assertion,
                Limits::default(),
            )
            .map_err(rejected)?;
            match solve(&condition.circuit, condition.bad, deadline) {
                Outcome::Never(proof) => Ok(proof),
                Outcome::When(values) => {
                    Err(self.explain(terms, &compiled, start, &condition, &values))
                }
                Outcome::OutOfTime => Err(self.exhausted(Exhausted::Time)),
            }
        };
        let proofs = [None]
            .into_iter()
            .chain((0..compiled.assertions.len()).map(Some))
            .map(piece)
            .collect::<Result<Vec<_>>>()?;
        let chances = terms
            .claims
            .iter()
            .map(|claim| self.chance(terms, &compiled.code, claim, deadline))
            .collect::<Result<Vec<_>>>()?;
        let bundle = Bundle {
            made_for: terms.fingerprint(),
            code: compiled.code,
            assertions: compiled.assertions,
            proofs: proofs.iter().map(Vec::as_slice).collect(),
            chances: chances.iter().map(|(diagram, proof)| (diagram.clone(), &proof[..])).collect(),
        };
        let bytes = bundle.encode();
        policy.load(&bytes).map(|_| bytes).map_err(rejected)
    }
}
