//! Finds the run that lost the Mars Polar Lander, from the model and the property alone.
//!
//! In your own crate `cargo test` does this. Here the prover is called by hand, through an interface
//! that is not stable, so that the model can be proved again with its fix.

use blimp_logic::prover::{Prover, Verdict};
use blimp_logic::settings::Settings;

const FILE: &str = "examples/controllers/src/lander_1999.rs";
const SOURCE: &str = include_str!("controllers/src/lander_1999.rs");
const CLAIM: &str = "engine_on_in_flight";

fn prover(source: &str) -> Result<Prover, String> {
    let mut module: syn::ItemMod = syn::parse_str(source).map_err(|error| error.to_string())?;
    module.attrs.clear();
    let accepted = blimp_lang::controller(Default::default(), quote::quote!(#module));
    let model = accepted.map_err(|_| format!("{FILE} does not compile"))?.model;
    let settings = Settings::read(|name| std::env::var(name).ok())?;
    Ok(Prover::new(model, Default::default(), FILE, settings))
}

fn main() -> Result<(), String> {
    println!("Is the engine always on in flight, under the touchdown logic of 1999?\n");
    let mut original = prover(SOURCE)?;
    let verdict = original.verdict(CLAIM);
    let Verdict::Refuted { run: Some(run), trace: Some(trace), .. } = &verdict else {
        return Err(verdict.to_string());
    };
    let report = verdict.to_string();
    println!("{}", report.split("To replay it").next().unwrap_or(&report).trim_end());

    // The same readings, through the compiled controller.
    let mut lander = controllers::lander_1999::Lander::new().map_err(|error| error.to_string())?;
    let mut touched = false;
    println!("\nWhat happened, on the compiled controller:");
    for (step, (_, readings)) in run.calls().enumerate().skip(1) {
        let (radar, touch) = (readings[0] as i32, [readings[1] != 0, readings[2] != 0]);
        let engine_on = lander.step(radar, touch).map_err(|error| error.to_string())?;
        let lowest = lander.worlds().map(|world| world.alt).min().unwrap_or(0);
        if touched && touch.contains(&true) {
            println!(
                "  step {step}: {lowest} m up, as the legs deploy, a sensor reads a touch for the second time. Its latch is set, and nothing clears it."
            );
        } else if !engine_on {
            println!(
                "  step {step}: the radar has read under 40 m, so the latch is believed. The engine stops, at least {lowest} m above the ground."
            );
        }
        touched = touch.contains(&true);
    }

    println!("\n{}", original.save(CLAIM, trace));
    println!(
        "To see it: cargo run --example lander_1999 -- --replay THAT_FILE --report crash.html"
    );

    let fixed = SOURCE.replace("CLEAR_LATCH: bool = false", "CLEAR_LATCH: bool = true");
    println!(
        "\nWith the latch cleared at each step, `{CLAIM}` is {}.",
        prover(&fixed)?.verdict(CLAIM)
    );
    Ok(())
}
