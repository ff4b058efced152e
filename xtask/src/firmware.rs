//! The checks on each target, and the table of figures.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::image::Image;
use crate::qemu;
use crate::target::Target;
use crate::toolchain::Toolchain;

/// 10 ms at 16 MHz, and two cycles for each instruction.
const LANDER_INSTRUCTIONS: u64 = 80_000;
const LANDER_FLASH: u64 = 24 * 1024;

const IMAGES: [&str; 8] = [
    "uav",
    "lander",
    "lander_by_hand",
    "rover",
    "delivery",
    "corridor",
    "corridor_by_hand",
    "assorted",
];
/// All that a library of controllers may put in an image.
const ALLOWED: [&str; 4] = ["blimp-controllers", "blimp-dsl", "blimp-runtime", "num-traits"];

/// What an image adds to one with no controller.
struct Footprint {
    flash: u64,
    ram: u64,
}

pub fn run(targets: &[Target]) -> Result<()> {
    // Say what is missing before anything slow.
    let find = |target: &Target| qemu::require(*target).and_then(|()| Toolchain::find(*target));
    for toolchain in targets.iter().map(find).collect::<Result<Vec<_>>>()? {
        let triple = toolchain.target.triple();
        check(&toolchain).with_context(|| format!("on {triple}"))?;
    }
    println!(
        "\nSizes are in bytes. Instructions are counted by QEMU, and are not cycles on a board."
    );
    Ok(())
}

pub fn clippy() -> Result<()> {
    Target::ALL.into_iter().try_for_each(|target| Toolchain::find(target)?.clippy("replay"))?;
    Toolchain::find(Target::CortexM4)?.clippy("receiver")?;
    Toolchain::find(Target::CortexM0)?.clippy("rtic-lander")
}

fn footprints(toolchain: &Toolchain) -> Result<Vec<Footprint>> {
    let folder = toolchain.build("replay", "footprint")?;
    let nothing = Image::read(&folder.join("nothing"))?;
    ensure!(
        Image::read(&folder.join("canary"))?.can_panic(),
        "the check for panics misses the canary's"
    );
    ensure!(
        toolchain.target == Target::CortexM4
            || Image::read(&folder.join("corridor_by_hand"))?.float_routine().is_some(),
        "the check for floating point misses that of the hand-written corridor"
    );
    let each = |name: &&str| {
        let image = Image::read(&folder.join(name))?;
        if !name.ends_with("_by_hand") {
            ensure!(!image.can_panic(), "`{name}` links a panic");
            ensure!(image.float_routine().is_none(), "`{name}` links {:?}", image.float_routine());
        }
        ensure!(image.host_symbol().is_none(), "`{name}` links {:?}", image.host_symbol());
        Ok(Footprint {
            flash: image.flash.saturating_sub(nothing.flash),
            ram: image.ram.saturating_sub(nothing.ram),
        })
    };
    IMAGES.iter().map(each).collect()
}

fn check(toolchain: &Toolchain) -> Result<()> {
    let target = toolchain.target;
    let stray = toolchain
        .dependencies("blimp-controllers")?
        .into_iter()
        .find(|name| !ALLOWED.contains(&name.as_str()));
    ensure!(stray.is_none(), "the controllers bring {stray:?} into the firmware");
    let footprints = footprints(toolchain)?;
    let folder = toolchain.build("replay", "")?;
    ensure!(
        !qemu::run(target, &folder.join("canary"))?.passed,
        "an image with a wrong result passes"
    );

    println!("\n{}", target.triple());
    println!(
        "  controller        runs  steps   flash     RAM  peak stack  mean instructions  worst instructions"
    );
    for (name, Footprint { flash, ram }) in IMAGES.into_iter().zip(footprints) {
        let run = qemu::run(target, &folder.join(name))?;
        let output = String::from_utf8_lossy(&run.output);
        ensure!(run.passed, "`{name}` fails: {output}");
        let figure = |key: &str| -> Result<u64> {
            let value = output
                .split_whitespace()
                .find_map(|pair| pair.strip_prefix(key)?.strip_prefix('='));
            Ok(value.with_context(|| format!("`{name}` reports no {key}: {output}"))?.parse()?)
        };
        let (runs, steps, stack, mean, worst) = (
            figure("runs")?,
            figure("steps")?,
            figure("stack")?,
            figure("mean")?,
            figure("worst")?,
        );
        println!(
            "  {name:<16} {runs:>5} {steps:>6} {flash:>7} {ram:>7} {stack:>11} {mean:>18} {worst:>19}"
        );
        if matches!(name, "lander" | "corridor") {
            ensure!(stack < ram / 4, "the {name} is copied to the stack");
            if name == "lander" && target == Target::CortexM0 {
                ensure!(
                    worst <= LANDER_INSTRUCTIONS,
                    "the lander's worst step is over its budget of {LANDER_INSTRUCTIONS} instructions"
                );
                ensure!(
                    flash <= LANDER_FLASH,
                    "the lander is over its budget of {LANDER_FLASH} bytes of flash"
                );
            }
        }
    }
    if target == Target::CortexM0 {
        rtic(&toolchain.build("rtic-lander", "")?.join("rtic-lander"))?;
    } else if target == Target::CortexM4 {
        receiver(&toolchain.build("receiver", "")?.join("receiver"))?;
    }
    Ok(())
}

fn receiver(image: &Path) -> Result<()> {
    let run = qemu::run(Target::CortexM4, image)?;
    println!(
        "  the receiver of bundles, with them in {} bytes of flash, says:",
        Image::read(image)?.flash
    );
    String::from_utf8_lossy(&run.output).lines().for_each(|line| println!("    {line}"));
    ensure!(run.passed, "the receiver does not accept and run just the right bundles");
    Ok(())
}

fn rtic(image: &Path) -> Result<()> {
    let run = qemu::run(Target::CortexM0, image)?;
    let table = defmt_decoder::Table::parse(&std::fs::read(image)?)?
        .context("the RTIC image has no defmt table")?;
    let mut decoder = table.new_stream_decoder();
    decoder.received(&run.output);
    println!("  the RTIC application says:");
    let mut recovered = false;
    while let Ok(frame) = decoder.decode() {
        let line = frame.display(false).to_string();
        recovered |= line.contains("ImpossibleObservation");
        println!("    {line}");
    }
    ensure!(
        run.passed && recovered,
        "the RTIC application does not recover from a bad reading and land"
    );
    Ok(())
}
