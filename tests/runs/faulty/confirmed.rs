//! Counterexamples, replayed on the compiled code. Both claims here are refuted.

use blimp_logic::generated::Constants;
use blimp_logic::prover::{Prover, Run, Verdict};
use blimp_logic::settings::Settings;

fn never() -> bool {
    false
}

macro_rules! with_source {
    ($module:item) => {
        #[blimp::controller]
        $module
        const SOURCE: &str = stringify!($module);
    };
}

with_source! {
    pub mod pump {
        #[invariant(never_full = known(self.level < 9))]
        #[invariant(never_jammed = !self.is_jammed)]
        pub struct Pump {
            #[hidden(0..=9)]
            level: i32,
            is_jammed: bool,
        }

        impl Pump {
            pub fn new() -> blimp::Result<Self> {
                Ok(Self { level: 0, is_jammed: false })
            }

            pub fn step(&mut self, mut gauge: impl FnMut() -> i32) -> blimp::Result<()> {
                self.level = (self.level + choose!(0..=3)).min(9);
                observe!(self.level + choose!(-1..=1), gauge());
                self.is_jammed = super::never();
                Ok(())
            }
        }

        #[test]
        fn only_a_run_that_the_compiled_code_makes_is_confirmed() {
            let confirms = |name| obligations::__SUITE.confirms(&super::counterexample(name), name);
            assert!(confirms("never_full"));
            assert!(!confirms("never_jammed"));
        }
    }
}

fn counterexample(name: &str) -> Run {
    let model = blimp_lang::controller(Default::default(), SOURCE.parse().unwrap()).unwrap().model;
    match Prover::new(model, Constants::default(), file!(), Settings::default()).verdict(name) {
        Verdict::Refuted { run: Some(run), .. } => *run,
        other => panic!("{other}"),
    }
}
