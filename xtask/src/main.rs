//! `cargo xtask firmware`: builds the example firmware, runs it under QEMU, and measures it.

mod firmware;
mod image;
mod qemu;
mod target;
mod toolchain;

use clap::Parser;

use target::Target;

/// Tasks on blimp's example firmware.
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
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Firmware { targets } if targets.is_empty() => firmware::run(&Target::ALL),
        Task::Firmware { targets } => firmware::run(&targets),
        Task::FirmwareClippy => firmware::clippy(),
    }
}
