//! Writes the generated controllers and policies, for the real macro to compile.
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
    let seeds = env::var("BLIMP_SEEDS").unwrap_or_else(|_| "0..64".to_owned());
    let (from, to) = seeds.split_once("..").ok_or("BLIMP_SEEDS is a range, such as 0..100")?;
    let (from, to): (u64, u64) = (from.parse()?, to.parse()?);
    let (mut code, mut cases, mut filters) = (String::new(), String::new(), String::new());
    // A simulator doubles the time to compile one, so only some have it.
    let has_sim = |seed: u64| seed % 8 < 2 || env::var_os("BLIMP_SEEDS").is_some();
    let options = |seed| format!("memory = 1 << 19, obligations = false, sim = {}", has_sim(seed));
    let sim = |seed, module| match has_sim(seed) {
        true => format!("Some(simulate!({module}{seed}))"),
        false => "None".to_owned(),
    };
    for seed in from..to {
        let source = controller(&format!("m{seed}"), seed, Kind::Set);
        write!(code, "#[blimp::controller({})]\n{source}", options(seed))?;
        writeln!(cases, "case!({seed}, m{seed}, {}),", sim(seed, 'm'))?;
    }
    for seed in from..from.midpoint(to) {
        let (source, weight) =
            (controller(&format!("w{seed}"), seed, Kind::Weighted), weight(seed).0);
        write!(code, "#[blimp::controller({}, weight = {weight})]\n{source}", options(seed))?;
        writeln!(filters, "filter!({seed}, w{seed}, {}),", sim(seed, 'w'))?;
    }
    let out = env::var("OUT_DIR")?;
    fs::write(Path::new(&out).join("controllers.rs"), code)?;
    fs::write(Path::new(&out).join("cases.rs"), format!("[{cases}]"))?;
    fs::write(Path::new(&out).join("filters.rs"), format!("[{filters}]"))?;
    fs::write(Path::new(&out).join("policies.rs"), generator::policy::modules(from..to))?;
    Ok(())
}
