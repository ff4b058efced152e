//! Checks, prints, draws and runs instruction graphs that are given as text.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use blimp_mission::{Graph, Status, Vocabulary};
use clap::{Arg, ArgGroup, Command, value_parser};

const COFFEE: &str = include_str!("missions/coffee.ig");
/// A graph may go round for ever.
const STEPS: usize = 1000;
const TASKS: [(&str, &str); 4] = [
    ("check", "Check that a graph is well formed, whatever its actions are"),
    ("print", "Print a graph in the usual layout"),
    ("graphviz", "Print a graph for `dot -Tsvg`"),
    ("run", "Run a graph on a robot that has Move, Say, Stop and Visible"),
];

/// A robot that says what it does. Each landmark is two moves away.
#[derive(Default)]
struct Robot {
    moves: u32,
    diary: Vec<String>,
}

impl Robot {
    fn go(&mut self, x: f64, y: f64, turn: f64, speed: f64, spin: f64) {
        self.moves += 1;
        self.diary.push(format!("moves by ({x}, {y}) at {speed}, and turns by {turn} at {spin}"));
    }

    fn is_near(&mut self, distance: f64, landmark: &str) -> bool {
        let is_near = self.moves.is_multiple_of(2);
        self.diary.extend(is_near.then(|| format!("is within {distance} of {landmark}")));
        is_near
    }
}

fn run(graph: &Graph) -> Result<String, blimp_mission::Error> {
    let vocabulary = Vocabulary::<Robot>::new()
        .action("Move", Robot::go)
        .action("Say", |robot: &mut Robot, words: &str| robot.diary.push(format!("says {words:?}")))
        .condition("Stop", Robot::is_near)
        .condition("Visible", |robot: &mut Robot, _landmark: &str| robot.moves > 0);
    let (mut mission, mut robot, mut out) =
        (graph.bind(&vocabulary)?, Robot::default(), String::new());
    for _ in 0..STEPS {
        let (vertex, Ok(status)) = (mission.at(), mission.step(&mut robot));
        out.extend(
            robot.diary.drain(..).map(|deed| format!("vertex {vertex}: the robot {deed}\n")),
        );
        if status == Status::Terminated {
            return Ok(out + &format!("vertex {vertex}: the end\n"));
        }
    }
    Ok(out + &format!("stopped after {STEPS} steps\n"))
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(Graph::MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn main() -> ExitCode {
    let file = |(name, help)| {
        Arg::new(name).long(name).help(help).value_name("FILE").value_parser(value_parser!(PathBuf))
    };
    let options = Command::new("mission")
        .about(
            "With no option, it runs an errand for coffee. It exits with 1 if a graph is refused.",
        )
        .args(TASKS.map(file))
        .group(ArgGroup::new("task").args(TASKS.map(|task| task.0)))
        .get_matches();
    let asked = TASKS
        .iter()
        .find_map(|(task, _)| Some((*task, options.get_one::<PathBuf>(task)?.as_path())));
    let (task, path) = asked.unwrap_or(("run", "coffee.ig".as_ref()));
    let bytes = asked
        .map_or(Ok(COFFEE.into()), |_| read(path))
        .map_err(|error| format!("cannot be read: {error}"));
    let answer = |bytes: Vec<u8>| {
        let graph = Graph::from_bytes(&bytes)?;
        match task {
            "check" => Ok(format!("well formed, with {} vertices\n", graph.vertex_count())
                .replace(" 1 vertices", " 1 vertex")),
            "print" => Ok(graph.to_string()),
            "graphviz" => Ok(graph.graphviz().to_string()),
            _ => run(&graph),
        }
    };
    match bytes.and_then(|bytes| answer(bytes).map_err(|error| error.to_string())) {
        Ok(out) => {
            // A reader that has gone away, as `head` does, is no fault.
            _ = io::stdout().write_all(out.as_bytes());
            ExitCode::SUCCESS
        }
        Err(error) => {
            error.lines().for_each(|line| eprintln!("{}: {line}", path.display()));
            ExitCode::FAILURE
        }
    }
}
