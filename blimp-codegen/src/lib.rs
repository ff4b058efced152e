//! The estimator compiler of blimp: from its IR to Rust.
//!
//! `plan` fuses steps into passes over the rows and lays the rows out, `symbolic` runs each pass
//! on a whole interval of worlds at once, and `emit` prints the result. Nothing here can fail:
//! what has no faster rule is enumerated.
//!
//! This crate serves blimp's macros, and changes with them.

mod emit;
mod plan;
mod symbolic;

use proc_macro2::TokenStream;
use quote::ToTokens;

pub use blimp_lang::graph;

/// Expands `#[blimp::controller(options)]`.
#[must_use]
pub fn controller(options: TokenStream, item: TokenStream) -> TokenStream {
    blimp_lang::controller(options, item).map_or_else(ToTokens::into_token_stream, emit::model)
}

/// Expands `#[blimp::program(options)]`.
#[must_use]
pub fn program(options: TokenStream, item: TokenStream) -> TokenStream {
    blimp_lang::program(options, item).map_or_else(ToTokens::into_token_stream, emit::model)
}

/// Expands `blimp::belief!(input)`.
#[must_use]
pub fn block(input: TokenStream) -> TokenStream {
    blimp_lang::block(input).map_or_else(blimp_lang::Refused::into_expression, emit::model)
}

/// Expands `#[blimp::certified(options)]`, or if `is_policy` `#[blimp::policy(options)]`.
#[must_use]
pub fn routine(options: TokenStream, item: TokenStream, is_policy: bool) -> TokenStream {
    blimp_lang::routine(options, item, is_policy)
        .map_or_else(ToTokens::into_token_stream, emit::routine)
}
