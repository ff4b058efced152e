//! Lands on the BLIMP paper's exponential grid, where -1 is the ground.

use controllers::coarse_lander::Lander;

fn main() -> blimp::Result<()> {
    let mut lander = Lander::new()?;
    let (neither, both) = ([false; 2], [true; 2]);
    for (radar, touch) in [
        (4, both),
        (3, neither),
        (2, neither),
        (1, [true, false]),
        (0, neither),
        (-1, both),
        (-1, both),
    ] {
        let engine_on = lander.step(radar, touch)?;
        let heights = std::collections::BTreeSet::from_iter(lander.worlds().map(|world| world.alt));
        println!(
            "radar {radar:>2}, legs {touch:?}: altitude in {heights:?}, engine on: {engine_on}"
        );
    }
    Ok(())
}
