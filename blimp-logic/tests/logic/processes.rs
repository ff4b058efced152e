//! What depends on the environment of a test. Each test here runs this executable again, as a child
//! that decides one obligation, with mock solvers on its `PATH`.
#![cfg(unix)]

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use blimp_logic::generated::{Constants, Suite};

use crate::model;

/// `cubic` and `twice` need a solver, and `easy` does not.
const PROGRAM: &str = "#[requires(q >= 0.0)]
    #[ensures(cubic = 0.5 * (q * q * q + 1.0) >= 0.4 * q * (q + 1.0))]
    #[ensures(twice = q * q * q + 1.0 >= 0.8 * q * (q + 1.0))]
    #[ensures(easy = possible(heads))]
    fn p(q: f32) -> blimp::Result<()> { let heads = sample!(bernoulli(0.5)); Ok(()) }";

static SUITE: LazyLock<Suite> =
    LazyLock::new(|| Suite::new(model(PROGRAM).encode().leak(), "model.rs", Constants::default));

/// If this process is a child, decides its obligation, and says so.
fn is_child() -> bool {
    let Ok(name) = std::env::var("CHILD_OBLIGATION") else { return false };
    SUITE.prove(&name);
    true
}

/// An empty folder, or one with a `z3` that runs `script`.
fn folder(name: &str, script: Option<&str>) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("processes").join(name);
    _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir_all(&folder).unwrap();
    if let Some(script) = script {
        // A shell writes it, as a file that this process had open could not be run while another test forks.
        let write = "printf '#!/bin/sh\\n%s\\n' \"$1\" > \"$0/z3\" && chmod +x \"$0/z3\"";
        let mut shell = Command::new("sh");
        assert!(shell.args(["-c", write]).arg(&folder).arg(script).status().unwrap().success());
    }
    folder
}

/// Whether the child passes, and what it prints.
fn child(test: &str, obligation: &str, folder: &Path, settings: &[(&str, &str)]) -> (bool, String) {
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", &format!("processes::{test}"), "--nocapture"])
        .env_clear()
        .env("CHILD_OBLIGATION", obligation)
        .env("PATH", folder)
        .env("BLIMP_TRACES", folder)
        .envs(settings.iter().copied())
        .output()
        .unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.success(), text)
}

#[test]
fn a_missing_solver_is_named_with_where_it_was_looked_for() {
    if is_child() {
        return;
    }
    let test = "a_missing_solver_is_named_with_where_it_was_looked_for";
    let empty = folder("missing", None);
    let path = format!("in any folder of the PATH, `{}`", empty.display());
    for settings in [&[("BLIMP_SOLVER", "z3")][..], &[]] {
        let (passes, text) = child(test, "cubic", &empty, settings);
        assert!(!passes && text.contains(&path), "{text}");
    }
    let file = empty.join("cvc5").display().to_string();
    let (_, text) = child(test, "cubic", &empty, &[("BLIMP_SOLVER", &file)]);
    assert!(text.contains(&format!("not found at `{file}`")), "{text}");
}

#[test]
fn a_solver_that_was_not_asked_for_is_not_to_be_unset() {
    if is_child() {
        return;
    }
    let test = "a_solver_that_was_not_asked_for_is_not_to_be_unset";
    let slow = folder("slow", Some("exec /bin/sleep 60"));
    let (passes, text) = child(test, "cubic", &slow, &[("BLIMP_TIME", "4")]);
    assert!(!passes && !text.contains("unset BLIMP_SOLVER"), "{text}");
    assert!(text.contains("found on the PATH, timed out. Raise BLIMP_TIME"), "{text}");
}

#[test]
fn the_processes_of_one_nextest_run_do_the_hard_work_once() {
    if is_child() {
        return;
    }
    let test = "the_processes_of_one_nextest_run_do_the_hard_work_once";
    let folder = folder("nextest", Some("echo >> \"$PATH/questions\"; echo unknown"));
    let questions = || std::fs::read(folder.join("questions")).unwrap_or_default().len();
    let decide = |obligation, run| {
        let settings = [("NEXTEST_EXECUTION_MODE", "process-per-test"), ("NEXTEST_RUN_ID", run)];
        child(test, obligation, &folder, &settings)
    };

    let (passes, text) = decide("easy", "first");
    assert!(passes && text.contains("proved:"), "{text}");
    assert_eq!(questions(), 0, "the easy obligation has worked on the hard ones");

    assert!(!decide("cubic", "first").0);
    let asked = questions();
    assert!(asked > 0);
    let (passes, text) = decide("twice", "first");
    assert!(!passes && text.contains("unknown: `twice`"), "{text}");
    assert_eq!(questions(), asked, "the work was done again");

    assert!(!decide("twice", "second").0);
    assert!(questions() > asked, "a verdict of an earlier run was used");
}
