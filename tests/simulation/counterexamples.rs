//! What a prover refutes, a replay breaks.

use blimp_logic::prover::{Prover, Verdict};
use blimp_logic::settings::Settings;
use blimp_sim::FaultKind;

use crate::replayed;

/// Compiles a model, and keeps it in `$model()` for the prover.
macro_rules! twice {
    ($model:ident, $form:ident, $($item:tt)*) => {
        #[blimp::$form(obligations = false, sim = true)]
        $($item)*

        fn $model() -> blimp_lang::ir::Model {
            let source = stringify!($($item)*).parse().unwrap();
            blimp_lang::$form(Default::default(), source).ok().unwrap().model
        }
    };
}

twice! { cart_model, controller,
    mod cart {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Gear { Low, High }

        #[invariant(on_track = known(self.x <= 12))]
        pub struct Cart {
            #[hidden(0..=40)]
            x: i32,
        }

        impl Cart {
            pub fn new(start: u8) -> blimp::Result<Self> {
                Ok(Self { x: i32::from(start % 2) })
            }

            pub fn drive(&mut self, gear: Gear, gain: f32, marks: [Option<i32>; 2]) -> blimp::Result<()> {
                let _ = gain;
                self.x = (self.x + choose!(0..=if gear == Gear::High { 5 } else { 1 })).min(40);
                for mark in marks {
                    if let Some(mark) = mark {
                        observe!(self.x / 2, mark);
                    }
                }
                Ok(())
            }

            pub fn scan(&mut self, mut laser: impl FnMut(u8, u8) -> i32) -> blimp::Result<()> {
                for _ in 0..2 {
                    observe!(self.x + choose!(0..=1), laser(1, 2));
                }
                Ok(())
            }
        }
    }
}

twice! { climb_model, program,
    #[ensures(stays_low = known(height < 3))]
    fn climb(mut moved: impl FnMut() -> bool) -> blimp::Result<()> {
        let mut height: i32 = 0;
        let mut rounds = 0;
        while rounds < 4 {
            let up = choose!(bool);
            observe!(up, moved());
            height += i32::from(up);
            rounds += 1;
        }
        Ok(())
    }
}

twice! { test_model, program,
    #[ensures(is_rare = expected(prob(sick)) <= 0.1)]
    fn tested(mut test: impl FnMut() -> bool) -> blimp::Result<bool> {
        let sick = sample!(bernoulli(0.3));
        Ok(observe!(sample!(0.9 => sick, 0.1 => !sick), test()))
    }
}

fn counterexample(model: blimp_lang::ir::Model, claim: &str) -> String {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("counterexamples");
    let path = folder.join(format!("{}.{claim}.csv", model.name));
    let settings = Settings { traces: Some(folder), ..Settings::default() };
    let mut prover = Prover::new(model, Default::default(), file!(), settings);
    let Verdict::Refuted { trace: Some(trace), .. } = prover.verdict(claim) else { panic!() };
    assert!(prover.save(claim, &trace).contains(path.to_str().unwrap()));
    std::fs::read_to_string(path).unwrap()
}

#[test]
fn the_counterexample_of_a_controller_breaks_its_claim() {
    let log = counterexample(cart_model(), "on_track");
    let run = replayed(&log, |stage| Ok(cart::Sim::new(stage, 0).map(drop)?)).unwrap().0;
    let [fault] = run.faults() else { panic!("{run}\n{log}") };
    assert_eq!((fault.kind, fault.row), (FaultKind::BrokenClaim, Some(log.lines().count() as u64)));
}

#[test]
fn the_counterexample_of_a_program_breaks_its_claim() {
    let log = counterexample(climb_model(), "stays_low");
    let run = replayed(&log, |stage| Ok(ClimbSim::new(stage).run()?)).unwrap().0;
    assert!(run.faults()[0].message.contains("stays_low"), "{run}\n{log}");
}

#[test]
fn a_refuted_expectation_saves_the_run_that_adds_most() {
    let log = counterexample(test_model(), "is_rare");
    let trace = replayed(&log, |stage| Ok(TestedSim::new(stage).run()?)).unwrap().1;
    assert!(trace.contains(",tested,true,true,"), "{log}\n{trace}");
}
