//! Names and arguments, against a robot's.

use blimp_mission::{Graph, ProblemKind, Status, Vocabulary};

#[derive(Default)]
struct Robot {
    said: Vec<String>,
    faults: u32,
}

impl Robot {
    fn say(&mut self, words: &str) {
        self.said.push(words.to_owned());
    }

    fn test(&mut self) -> Result<bool, &'static str> {
        self.faults.checked_sub(1).map_or(Ok(true), |fewer| {
            self.faults = fewer;
            Err("no answer")
        })
    }
}

fn vocabulary() -> Vocabulary<Robot, String> {
    Vocabulary::new()
        .action("Say", Robot::say)
        .action("Say", |robot: &mut Robot, times: u8, loud: bool, words: String| {
            robot.say(&format!("{times} {loud} {words}"))
        })
        .action("Turn", |robot: &mut Robot, angle: f32| robot.say(&angle.to_string()))
        .condition("Test", Robot::test)
}

fn doing(action: &str) -> Graph {
    format!("P(V(1, do {action} then 2), V(2, end)::nil)").parse().unwrap()
}

#[test]
fn arguments_are_read_as_their_types() {
    let (vocabulary, mut robot) = (vocabulary(), Robot::default());
    for action in ["Say(%hi%)", "Say(3.0, True, twice)", "Turn(-.5)", "Turn(2)", "Turn(1e3)"] {
        assert_eq!(doing(action).bind(&vocabulary).unwrap().step(&mut robot), Ok(Status::Stepped));
    }
    assert_eq!(robot.said, ["hi", "3 true twice", "-0.5", "2", "1000"]);
}

#[test]
fn a_wrong_name_or_argument_is_refused_before_any_step() {
    use ProblemKind::{UnknownName, WrongArguments};
    for (action, kind, column, message) in [
        ("Fly()", UnknownName, 11, "`Fly` is not an action: those are `Say`, `Turn`"),
        ("turn(1)", UnknownName, 11, "did you mean `Turn`?"),
        ("Test", UnknownName, 11, "`Test` is a condition, and an action is needed here"),
        ("Turn(1) until Turn(1)", UnknownName, 25, "`Turn` is an action"),
        (
            "Say()",
            WrongArguments,
            11,
            "0 arguments are given for `Say(string)` or `Say(u8, bool, String)`",
        ),
        ("Say(256, true, a)", WrongArguments, 15, "argument 1, `256`, does not fit"),
        ("Say(2.5, true, a)", WrongArguments, 15, "argument 1, `2.5`, does not fit"),
        ("Turn(\"1\")", WrongArguments, 16, "does not fit `Turn(f32)`"),
        ("Turn(1e99)", WrongArguments, 16, "does not fit `Turn(f32)`"),
    ] {
        let error = doing(action).bind(&vocabulary()).unwrap_err();
        let [problem] = error.problems() else { panic!("{error}") };
        assert_eq!(
            (problem.kind, problem.column, problem.vertex),
            (kind, column, Some(1)),
            "{error}"
        );
        assert!(problem.message.contains(message), "{error}");
    }
}

#[test]
fn after_an_error_only_what_failed_is_run_again() {
    let (graph, vocabulary) = (doing("Say(once) until Test"), vocabulary());
    let (mut mission, mut robot) =
        (graph.bind(&vocabulary).unwrap(), Robot { faults: 1, ..Robot::default() });
    assert_eq!((mission.step(&mut robot), mission.at()), (Err("no answer".to_owned()), 1));
    assert_eq!((mission.step(&mut robot), mission.at()), (Ok(Status::Stepped), 2));
    assert_eq!(robot.said, ["once"]);
}
