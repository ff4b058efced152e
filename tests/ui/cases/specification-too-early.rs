#[blimp::program]
#[ensures(old(cap) <= 3)]
fn before() -> blimp::Result<()> {
    let cap = 3;
    Ok(())
}
#[blimp::program]
#[ensures(known(x == 0))]
fn unassigned(skip: bool) -> blimp::Result<()> {
    let x;
    if skip {
        return Ok(());
    }
    x = choose!(0..=0);
    Ok(())
}
fn main() {}
