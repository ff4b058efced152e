//! Tests on generated controllers. A failure prints the controller's source.

mod estimator;
mod expectations;
mod filter;
mod mutants;
mod operators;
mod simulator;
mod theorems;

use blimp_lang::ir::{Function, Model};
use differential::generator::{Kind, controller};

/// The source and the model of the controller with this seed.
fn generate(seed: u64) -> (String, Model) {
    lowered(controller(&format!("m{seed}"), seed, Kind::Set))
}

fn lowered(source: String) -> (String, Model) {
    match blimp_lang::controller(proc_macro2::TokenStream::new(), source.parse().unwrap()) {
        Ok(accepted) => (source, accepted.model),
        Err(refused) => panic!("{:?}\n{source}", refused.messages().collect::<Vec<_>>()),
    }
}

fn function<'a>(model: &'a Model, name: &str) -> &'a Function {
    model.functions.iter().find(|function| function.name == name).unwrap()
}

/// Runs `test` with room on the stack for several controllers, as unoptimised code copies them.
fn on_large_stack(test: fn()) {
    std::thread::Builder::new().stack_size(64 << 20).spawn(test).unwrap().join().unwrap();
}
