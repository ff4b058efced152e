//! `cargo xtask`: builds, runs and measures the example firmware, and tests the tutorial.

mod firmware;
mod image;
mod qemu;
mod target;
mod toolchain;
mod tutorial;

use clap::Parser;

use target::Target;

/// Tasks on blimp's example firmware and its tutorial.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Builds the images, runs them under QEMU, prints their figures and checks their budgets.
    Firmware {
        /// The targets. All three if none is given.
        targets: Vec<Target>,
    },
    /// Runs clippy on the firmware, for each target.
    FirmwareClippy,
    /// Follows docs/tutorial.md in a new crate, and checks each output.
    Tutorial,
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Firmware { targets } if targets.is_empty() => firmware::run(&Target::ALL),
        Task::Firmware { targets } => firmware::run(&targets),
        Task::FirmwareClippy => firmware::clippy(),
        Task::Tutorial => tutorial::run(),
    }
}
