//! `sample!`, the queries on a distribution, and what rounding may and may not do.

use blimp::{ErrorKind, Fixed};

use crate::{kind, values};

#[track_caller]
fn assert_near(found: impl Into<f64>, exact: f64, tolerance: f64) {
    let found = found.into();
    assert!((found - exact).abs() <= tolerance, "{found} for {exact}");
}

#[blimp::controller(obligations = false, weight = f64)]
mod draws {
    const ROWS: [[u8; 3]; 2] = [[1, 0, 3], [1, 1, 0]];

    #[derive(Clone, Copy, Debug, PartialEq)]
    pub enum Sky {
        Clear,
        Cloudy,
        Rainy,
    }

    #[derive(Clone, Debug, PartialEq)]
    pub struct Draws {
        #[hidden(0..=9)]
        x: usize,
        #[hidden]
        sky: Sky,
    }

    impl Draws {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { x: sample!(0.06 => 0, 0.94 => 1), sky: Sky::Clear })
        }

        pub fn draw(&mut self, form: u8) -> blimp::Result<()> {
            self.x = match form {
                0 => sample!(1.0 / 3.0 => self.x, 2.0 / 3.0 => 2),
                1 => usize::from(sample!(bernoulli(0.25))),
                2 => sample!(uniform(self.x..=1)),
                3 => sample!(weighted(ROWS[self.x])),
                _ => sample!(uniform([2, 0, 2])),
            };
            Ok(())
        }

        pub fn forecast(&mut self) -> blimp::Result<(Sky, f64, [usize; 2], bool)> {
            self.sky = sample!(uniform(Sky));
            match self.sky {
                Sky::Rainy => self.x += 6,
                _ if self.x == 1 => self.sky = Sky::Cloudy,
                _ => {}
            }
            Ok(infer!((
                most_likely(self.sky),
                mean(self.x),
                [min(self.x), max(self.x)],
                possible(self.sky == Sky::Clear) && known(self.x != 2),
            )))
        }

        pub fn see(&mut self, x: usize) -> blimp::Result<()> {
            self.x += sample!(uniform(0..2));
            observe!(self.x, x);
            Ok(())
        }
    }
}

#[test]
fn each_form_of_sample_has_its_distribution() {
    let third = 1.0 / 3.0;
    for (form, exact) in (0..).zip([
        [0.02, 0.94 * third, 2.0 * third],
        [0.75, 0.25, 0.0],
        [0.03, 0.97, 0.0],
        [0.015 + 0.47, 0.47, 0.045],
        [third, 0.0, 2.0 * third],
    ]) {
        let mut draws = draws::Draws::new().unwrap();
        draws.draw(form).unwrap();
        assert_eq!(values!(draws, |w| w.x), Vec::from_iter((0..3).filter(|x| exact[*x] > 0.0)));
        draws.weighted_worlds().for_each(|(w, chance)| assert_near(chance, exact[w.x], 1e-15));
    }
}

#[test]
fn queries_weigh_the_worlds_or_ask_which_are_possible() {
    let (sky, mean, ends, holds) = draws::Draws::new().unwrap().forecast().unwrap();
    assert_eq!((sky, ends, holds), (draws::Sky::Cloudy, [0, 7], true));
    assert_near(mean, 2.94, 1e-14);
}

#[test]
fn a_reading_of_probability_zero_changes_nothing() {
    let mut draws = draws::Draws::new().unwrap();
    let before = draws.clone();
    assert_eq!(kind(draws.see(3)), Some(ErrorKind::ImpossibleObservation));
    assert_eq!(draws, before);
}

/// The same tests for each type of weight.
macro_rules! weights {
    ($($name:ident, $tolerance:literal: $($weight:ident)::+;)*) => {$(mod $name {
        use super::*;

        #[blimp::controller(obligations = false, weight = $($weight)::+)]
        mod corridor {
            fn is_door(cell: i32) -> bool {
                matches!(cell % 37, 0 | 5 | 11) || cell % 53 == 7
            }

            pub struct Corridor {
                #[hidden(0..256)]
                cell: i32,
            }

            impl Corridor {
                pub fn new() -> blimp::Result<Self> {
                    Ok(Self { cell: sample!(uniform(0..256)) })
                }

                pub fn step(&mut self, door_seen: bool) -> blimp::Result<f64> {
                    self.cell = (self.cell + sample!(0.1 => 0, 0.8 => 1, 0.1 => 2)) % 256;
                    let door = is_door(self.cell);
                    observe!(sample!(0.9 => door, 0.1 => !door), door_seen);
                    Ok(infer!(prob(self.cell >= 224)))
                }
            }
        }

        #[test]
        fn the_corridor_matches_its_trace() {
            let mut corridor = corridor::Corridor::new().unwrap();
            for step in traces::corridor() {
                assert_near(corridor.step(step.door_seen).unwrap(), step.result, $tolerance);
            }
        }

        #[blimp::program(obligations = false, weight = $($weight)::+)]
        fn sick_after(results: &[bool]) -> blimp::Result<f64> {
            let mut sick = sample!(bernoulli(0.9));
            for result in results.iter().copied() {
                sick = sample!(0.75 => sick, 0.25 => false);
                observe!(sample!(0.95 => sick, 0.05 => !sick), result);
            }
            Ok(infer!(prob(sick)))
        }

        #[test]
        fn the_treatment_has_its_final_probabilities() {
            let (t, f) = (true, false);
            for (results, exact) in [
                (&[f, f][..], 81.0 / 19_366.0),
                (&[t, f, f], 243.0 / 44_722.0),
                (&[f, t, f], 243.0 / 5842.0),
                (&[t, t, t, f, f], 41_553.0 / 7_475_686.0),
            ] {
                assert_near(sick_after(results).unwrap(), exact, $tolerance * exact);
            }
        }

        #[blimp::controller(obligations = false, weight = $($weight)::+)]
        mod coin {
            pub struct Coin {
                #[hidden(0..=2)]
                kind: u8,
            }

            impl Coin {
                pub fn new() -> blimp::Result<Self> {
                    Ok(Self { kind: sample!(uniform([0, 2])) })
                }

                pub fn toss(&mut self, heads: bool) -> blimp::Result<f64> {
                    observe!(self.kind == 0 || sample!(bernoulli(0.000_001)), heads);
                    Ok(infer!(prob(self.kind == 2)))
                }
            }
        }

        #[test]
        fn no_run_is_long_enough_to_lose_a_world_or_to_gain_one() {
            let mut coin = coin::Coin::new().unwrap();
            for _ in 0..20_000 {
                let chance = coin.toss(true).unwrap();
                assert!(0.0 < chance && chance < 1e-5, "{chance}");
            }
            assert_eq!(values!(coin, |world| world.kind), [0, 2]);
            assert_eq!(coin.toss(false), Ok(1.0));
            for _ in 0..20_000 {
                assert_eq!(coin.toss(true), Ok(1.0));
            }
            assert_eq!(values!(coin, |world| world.kind), [2]);
        }
    })*};
}
weights! {
    single, 1e-4: f32;
    double, 1e-9: f64;
    fixed, 1e-6: blimp::Fixed;
}

#[blimp::controller(obligations = false, weight = blimp::Fixed, memory = 2048)]
mod walker {
    #[derive(Clone, Debug, PartialEq)]
    pub struct Walker {
        #[hidden(0..=1_000_000)]
        at: i32,
    }

    impl Walker {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { at: 500_000 })
        }

        pub fn step(&mut self, fix: Option<i32>) -> blimp::Result<blimp::Fixed> {
            self.at += sample!(0.25 => -1, 0.75 => 1);
            if let Some(fix) = fix {
                observe!(self.at + sample!(uniform(-1..=1)), fix);
            }
            Ok(infer!(mean(self.at)))
        }
    }
}

#[test]
fn a_range_that_does_not_fit_holds_only_the_possible_worlds() {
    let mut walker = walker::Walker::new().unwrap();
    assert!(size_of_val(&walker) <= 2048);
    assert_eq!(walker.step(Some(500_002)), Ok(Fixed::from(500_001)));
    for step in 1.. {
        let before = walker.clone();
        match walker.step(None) {
            Ok(mean) => assert_near(mean, 500_001.0 + 0.5 * f64::from(step), 1e-6),
            Err(error) => {
                assert!(step > 30 && error.kind() == ErrorKind::CapacityExceeded);
                return assert_eq!(walker, before);
            }
        }
    }
}

#[test]
fn a_block_may_be_probabilistic() {
    let chance = blimp::belief!({
        let dice = [sample!(uniform(1..=6)), sample!(uniform(1..=6))];
        observe!(dice[0] + dice[1], 10);
        infer!(prob(dice[0] == dice[1]))
    });
    assert_near(chance.unwrap(), 1.0 / 3.0, 1e-6);
}
