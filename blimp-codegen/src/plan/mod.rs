//! What the estimator does at each point of the observable code.
//!
//! Steps are put off until something needs their result, and are then fused into as few passes
//! over the rows as pays.

mod cuts;
mod grid;
mod lanes;
mod layout;
mod likelihood;
mod liveness;
mod normal;
mod propagate;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::mem;

use blimp_lang::ir::{Cue, Expr, FunctionKind, Model, Point, Query, Role, SiteId, Step, Stmt, Var};

pub(crate) use grid::{Digit, Grid};
pub(crate) use layout::{Layout, Slot};
pub(crate) use likelihood::{Likelihood, approximate};

use lanes::Lanes;

pub(crate) type Vars = BTreeSet<Var>;

/// One sweep, from rows that store `input` to rows that store `output`.
pub(crate) struct Pass {
    pub steps: Vec<Step>,
    pub input: Vars,
    pub output: Vars,
}

pub(crate) enum Stage {
    Pass(Pass),
    /// Repeats `body` on the rows where `go` is true, until no new row appears.
    Loop {
        go: Var,
        site: SiteId,
        body: Vec<Stage>,
    },
}

pub(crate) enum Action {
    Run(Vec<Stage>),
    /// A query, and the variables that it reads from the rows.
    Ask(Query, Vars),
    /// A cue, and what the rows store there.
    Show(Vars),
}

#[derive(Default)]
pub(crate) struct FunctionPlan {
    pub actions: BTreeMap<Point, Action>,
    /// Each set of variables that the rows store at some time.
    pub stored: Vec<Vars>,
    /// How deeply its loops on hidden conditions nest.
    pub nesting: u32,
}

impl FunctionPlan {
    pub fn stages(&self) -> impl Iterator<Item = &Stage> {
        self.actions.values().flat_map(|action| match action {
            Action::Run(stages) => &stages[..],
            Action::Ask(..) | Action::Show(_) => &[],
        })
    }

    pub fn has_passes(&self) -> bool {
        self.stages().next().is_some()
    }
}

pub(crate) struct Plan {
    pub functions: Vec<FunctionPlan>,
    pub layout: Layout,
    /// The field that is stored along the lane.
    pub lane: Option<Var>,
    /// What takes the place of the layout in a probabilistic model.
    pub grid: Option<Grid>,
    /// The reading of each `observe!`, which is planned as a filter.
    pub readings: HashMap<SiteId, Expr>,
}

impl Plan {
    /// For a simulator's twins, `real` is the plan of the model itself. They share its lane, so
    /// that a row of one belief is a row of the other.
    pub fn new(model: &mut Model, real: Option<&Self>) -> Self {
        blimp_lang::ranges::narrow(model);
        let mut readings = HashMap::new();
        let mut functions = mem::take(&mut model.functions);
        for function in &mut functions {
            normal::simplify(&mut function.body, &mut readings);
            propagate::definitions(model, &mut function.body);
        }
        let mut lanes = Lanes::new(model, &functions);
        let state: Vars = model.state().collect();
        real.into_iter().for_each(|real| lanes.pin(&state, real.lane));
        let each = |function: &mut blimp_lang::ir::Function| {
            let kept = match function.kind {
                FunctionKind::Constructor | FunctionKind::Method => state.clone(),
                FunctionKind::Inspector | FunctionKind::Program => Vars::new(),
            };
            let (live, entry) = liveness::function(model, &mut function.body, &kept);
            let mut planner = Planner {
                model,
                lanes: &lanes,
                live,
                pending: Vec::new(),
                plan: FunctionPlan::default(),
            };
            planner.plan.stored.push(match function.kind {
                FunctionKind::Method | FunctionKind::Inspector => &entry | &state,
                FunctionKind::Constructor | FunctionKind::Program => entry,
            });
            planner.walk(&function.body);
            planner.plan
        };
        let plans: Vec<_> = functions.iter_mut().map(each).collect();
        model.functions = functions;
        let grid = model.weight.map(|_| Grid::new(model, &lanes, &plans));
        Self {
            grid,
            lane: lanes.best(&state),
            layout: Layout::new(model, &lanes, &plans),
            functions: plans,
            readings,
        }
    }
}

struct Planner<'a> {
    model: &'a mut Model,
    lanes: &'a Lanes,
    /// The hidden variables that are live at each `Sync`.
    live: HashMap<Point, Vars>,
    pending: Vec<Step>,
    plan: FunctionPlan,
}

impl Planner<'_> {
    fn walk(&mut self, stmts: &[Stmt]) {
        for stmt in stmts {
            match stmt {
                Stmt::Worlds(step) => self.pending.push(step.clone()),
                Stmt::If(test, yes, no)
                    if test.reads_any(|var| self.model[var].role == Role::Register) =>
                {
                    let [yes, no] = [yes, no].map(|arm| {
                        let earlier = mem::take(&mut self.pending);
                        self.walk(arm);
                        mem::replace(&mut self.pending, earlier)
                    });
                    self.pending.push(Step::If(test.clone(), yes, no));
                }
                Stmt::Sync { point, errors_only } => {
                    let stages = self.catch_up(*point, *errors_only);
                    self.plan.actions.insert(*point, Action::Run(stages));
                }
                Stmt::Cue(point, Cue::Show(_)) => {
                    let stored = self.live.remove(point).unwrap_or_default();
                    self.plan.actions.insert(*point, Action::Show(stored));
                }
                Stmt::Query(query) => {
                    let (query, input) = liveness::query(self.model, query);
                    self.plan.actions.insert(query.point, Action::Ask(query, input));
                }
                _ => stmt.bodies().for_each(|body| self.walk(body)),
            }
        }
    }

    fn catch_up(&mut self, point: Point, errors_only: bool) -> Vec<Stage> {
        let live = self.live.remove(&point).unwrap_or_default();
        let mut steps =
            liveness::prune(self.model, &mem::take(&mut self.pending), &mut live.clone());
        let mut lives = liveness::at_each(self.model, &steps, &live);
        if errors_only {
            let can_fail = |step: &Step| {
                step.any(|step| step.filters() || matches!(step, Step::Require { .. }))
            };
            // Stop where there is least to store, so that a noisy reading that is still to be
            // observed is not spelled out.
            let cost = |at: &usize| cuts::local_bits(self.model, &lives[*at]);
            let end = steps
                .iter()
                .rposition(can_fail)
                .and_then(|last| (last + 1..lives.len()).min_by_key(cost));
            self.pending = steps.split_off(end.unwrap_or(0));
            lives.truncate(steps.len() + 1);
        }
        let output = lives.pop().unwrap_or_default();
        self.plan.stored.push(output.clone());
        self.stages(steps, &output, 0)
    }

    fn stages(&mut self, steps: Vec<Step>, output: &Vars, nesting: u32) -> Vec<Stage> {
        self.plan.nesting = self.plan.nesting.max(nesting);
        let steps = normal::flatten(self.model, steps, output);
        let lives = liveness::at_each(self.model, &steps, output);
        let (mut stages, mut straight) = (Vec::new(), Vec::new());
        for (at, step) in steps.into_iter().enumerate() {
            let Step::While { go, body, site } = step else {
                straight.push(step);
                continue;
            };
            let head = &lives[at];
            self.passes(mem::take(&mut straight), head, &mut stages);
            let mut body = self.stages(body, head, nesting + 1);
            if matches!(body.last(), Some(Stage::Loop { .. })) {
                // Rows are compared at the head, so they must store just what is live there.
                body.push(Stage::Pass(Pass {
                    steps: Vec::new(),
                    input: head.clone(),
                    output: head.clone(),
                }));
            }
            self.plan.stored.push(head.clone());
            stages.push(Stage::Loop { go, site, body });
        }
        self.passes(straight, output, &mut stages);
        stages
    }

    fn passes(&mut self, steps: Vec<Step>, output: &Vars, stages: &mut Vec<Stage>) {
        let steps = liveness::prune(self.model, &steps, &mut output.clone());
        let lives = liveness::at_each(self.model, &steps, output);
        let mut from = 0;
        let ends = match self.model.weight {
            Some(_) => cuts::weighted_ends(self.model, &steps, &lives),
            None => cuts::ends(self.model, self.lanes, &steps, &lives),
        };
        for to in ends {
            let (input, output) = (lives[from].clone(), lives[to].clone());
            self.plan.stored.extend([input.clone(), output.clone()]);
            stages.push(Stage::Pass(Pass { steps: steps[from..to].to_vec(), input, output }));
            from = to;
        }
    }
}
