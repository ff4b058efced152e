//! A message shows the values that it turns on: the one that a check refuses, and outside consts.

use blimp_lang::ir::{Model, Origin, Stmt};
use blimp_logic::generated::Constants;
use blimp_logic::prover::Prover;
use blimp_logic::settings::Settings;

use crate::{changed, model, prover};

#[test]
fn a_refutation_shows_the_value_that_is_refused() {
    let controller = "mod m {
        pub struct M { #[hidden(0..=3)] x: u8, count: u8 }
        impl M {
            pub fn new() -> blimp::Result<Self> { Ok(Self { x: START, count: 200 }) }
            pub fn step(&mut self) -> blimp::Result<()> { STEP Ok(()) }
        } }";
    for (start, step, name, value) in [
        ("7", "", "new_in_range", "The value is 7."),
        ("choose!([1, 9])", "", "new_in_range", "The value is 9."),
        ("sample!(0.5 => 1, 0.5 => 9)", "", "new_in_range", "The value is 9."),
        ("choose!(0..=3)", "self.x += 1;", "step_in_range", "The value is 4."),
        ("2", "self.x = self.x * 200 / 200;", "step_no_overflow", "The result is 400."),
        ("2", "self.count += 100;", "step_no_overflow", "The result is 300."),
        ("2", "self.x = [0, 1][usize::from(self.x)];", "step_no_overflow", "The index is 2."),
    ] {
        let source = controller.replace("START", start).replace("STEP", step);
        let text = prover(&source).verdict(name).to_string();
        assert!(text.starts_with("refuted:") && text.contains(value), "{text}");
        assert!(!text.contains("world:\n    \n"), "{text}");
    }
}

/// Gives `value` to each const that `model` reads from outside, and to each element of its tables 1.
fn constants(model: &Model, value: i128) -> Constants {
    let mut values = Vec::new();
    model.walk(&mut |stmt| {
        if let Stmt::Havoc(var, Origin::Constant) = stmt {
            values.push((var.0, value));
        }
    });
    let reader: blimp_runtime::generated::Reader = |indices| (indices[0] < 4).then_some(1);
    let tables: Vec<_> = (0..model.foreign.len()).map(|table| (table, reader)).collect();
    Constants::new(&values, &tables)
}

fn message(source: &str, name: &str, value: i128, settings: Settings) -> String {
    let model = model(source);
    let constants = constants(&model, value);
    Prover::new(model, constants, "model.rs", settings).conclude(name).to_string()
}

const COUNTER: &str = "mod m {
    #[invariant(small = known(self.n <= 1))]
    pub struct M { #[hidden(0..=200)] n: u8 }
    impl M {
        pub fn new() -> blimp::Result<Self> { Ok(Self { n: 0 }) }
        pub fn step(&mut self) -> blimp::Result<()> { self.n = choose!(0..=limits::MOST); Ok(()) }
    }
    blimp::graph! { graph Once(&mut self) {
        go: do self.step()?;
        #[ensures(ends_small = known(self.n <= 1))]
        done: end;
    } } }";

#[test]
fn each_verdict_lists_the_consts_from_outside() {
    let no_time = Settings { time: std::time::Duration::ZERO, ..Settings::default() };
    for name in ["small", "once::ends_small"] {
        for (value, settings, start) in [
            (1, Settings::default(), "proved:"),
            (100, Settings::default(), "refuted:"),
            (1, no_time.clone(), "unknown:"),
        ] {
            let text = message(COUNTER, name, value, settings);
            assert!(text.starts_with(start), "{text}");
            assert!(
                text.ends_with(&format!("test build has them:\n    limits::MOST = {value}")),
                "{text}"
            );
        }
    }
}

#[test]
fn a_verdict_names_const_tables_and_ranges_and_is_silent_without_consts() {
    let table = changed(COUNTER, "choose!(0..=limits::MOST)", "STEPS[choose!(0..=3usize)]");
    let text = message(&table, "small", 0, Settings::default());
    assert!(text.starts_with("proved:") && text.ends_with("\n    the table STEPS"), "{text}");

    let range =
        changed(COUNTER, "small = known(self.n <= 1)", "small = known(BAND.contains(&self.n))");
    let text = message(&range, "small", 0, Settings::default());
    assert!(text.ends_with("the greatest of BAND = 0\n    the least of BAND = 0"), "{text}");

    let none = changed(COUNTER, "limits::MOST", "1");
    assert_eq!(message(&none, "small", 0, Settings::default()), "proved: by induction");
}

#[test]
fn the_verdicts_of_a_routine_list_its_consts() {
    let source =
        "#[ensures(capped = result <= 9)] fn cap(x: u8) -> u8 { if x < MOST { x } else { MOST } }";
    let model =
        blimp_lang::routine(Default::default(), source.parse().unwrap(), false).ok().unwrap().model;
    let mut prover =
        Prover::new(model.clone(), constants(&model, 9), "model.rs", Settings::default());
    for name in ["capped", "certificate"] {
        let text = prover.conclude(name).to_string();
        assert!(text.starts_with("proved:") && text.ends_with("MOST = 9"), "{text}");
    }
}
