//! Gives the linker the machine's memory map, and turns the recorded traces into constants.

use std::{env, error::Error, fs, path::PathBuf};

/// The Rust for a slice of runs, each a slice of steps.
fn runs<T>(runs: &[Vec<T>], step: impl Fn(&T) -> String) -> String {
    let run = |run: &Vec<T>| format!("&[{}],", run.iter().map(&step).collect::<String>());
    format!("&[{}]", runs.iter().map(run).collect::<String>())
}

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let machine = match env::var("TARGET")?.as_str() {
        "thumbv6m-none-eabi" => "microbit",
        "thumbv7em-none-eabihf" if env::var("CARGO_PKG_NAME")? == "receiver" => "mps2-an386-whole",
        "thumbv7em-none-eabihf" => "mps2-an386",
        "riscv32imac-unknown-none-elf" => "virt",
        other => return Err(format!("no machine for {other}: run `cargo xtask firmware`").into()),
    };
    fs::copy(format!("../memory/{machine}.x"), out.join("memory.x"))?;
    println!("cargo::rerun-if-changed=../memory");
    println!("cargo::rustc-link-search={}", out.display());
    println!("cargo::rustc-link-arg-bins=-Tlink.x");
    if env::var("CARGO_PKG_NAME")? == "rtic-lander" {
        println!("cargo::rustc-link-arg-bins=-Tdefmt.x");
    }

    let uav = runs(&[traces::uav()], |s| format!("({}, {}, {}),", s.altimeter, s.result, s.worlds));
    let lander = runs(&traces::lander(), |s| {
        format!("(({}, {:?}), {}, {}),", s.radar, s.touch(), s.result, s.worlds)
    });
    let rover = runs(&traces::rover(), |s| {
        let heading = s.heading(["North", "East", "South", "West"]);
        format!("((Heading::{heading}, {}), {:?}, {}),", s.walls_beside, s.bounds(), s.worlds)
    });
    // No reading rules out a cell.
    let corridor =
        runs(&[traces::corridor()], |s| format!("({}, chance({:?}), 256),", s.door_seen, s.result));
    for (name, code) in [("uav", uav), ("lander", lander), ("rover", rover), ("corridor", corridor)]
    {
        fs::write(out.join(format!("{name}.rs")), code)?;
    }
    Ok(())
}
