const COPIES: usize = 3;

// To rustc the parameter has three elements, though the body has a `COPIES` of its own.
#[blimp::certified]
#[ensures(result == copies[0])]
fn last(copies: [u8; COPIES]) -> u8 {
    const COPIES: usize = 1;
    copies[copies.len() - COPIES]
}

fn main() {
    last([1, 2, 3]);
}
