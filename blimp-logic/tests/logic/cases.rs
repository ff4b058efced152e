//! The verdicts on the example controllers, and on variants of them.

use blimp_lang::ir::Rational;
use blimp_logic::prover::{Proof, Verdict};

use crate::{assert_breaks, assert_refuted, changed, induction_only, model, prover, verdicts_with};

macro_rules! examples {
    ($($name:ident = $file:literal;)*) => {$(
        pub const $name: &str = include_str!(concat!("../../../examples/controllers/src/", $file));
    )*};
}
examples! {
    COARSE_LANDER = "coarse_lander.rs";
    CORRIDOR = "corridor.rs";
    GAUGES = "gauges.rs";
    LANDER = "lander.rs";
    LANDER_1999 = "lander_1999.rs";
    ROVER = "rover.rs";
    TIGER = "tiger.rs";
    TREATMENT = "treatment.rs";
    UAV = "uav.rs";
}

pub fn noisy_uav() -> String {
    changed(UAV, "NOISE: i32 = 25", "NOISE: i32 = 26")
}

pub fn eager_lander() -> String {
    changed(LANDER, "infer!(known(self.alt == 0))", "infer!(possible(self.alt == 0))")
}

fn lander_with(invariants: &str) -> String {
    changed(LANDER, "pub struct Lander", &format!("{invariants} pub struct Lander"))
}

/// `claim`, for each leg in place of `L`.
fn each_leg(claim: &str) -> String {
    format!("({}) && ({})", claim.replace('L', "0"), claim.replace('L', "1"))
}

pub fn strengthened_lander() -> String {
    let stuck_on = "a.stuck[L] || !(b.stuck[L] && b.stuck_at[L]) || a.alt == 8000 || a.glitch[L] && a.alt >= 7961";
    let landed = "a.stuck[L] || a.alt > 0 || a.glitched_on_ground || b.alt == 0 || b.glitch[L] && !b.stuck[L]";
    lander_with(&format!(
        "#[invariant(one_sensor_works = known(!(self.stuck[0] && self.stuck[1])))]
        #[invariant(in_flight = known(self.alt == 0 || self.engine_on && self.time_on_ground == 0))]
        #[invariant(on_ground = known(self.glitched_on_ground || self.time_on_ground != 1 || !self.engine_on))]
        #[invariant(stuck_on_is_seen = every_pair(|a, b| {}))]
        #[invariant(landing_is_seen = every_pair(|a, b| {}))]",
        each_leg(stuck_on),
        each_leg(landed)
    ))
}

/// How many calls follow the constructor in the run that refutes a claim.
fn steps(verdict: &Verdict) -> usize {
    let Verdict::Refuted { run: Some(run), .. } = verdict else { panic!("{verdict}") };
    run.calls().count() - 1
}

#[test]
fn the_uav_holds_its_band_unless_its_altimeter_is_worse() {
    assert_refuted(UAV, &[]);
    assert_eq!(steps(&assert_refuted(&noisy_uav(), &["stays_in_band"])["stays_in_band"]), 3);
}

#[test]
fn the_lander_is_proved_from_its_two_properties_alone() {
    let verdicts = assert_refuted(LANDER, &[]);
    assert!(matches!(verdicts["engine_off_in_time"], Verdict::Proved(Proof::Strengthening)));
    assert_refuted(COARSE_LANDER, &[]);
}

#[test]
fn a_lander_that_acts_on_what_is_possible_stops_in_the_air() {
    assert_refuted(&eager_lander(), &["engine_on_in_flight"]);
}

#[test]
fn the_logic_of_1999_breaks_both_properties_and_its_fix_mends_one() {
    let flown = assert_refuted(LANDER_1999, &["engine_on_in_flight", "engine_off_in_time"]);
    assert_eq!(steps(&flown["engine_on_in_flight"]), 205);
    assert_eq!(steps(&flown["engine_off_in_time"]), 208);
    let fixed = changed(LANDER_1999, "CLEAR_LATCH: bool = false", "CLEAR_LATCH: bool = true");
    assert_eq!(steps(&assert_refuted(&fixed, &["engine_off_in_time"])["engine_off_in_time"]), 208);
}

#[test]
fn the_rover_stays_out_of_walls_only_while_it_looks_ahead() {
    assert_refuted(ROVER, &[]);
    let blind = changed(
        ROVER,
        "!wall(self.x + dx, self.y + dy)",
        "(2..30).contains(&self.x) && (2..30).contains(&self.y)",
    );
    assert_eq!(steps(&assert_refuted(&blind, &["never_inside_a_wall"])["never_inside_a_wall"]), 1);
}

#[test]
fn the_lander_is_inductive_with_the_right_invariant_and_not_without() {
    for (name, verdict) in verdicts_with(&strengthened_lander(), induction_only(None)) {
        assert!(
            matches!(verdict, Verdict::Proved(Proof::Induction | Proof::Runs)),
            "{name}: {verdict}"
        );
    }
    let plain = verdicts_with(LANDER, induction_only(None))["engine_off_in_time"].to_string();
    assert!(plain.starts_with("unknown:") && plain.contains("not inductive"), "{plain}");
}

/// With the invariant that Appendix D of the BLIMP paper gives as inductive.
fn appendix_d() -> String {
    lander_with("#[invariant(appendix_d = exists(|left: bool| exists(|right: bool| known(
            (self.alt == 0 || self.time_on_ground == 0 && self.engine_on)
            && !(self.stuck[0] && self.stuck[1])
            && (self.glitched_on_ground || self.alt != 0 || (left || self.stuck[0]) && (right || self.stuck[1]))
            && (self.glitched_on_ground || self.time_on_ground != 1 || !self.engine_on)
            && (self.glitched_on_ground || self.time_on_ground < 2)
        ))))]")
}

#[test]
fn the_invariant_of_the_paper_is_true_but_not_inductive() {
    let source = appendix_d();
    assert_refuted(&source, &[]);
    let verdicts = verdicts_with(&source, induction_only(None));
    let stuck = verdicts["appendix_d"].to_string();
    assert!(stuck.starts_with("unknown:") && stuck.contains("not inductive"), "{stuck}");
}

pub fn hasty_treatment() -> String {
    changed(TREATMENT, "prob(sick) > q", "prob(sick) > q + 0.01")
}

#[test]
fn the_treatment_keeps_its_promise_for_every_threshold_unless_it_stops_early() {
    assert_refuted(TREATMENT, &[]);
    assert_refuted(&hasty_treatment(), &["rarely_discharged_sick", "treatment_bound"]);
}

#[test]
fn the_treatment_has_its_exact_values() {
    let q = model(TREATMENT).functions[0].parameters[0].vars[0];
    let (mut prover, given) = (prover(TREATMENT), [(q, Rational::new(1.into(), 20.into()))].into());
    for (readings, value) in [(1, "0"), (2, "81/64000"), (3, "7857/2560000")] {
        let found = prover.value("rarely_discharged_sick", &given, Some(readings));
        assert_eq!(found.unwrap().to_string(), value);
    }
    let open = prover.value("rarely_discharged_sick", &[].into(), Some(2)).unwrap_err();
    assert!(open.contains("depends on `q`"), "{open}");
}

#[test]
fn the_corridor_stays_on_its_ring() {
    assert_breaks(CORRIDOR, ") % CELLS", ") % (CELLS + 1)", &["step_in_range", "step_not_vacuous"]);
}

#[test]
fn the_tiger_is_seldom_met_only_by_a_player_who_is_sure_and_starts_anew() {
    assert_breaks(TIGER, "<= 0.05", "<= 0.03", &["seldom_eaten"]);
    assert_refuted(&changed(TIGER, "= 0.95", "= 0.8"), &["seldom_eaten", "listen_not_vacuous"]);
    assert_refuted(
        &changed(TIGER, "self.tiger = sample!(uniform(Side));", ""),
        &["opens_when_sure"],
    );
}

#[test]
fn the_gauges_are_proved_over_hundreds_of_unknown_probabilities() {
    assert_refuted(GAUGES, &[]);
}
