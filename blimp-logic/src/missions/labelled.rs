//! A mission and its controller as one model, which has the label of control as a field.
//!
//! Until the mission starts, the controller's methods may be called in any order, so it starts from
//! every state that the controller can reach. A subgraph changes the controller only by those methods,
//! so while one that is summed up has control, its methods may be called in any order too.

use std::collections::BTreeMap;

use blimp_lang::ir::{
    Binary, Cause, Claim, Enum, EnumId, Expr, Field, Function, FunctionKind, IntType, Interval,
    Model, Next, Obligation, Origin, Port, Role, Scalar, Site, SiteId, Spec, Step, Stmt, Type, Var,
    Variable,
};

/// How the subgraphs of a mission are taken.
pub(super) enum Subgraphs {
    /// As their vertices.
    WrittenOut,
    /// As any calls of their methods, which end where these assertions at their exits hold.
    SummedUp(Vec<SiteId>),
}

pub(super) struct Labelled {
    pub model: Model,
    pub obligations: Vec<Obligation>,
    pub label: Var,
}

/// The label before the mission starts.
const IDLE: usize = 0;

/// A piece of code.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Piece {
    /// A function of the model.
    Function(usize),
    /// The place of a mission that leaves the controller alone.
    Plain(usize, usize),
    /// The way out of a mission that is summed up, by this `end`.
    Exit(usize, usize),
}

struct Builder<'a> {
    source: &'a Model,
    subgraphs: &'a Subgraphs,
    labels: Vec<String>,
    /// The labels that each piece runs at, and for each those that may follow. With none, it stays.
    pieces: BTreeMap<Piece, Vec<(usize, Vec<usize>)>>,
}

impl Builder<'_> {
    fn add(&mut self, piece: Piece, at: usize, next: Vec<usize>) {
        self.pieces.entry(piece).or_default().push((at, next));
    }

    /// Adds the methods that `mission` and its subgraphs call, to be called `at` a label.
    fn allow(&mut self, mission: usize, at: usize) {
        let mission = &self.source.missions[mission];
        mission
            .methods
            .iter()
            .for_each(|method| self.add(Piece::Function(*method), at, Vec::new()));
        for place in &mission.places {
            if let Next::Through { mission, .. } = place.next {
                self.allow(mission, at);
            }
        }
    }

    /// Gives labels to the places of a mission, and returns the first. Each of its `ends` goes on to a label.
    fn mission(&mut self, index: usize, prefix: &str, ends: &[(usize, usize)]) -> usize {
        let (places, first) = (&self.source.missions[index].places, self.labels.len());
        self.labels.extend(places.iter().map(|place| format!("{prefix}{}", place.label)));
        for (at, place) in places.iter().enumerate() {
            let next = match (&place.next, self.subgraphs) {
                (Next::Among(next), _) => {
                    let after = ends.iter().filter(|end| end.0 == at).map(|end| end.1);
                    next.iter().map(|own| first + own).chain(after).collect()
                }
                (Next::Through { mission, entry, exits }, Subgraphs::WrittenOut) => {
                    let ends: Vec<_> =
                        exits.iter().map(|(end, next)| (*end, first + next)).collect();
                    vec![
                        self.mission(*mission, &format!("{prefix}{}/", place.label), &ends) + entry,
                    ]
                }
                (Next::Through { mission, exits, .. }, Subgraphs::SummedUp(_)) => {
                    let within = self.labels.len();
                    self.labels.push(format!("{}/..", place.label));
                    self.allow(*mission, within);
                    exits.iter().for_each(|(end, next)| {
                        self.add(Piece::Exit(*mission, *end), within, vec![first + next])
                    });
                    vec![within]
                }
            };
            place
                .claims
                .iter()
                .for_each(|claims| self.add(Piece::Function(*claims), first + at, Vec::new()));
            if !next.is_empty() {
                self.add(
                    place.code.map_or(Piece::Plain(index, at), Piece::Function),
                    first + at,
                    next,
                );
            }
        }
        first
    }
}

fn observable(model: &mut Model, name: &str, ty: Scalar, range: Interval) -> Var {
    model.variables.push(Variable {
        name: name.to_owned(),
        role: Role::Observable,
        ty,
        range,
        mutable: true,
    });
    Var(model.variables.len() - 1)
}

fn is(var: Var, value: usize) -> Expr {
    Expr::Var(var).binary(Binary::Eq, Expr::Const(value as i128))
}

/// The value of the one of `cases` that `var` is, in a tree of little depth.
fn by_cases(var: Var, cases: &[(usize, Expr)]) -> Expr {
    match cases.split_at(cases.len() / 2) {
        ([.., (last, _)], rest) => {
            let is_early = Expr::Var(var).binary(Binary::Le, Expr::Const(*last as i128));
            is_early.select(by_cases(var, &cases[..cases.len() - rest.len()]), by_cases(var, rest))
        }
        (_, only) => only.first().map_or(Expr::FALSE, |case| case.1.clone()),
    }
}

fn before_returns(stmts: &mut Vec<Stmt>, last: &Stmt) {
    for mut stmt in std::mem::take(stmts) {
        match &mut stmt {
            Stmt::Return => stmts.push(last.clone()),
            Stmt::If(_, yes, no) => [yes, no].into_iter().for_each(|arm| before_returns(arm, last)),
            Stmt::Block(_, body) | Stmt::Loop(_, body) => before_returns(body, last),
            _ => {}
        }
        stmts.push(stmt);
    }
}

/// A piece that is no function of the controller, which shows in that it cannot fail.
fn made_up(model: &mut Model, name: String, mut body: Vec<Stmt>, result: Option<Var>) -> Function {
    model.sites.push(Site { cause: Cause::Memory, text: name.clone(), line: 0, name: None });
    body.push(Stmt::Return);
    Function {
        name,
        kind: FunctionKind::Method,
        fallible: false,
        site: SiteId(model.sites.len() - 1),
        parameters: Vec::new(),
        result: Port { vars: Vec::from_iter(result), ..Port::default() },
        body,
        prologue: 0,
        ensures: Vec::new(),
        expectations: Vec::new(),
        readings: Vec::new(),
        is_vertex: true,
    }
}

impl Builder<'_> {
    /// `ways` is how many labels may follow it.
    fn function(&self, model: &mut Model, piece: Piece, ways: usize) -> Function {
        let name = |mission: usize, place: usize| {
            let mission = &self.source.missions[mission];
            format!("{}.{}", mission.name, mission.places[place].label)
        };
        match piece {
            Piece::Function(at) => self.source.functions[at].clone(),
            Piece::Plain(mission, place) => {
                let (what, ty) = if ways > 2 {
                    ("exit", Scalar::Int(IntType::U16))
                } else {
                    ("answer", Scalar::Bool)
                };
                let way = (ways > 1)
                    .then(|| observable(model, what, ty, Interval::new(0, ways as i128 - 1)));
                made_up(
                    model,
                    name(mission, place),
                    Vec::from_iter(way.map(|way| Stmt::Havoc(way, Origin::Rust))),
                    way,
                )
            }
            Piece::Exit(mission, place) => {
                let claims = self.source.missions[mission].places[place].claims.iter();
                let is_proved = |spec: &&Spec| matches!(self.subgraphs, Subgraphs::SummedUp(proved) if proved.contains(&spec.site));
                let assume = |spec: &Spec| {
                    [
                        spec.body.clone(),
                        vec![Stmt::If(spec.holds.clone(), Vec::new(), vec![Stmt::Abort])],
                    ]
                    .concat()
                };
                let body = claims
                    .flat_map(|at| &self.source.functions[*at].ensures)
                    .filter(is_proved)
                    .flat_map(assume);
                made_up(model, name(mission, place), body.collect(), None)
            }
        }
    }
}

impl Labelled {
    pub fn new(source: &Model, index: usize, subgraphs: &Subgraphs) -> Self {
        let mission = &source.missions[index];
        let mut builder = Builder {
            source,
            subgraphs,
            labels: vec!["(none)".to_owned()],
            pieces: BTreeMap::new(),
        };
        for (at, function) in source
            .functions
            .iter()
            .enumerate()
            .filter(|own| own.1.kind.is_kept() && !own.1.is_vertex)
        {
            let is_first = function.kind == FunctionKind::Constructor;
            builder.add(Piece::Function(at), IDLE, Vec::from_iter(is_first.then_some(IDLE)));
        }
        let first = builder.mission(index, "", &[]);
        for (at, place) in mission.places.iter().enumerate() {
            place
                .start
                .iter()
                .for_each(|start| builder.add(Piece::Function(*start), IDLE, vec![first + at]));
        }

        let name = format!("{}.{}", source.name, mission.name);
        let mut model =
            Model { name, functions: Vec::new(), missions: Vec::new(), ..source.clone() };
        let ty = Scalar::Enum(EnumId(model.enums.len()));
        model.enums.push(Enum {
            name: "Label".to_owned(),
            variants: builder.labels.iter().cloned().zip(0..).collect(),
        });
        let range = ty.range(&model.enums);
        let label = observable(&mut model, "next vertex", ty, range);
        model.fields.push(Field {
            name: "next vertex".to_owned(),
            ty: Type::Scalar(ty),
            hidden: false,
            vars: vec![label],
        });

        for (piece, places) in &builder.pieces {
            let places: BTreeMap<_, _> = places.iter().cloned().collect();
            let ways = places.values().map(Vec::len).max().unwrap_or(0);
            let mut function = builder.function(&mut model, *piece, ways);
            let here = places.keys().map(|at| is(label, *at)).fold(Expr::FALSE, Expr::or);
            let specs = std::mem::take(&mut function.ensures);
            for Spec { site, mut body, holds, .. } in
                specs.into_iter().filter(|_| function.is_vertex)
            {
                let own = observable(&mut model, "(holds)", Scalar::Bool, Interval::BOOL);
                body.push(Stmt::Local(Step::Set(own, holds)));
                let body = vec![Stmt::If(
                    here.clone(),
                    body,
                    vec![Stmt::Local(Step::Set(own, Expr::TRUE))],
                )];
                model.invariants.push(Spec {
                    site,
                    before: Vec::new(),
                    body,
                    holds: Expr::Var(own),
                });
            }
            if ways > 0 {
                let follows = |next: &[usize]| {
                    let cases: Vec<_> =
                        next.iter().map(|own| Expr::Const(*own as i128)).enumerate().collect();
                    by_cases(function.result.vars.first().copied().unwrap_or(label), &cases)
                };
                let cases: Vec<_> = places.iter().map(|(at, next)| (*at, follows(next))).collect();
                before_returns(
                    &mut function.body,
                    &Stmt::Local(Step::Set(label, by_cases(label, &cases))),
                );
            }
            if function.kind.has_receiver() {
                function.body.insert(0, Stmt::If(here, Vec::new(), vec![Stmt::Abort]));
                function.prologue += 1;
            }
            function.expectations.clear();
            model.functions.push(function);
        }

        let mut obligations = source.obligations_of(mission);
        obligations.retain(|own| {
            own.claim != Claim::NotVacuous || matches!(subgraphs, Subgraphs::WrittenOut)
        });
        // An invariant is assumed only once it is proved, so the others are obligations too, with no test.
        for Spec { site, .. } in &model.invariants {
            if obligations.iter().all(|own| !own.sites.contains(site)) {
                obligations.push(Obligation {
                    name: format!("#{}", site.0),
                    claim: Claim::Invariant,
                    sites: vec![*site],
                });
            }
        }
        Self { model, obligations, label }
    }
}
