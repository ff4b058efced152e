//! The exact value of an expectation.

use std::collections::{BTreeSet, HashMap};

use blimp_lang::ir::{Rational, Var};

use super::Doubt;
use super::expectation::Claim;
use super::path::Path;
use super::terms::gathered;
use super::unrolling::Unrolling;

impl Claim<'_> {
    /// Its value for these arguments, over the runs that take at most so many readings. A method
    /// is called on what the first constructor gives.
    pub fn value(
        self,
        arguments: &HashMap<Var, Rational>,
        readings: Option<usize>,
    ) -> Result<Rational, Doubt> {
        let mut engine = self.engine(BTreeSet::new(), true);
        engine.arguments =
            arguments.iter().map(|(var, value)| (*var, value.clone().into())).collect();
        let (mut paths, mut starts) = (vec![Path::start()], Vec::new());
        while starts.is_empty() && !paths.is_empty() && engine.lost.is_none() {
            let mut arrivals = engine.advance(paths);
            let first = arrivals.heads.iter().position(|path| engine.is_at_rest(path));
            (paths, starts) = (
                first.map_or(arrivals.heads.clone(), |at| vec![arrivals.heads.swap_remove(at)]),
                arrivals.cuts,
            );
        }
        let start = starts.first().ok_or(engine.lost.clone().unwrap_or(Doubt::Unmet))?;
        engine.most_readings = readings;
        let mut runs = Unrolling::new(&mut engine, start);
        while !runs.running.is_empty() && engine.lost.is_none() {
            runs.step(&mut engine);
            if readings.is_none() && runs.running.len() > 1 << 10 {
                engine.lose(Doubt::Unbounded);
            }
        }
        engine.lost.clone().map_or(Ok(()), Err)?;
        let terms = gathered(runs.terms(&Rational::default()));
        let guards = terms
            .iter()
            .flat_map(|term| &term.guards)
            .chain(starts.iter().skip(1).flat_map(|other| &other.state.guards));
        let mut open = guards
            .flat_map(|guard| guard.symbols())
            .chain(terms.iter().flat_map(|term| term.value.symbols()));
        match open.next() {
            Some(symbol) => Err(Doubt::Depends(engine.algebra.name(symbol).to_owned())),
            None => Ok(terms.iter().filter_map(|term| term.value.as_constant()).sum()),
        }
    }
}
