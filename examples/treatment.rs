//! Treats simulated patients, and counts how many go home sick for each bound `q`.

use controllers::treatment;

const PATIENTS: u32 = 10_000;

fn main() -> blimp::Result<()> {
    let mut rng = fastrand::Rng::with_seed(1);
    println!("    q  mean doses  discharged sick");
    for q in [0.5, 0.2, 0.1, 0.05, 0.01] {
        let (mut doses, mut still_sick) = (0, 0);
        for _ in 0..PATIENTS {
            let mut sick = rng.f32() < 0.9;
            // A test follows each dose, which cures one time in four.
            doses += treatment(q, || {
                sick &= rng.f32() < 0.75;
                sick == (rng.f32() < 0.95)
            })?;
            still_sick += u32::from(sick);
        }
        let [doses, sick] = [doses, still_sick].map(|sum| f64::from(sum) / f64::from(PATIENTS));
        println!("{q:>5.2} {doses:>11.2} {sick:>16.4}");
    }
    Ok(())
}
