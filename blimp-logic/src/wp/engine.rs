//! Runs paths from one loop head to the next.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::BuildHasher;
use std::rc::Rc;
use std::time::Instant;

use blimp_lang::ir::{Model, Scalar, SiteId, Var};

use super::code::{Code, Failure, Op, Purpose};
use super::live::{self, Vars};
use super::path::{Past, Path};
use super::values::{Interrupt, Outcome};
use super::{Doubt, Setting};
use crate::algebra::{Algebra, Fraction, Guard, Kind, Solution, Symbol};
use crate::constants::Constants;
use crate::reference::{Event, reals, without};

/// About how many bytes a world of a path takes.
const WORLD_BYTES: usize = 2048;
/// The most times that one advance splits its paths.
const SPLITS: usize = 1 << 15;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    /// A reading is drawn from the belief, and the paths are summed.
    Expectation,
    /// A reading is any that has a chance, and each path stands alone.
    Reach,
}

/// Where paths have stopped.
#[derive(Default)]
pub(super) struct Arrivals {
    /// Just after a head, and at a cut.
    pub heads: Vec<Path>,
    pub cuts: Vec<Path>,
    pub numbers: Vec<(Path, Fraction)>,
    pub events: Vec<(Event, Path)>,
}

pub(super) struct Engine<'a> {
    pub model: &'a Model,
    pub constants: &'a Constants,
    pub algebra: Algebra,
    pub code: Code<'a>,
    pub live: Vec<(Vars, bool)>,
    pub mode: Mode,
    /// Each event, and the one before it.
    pub history: Vec<(Past, Option<usize>)>,
    /// The value of a parameter in every call. One that is missing is new in each.
    pub arguments: HashMap<Var, Fraction>,
    /// Whether a cover may take in worlds that cannot be reached, to save rounds.
    pub is_hasty: bool,
    pub most_readings: Option<usize>,
    /// Why some paths were given up, so that what is found is not all.
    pub lost: Option<Doubt>,
    /// Whether a value was taken to be any, so that some paths may not be real.
    pub is_approximate: bool,
    /// The symbols that such a value depends on, in the instruction under way.
    pub peeked: BTreeSet<Symbol>,
    /// The most worlds that paths may hold together.
    pub room: usize,
    /// The symbols that have stood for a value from outside of each real variable.
    given_reals: HashMap<Var, Vec<Symbol>>,
}

/// Paths that wait, by the instruction that they are at. Those with equal states are one.
#[derive(Default)]
pub(super) struct Waiting {
    /// With their positions, by the hash of their state.
    paths: BTreeMap<usize, (Vec<Path>, HashMap<u64, usize>)>,
    worlds: usize,
}

impl Waiting {
    pub fn add(&mut self, path: Path) {
        let (paths, positions) = self.paths.entry(path.state.at).or_default();
        let at = *positions.entry(positions.hasher().hash_one(&path.state)).or_insert(paths.len());
        let Some(twin) = paths.get_mut(at).filter(|twin| twin.state == path.state) else {
            self.worlds += path.state.belief.len();
            return paths.push(path);
        };
        let scale = &twin.scale + &path.scale;
        if path.own_scale > twin.own_scale {
            *twin = path;
        }
        twin.scale = scale;
    }

    fn first(&mut self) -> Option<Vec<Path>> {
        let (_, (paths, _)) = self.paths.pop_first()?;
        self.worlds -= paths.iter().map(|path| path.state.belief.len()).sum::<usize>();
        Some(paths)
    }

    pub fn all(self) -> Vec<Path> {
        self.paths.into_values().flat_map(|own| own.0).collect()
    }
}

/// What comes of one instruction.
enum Next {
    Go,
    Wait(Vec<Path>),
    Stop,
}

impl<'a> Engine<'a> {
    pub fn new(setting: Setting<'a>, purpose: &Purpose<'a>) -> Self {
        let Setting { problem, solver } = setting;
        let code = Code::new(problem.model, purpose);
        Self {
            model: problem.model,
            constants: problem.constants,
            algebra: Algebra::new(problem.deadline, problem.memory, solver.cloned()),
            live: live::analyse(problem.model, &code),
            code,
            mode: Mode::Reach,
            history: Vec::new(),
            arguments: HashMap::new(),
            is_hasty: false,
            most_readings: None,
            lost: None,
            is_approximate: false,
            peeked: BTreeSet::new(),
            room: problem.memory / WORLD_BYTES,
            given_reals: HashMap::new(),
        }
    }

    pub fn note(&mut self, path: &mut Path, past: Past) {
        self.history.push((past, path.history));
        path.history = Some(self.history.len() - 1);
    }

    pub fn lose(&mut self, doubt: Doubt) {
        self.lost.get_or_insert(doubt);
    }

    /// Whether the time or the memory is used up.
    pub fn is_spent(&mut self) -> bool {
        let doubt = match () {
            () if Instant::now() > self.algebra.deadline => Doubt::Time,
            () if self.history.len() > 4 * self.room => Doubt::Size,
            () => return false,
        };
        self.lose(doubt);
        true
    }

    /// A new symbol for any value of `var`.
    pub fn any(&mut self, var: Var) -> Symbol {
        let variable = &self.model[var];
        let kind = if let Scalar::Real(_) = variable.ty {
            Kind::Real
        } else {
            Kind::Integer(variable.range)
        };
        self.algebra.symbol(kind, variable.name.trim_start_matches("self.").to_owned())
    }

    /// Drops what no longer matters, so that more paths are equal.
    fn tidy(&self, mut path: Path) -> Path {
        let state = &mut path.state;
        let live = &self.live[state.at].0;
        state.values.retain(|var, _| live.contains(var));
        if state.belief.keys().flat_map(|world| world.keys()).any(|var| !live.contains(var)) {
            state.belief = Rc::new(without((*state.belief).clone(), |var| !live.contains(&var)));
        }
        let values = &state.values;
        state.unread.retain(|symbol| {
            values.values().any(|value| value.symbols().any(|own| own == *symbol))
        });
        if self.mode == Mode::Reach {
            path.settle(&self.algebra);
        }
        path
    }

    /// Runs `paths` until each stops, or is past a head or a cut.
    pub fn advance(&mut self, paths: Vec<Path>) -> Arrivals {
        let (mut arrivals, mut waiting, mut heads, mut cuts) =
            (Arrivals::default(), Waiting::default(), Waiting::default(), Waiting::default());
        let (mut running, mut splits) = (paths, 0);
        while let Some(mut path) = running.pop().or_else(|| {
            running = waiting.first()?;
            running.pop()
        }) {
            if splits > SPLITS || waiting.worlds + heads.worlds + cuts.worlds > self.room {
                self.lose(Doubt::Size);
                break;
            } else if self.is_spent() {
                break;
            }
            // A belief with no world has no weight, and the guards that led to it cannot hold.
            loop {
                if path.state.belief.is_empty() {
                    break;
                }
                let (at, (op, failure)) = (path.state.at, self.code.ops[path.state.at]);
                path.state.at += 1;
                if !self.live[at].1 {
                    continue;
                }
                let next = self.execute(&mut path, op, failure, &mut arrivals);
                for symbol in std::mem::take(&mut self.peeked) {
                    path.state.unread.remove(&symbol);
                }
                match next {
                    Ok(Next::Go) => match op {
                        Op::Both(mark) => running.push(path.moved_to(self.code[mark])),
                        // A loop within a claim runs to its end at once.
                        Op::Head { .. } if failure != Failure::Call => break running.push(path),
                        Op::Head { .. } => break heads.add(self.tidy(path)),
                        Op::Cut(..) => break cuts.add(self.tidy(path.moved_to(at))),
                        _ => {}
                    },
                    Ok(Next::Wait(paths)) => {
                        break paths.into_iter().for_each(|path| waiting.add(self.tidy(path)));
                    }
                    Ok(Next::Stop) => break,
                    Err(Interrupt::Lost(doubt)) => {
                        if !matches!(self.algebra.solve(&path.assumptions()), Solution::None) {
                            self.lose(doubt);
                        }
                        break;
                    }
                    Err(Interrupt::Split(guard)) => {
                        splits += 1;
                        for guard in [guard.negated(), guard]
                            .into_iter()
                            .filter(|guard| self.algebra.may_hold(&path.state.guards, guard))
                        {
                            let mut case = path.moved_to(at);
                            case.assume(&self.algebra, guard);
                            running.push(case);
                        }
                        break;
                    }
                }
            }
        }
        Arrivals { heads: heads.all(), cuts: cuts.all(), ..arrivals }
    }

    fn fail(
        &self,
        path: &mut Path,
        site: SiteId,
        failure: Failure,
        arrivals: &mut Arrivals,
    ) -> Next {
        if let Failure::Claim(mark) = failure {
            path.state.at = self.code[mark];
            return Next::Go;
        }
        arrivals.events.push((Event::Breaks(site), path.clone()));
        Next::Stop
    }

    /// A symbol for any value of `var`, which nothing on `path` depends on.
    ///
    /// With a new symbol each time, no state that keeps one would come again, and a search could
    /// not end. So one is used again where each path stands alone. Paths that are summed must not
    /// share one, as each may have its own worst value.
    fn unused_symbol(&mut self, path: &Path, var: Var) -> Symbol {
        if self.mode != Mode::Reach || !matches!(self.model[var].ty, Scalar::Real(_)) {
            return self.any(var);
        }
        let mut used = path.symbols();
        used.extend(path.assumptions().iter().flat_map(Guard::symbols));
        let mut earlier = self.given_reals.get(&var).into_iter().flatten();
        if let Some(symbol) = earlier.find(|symbol| !used.contains(symbol)) {
            return *symbol;
        }
        let symbol = self.any(var);
        self.given_reals.entry(var).or_default().push(symbol);
        symbol
    }

    fn given(&mut self, path: &mut Path, var: Var) -> Fraction {
        let value = match self.arguments.get(&var) {
            Some(argument) => argument.clone(),
            None => self.unused_symbol(path, var).into(),
        };
        path.state.unread.extend(value.symbols());
        path.state.values.insert(var, value.clone());
        value
    }

    fn execute(
        &mut self,
        path: &mut Path,
        op: Op,
        failure: Failure,
        arrivals: &mut Arrivals,
    ) -> Outcome<Next> {
        let (var, value) = match op {
            Op::Set(var, value) => (var, self.value(path, value)?),
            Op::Fix(var, value) => (var, value.into()),
            Op::Real(var, real) => (var, self.real(path, real)?),
            Op::Any { var, given: false } => {
                self.is_approximate = true;
                (var, self.any(var).into())
            }
            Op::Any { var, .. } => match (self.constants.value(var), self.model[var].ty) {
                (Some(handle), Scalar::Real(_)) => (var, reals::number(handle).into()),
                (Some(value), _) => (var, value.into()),
                (None, _) => {
                    let value = self.given(path, var);
                    self.note(path, Past::Given(var, value.clone()));
                    (var, value)
                }
            },
            Op::Query(query) => match self.answer(path, query)? {
                Ok(answer) => (query.result, answer),
                Err(site) if failure == Failure::Ignored => {
                    self.fail(path, site, failure, arrivals);
                    let all = self.model[query.result].ty.range(&self.model.enums);
                    (query.result, query.question.ignorance(all).into())
                }
                Err(site) => return Ok(self.fail(path, site, failure, arrivals)),
            },
            _ => return self.act(path, op, failure, arrivals),
        };
        path.state.values.insert(var, value);
        Ok(Next::Go)
    }

    fn act(
        &mut self,
        path: &mut Path,
        op: Op,
        failure: Failure,
        arrivals: &mut Arrivals,
    ) -> Outcome<Next> {
        match op {
            Op::Step(step) => {
                let steps = std::slice::from_ref(step);
                let registers = self.registers(path, steps, None)?;
                let live = &self.live[path.state.at].0;
                match self.steps(path, steps, (*path.state.belief).clone(), &registers)? {
                    Ok(belief) => {
                        path.state.belief = Rc::new(without(belief, |var| !live.contains(&var)))
                    }
                    Err(site) => return Ok(self.fail(path, site, failure, arrivals)),
                }
            }
            Op::Observe { value, reading, site } => {
                return Ok(Next::Wait(self.observe(path, value, reading, site)?));
            }
            Op::DropBelief => {
                path.state.belief = Path::start().state.belief;
                return Ok(Next::Wait(vec![path.clone()]));
            }
            Op::AnyBelief => self.havoc_belief(path)?,
            Op::Require(holds, site) if !self.holds(path, holds)? => {
                return Ok(site.map_or(Next::Stop, |site| self.fail(path, site, failure, arrivals)));
            }
            Op::Unless(test, mark) if !self.holds(path, test)? => path.state.at = self.code[mark],
            Op::Jump(mark) => path.state.at = self.code[mark],
            Op::Enter(index) => {
                let vars = self.model.functions[index].parameter_vars();
                let arguments = vars.map(|var| self.given(path, var)).collect();
                self.note(path, Past::Call(index, arguments));
            }
            Op::Tell(event) if self.mode == Mode::Reach => {
                arrivals.events.push((event, path.clone()))
            }
            Op::Head { is_loop: true } => self.note(path, Past::Round),
            Op::Yield(number) => {
                let number = self.value(path, number)?;
                arrivals.numbers.push((path.clone(), number));
                return Ok(Next::Stop);
            }
            Op::Undefined => return Err(Interrupt::Lost(Doubt::Undefined)),
            Op::Stop => return Ok(Next::Stop),
            _ => {}
        }
        Ok(Next::Go)
    }

    /// The path that yields the limit at the cut which `path` is at, the place of its bound, and
    /// the path that goes on from there.
    pub fn at_cut(&self, path: &Path) -> (Path, Option<SiteId>, Path) {
        let onward = path.moved_to(path.state.at + 1);
        match self.code.ops[path.state.at].0 {
            Op::Cut(mark, site) => (path.moved_to(self.code[mark]), site, onward),
            _ => (path.clone(), None, onward),
        }
    }

    /// Whether `path`, which is just after a head, is between calls.
    pub fn is_at_rest(&self, path: &Path) -> bool {
        matches!(self.code.ops[path.state.at - 1].0, Op::Head { is_loop: false })
    }
}
