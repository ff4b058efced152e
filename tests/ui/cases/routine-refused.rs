fn outside(x: u8) -> u8 {
    x
}

#[blimp::certified]
fn calls(x: u8) -> u8 {
    outside(x)
}

#[blimp::certified]
#[faults(flip(y) = 0.01, skip = 2.0, drop = 0.5)]
#[ensures(prob(result == x) >= 0.9)]
fn faulty(x: u8) -> u8 {
    x
}

#[blimp::certified]
#[ensures(result == true)]
fn ill_typed(x: u8) -> u8 {
    x
}

#[blimp::policy]
#[ensures(result <= 100)]
fn coded(x: u8) -> u8 {
    x
}

fn main() {
    calls(faulty(1));
}
