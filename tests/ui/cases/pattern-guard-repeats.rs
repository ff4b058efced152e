#[blimp::program]
fn count(k: u8) -> blimp::Result<i32> {
    let (x, mut n) = (choose!(0..=3), choose!(0..=0));
    match x {
        1 | 1 | 2 if { n += 1; false } => {}
        _ => {}
    }
    match k {
        1 | 0..=3 if { n += 1; false } => {}
        _ => {}
    }
    Ok(infer!(max(n)))
}
fn main() {}
