#![allow(overflowing_literals)]

// To rustc this is -1.
#[blimp::policy]
#[ensures(result != 0xFF)]
fn never_all_ones(x: i8) -> i8;

fn main() {}
