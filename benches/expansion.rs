//! The time that the macro takes. Cargo builds macros unoptimised, so run this in the same way:
//! `cargo bench --profile dev --bench expansion`.

use std::time::Instant;

use syn::Item;

fn main() {
    for source in [
        include_str!("../examples/controllers/src/uav.rs"),
        include_str!("../examples/controllers/src/lander.rs"),
        include_str!("../examples/controllers/src/rover.rs"),
        include_str!("../examples/controllers/src/faults.rs"),
    ] {
        let Ok(Item::Mod(mut module)) = syn::parse_str(source) else {
            panic!("an example is one module")
        };
        module.attrs.clear();
        let start = Instant::now();
        let output = blimp_codegen::controller(Default::default(), quote::quote!(#module));
        let time = start.elapsed();
        assert!(!output.to_string().contains("compile_error"));
        let build = if cfg!(debug_assertions) { "debug" } else { "optimised" };
        println!("expanding {:<8} {time:>10.1?} ({build})", module.ident.to_string());
    }
}
