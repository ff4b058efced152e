//! Verdicts about rounding, against the compiled code: what is proved, the device does.

use blimp_logic::prover::{Prover, Verdict};
use blimp_logic::settings::Settings;

/// A controller that claims never to alarm, with the prover's verdict and what it really does.
struct Trial {
    name: &'static str,
    verdict: Verdict,
    alarms: bool,
}

/// Compiles a controller whose `x` is any of `0..=9`, and which alarms if the test holds.
macro_rules! trial {
    ($name:ident, [$($weight:tt)*], $this:ident, $($test:tt)*) => {
        trial!(@both $name, [$($weight)*],
            mod $name {
                #[invariant(never_alarms = !self.alarm)]
                pub struct M {
                    #[hidden(0..=9)]
                    x: u8,
                    alarm: bool,
                }
                impl M {
                    pub fn new() -> blimp::Result<Self> {
                        Ok(Self { x: sample!(uniform(0..=9)), alarm: false })
                    }
                    pub fn step(&mut $this) -> blimp::Result<bool> {
                        $this.alarm = infer!($($test)*);
                        Ok($this.alarm)
                    }
                }
            }
        )
    };
    (@both $name:ident, [$($weight:tt)*], $($item:tt)*) => {{
        #[blimp::controller(obligations = false, weight = $($weight)*)]
        $($item)*

        let options = stringify!(weight = $($weight)*).parse().unwrap();
        let source = stringify!($($item)*).parse().unwrap();
        let model = blimp_lang::controller(options, source).ok().unwrap().model;
        let mut prover = Prover::new(model, Default::default(), file!(), Settings::default());
        Trial {
            name: stringify!($name),
            verdict: prover.verdict("never_alarms"),
            alarms: $name::M::new().unwrap().step().unwrap(),
        }
    }};
}

fn is_tie(verdict: &Verdict) -> bool {
    matches!(verdict, Verdict::Unknown(text) if text.contains("This is a tie"))
}

#[test]
fn a_probability_of_seven_tenths_that_the_device_rounds_up_is_not_proved_to_be_at_most_that() {
    let Trial { verdict, alarms, .. } = trial!(m, [f32], self, prob(self.x < 7) > 0.7);
    assert!(alarms, "the device no longer rounds this up");
    assert!(is_tie(&verdict), "{verdict}");
    let text = verdict.to_string();
    for part in ["prob(self.x < 7) > 0.7", "probability is 0.7", "Move the threshold"] {
        assert!(text.contains(part), "no `{part}` in:\n{text}");
    }
}

#[test]
fn no_tie_is_proved_whichever_way_the_device_rounds_it() {
    let trials = [
        trial!(below, [f32], self, prob(self.x < 7) < 0.7),
        trial!(unequal, [f32], self, prob(self.x < 7) != 0.7),
        trial!(complement, [f32], self, 1.0 - prob(self.x < 7) < 0.3),
        trial!(double, [f64], self, prob(self.x < 3) != 0.3),
        trial!(narrowed, [f64], self, prob(self.x < 7) as f32 >= 0.700_000_01),
        trial!(fixed, [blimp::Fixed], self, prob(self.x < 7) != 0.7_f64),
        trial!(average, [f32], self, mean(self.x) != 4.5),
        trial!(halves, [f32], self, most_likely(self.x >= 5)),
    ];
    for Trial { name, verdict, .. } in &trials {
        assert!(is_tie(verdict), "{name}: {verdict}");
    }
    assert!(
        trials.iter().any(|trial| trial.alarms),
        "none of these is a false claim on the device"
    );
}

#[test]
fn what_is_proved_just_clear_of_a_tie_holds_on_the_device() {
    for Trial { name, verdict, alarms } in [
        trial!(single, [f32], self, (prob(self.x < 7) - 0.7).abs() > 2e-6),
        trial!(double, [f64], self, (prob(self.x < 3) - 0.3).abs() > 1e-14),
        trial!(fixed, [blimp::Fixed], self, prob(self.x < 7) < 0.699_999_9_f64),
        trial!(average, [f32], self, mean(self.x) > 4.500_1),
        trial!(certain, [f32], self, prob(self.x <= 9) < 1.0 || prob(self.x > 9) > 0.0),
        trial!(repeated, [f32], self, prob(self.x < 7) > 0.7 && prob(self.x < 7) <= 0.7),
    ] {
        assert!(matches!(verdict, Verdict::Proved(_)), "{name}: {verdict}");
        assert!(!alarms, "{name} is proved, and the device alarms");
    }
}

/// A controller that adds to a timer seven times, and alarms if that is past a limit.
macro_rules! timer {
    ($name:ident, $period:literal, $limit:literal) => {
        trial!(@both $name, [f32],
            mod $name {
                #[invariant(never_alarms = !self.alarm)]
                pub struct M {
                    #[hidden]
                    x: bool,
                    alarm: bool,
                }
                impl M {
                    pub fn new() -> blimp::Result<Self> {
                        Ok(Self { x: sample!(bernoulli(0.5)), alarm: false })
                    }
                    pub fn step(&mut self) -> blimp::Result<bool> {
                        let mut seconds: f32 = 0.0;
                        for _ in 0..7 {
                            seconds += $period;
                        }
                        self.alarm = seconds > $limit;
                        Ok(self.alarm)
                    }
                }
            }
        )
    };
}

#[test]
fn a_sum_of_floats_can_be_a_tie_too() {
    let Trial { verdict, alarms, .. } = timer!(tenths, 0.1, 0.7);
    assert!(alarms && is_tie(&verdict), "{verdict}");

    for Trial { name, verdict, alarms } in [timer!(margin, 0.1, 0.75), timer!(halves, 0.5, 3.5)] {
        assert!(!alarms && matches!(verdict, Verdict::Proved(_)), "{name}: {verdict}");
    }
}
