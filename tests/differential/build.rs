//! Writes the generated controllers, for the real macro to compile.
//!
//! `BLIMP_SEEDS=1000..1400` tests other seeds than the usual ones.

#[allow(dead_code)]
#[path = "src/generator/mod.rs"]
mod generator;

use std::{env, fmt::Write, fs, path::Path};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-env-changed=BLIMP_SEEDS");
    let seeds = env::var("BLIMP_SEEDS").unwrap_or_else(|_| "0..220".to_owned());
    let (from, to) = seeds.split_once("..").ok_or("BLIMP_SEEDS is a range, such as 0..220")?;
    let (mut code, mut cases) = (String::new(), String::new());
    for seed in from.parse::<u64>()?..to.parse()? {
        let source = generator::controller(&format!("m{seed}"), seed);
        write!(code, "#[blimp::controller(memory = 1 << 19, obligations = false)]\n{source}")?;
        writeln!(cases, "case!({seed}, m{seed}),")?;
    }
    let out = env::var("OUT_DIR")?;
    fs::write(Path::new(&out).join("controllers.rs"), code)?;
    fs::write(Path::new(&out).join("cases.rs"), format!("[{cases}]"))?;
    Ok(())
}
