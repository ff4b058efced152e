//! Finds a Rust that can build for a target: the default one if it has the target, or else
//! Debian's, which comes with the source of `core`.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

use crate::target::Target;

/// Where Debian's packages put their programs.
const DEBIAN: &str = "/usr/bin";

pub struct Toolchain {
    pub target: Target,
    /// The linker, if `core` must be built from source.
    from_source: Option<PathBuf>,
}

pub fn root() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

/// The path that `rustc --print` gives, if `rustc` runs.
fn print(rustc: impl AsRef<std::ffi::OsStr>, request: &[&str]) -> Option<PathBuf> {
    let output = Command::new(rustc).arg("--print").args(request).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().into())
}

impl Toolchain {
    pub fn find(target: Target) -> Result<Self> {
        let triple = target.triple();
        if print("rustc", &["target-libdir", "--target", triple])
            .is_some_and(|libraries| libraries.is_dir())
        {
            return Ok(Self { target, from_source: None });
        }
        let sysroot = print(Path::new(DEBIAN).join("rustc"), &["sysroot"]);
        let has_source = sysroot
            .is_some_and(|sysroot| sysroot.join("lib/rustlib/src/rust/library/core").is_dir());
        let linker = print("rustc", &["target-libdir"])
            .map(|libraries| libraries.with_file_name("bin").join("rust-lld"));
        match linker.filter(|linker| {
            has_source && linker.is_file() && Path::new(DEBIAN).join("cargo").is_file()
        }) {
            Some(linker) => Ok(Self { target, from_source: Some(linker) }),
            None => bail!(
                "no Rust here can build for {triple}. Install the target:\n    \
                 rustup target add {triple}\n\
                 or, on Debian 12 where rustup cannot:\n    \
                 sudo apt-get install --no-install-recommends rustc-web cargo-web rust-web-src"
            ),
        }
    }

    /// A cargo `subcommand` in the firmware's workspace.
    fn cargo(&self, subcommand: &str) -> Command {
        let mut command = self.plain_cargo();
        command.current_dir(root().join("examples/firmware")).env("DEFMT_LOG", "info");
        command.args([subcommand, "--quiet", "--locked", "--target", self.target.triple()]);
        command
    }

    /// A cargo that can build for the target.
    pub fn plain_cargo(&self) -> Command {
        let mut command = Command::new(if self.from_source.is_some() {
            Path::new(DEBIAN).join("cargo")
        } else {
            "cargo".into()
        });
        command.env("CARGO_TARGET_DIR", root().join("target/firmware"));
        if let Some(linker) = &self.from_source {
            let variable = format!(
                "CARGO_TARGET_{}_LINKER",
                self.target.triple().to_uppercase().replace('-', "_")
            );
            command
                .env(variable, linker)
                .env("RUSTC", Path::new(DEBIAN).join("rustc"))
                .env("RUSTC_BOOTSTRAP", "1");
            command.env("CARGO_UNSTABLE_BUILD_STD", "core").env_remove("CARGO");
        }
        command
    }

    /// The command that builds a package. Only the receiver of bundles has an allocator.
    fn building(&self, package: &str) -> Command {
        let mut command = self.cargo("build");
        if self.from_source.is_some() && package == "receiver" {
            command.env("CARGO_UNSTABLE_BUILD_STD", "core,alloc");
        }
        command.args(["--release", "--package", package]);
        command
    }

    /// Builds the images of a package, and returns their folder.
    pub fn build(&self, package: &str, features: &str) -> Result<PathBuf> {
        let status = self.building(package).args(["--features", features]).status()?;
        ensure!(status.success(), "`{package}` does not build for {}", self.target.triple());
        Ok(root().join("target/firmware").join(self.target.triple()).join("release"))
    }

    /// It builds with clippy in place of rustc, so that `core` is not compiled again for a check.
    pub fn clippy(&self, package: &str) -> Result<()> {
        let mut driver = PathBuf::from("clippy-driver");
        if self.from_source.is_some() {
            driver = Path::new(DEBIAN).join(driver);
            ensure!(
                driver.is_file(),
                "clippy is missing. Install it:\n    sudo apt-get install --no-install-recommends rust-web-clippy"
            );
        }
        let mut command = self.building(package);
        command.env("RUSTC_WORKSPACE_WRAPPER", driver).env("CLIPPY_ARGS", "-Dwarnings");
        let status = command.status()?;
        ensure!(
            status.success(),
            "clippy finds fault with `{package}` for {}",
            self.target.triple()
        );
        Ok(())
    }

    /// The names of the packages that are compiled for the target when `package` is.
    pub fn dependencies(&self, package: &str) -> Result<Vec<String>> {
        // The firmware's workspace would add the features that its other members turn on.
        let mut tree = self.cargo("tree");
        tree.current_dir(root());
        let output = tree
            .args(["--package", package, "--edges", "normal,no-proc-macro", "--prefix", "none"])
            .output()?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let lines = String::from_utf8(output.stdout).context("cargo's output is not text")?;
        Ok(lines.lines().filter_map(|line| line.split(' ').next()).map(str::to_owned).collect())
    }
}
