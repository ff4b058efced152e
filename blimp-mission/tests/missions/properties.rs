//! On generated graphs, the statics and the dynamics are those of the paper, and its theorems hold.

use std::collections::{BTreeSet, VecDeque};

use blimp_mission::{Graph, Status, Vocabulary};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[derive(Clone, Copy, Debug)]
enum Content {
    Do(i64),
    DoUntil(i64),
    If(i64, i64),
    Goto(i64),
    End,
}

type Vertices = Vec<(i64, Content)>;

impl Content {
    fn targets(self) -> Vec<i64> {
        match self {
            Self::Do(next) | Self::DoUntil(next) | Self::Goto(next) => vec![next],
            Self::If(yes, no) => vec![yes, no],
            Self::End => Vec::new(),
        }
    }
}

fn content() -> impl Strategy<Value = Content> {
    (0..9, -3..4_i64, -3..4_i64).prop_map(|(kind, a, b)| match kind {
        0 | 1 => Content::Do(a),
        2 | 3 => Content::DoUntil(a),
        4..7 => Content::If(a, b),
        7 => Content::Goto(a),
        _ => Content::End,
    })
}

fn reachable(vertices: &Vertices) -> BTreeSet<i64> {
    vertices.iter().fold([vertices[0].0].into(), |seen, _| {
        let followed = vertices.iter().filter(|vertex| seen.contains(&vertex.0));
        &seen | &followed.flat_map(|vertex| vertex.1.targets()).collect()
    })
}

/// What can be reached of a graph that has every label.
fn valid() -> impl Strategy<Value = Vertices> {
    let whole =
        prop::collection::vec(content(), 7).prop_map(|all| (-3..4).zip(all).collect::<Vertices>());
    whole.prop_shuffle().prop_map(|mut vertices| {
        let kept = reachable(&vertices);
        vertices.retain(|vertex| kept.contains(&vertex.0));
        vertices
    })
}

fn text(vertices: &Vertices, arguments: &str) -> String {
    let each = |(at, (label, content)): (usize, &(i64, Content))| {
        let content = match content {
            Content::Do(next) => format!("do Act({label}{arguments}) then {next}"),
            Content::DoUntil(next) => format!("do Act({label}{arguments}) until Ask then {next}"),
            Content::If(yes, no) => format!("if Ask() then {yes} else {no}"),
            Content::Goto(next) => format!("goto {next}"),
            Content::End => "end".to_owned(),
        };
        format!("V({label}, {content}){}", if at == 0 { "," } else { "::" })
    };
    format!("P({}nil)", vertices.iter().enumerate().map(each).collect::<String>())
}

/// The inputs that are left, and the outputs so far.
#[derive(Clone, Debug, PartialEq)]
struct Robot(VecDeque<bool>, Vec<i64>);

/// Figures 8 to 10 of the paper. It has no rule for a label that is not defined.
fn rule(vertices: &Vertices, at: &mut i64, Robot(inputs, outputs): &mut Robot) -> Option<Status> {
    let content = vertices.iter().find(|vertex| vertex.0 == *at)?.1;
    if matches!(content, Content::DoUntil(_) | Content::If(..)) && inputs.is_empty() {
        return Some(Status::Waiting);
    }
    outputs.extend(matches!(content, Content::Do(_) | Content::DoUntil(_)).then_some(*at));
    *at = match content {
        Content::End => return Some(Status::Terminated),
        Content::Do(next) | Content::Goto(next) => next,
        Content::DoUntil(next) => [*at, next][usize::from(inputs.pop_front()?)],
        Content::If(yes, no) => [no, yes][usize::from(inputs.pop_front()?)],
    };
    Some(Status::Stepped)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn just_the_valid_graphs_pass_the_statics(mut vertices in valid(), extra in prop::option::of((-4..5_i64, content())), cut in 0..12_usize) {
        vertices.extend(extra);
        if (1..vertices.len()).contains(&cut) {
            vertices.remove(cut);
        }
        let labels: BTreeSet<_> = vertices.iter().map(|vertex| vertex.0).collect();
        let is_valid = labels.len() == vertices.len() && labels == reachable(&vertices);
        prop_assert_eq!(text(&vertices, "").parse::<Graph>().is_ok(), is_valid);
    }

    /// Some rule applies to each configuration, the stepper does what it says, and the next is valid too.
    #[test]
    fn progress_and_preservation(vertices in valid(), arrivals in prop::collection::vec(any::<Option<bool>>(), 40)) {
        let vocabulary = Vocabulary::<Robot>::new()
            .action("Act", |robot: &mut Robot, label: i64| robot.1.push(label))
            .condition("Ask", |robot: &mut Robot| robot.0.pop_front());
        let graph: Graph = text(&vertices, "").parse()?;
        let (mut mission, mut at) = (graph.bind(&vocabulary)?, vertices[0].0);
        let [mut real, mut ideal] = [(); 2].map(|()| Robot(VecDeque::new(), Vec::new()));
        for input in arrivals {
            [&mut real, &mut ideal].into_iter().for_each(|robot| robot.0.extend(input));
            let Ok(status) = mission.step(&mut real);
            prop_assert_eq!(Some(status), rule(&vertices, &mut at, &mut ideal));
            prop_assert!(mission.at() == at && vertices.iter().any(|vertex| vertex.0 == at));
            // While a `do .. until` waits, it has done the action that the paper counts with the answer.
            let is_ahead = status == Status::Waiting && vertices.iter().any(|own| own.0 == at && matches!(own.1, Content::DoUntil(_)));
            let outputs = ideal.1.iter().copied().chain(is_ahead.then_some(at)).collect();
            prop_assert_eq!(&real, &Robot(ideal.0.clone(), outputs));
        }
    }

    #[test]
    fn what_is_printed_parses_to_the_same(vertices in valid(), arguments in r#"(, ?(-?[0-9]{1,30}(\.[0-9]{0,4})?(e-?[0-9])?|"[^"\r\n]{0,6}"|%[^%\r\n]{0,3}"?%|[a-zé_]{1,5})){0,4}"#) {
        let graph: Graph = text(&vertices, &arguments).parse()?;
        prop_assert_eq!(graph.to_string().parse(), Ok(graph));
    }

    #[test]
    fn a_damaged_file_is_refused_or_is_a_graph(vertices in valid(), damage in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4)) {
        let mut bytes = text(&vertices, ", %a%, -1.5").into_bytes();
        damage.into_iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = byte);
        match Graph::from_bytes(&bytes) {
            Ok(graph) => prop_assert_eq!(graph.to_string().parse(), Ok(graph)),
            Err(error) => prop_assert!(error.problems()[0].column as usize <= bytes.len() + 1),
        }
    }
}
