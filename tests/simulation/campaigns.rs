//! Many runs.

use blimp_sim::{FaultKind, Halt, Simulation, Stage};
use controllers::tiger::Side;

use crate::{tank, trace_of};

fn pumping(stage: Stage) -> Result<(), Halt> {
    let mut sim = tank::Sim::new(stage)?;
    for _ in 0..40 {
        sim.step(stage.pick([false, true]).ok_or("no option")?)?;
    }
    Ok(())
}

#[test]
fn a_failure_has_its_seeds_and_a_shorter_run() {
    let campaign = Simulation::new().campaign(0..40, pumping);
    let [failure] = &campaign.failures[..] else { panic!("{campaign}") };
    assert_eq!(failure.seeds.len() + campaign.values.len(), 40);
    assert_eq!(failure.fault.kind, FaultKind::BrokenClaim);
    let (whole, short) =
        (Simulation::new().record(failure.seeds[0], pumping), failure.shortened.as_ref().unwrap());
    assert_eq!(whole.faults()[0], failure.fault);
    assert!(short.steps() < whole.steps() && short.steps() <= 12, "{short}\n{whole}");
    assert!(short.faults()[0].message.contains("never_full"), "{short}");
    assert!(campaign.to_string().contains(&format!("seed {}", failure.seeds[0])));
}

#[test]
fn a_recorded_run_is_that_of_the_plain_seed() {
    let mut sim = tank::Sim::new(9).unwrap();
    let plain: Vec<_> = (0..20).map(|_| sim.step(false).unwrap()).collect();
    let mut recorded = Vec::new();
    let run = Simulation::new().steps(20).record::<()>(9, |stage| {
        let mut sim = tank::Sim::new(stage)?;
        loop {
            recorded.push(sim.step(false)?);
        }
    });
    assert_eq!((recorded, run.steps(), run.fault_count()), (plain, 20, 0));
    assert_eq!(trace_of(&run).lines().count(), 22);
}

#[test]
fn a_clean_campaign_is_not_called_a_proof() {
    let campaign = Simulation::new().campaign(0..3, crate::build_tank);
    assert!(campaign.to_string().contains("no proof"), "{campaign}");
}

/// Theorem 1 of the pBLIMP paper: among the runs with the same readings, the truth is distributed as
/// the belief says.
#[test]
fn frequencies_match_the_probabilities_of_the_belief() {
    let campaign = Simulation::new().campaign(0..6000, |stage| {
        let mut sim = controllers::tiger::Sim::new(stage)?;
        for _ in 0..stage.pick([2, 3]).ok_or("no count")? {
            sim.listen()?;
        }
        let mut worlds = sim.controller().weighted_worlds();
        let left = worlds.find(|own| own.0.tiger == Side::Left).map_or(0.0, |own| own.1);
        Ok(((f64::from(left) * 100.0).round() as u32, sim.truth().tiger == Side::Left))
    });
    assert_eq!(campaign.values.len(), 6000);
    for percent in [15, 50, 85] {
        let alike: Vec<_> = campaign.values.iter().filter(|own| own.0 == percent).collect();
        let (count, chance) = (alike.len() as f64, f64::from(percent) / 100.0);
        let frequency = alike.iter().filter(|own| own.1).count() as f64 / count;
        let deviation = (chance * (1.0 - chance) / count).sqrt();
        assert!(
            count > 500.0 && (frequency - chance).abs() < 4.0 * deviation,
            "{percent}: {frequency}"
        );
    }

    // The same for a program, whose beliefs at the end are all at most 0.05.
    let campaign = Simulation::new().campaign(0..6000, |stage| {
        let mut sim = controllers::TreatmentSim::new(stage);
        sim.run(0.05)?;
        Ok(sim.truth().sick)
    });
    let sick = campaign.probability(|sick| *sick);
    assert!(0.0 < sick.low && sick.high < 0.05, "{sick}");
}
