//! Runs an image under QEMU.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use wait_timeout::ChildExt;

use crate::target::{Emulator, Target};

/// An image that faults spins for ever.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Run {
    pub passed: bool,
    pub output: Vec<u8>,
}

pub fn require(target: Target) -> Result<()> {
    let Emulator { program, package, .. } = target.emulator();
    let runs = Command::new(program).arg("--version").output().is_ok();
    ensure!(
        runs,
        "{program} is missing. Install it:\n    sudo apt-get install --no-install-recommends {package}\nor, on macOS:\n    brew install qemu"
    );
    Ok(())
}

pub fn run(target: Target, image: &Path) -> Result<Run> {
    let (Emulator { program, machine, .. }, log) = (target.emulator(), image.with_extension("log"));
    let mut child = Command::new(program)
        .args(machine)
        .args(["-display", "none", "-monitor", "none", "-serial", "null", "-nic", "none"])
        // One instruction in each nanosecond of the machine's time, which skips ahead when it idles.
        .args([
            "-icount",
            "shift=0,sleep=off",
            "-semihosting-config",
            "enable=on,target=native",
            "-kernel",
        ])
        .arg(image)
        .stdin(Stdio::null())
        .stdout(File::create(&log)?)
        .stderr(File::create(image.with_extension("err"))?)
        .spawn()?;
    let Some(status) = child.wait_timeout(PATIENCE)? else {
        child.kill()?;
        child.wait()?;
        bail!("{} did not end within {PATIENCE:?}", image.display());
    };
    let mut output = fs::read(log)?;
    if !status.success() {
        output.extend(fs::read(image.with_extension("err"))?);
    }
    Ok(Run { passed: status.success(), output })
}
