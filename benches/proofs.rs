//! The time that all the obligations of a model take. Users run their tests unoptimised, and the
//! prover with them, so run this in the same way: `cargo bench --profile user --bench proofs`.

use std::time::{Duration, Instant};

use blimp_logic::prover::{Prover, Verdict};
use quote::quote;
use syn::Item;

macro_rules! sources {
    ($($name:literal),*) => { [$(include_str!(concat!("../examples/controllers/src/", $name, ".rs"))),*] };
}

fn main() {
    let build = if cfg!(debug_assertions) { "debug" } else { "optimised" };
    let mut baseline = None::<Duration>;
    for source in sources!(
        "uav",
        "rover",
        "coarse_lander",
        "lander",
        "lander_1999",
        "treatment",
        "tiger",
        "gauges"
    ) {
        let (name, lowered) = match syn::parse_str(source) {
            Ok(Item::Mod(mut module)) => {
                module.attrs.clear();
                (module.ident.clone(), blimp_lang::controller(Default::default(), quote!(#module)))
            }
            Ok(Item::Fn(mut function)) => {
                function.attrs.retain(|attribute| attribute.path().segments[0].ident != "blimp");
                (
                    function.sig.ident.clone(),
                    blimp_lang::program(Default::default(), quote!(#function)),
                )
            }
            _ => panic!("an example is one module or function"),
        };
        let model = lowered.expect("an example compiles").model;
        let start = Instant::now();
        let mut prover = Prover::new(model, Default::default(), "", Default::default());
        let obligations = prover.obligations();
        let verdicts: Vec<_> =
            obligations.iter().map(|obligation| prover.verdict(&obligation.name)).collect();
        let time = start.elapsed();
        let proved =
            verdicts.iter().filter(|verdict| matches!(verdict, Verdict::Proved(_))).count();
        let refuted =
            verdicts.iter().filter(|verdict| matches!(verdict, Verdict::Refuted { .. })).count();
        assert_eq!(proved + refuted, verdicts.len(), "every obligation of an example is decided");
        let ratio = time.div_duration_f64(*baseline.get_or_insert(time));
        println!(
            "{:<14} {proved} proved, {refuted} refuted {time:>9.2?} {ratio:>6.1}x the UAV ({build})",
            name.to_string()
        );
    }
}
