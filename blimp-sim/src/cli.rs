//! A command-line program around a scenario.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};

use crate::simulation::Keep;
use crate::{Halt, Replay, Run, Simulation, Stage};

fn command(about: &'static str) -> Command {
    let option = |name: &'static str, help: &'static str| Arg::new(name).long(name).help(help);
    let number = |name, help| {
        option(name, help).value_name("N").value_parser(value_parser!(u64)).conflicts_with("replay")
    };
    let file =
        |name, help| option(name, help).value_name("FILE").value_parser(value_parser!(PathBuf));
    Command::new("simulate")
        .about(about)
        .after_help("The exit code is 0 if nothing went wrong in the runs, 1 if something did, and 2 if they could not be made.")
        .args([
            number("seed", "The seed of the simulated world, or the first of several [default: 1]"),
            option("ends", "Have each `choose!` favour the ends of its range").action(ArgAction::SetTrue).conflicts_with("replay"),
            number("steps", "Stop a run after so many steps [default: 10000]"),
            number("runs", "Simulate so many seeds, and shorten a run that fails. The files are then of that run, or else the first").value_parser(value_parser!(u64).range(1..)),
            file("replay", "Take the readings from this CSV log or trace, and simulate nothing"),
            option("go-on", "In a replay, go on after an impossible reading").action(ArgAction::SetTrue).requires("replay"),
            option("calls", "In a replay, call these methods for each row").value_name("A,B").value_delimiter(',').requires("replay"),
            file("trace", "Write the run to this CSV file, which --replay reads"),
            file("report", "Write a report with plots to this HTML file"),
            option("plot", "Write the plot of one variable to an SVG file").value_names(["NAME", "FILE"]).action(ArgAction::Append),
        ])
}

/// Makes a program of `scenario`, with `--help`, `--seed`, `--runs`, `--replay`, `--trace`,
/// `--report` and a few more. It ends with a summary.
///
/// The scenario returns numbers with names, or `[]`. The summary has their values in one run, and
/// their means over several.
pub fn main<const N: usize>(
    about: &'static str,
    scenario: impl FnMut(Stage) -> Result<[(&'static str, f64); N], Halt>,
) -> ExitCode {
    let mut summary = String::new();
    let outcome = run(&command(about).get_matches(), scenario, &mut summary);
    // A reader that has gone away, as `head` does, is no fault.
    _ = io::stdout().write_all(summary.as_bytes());
    outcome.map_or_else(
        |message| {
            eprintln!("error: {message}");
            ExitCode::from(2)
        },
        |is_clean| ExitCode::from(u8::from(!is_clean)),
    )
}

/// Refuses to write over a file that is not of the kind to be written, which starts in one of these ways.
fn spare(path: &Path, starts: &[&str], replayed: Option<&PathBuf>) -> Result<(), String> {
    let mut start = Vec::new();
    if !path.is_file()
        || File::open(path).and_then(|file| file.take(64).read_to_end(&mut start)).is_err()
    {
        return Ok(());
    }
    let is_replayed =
        replayed.is_some_and(|log| log.canonicalize().ok() == path.canonicalize().ok());
    match start.is_empty() || starts.iter().any(|own| start.starts_with(own.as_bytes())) {
        _ if is_replayed => {
            Err(format!("{} is the log that is replayed: write to another file", path.display()))
        }
        true => Ok(()),
        false => Err(format!(
            "{0} holds something else, and would be lost: write to another file, or to read it, use `--replay {0}`",
            path.display()
        )),
    }
}

fn run<const N: usize>(
    options: &ArgMatches,
    mut scenario: impl FnMut(Stage) -> Result<[(&'static str, f64); N], Halt>,
    summary: &mut String,
) -> Result<bool, String> {
    let [log, trace, report] =
        ["replay", "trace", "report"].map(|name| options.get_one::<PathBuf>(name));
    let [seed, steps, runs] =
        ["seed", "steps", "runs"].map(|name| options.get_one::<u64>(name).copied());
    let plots: Vec<_> = options.get_many::<String>("plot").into_iter().flatten().collect();
    trace.iter().try_for_each(|path| {
        spare(path, &["step,call,", "step,blimp.call,", "blimp.step,"], log)
    })?;
    report.iter().try_for_each(|path| spare(path, &["<!doctype html>"], log))?;
    plots.chunks(2).try_for_each(|plot| spare(plot[1].as_ref(), &["<svg"], log))?;
    let unwritable =
        |path: &Path, error: io::Error| format!("{} cannot be written: {error}", path.display());
    let create = |path: &PathBuf| {
        File::create(path).map(BufWriter::new).map_err(|error| unwritable(path, error))
    };

    let (seed, simulation) = (
        seed.unwrap_or(1),
        steps.map_or(Simulation::new(), |steps| Simulation::new().steps(steps)),
    );
    let simulation =
        if options.get_flag("ends") { simulation.favouring_ends() } else { simulation };
    let run: Run = if let Some(log) = log {
        let mut replay =
            Replay::new().calls(options.get_many::<String>("calls").into_iter().flatten());
        replay = if options.get_flag("go-on") { replay.going_on() } else { replay };
        if let Some(path) = trace.filter(|_| log.exists()) {
            replay = replay.trace(create(path)?);
        }
        let run = replay.open(log, scenario).map_err(|error| {
            if log.exists() { format!("{}: {error}", log.display()) } else { error.to_string() }
        })?;
        *summary = format!("{run}\n");
        run
    } else if let Some(runs) = runs {
        let campaign = simulation.campaign(seed..seed.saturating_add(runs), &mut scenario);
        *summary = format!("{}\n", campaign.to_string().trim_end());
        for (at, (name, _)) in campaign.values.first().into_iter().flatten().enumerate() {
            let is_event =
                campaign.values.iter().all(|numbers| [0.0, 1.0].contains(&numbers[at].1));
            let estimate = if is_event {
                campaign.probability(|numbers| numbers[at].1 == 1.0)
            } else {
                campaign.mean(|numbers| numbers[at].1)
            };
            *summary += &format!("{name}: {estimate}\n");
        }
        let shortened = campaign.failures.into_iter().find_map(|failure| failure.shortened);
        shortened.unwrap_or_else(|| simulation.record(seed, scenario))
    } else {
        let outcome = simulation.play(seed, None, Keep::Steps, &mut scenario);
        *summary = format!("{}\n", outcome.run);
        outcome
            .value
            .into_iter()
            .flatten()
            .for_each(|(name, value)| *summary += &format!("{name}: {}\n", value as f32));
        outcome.run
    };

    if let Some(path) = trace.filter(|_| log.is_none()) {
        run.write_trace(create(path)?).map_err(|error| unwritable(path, error))?;
    }
    report.iter().try_for_each(|path| {
        fs::write(path, run.report()).map_err(|error| unwritable(path, error))
    })?;
    for plot in plots.chunks(2) {
        let svg = run.plot(plot[0]).ok_or_else(|| {
            let names =
                run.picture.iter().flat_map(|picture| &picture.tracks).map(|track| &*track.name);
            format!(
                "there is nothing to plot for `{}`: the names are {}",
                plot[0],
                names.collect::<Vec<_>>().join(", ")
            )
        })?;
        fs::write(plot[1], svg).map_err(|error| unwritable(plot[1].as_ref(), error))?;
    }
    Ok(run.faults().is_empty())
}
