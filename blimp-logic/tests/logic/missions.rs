//! Verdicts on missions.

use std::collections::BTreeSet;

use blimp_lang::ir::{Model, Next};
use blimp_logic::prover::{Proof, Verdict};
use blimp_logic::reference::{Event, State};
use blimp_logic::settings::Settings;
use fastrand::Rng;

use crate::exhaustive::{calls, holds};
use crate::{assert_breaks, assert_refuted, changed, model, prover, refusal, verdicts_with};

const ROVER: &str = include_str!("../../../examples/controllers/src/rover.rs");

const LIFT: &str = "mod lift {
    pub struct Lift { #[hidden(0..=4)] floor: i32, open: bool }
    impl Lift {
        pub fn new() -> blimp::Result<Self> { Ok(Self { floor: choose!(0..=2), open: false }) }
        #[requires(!self.open)]
        pub fn up(&mut self) -> blimp::Result<()> { self.floor = (self.floor + choose!(0..=1)).min(4); Ok(()) }
        pub fn down(&mut self) -> blimp::Result<()> { self.floor = (self.floor - 1).max(0); Ok(()) }
        pub fn look(&mut self, high: bool) -> blimp::Result<()> { observe!(self.floor >= 3, high); Ok(()) }
        pub fn door(&mut self, open: bool) { self.open = open; }
    }
    blimp::graph! { GRAPHS }
}";

const TRIP: &str = "
    graph Climb(&mut self, high: bool) {
        #[requires(!self.open)]
        up:   do self.up()?;
        look: do self.look(high)?;
        test: if infer!(known(self.floor >= 3)) then top else up;
        #[ensures(known(self.floor >= 3))]
        top:  end;
    }
    graph Trip(&mut self, high: bool) {
        shut:  do self.door(false);
        first: run Climb(high)?;
        sink:  do self.down()?;
        again: run Climb(high)?;
        #[invariant(opens_high = known(self.floor >= 3))]
        open:  do self.door(true);
        done:  end;
    }";

fn lift(graphs: &str) -> String {
    LIFT.replace("GRAPHS", graphs)
}

#[test]
fn the_delivery_is_proved_and_a_hasty_one_is_refuted_with_its_path() {
    let verdicts = assert_refuted(ROVER, &[]);
    assert!(matches!(verdicts["delivery::drops_only_in_the_bay"], Verdict::Proved(Proof::Union)));
    let hasty = changed(ROVER, "if infer!(known(in_bay", "if infer!(possible(in_bay");
    let report = prover(&hasty).verdict("delivery::drops_only_in_the_bay").to_string();
    assert!(report.starts_with("refuted:"), "{report}");
    assert!(
        report.contains("travel -> travel/look -> travel/there -> travel/arrived -> unload\n"),
        "{report}"
    );
}

#[test]
fn a_subgraph_is_known_by_its_exits_and_by_what_it_leaves_alone() {
    let verdicts = assert_refuted(&lift(TRIP), &[]);
    for name in ["trip::opens_high", "trip::again_meets_requires"] {
        assert!(matches!(verdicts[name], Verdict::Proved(Proof::Union)), "{name}");
    }
    assert!(verdicts.contains_key("climb::up_meets_requires"));
}

#[test]
fn an_exit_that_says_too_little_is_looked_into() {
    let silent = changed(&lift(TRIP), "#[ensures(known(self.floor >= 3))]", "");
    assert!(!matches!(
        assert_refuted(&silent, &[])["trip::opens_high"],
        Verdict::Proved(Proof::Union)
    ));
}

#[test]
fn a_false_exit_is_not_assumed() {
    assert_breaks(
        &lift(TRIP),
        "if infer!(known(self.floor >= 3))",
        "if infer!(known(self.floor >= 0))",
        &["climb::top_ensures", "trip::opens_high"],
    );
}

#[test]
fn preconditions_are_obligations_where_they_are_used() {
    assert_breaks(
        &lift(TRIP),
        "#[requires(!self.open)]\n        up:",
        "up:",
        &["climb::up_meets_requires"],
    );
    assert_breaks(
        &lift(TRIP),
        "do self.door(false)",
        "do self.door(high)",
        &["trip::first_meets_requires"],
    );
}

#[test]
fn a_mission_starts_from_any_state_of_its_controller() {
    let graph = "graph Stay(&mut self) { #[invariant(low = known(self.floor <= 2))] done: end; }";
    assert_refuted(&lift(graph), &["stay::low"]);
}

#[test]
fn an_assertion_that_is_never_reached_is_vacuous() {
    let graph = "graph Never(&mut self) {
        test: if infer!(known(self.floor == 1) && known(self.floor == 2)) then odd else done;
        #[invariant(self.open)] odd: goto done;
        done: end;
    }";
    assert_refuted(&lift(graph), &["never::not_vacuous"]);
}

#[test]
fn a_vertex_changes_the_controller_only_by_whole_calls() {
    for action in [
        "self.open = true",
        "self.floor += 1",
        "core::mem::take(&mut self.open)",
        "observe!(self.floor, 1)",
        "choose!(0..=0, |none| none < self.floor)",
        "{ while self.floor > 3 {} }",
        "{ if self.floor > 3 { self.down()? } }",
        "self.look(self.floor > 1)?",
        "infer!({ self.open = true; true })",
    ] {
        let why = refusal(&lift(&format!("graph G(&mut self) {{ a: do {action}; b: end; }}")));
        assert!(
            why.contains("vertex") || why.contains("hidden") || why.contains("query"),
            "{action}: {why}"
        );
    }
}

#[test]
fn the_rest_of_a_graph_cannot_write_a_field() {
    let poke = "graph Poke(lift: &mut Lift) { a: do lift.open = true; b: end; }";
    for source in [
        lift(poke),
        lift(&poke.replace("(lift", "(&mut self, lift")),
        lift(&format!("}} mod inner {{ use super::Lift; blimp::graph! {{ {poke} }}")),
        lift(&poke.replace("lift.open = true", "*lift = Lift { open: true, ..other() }")),
    ] {
        assert!(refusal(&source).contains("this is a modelled field"), "{source}");
    }
}

#[test]
fn an_action_that_also_drives_a_pin_is_followed() {
    let source = lift(
        "graph G(&mut self) { r#if: do self.door(true); #[ensures(self.open)] pub r#type: end; }",
    );
    let source =
        changed(&source, "self.open = open;", "self.open = open; pin(open); println!(\"door\");");
    assert_breaks(
        &source.replace("pub r#type", "r#type"),
        "door(true)",
        "door(false)",
        &["g::type_ensures"],
    );
    assert_refuted(&source, &["g::type_ensures"]);
}

fn generated(seed: u64) -> String {
    let random = &mut Rng::with_seed(seed);
    let query = |random: &mut Rng| {
        let forms = [
            "known(self.floor >= K)",
            "known(self.floor <= K)",
            "possible(self.floor == K)",
            "self.open",
            "!self.open",
            "max(self.floor) - min(self.floor) <= K",
        ];
        random.choice(forms).unwrap().replace('K', &random.u8(..5).to_string())
    };
    let mut graphs = String::new();
    for graph in 0..3 {
        let count = random.usize(1..5);
        graphs += &format!("graph G{graph}(&mut self, high: bool, key: bool) {{\n");
        for at in 0..count + 2 {
            let (is_entry, test) =
                (at == 0 || at == count - 1, format!("infer!({})", query(random)));
            for marker in
                ["requires", "invariant"].into_iter().filter(|own| is_entry || *own == "invariant")
            {
                graphs.extend(
                    (random.u8(..3) == 0).then(|| format!("#[{marker}({})] ", query(random))),
                );
            }
            let action = random
                .choice([
                    "self.up()?",
                    "self.down()?",
                    "self.look(high)?",
                    "self.door(key)",
                    "self.door(false)",
                    "()",
                ])
                .unwrap();
            let [next, other] =
                [at + 1, random.usize(..count + 2)].map(|target| format!("v{target}"));
            let content = match random.u8(..6) {
                _ if at >= count => "end".to_owned(),
                _ if at == count - 1 => format!("if {test} then {next} else v{}", at + 2),
                0 => format!("do {action} until {test}"),
                1 => format!(
                    "if {} then {next} else {other}",
                    if random.bool() { "key" } else { &test }
                ),
                2..5 if graph > 0 => format!(
                    "run G{}(high, key)? then {{ yes => {next}, no => {other} }}",
                    random.u8(..graph)
                ),
                _ => format!("do {action}"),
            };
            graphs += &format!("{}v{at}: {content};\n", if is_entry { "pub " } else { "" });
        }
        let own = graphs.split_off(graphs.rfind("graph G").unwrap());
        graphs +=
            &(own.replace(&format!("v{count}"), "yes").replace(&format!("v{}", count + 1), "no")
                + "}\n");
    }
    lift(&graphs)
}

/// All that can happen in a mission, by an interpreter that has a stack of places.
fn events(model: &Model, mission: usize) -> BTreeSet<Event> {
    let (mut events, mut seen, mut open) =
        (Vec::new(), BTreeSet::new(), vec![(<State>::default(), Vec::new())]);
    while let Some((state, stack)) = open.pop() {
        if !seen.insert((state.clone(), stack.clone())) {
            continue;
        }
        let mut call = |at: usize| calls(model, &model.functions[at], &state, &mut events);
        let Some((&(own, at), outer)) = stack.split_last() else {
            let functions = model.functions.iter().enumerate();
            for (at, _) in functions.filter(|own| {
                !own.1.is_vertex && own.1.kind.has_receiver() != state.belief.is_empty()
            }) {
                open.extend(call(at).into_iter().map(|(after, _)| (after, Vec::new())));
            }
            for (at, place) in model.missions[mission]
                .places
                .iter()
                .enumerate()
                .filter(|_| !state.belief.is_empty())
            {
                open.extend(
                    place
                        .start
                        .into_iter()
                        .flat_map(&mut call)
                        .map(|(after, _)| (after, vec![(mission, at)])),
                );
            }
            continue;
        };
        let place = &model.missions[own].places[at];
        place.claims.into_iter().for_each(|claims| drop(call(claims)));
        for (after, result) in place.code.map_or(vec![(state.clone(), Vec::new())], &mut call) {
            let stacks = match (&place.next, outer.split_last()) {
                (Next::Through { mission, entry, .. }, _) => {
                    vec![[&stack[..], &[(*mission, *entry)]].concat()]
                }
                (Next::Among(next), Some((&(caller, from), rest))) if next.is_empty() => {
                    let Next::Through { exits, .. } = &model.missions[caller].places[from].next
                    else {
                        unreachable!()
                    };
                    vec![
                        [rest, &[(caller, exits.iter().find(|exit| exit.0 == at).unwrap().1)]]
                            .concat(),
                    ]
                }
                (Next::Among(next), _) => {
                    let picked =
                        result.first().map_or(&next[..], |way| &next[*way as usize..][..1]);
                    picked.iter().map(|next| [outer, &[(own, *next)]].concat()).collect()
                }
            };
            open.extend(stacks.into_iter().map(|stack| (after.clone(), stack)));
        }
    }
    events.into_iter().collect()
}

#[test]
fn verdicts_agree_with_an_exhaustive_search_of_generated_missions() {
    let [mut by_union, mut proved, mut refuted, mut unknown] = [0; 4];
    for seed in crate::seeds(0..40) {
        let source = generated(seed);
        let (model, verdicts) = (model(&source), verdicts_with(&source, Settings::default()));
        for (at, mission) in model.missions.iter().enumerate() {
            let events = events(&model, at);
            for obligation in model.obligations_of(mission) {
                let verdict = &verdicts[&format!("{}::{}", mission.name, obligation.name)];
                let (count, is_true) = match verdict {
                    Verdict::Proved(Proof::Union) => (&mut by_union, Some(true)),
                    Verdict::Proved(_) => (&mut proved, Some(true)),
                    Verdict::Refuted { .. } => (&mut refuted, Some(false)),
                    Verdict::Unknown(_) => (&mut unknown, None),
                };
                *count += 1;
                let holds = holds(&model, &obligation, &events);
                assert!(
                    is_true.is_none_or(|own| own == holds),
                    "seed {seed}, {}::{}: {verdict}\n{source}",
                    mission.name,
                    obligation.name
                );
            }
        }
    }
    println!(
        "{by_union} by the union rule, {proved} otherwise, {refuted} refuted, {unknown} unknown"
    );
    assert!(by_union >= 20 && proved >= 20 && refuted >= 20 && unknown <= refuted / 20);
}
