#[blimp::program]
fn wrong_numbers(p: f32) -> blimp::Result<()> {
    const ROW: [i32; 2] = [3, -1];
    let _over = sample!(0.060004 => 0, 0.94 => 1);
    let _negative = sample!(1.25 => 0, -0.25 => 1);
    let _rounded = sample!(0.333 => 0, 0.333 => 1, 0.333 => 2);
    let _above_one = sample!(bernoulli(1.5));
    let _in_a_row = sample!(weighted(ROW));
    let _not_constant = sample!(bernoulli(p));
    Ok(())
}

#[blimp::program]
fn mixed() -> blimp::Result<()> {
    let x = sample!(bernoulli(0.5));
    let y = choose!(bool);
    assume!(x || y);
    Ok(())
}

#[blimp::program]
fn hidden_loop() -> blimp::Result<()> {
    while sample!(bernoulli(0.5)) {}
    Ok(())
}

#[blimp::program]
fn no_probabilities() -> blimp::Result<f32> {
    let x = choose!(bool);
    Ok(infer!(prob(x)))
}

#[blimp::program]
fn leaks() -> blimp::Result<bool> {
    let x = sample!(uniform(0..=1));
    Ok(infer!(prob(x == 1) > x as f32))
}

fn main() {}
