//! Graphs of ordinary Rust.

use std::collections::VecDeque;
use std::task::Poll;

use blimp::Status::{Stepped, Terminated, Waiting};
use blimp_mission::{Graph, Vocabulary};

#[derive(Clone, Debug, Default, PartialEq)]
struct Robot {
    answers: VecDeque<Option<bool>>,
    deeds: Vec<String>,
}

impl Robot {
    fn go(&mut self, x: f64, y: f64, turn: f64, speed: f64, spin: f64) {
        self.say(&format!("{:?}", [x, y, turn, speed, spin]));
    }

    fn say(&mut self, words: &str) {
        self.deeds.push(words.to_owned());
    }

    fn sees(&mut self, landmark: &str) -> Option<bool> {
        self.say(landmark);
        self.answers.pop_front().flatten()
    }
}

blimp::graph! {
    /// The errand of the paper.
    graph Coffee(robot: &mut Robot) {
        leave:    do robot.go(5.0, 0.0, 0.0, 0.5, 0.5) until robot.sees("landmark[1]");
        turn:     do robot.go(0.0, 0.0, -12.5, 0.2, 0.2) until robot.sees("landmark[2]") then approach;
        approach: do robot.go(5.0, 0.0, 0.0, 0.5, 0.5);
        face:     do { robot.go(0.0, 0.0, -1.57, 0.2, 0.2); } then look;
        look:     if robot.sees("landmark[3]") then order else rest;
        order:    do robot.say("Can I get a coffee please?") then done;
        rest:     do robot.go(0.0, 0.0, 0.0, 0.0, 0.0);
        done:     end;
    }

    graph Spin() {
        here:  goto there;
        there: goto here
    }
}

#[test]
fn a_compiled_graph_does_what_the_same_one_does_when_loaded() {
    let graph: Graph = include_str!("../../examples/missions/coffee.ig").parse().unwrap();
    let vocabulary = Vocabulary::<Robot>::new()
        .action("Move", Robot::go)
        .action("Say", Robot::say)
        .condition("Visible", Robot::sees)
        .condition("Stop", |robot: &mut Robot, _: f64, landmark: &str| robot.sees(landmark));
    let (mut random, mut ordered) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..100 {
        let answers =
            (0..30).map(|_| random.choice([None, Some(false), Some(true)]).unwrap()).collect();
        let (mut compiled, mut loaded) = (Coffee::new(), graph.bind(&vocabulary).unwrap());
        let mut first = Robot { answers, deeds: Vec::new() };
        let mut second = first.clone();
        for _ in 0..30 {
            assert_eq!(Ok(compiled.step(&mut first)), loaded.step(&mut second));
            assert_eq!((compiled.at() as i64 + 1, &first), (loaded.at(), &second));
        }
        ordered += usize::from(first.deeds.last().unwrap().contains("coffee"));
    }
    assert!((30..70).contains(&ordered), "{ordered}");
    assert_eq!(
        Coffee::GRAPHVIZ.matches("->").count(),
        graph.graphviz().to_string().matches("->").count()
    );
}

#[test]
fn an_action_is_done_once_even_if_its_condition_holds_at_once_or_waits() {
    let (mut coffee, mut robot) =
        (Coffee::new(), Robot { answers: [None, None, Some(true)].into(), deeds: Vec::new() });
    assert_eq!([(); 3].map(|()| coffee.step(&mut robot)), [Waiting, Waiting, Stepped]);
    assert_eq!(
        (coffee.at(), robot.deeds.iter().filter(|deed| deed.starts_with('[')).count()),
        (CoffeeLabel::turn, 1)
    );
}

#[test]
fn a_cycle_of_gotos_never_blocks() {
    let mut spin = Spin::default();
    assert_eq!(
        [(); 3].map(|()| (spin.step(), spin.at())),
        [SpinLabel::there, SpinLabel::here, SpinLabel::there].map(|at| (Stepped, at))
    );
}

#[derive(Debug, PartialEq)]
struct Jammed;

mod doors {
    use super::{Jammed, Poll};

    blimp::graph! {
        pub(super) graph Open<L: Extend<&'static str>>(log: &mut L, name: &'static str, latch: Result<Poll<bool>, Jammed>) -> Result<_, Jammed> {
            knock:    do log.extend(["knock"]);
            pub push: do log.extend([name]);
            test:     if latch? then open else locked;
            open:     end;
            locked:   end;
        }
    }
}

blimp::graph! {
    graph Round(log: &mut Vec<&'static str>, latch: Result<Poll<bool>, Jammed>) -> Result<(), Jammed> {
        front: run doors::Open(log, "front", latch)? then { open => inside, locked => back };
        back:  run doors::Open.push(log, "back", latch)?;
        inside: end;
    }

    graph Twice(log: &mut Vec<&'static str>) -> Result<_, Jammed> {
        first:  run Round(log, Ok(Poll::Ready(false)))?;
        second: run Round.front(log, Ok(Poll::Ready(true)))? then { inside => done };
        done:   end;
    }
}

#[test]
fn a_subgraph_has_several_entries_and_exits() {
    let (mut twice, mut log) = (Twice::new(), Vec::new());
    while twice.step(&mut log) != Ok(Terminated) {}
    assert_eq!(log, ["knock", "front", "back", "knock", "front"]);
}

#[test]
fn an_error_leaves_a_mission_where_it_was() {
    let (mut round, mut log) = (Round::new(), Vec::new());
    while round.step(&mut log, Ok(Poll::Pending)) != Ok(Waiting) {}
    let before = round;
    assert_eq!((round.step(&mut log, Err(Jammed)), round), (Err(Jammed), before));
    assert_eq!((round.at(), size_of::<Spin>()), (RoundLabel::front, 2));
}
