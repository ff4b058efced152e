//! States that cover all that can be reached at the head of each loop, and between calls.
//!
//! Each has *any* probabilities on the worlds that may be there, and any value for an observable
//! that has had many. The worlds grow until a round adds none.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::rc::Rc;

use blimp_lang::ir::{Role, Scalar, Var};

use super::engine::{Arrivals, Engine, Mode};
use super::path::Path;
use super::values::{Interrupt, Outcome};
use super::{Doubt, WORLDS};
use crate::algebra::{Fraction, Guard, Symbol};
use crate::reference::World;
use crate::report::values::Values;

/// The most states.
const STATES: usize = 1 << 11;
/// An observable keeps its values apart if its type has at most this many.
const NARROW: u128 = 64;
/// Any other does until it has had this many.
const FEW: usize = 8;
/// After so many rounds from one state, its worlds are all that the ranges allow, if those are few.
const ROUNDS: usize = 4;
/// A hasty engine does not wait for that once it has more worlds than this.
const MANY: usize = 64;

/// What tells states apart, besides their worlds.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Shape {
    at: usize,
    /// `None` is any value.
    values: BTreeMap<Var, Option<Fraction>>,
    guards: Vec<Guard>,
    unread: BTreeSet<Symbol>,
}

struct Cover {
    shape: Shape,
    worlds: BTreeSet<World>,
    rounds: usize,
    /// What came of its last round.
    arrivals: Arrivals,
}

impl Engine<'_> {
    /// Runs `paths` to their next heads, through any cut.
    fn round(&mut self, mut paths: Vec<Path>) -> Arrivals {
        let mut all = Arrivals::default();
        while !paths.is_empty() {
            let Arrivals { heads, cuts, numbers, events } = self.advance(paths);
            paths = cuts.iter().map(|path| self.at_cut(path).2).collect();
            all.heads.extend(heads);
            all.cuts.extend(cuts);
            all.numbers.extend(numbers);
            all.events.extend(events);
        }
        all
    }

    /// All that happens from the start, and from each state of the cover. Unless something has been
    /// lost, that has all that can happen.
    pub fn cover(&mut self) -> Vec<Arrivals> {
        self.mode = Mode::Reach;
        // With one symbol for each parameter, a loop sees what was required of it.
        let (model, mut kept) = (self.model, [BTreeSet::new(), BTreeSet::new()]);
        for function in &model.functions {
            for var in function.parameter_vars() {
                let symbol = self.any(var);
                self.arguments.insert(var, symbol.into());
                kept[0].insert(symbol);
                kept[1].extend((!function.kind.has_receiver()).then_some(symbol));
            }
        }
        let mut loose = HashSet::new();
        loop {
            if let Some(all) = self.cover_with(&kept, &mut loose) {
                return all;
            }
        }
    }

    /// Gives up, to start again, when it adds to the observables that are `loose` at some head.
    fn cover_with(
        &mut self,
        kept: &[BTreeSet<Symbol>; 2],
        loose: &mut HashSet<(usize, Var)>,
    ) -> Option<Vec<Arrivals>> {
        let mut first = self.round(vec![Path::start()]);
        let (mut covers, mut positions) = (Vec::<Cover>::new(), HashMap::new());
        let (mut arrived, mut open) = (std::mem::take(&mut first.heads), VecDeque::new());
        let mut seen = HashMap::<_, HashSet<_>>::new();
        while self.lost.is_none() {
            for path in arrived {
                let shape = self.shape(&path, &kept[usize::from(self.is_at_rest(&path))], loose);
                for (var, value) in &shape.values {
                    let (values, variable) =
                        (seen.entry((shape.at, *var)).or_default(), &self.model[*var]);
                    values.insert(value.clone());
                    if values.len() > FEW && variable.range.count() > NARROW {
                        loose.insert((shape.at, *var));
                        return None;
                    }
                }
                let at = *positions.entry(shape.clone()).or_insert(covers.len());
                covers.extend((at == covers.len()).then(|| Cover {
                    shape,
                    worlds: BTreeSet::new(),
                    rounds: 0,
                    arrivals: Arrivals::default(),
                }));
                let before = covers[at].worlds.len();
                covers[at].worlds.extend(path.state.belief.keys().cloned());
                open.extend(
                    (covers[at].worlds.len() > before && !open.contains(&at)).then_some(at),
                );
            }
            let Some(cover) = open.pop_front() else { break };
            let (count, cover) = (covers.len(), &mut covers[cover]);
            cover.rounds += 1;
            let is_costly = cover.rounds > 1 && cover.worlds.len() > MANY;
            if cover.rounds == ROUNDS || cover.rounds < ROUNDS && is_costly && self.is_hasty {
                let vars = cover.worlds.iter().flat_map(|world| world.keys().copied()).collect();
                cover.worlds.extend(self.all_worlds(vars));
            }
            if count > STATES || cover.worlds.len() > WORLDS {
                self.lose(Doubt::Size);
                break;
            }
            let start = self.general(cover);
            cover.arrivals = self.round(vec![start]);
            arrived = std::mem::take(&mut cover.arrivals.heads);
        }
        Some([first].into_iter().chain(covers.into_iter().map(|cover| cover.arrivals)).collect())
    }

    fn shape(&self, path: &Path, kept: &BTreeSet<Symbol>, loose: &HashSet<(usize, Var)>) -> Shape {
        let state = &path.state;
        let value = |(var, value): (&Var, &Fraction)| {
            let stays =
                value.below.is_empty() && value.symbols().all(|symbol| kept.contains(&symbol));
            (*var, (stays && !loose.contains(&(state.at, *var))).then(|| value.clone()))
        };
        let values: BTreeMap<_, _> = state.values.iter().map(value).collect();
        let held: BTreeSet<_> = values.values().flatten().flat_map(Fraction::symbols).collect();
        let guards = state
            .guards
            .iter()
            .filter(|guard| guard.symbols().all(|symbol| held.contains(&symbol)));
        // Guards that say nothing new would make each round a new state.
        let mut needed: Vec<_> = guards.cloned().collect();
        for at in (0..needed.len()).rev() {
            let guard = needed.remove(at);
            if self.algebra.may_hold(&needed, &guard.negated()) {
                needed.insert(at, guard);
            }
        }
        Shape { at: state.at, values, guards: needed, unread: &state.unread & &held }
    }

    /// Gives `path` any belief over the hidden variables that still matter.
    pub fn havoc_belief(&mut self, path: &mut Path) -> Outcome<()> {
        let live = self.live[path.state.at].0.iter().copied();
        let worlds =
            self.all_worlds(live.filter(|var| self.model[*var].role == Role::Hidden).collect());
        if worlds.is_empty() {
            return Err(Interrupt::Lost(Doubt::Size));
        }
        let names = Values { model: self.model, module: None };
        let (chances, fit) =
            self.algebra.belief(worlds.iter().map(|world| names.world(world.clone())).collect());
        path.state.belief = Rc::new(worlds.into_iter().zip(chances).collect());
        path.state.guards.extend(fit);
        Ok(())
    }

    /// All the worlds over `vars`, or none if they are too many.
    fn all_worlds(&self, vars: BTreeSet<Var>) -> Vec<World> {
        let count =
            vars.iter().map(|var| self.model[*var].range.count()).fold(1, u128::saturating_mul);
        let start = Vec::from_iter((count <= WORLDS as u128).then(World::new));
        vars.into_iter().fold(start, |worlds, var| {
            let range = self.model[var].range;
            let with = |world: World| {
                (range.lo..=range.hi)
                    .map(move |value| world.clone().into_iter().chain([(var, value)]).collect())
            };
            worlds.into_iter().flat_map(with).collect()
        })
    }

    /// A path that stands for every state of `cover`.
    fn general(&mut self, cover: &Cover) -> Path {
        let (Shape { at, values, guards, unread }, mut path) = (cover.shape.clone(), Path::start());
        let names = Values { model: self.model, module: None };
        let (chances, fit) = self
            .algebra
            .belief(cover.worlds.iter().map(|world| names.world(world.clone())).collect());
        path.state.belief = Rc::new(cover.worlds.iter().cloned().zip(chances).collect());
        for (var, value) in values {
            let is_point = self.model[var]
                .range
                .as_point()
                .filter(|_| !matches!(self.model[var].ty, Scalar::Real(_)));
            let value =
                value.or(is_point.map(Fraction::from)).unwrap_or_else(|| self.any(var).into());
            path.state.values.insert(var, value);
        }
        (path.state.at, path.state.unread) = (at, unread);
        path.state.guards = guards.into_iter().chain(fit).collect();
        path
    }
}
