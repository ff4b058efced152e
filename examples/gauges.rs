//! Watches a simulated tank, which springs a leak, and then has a gauge stick.

use controllers::gauges::Tank;

const LEAKS_FROM: u32 = 5;
const STICKS_FROM: u32 = 22;

fn main() -> blimp::Result<()> {
    let (mut tank, mut rng) = (Tank::new()?, fastrand::Rng::with_seed(1));
    let mut level = 40;
    println!("step  level  readings  estimate   leak");
    for step in 0..30 {
        level -= i32::from(step >= LEAKS_FROM && rng.bool());
        let mut readings = [(); 2].map(|()| level + [-1, 0, 0, 0, 1][rng.usize(..5)]);
        if step >= STICKS_FROM {
            readings[1] = 0;
        }
        let stuck = tank.step(false, readings)?;
        let ([first, second], (estimate, leak)) = (readings, tank.estimate());
        println!("{step:>4} {level:>6} {first:>6} {second:>2} {estimate:>9.1} {leak:>6.3}");
        if let Some(gauge) = stuck {
            println!("Gauge {gauge} has stuck.");
            break;
        }
    }
    Ok(())
}
