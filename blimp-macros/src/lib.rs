//! The procedural macros of blimp. Use them through the `blimp-dsl` package, which documents them.

use proc_macro::TokenStream;

/// Makes a module's struct a controller.
#[proc_macro_attribute]
pub fn controller(options: TokenStream, item: TokenStream) -> TokenStream {
    blimp_codegen::controller(options.into(), item.into()).into()
}

/// Makes a function a belief program.
#[proc_macro_attribute]
pub fn program(options: TokenStream, item: TokenStream) -> TokenStream {
    blimp_codegen::program(options.into(), item.into()).into()
}

/// Runs one block as a belief program.
#[proc_macro]
pub fn belief(input: TokenStream) -> TokenStream {
    blimp_codegen::block(input.into()).into()
}

/// Declares instruction graphs. The path of the facade and a `;` come first.
#[proc_macro]
pub fn graph(input: TokenStream) -> TokenStream {
    blimp_codegen::graph(input.into()).into()
}

/// Makes a function a routine that can be sent with its proof.
#[proc_macro_attribute]
pub fn certified(options: TokenStream, item: TokenStream) -> TokenStream {
    blimp_codegen::routine(options.into(), item.into(), false).into()
}

/// Makes a signature with claims the policy of a receiver.
#[proc_macro_attribute]
pub fn policy(options: TokenStream, item: TokenStream) -> TokenStream {
    blimp_codegen::routine(options.into(), item.into(), true).into()
}
