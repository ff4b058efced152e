//! A crate outside the workspace, and what `cargo test` says about it.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The root of this repository.
pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap().to_owned()
}

/// The dependencies of most of these crates. `ROOT` stands for the root of this repository.
pub const DEPENDENCIES: &str = "
[dependencies]
blimp-dsl.path = 'ROOT'
anyhow = '1'
log = '0.4'

[dev-dependencies]
blimp-logic.path = 'ROOT/blimp-logic'
";

pub struct Scratch {
    pub folder: PathBuf,
}

/// How a test ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Passed,
    Ignored,
    /// With all that it printed.
    Failed(String),
}

/// What Cargo printed.
pub struct Output {
    pub is_built: bool,
    pub tests: BTreeMap<String, Outcome>,
    pub stdout: String,
    /// rustc's messages, one to a line.
    pub stderr: String,
}

impl Scratch {
    /// An empty folder. All of them share one target folder.
    pub fn new(name: &str) -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("faults").join(name);
        _ = fs::remove_dir_all(&folder);
        fs::create_dir_all(&folder).unwrap();
        fs::copy(root().join("Cargo.lock"), folder.join("Cargo.lock")).unwrap();
        Self { folder }
    }

    /// A workspace of one package, whose manifest goes on with `rest`.
    pub fn package(name: &str, rest: &str) -> Self {
        let scratch = Self::new(name);
        scratch.manifest("Cargo.toml", &format!("[workspace]\n{}{rest}", header(name)));
        scratch
    }

    pub fn manifest(&self, path: &str, text: &str) {
        self.write(path, &text.replace("ROOT", root().to_str().unwrap()));
    }

    pub fn write(&self, path: &str, text: &str) {
        let path = self.folder.join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    /// Runs Cargo, with `subcommand` and then `arguments`.
    pub fn cargo(&self, subcommand: &str, arguments: &[&str]) -> Output {
        let output = Command::new(env!("CARGO"))
            .args([subcommand, "--offline", "--message-format=short", "--color=never"])
            .args(arguments)
            .current_dir(&self.folder)
            .env("CARGO_TARGET_DIR", self.folder.with_file_name("target"))
            .env("CARGO_PROFILE_DEV_DEBUG", "0")
            .env("CARGO_INCREMENTAL", "0")
            .env("RUST_BACKTRACE", "0")
            .output()
            .unwrap();
        let stdout = String::from_utf8_lossy(&output.stdout).into_owned();
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        Output { is_built: stderr.contains("Finished"), tests: outcomes(&stdout), stdout, stderr }
    }
}

pub fn header(name: &str) -> String {
    format!("[package]\nname = '{name}'\nedition = '2024'\n")
}

fn outcomes(stdout: &str) -> BTreeMap<String, Outcome> {
    let mut tests = BTreeMap::new();
    for line in stdout.lines() {
        let Some((name, result)) =
            line.strip_prefix("test ").and_then(|own| own.split_once(" ... "))
        else {
            continue;
        };
        let outcome = if result == "ok" {
            Outcome::Passed
        } else if result.starts_with("ignored") {
            Outcome::Ignored
        } else {
            let printed = stdout.split(&format!("---- {name} stdout ----")).nth(1).unwrap_or("");
            Outcome::Failed(printed.split("\n---- ").next().unwrap_or("").to_owned())
        };
        tests.insert(name.to_owned(), outcome);
    }
    tests
}

impl Outcome {
    /// Whether it failed with a message that starts with `verdict`.
    pub fn is(&self, verdict: &str) -> bool {
        matches!(self, Self::Failed(printed) if printed.lines().any(|line| line.starts_with(verdict)))
    }
}
