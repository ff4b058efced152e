//! The example controllers give the recorded answers, or those of plain enumeration.

use baselines::enumerated;
use controllers::{
    coarse_lander, corridor, faults, gauges, lander, lander_1999, rover, tiger, tracker, treatment,
    uav,
};

fn extremes(values: impl Iterator<Item = i32>) -> (i32, i32) {
    values.fold((i32::MAX, i32::MIN), |(lo, hi), value| (lo.min(value), hi.max(value)))
}

#[test]
fn the_uav_matches_its_trace() {
    let mut uav = uav::Uav::new().unwrap();
    for step in traces::uav() {
        assert_eq!(uav.step(step.altimeter), Ok(step.result), "{step:?}");
        assert_eq!(uav.world_count(), step.worlds, "{step:?}");
        assert_eq!(extremes(uav.worlds().map(|world| world.alt)), (step.alt_min, step.alt_max));
    }
}

#[test]
fn the_lander_matches_its_traces() {
    let descents = traces::lander();
    assert_eq!(descents.len(), 12);
    for descent in descents {
        let mut lander = lander::Lander::new().unwrap();
        for step in descent {
            assert_eq!(lander.step(step.radar, step.touch()), Ok(step.result), "{step:?}");
            assert_eq!(lander.world_count(), step.worlds, "{step:?}");
            assert_eq!(
                extremes(lander.worlds().map(|world| world.alt)),
                (step.alt_min, step.alt_max)
            );
        }
    }
}

#[test]
fn a_lander_takes_at_most_8_kib() {
    assert!(size_of::<lander::Lander>() <= 8192);
    assert!(size_of::<lander_1999::Lander>() <= 8192);
}

#[test]
fn the_lander_of_1999_has_the_same_beliefs_and_stops_its_engine_in_the_air() {
    let mut crashes = 0;
    for descent in traces::lander() {
        let mut lander = lander_1999::Lander::new().unwrap();
        for step in descent {
            let engine_on = lander.step(step.radar, step.touch()).unwrap();
            assert_eq!(lander.world_count(), step.worlds, "{step:?}");
            if !engine_on {
                crashes += usize::from(step.alt_min > 0);
                break;
            }
        }
    }
    assert!(crashes > 0);
}

#[test]
fn the_rover_matches_its_traces() {
    for drive in traces::rover() {
        let mut rover = rover::Rover::new().unwrap();
        for step in drive {
            rover.drive(step.heading(controllers::HEADINGS)).unwrap();
            rover.sense(step.walls_beside).unwrap();
            assert_eq!(
                (rover.world_count(), rover.bounds()),
                (step.worlds, step.bounds()),
                "{step:?}"
            );
        }
    }
}

#[test]
fn the_coarse_lander_stops_its_engine_on_the_ground_and_not_before() {
    let mut lander = coarse_lander::Lander::new().unwrap();
    // The legs shake both sensors at 4, and one glitches at 1.
    for (radar, touch) in
        [(4, [true; 2]), (3, [false; 2]), (2, [false; 2]), (1, [true, false]), (0, [false; 2])]
    {
        assert_eq!(lander.step(radar, touch), Ok(true));
    }
    // One reading of contact may be a glitch.
    assert_eq!(lander.step(-1, [true; 2]), Ok(true));
    assert_eq!(lander.step(-1, [true; 2]), Ok(false));
    assert!(lander.worlds().all(|world| world.alt == -1));
}

#[test]
fn the_tracker_agrees_with_enumeration() {
    let (mut ours, mut theirs) = (tracker::Tracker::new().unwrap(), enumerated::Tracker::default());
    for fix in traces::tracker(6) {
        assert_eq!(ours.step(fix), Ok(theirs.step(fix)));
        assert_eq!(ours.world_count(), theirs.world_count());
    }
}

#[test]
fn the_fault_monitor_agrees_with_enumeration() {
    for run in traces::faults(2) {
        let (mut ours, mut theirs) =
            (faults::Monitor::new().unwrap(), enumerated::Faults::default());
        for alarms in run {
            assert_eq!(ours.step(alarms), Ok(theirs.step(alarms)));
            assert_eq!(ours.world_count(), theirs.world_count());
        }
    }
}

#[test]
fn the_corridor_matches_its_trace() {
    let mut corridor = corridor::Corridor::new().unwrap();
    for step in traces::corridor() {
        let chance = corridor.step(step.door_seen).unwrap();
        assert!((f64::from(chance) - step.result).abs() < 1e-4, "{chance} at {step:?}");
        assert_eq!(corridor.world_count(), 256);
    }
}

#[test]
fn the_treatment_stops_when_the_tests_allow() {
    let (t, f) = (true, false);
    for results in [&[f, f][..], &[t, f, f], &[f, t, f], &[t, t, t, f, f]] {
        let mut left = results.iter();
        assert_eq!(treatment(0.05, || *left.next().unwrap()), Ok(results.len() as u32));
    }
    assert_eq!(treatment(1.5, || f).unwrap_err().kind(), blimp::ErrorKind::PreconditionFailed);
}

#[test]
fn the_player_opens_a_door_when_one_side_is_two_sounds_ahead() {
    use tiger::Side::{Left, Right};
    let mut player = tiger::Player::new().unwrap();
    let doors = [Left, Right, Right, Right, Left, Left].map(|heard| player.listen(heard).unwrap());
    assert_eq!(doors, [None, None, None, Some(Left), None, Some(Right)]);
}

#[test]
fn the_gauge_that_reads_empty_is_blamed() {
    let mut tank = gauges::Tank::new().unwrap();
    assert_eq!(tank.step(false, [40, 41]), Ok(None));
    assert_eq!(tank.step(false, [40, 0]), Ok(Some(1)));
    let (level, leak) = tank.estimate();
    assert!((40.0..41.0).contains(&level) && 0.0 < leak && leak < 0.01, "{level}, {leak}");
}
