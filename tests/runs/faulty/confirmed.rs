//! Counterexamples, replayed on the compiled code. No invariant here is proved.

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

macro_rules! leave_if {
    ($test:expr) => {
        if $test {
            return Ok(());
        }
    };
}

/// To blimp each macro may return, and only the one in `leaves` does.
#[blimp::controller]
pub mod latch {
    #[invariant(first_is_closed = !self.is_first_open)]
    #[invariant(second_is_closed = !self.is_second_open)]
    pub struct Latch {
        #[hidden]
        is_stuck: bool,
        is_first_open: bool,
        is_second_open: bool,
    }

    impl Latch {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { is_stuck: false, is_first_open: false, is_second_open: false })
        }

        pub fn leaves(&mut self) -> blimp::Result<()> {
            self.is_first_open = true;
            leave_if!(!super::never());
            self.is_first_open = false;
            Ok(())
        }

        pub fn stays(&mut self) -> blimp::Result<()> {
            self.is_second_open = true;
            leave_if!(super::never());
            self.is_second_open = false;
            Ok(())
        }
    }
}
