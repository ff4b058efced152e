//! Writes the generated controllers, for the real macro to compile.
//!
//! `BLIMP_SEEDS=1000..1400` tests other seeds than the usual ones. The first half of them are also
//! those of the probabilistic controllers.

#[allow(dead_code, unused_imports)]
#[path = "src/generator/mod.rs"]
mod generator;

use std::{env, fmt::Write, fs, path::Path};

use generator::{Kind, controller, weight};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-env-changed=BLIMP_SEEDS");
    let seeds = env::var("BLIMP_SEEDS").unwrap_or_else(|_| "0..100".to_owned());
    let (from, to) = seeds.split_once("..").ok_or("BLIMP_SEEDS is a range, such as 0..100")?;
    let (from, to): (u64, u64) = (from.parse()?, to.parse()?);
    let (mut code, mut cases, mut filters) = (String::new(), String::new(), String::new());
    let options = "memory = 1 << 19, obligations = false";
    for seed in from..to {
        let source = controller(&format!("m{seed}"), seed, Kind::Set);
        write!(code, "#[blimp::controller({options})]\n{source}")?;
        writeln!(cases, "case!({seed}, m{seed}),")?;
    }
    for seed in from..from.midpoint(to) {
        let (source, weight) =
            (controller(&format!("w{seed}"), seed, Kind::Weighted), weight(seed).0);
        write!(code, "#[blimp::controller({options}, weight = {weight})]\n{source}")?;
        writeln!(filters, "filter!({seed}, w{seed}),")?;
    }
    let out = env::var("OUT_DIR")?;
    fs::write(Path::new(&out).join("controllers.rs"), code)?;
    fs::write(Path::new(&out).join("cases.rs"), format!("[{cases}]"))?;
    fs::write(Path::new(&out).join("filters.rs"), format!("[{filters}]"))?;
    Ok(())
}
