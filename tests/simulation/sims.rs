//! What a `Sim` does, with a plain seed.

use std::collections::BTreeSet;

use blimp::{ErrorKind, Seed};

use crate::tank;

fn levels(seed: u64) -> Vec<i32> {
    let mut sim = tank::Sim::new(seed).unwrap();
    let step = |_| {
        sim.step(false).unwrap();
        assert!(sim.controller().worlds().any(|world| world == *sim.truth()));
        sim.truth().level
    };
    (0..8).map(step).collect()
}

#[test]
fn a_seed_gives_one_run_on_every_platform() {
    assert_eq!(levels(1), [56, 55, 55, 53, 52, 52, 50, 50]);
    assert_ne!(levels(1), levels(2));
}

#[blimp::controller(obligations = false)]
mod walker {
    #[derive(Clone, Debug)]
    pub struct Walker {
        #[hidden(-1000..=1000)]
        x: i32,
        seen: u8,
    }

    impl Walker {
        pub fn at(start: i8) -> blimp::Result<Self> {
            Ok(Self { x: i32::from(start), seen: 0 })
        }

        pub fn new() -> blimp::Result<Self> {
            Self::at(7)
        }

        pub fn jump(&mut self) -> blimp::Result<()> {
            self.x = choose!(0..=99);
            Ok(())
        }

        pub fn filtered(&mut self) -> blimp::Result<()> {
            self.x = choose!(0..=99, |x| x % 3 == 0);
            assume!(self.x % 2 == 0);
            Ok(())
        }

        pub fn look(&mut self, eye: Option<i32>) -> blimp::Result<u8> {
            if let Some(x) = eye {
                observe!(self.x, x);
                self.seen += 1;
            }
            Ok(self.seen)
        }

        #[ensures(goes_right = min(self.x) > old(min(self.x)))]
        pub fn shift(&mut self, by: i8) -> blimp::Result<()> {
            self.x += i32::from(by);
            Ok(())
        }

        pub fn creep(&mut self, rounds: u32) -> blimp::Result<()> {
            let mut done = 0;
            #[invariant(is_near = known(self.x < 10))]
            while done < rounds {
                self.x += 1;
                done += 1;
            }
            Ok(())
        }

        pub async fn wait(&mut self, eye: i32) -> blimp::Result<i32> {
            Ok(observe!(self.x, eye))
        }
    }
}

fn jumps(seed: Seed) -> Vec<i32> {
    let mut sim = walker::Sim::new(seed).unwrap();
    (0..2000).map(|_| sim.jump().map(|()| sim.truth().x).unwrap()).collect()
}

#[test]
fn choices_are_uniform_or_favour_the_ends() {
    let ends = |seed| jumps(seed).iter().filter(|x| [0, 99].contains(x)).count();
    assert_eq!(BTreeSet::from_iter(jumps(Seed::new(1))).len(), 100);
    assert!((15..80).contains(&ends(Seed::new(1))));
    assert!((1400..1620).contains(&ends(Seed::new(1).favouring_ends())));
}

#[test]
fn the_truth_passes_every_filter() {
    let mut sim = walker::Sim::new(1).unwrap();
    let seen = (0..400).map(|_| sim.filtered().map(|()| sim.truth().x).unwrap());
    assert_eq!(BTreeSet::from_iter(seen), (0..100).step_by(6).collect());
}

#[test]
fn an_optional_reading_is_there_at_random() {
    let mut sim = walker::Sim::new(1).unwrap();
    let seen = (0..200).map(|_| sim.look().unwrap()).last().unwrap();
    assert!((70..130).contains(&seen), "{seen}");
}

#[test]
fn each_call_tests_the_claims() {
    let mut sim = walker::Sim::at(1, 5).unwrap();
    assert_eq!((sim.shift(2), sim.creep(2)), (Ok(()), Ok(())));
    for (error, claim) in [(sim.creep(1), "self.x < 10"), (sim.shift(0), "old(min(self.x))")] {
        let error = error.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::CheckFailed);
        assert!(error.statement().contains(claim), "{error}");
    }
    let mut sim = tank::Sim::new(1).unwrap();
    let error = (0..30).find_map(|_| sim.step(true).err()).unwrap();
    assert!(error.statement().contains("self.level < 100"), "{error}");
}

#[test]
fn an_async_method_is_simulated() {
    let mut sim = walker::Sim::new(1).unwrap();
    let context = &mut std::task::Context::from_waker(std::task::Waker::noop());
    assert_eq!(std::pin::pin!(sim.wait()).poll(context), std::task::Poll::Ready(Ok(7)));
}

pub trait Adc {
    fn read(&mut self) -> u8;
}

#[derive(Debug)]
struct Unplugged;

impl Adc for Unplugged {
    fn read(&mut self) -> u8 {
        panic!("a simulator asks no driver for a reading")
    }
}

#[blimp::controller(obligations = false)]
mod probe {
    use super::Adc;

    pub struct Probe<A> {
        #[hidden(0..=9)]
        depth: u8,
        adc: A,
    }

    impl<A: Adc> Probe<A> {
        pub fn new(adc: A) -> blimp::Result<Self> {
            Ok(Self { depth: choose!(0..=9), adc })
        }

        pub fn own(&mut self) -> blimp::Result<u8> {
            Ok(observe!(self.depth, self.adc.read()))
        }

        pub fn lent(&mut self, other: &mut impl Adc) -> blimp::Result<u8> {
            Ok(observe!(self.depth * 2, other.read()))
        }
    }
}

#[test]
fn the_truth_stands_in_for_drivers() {
    let mut sim = probe::Sim::new(3, Unplugged).unwrap();
    let depth = sim.truth().depth;
    assert_eq!((sim.own(), sim.lent()), (Ok(depth), Ok(2 * depth)));
}

#[blimp::program]
fn guess(most: u8, mut is_at_most: impl FnMut(u8) -> bool) -> blimp::Result<u8> {
    let secret: u8 = choose!(0..=most);
    while infer!(min(secret) < max(secret)) {
        let middle = infer!(min(secret)) + infer!(max(secret) - min(secret)) / 2;
        observe!(secret <= middle, is_at_most(middle));
    }
    Ok(infer!(min(secret)))
}

#[test]
fn a_program_is_simulated() {
    let mut sim = GuessSim::new(1);
    let runs = (0..40).map(|_| (sim.run(200).unwrap(), sim.truth().secret));
    let runs = BTreeSet::from_iter(runs);
    assert!(runs.len() > 30 && runs.iter().all(|(guessed, secret)| guessed == secret));
}
