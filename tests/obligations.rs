//! The generated tests, through the real macro: where they are, and what they can see.
//!
//! Each model here is right, so its own obligations are tests of this file too.
#![deny(warnings)]

mod settings {
    pub const GUST: i32 = 3;
    pub const LIMITS: core::ops::RangeInclusive<i32> = 10..=90;
    pub const JAGGED: [&[i32]; 3] = [&[1, 2], &[], &[7]];
    pub const TUNING: Tuning = Tuning { gain: 2 };

    pub struct Tuning {
        pub gain: i32,
    }
}

/// Each claim is true only for the real values of the consts outside.
#[blimp::controller]
mod cart {
    use super::settings::{GUST, JAGGED, LIMITS};

    #[invariant(on_track = known(LIMITS.contains(&self.x)))]
    pub struct Cart {
        #[hidden(0..=100)]
        x: i32,
    }

    impl Cart {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { x: 50 })
        }

        #[ensures(is_close = max(self.x) - min(self.x) <= 4)]
        pub fn step(&mut self, reading: i32) -> blimp::Result<()> {
            self.x = (self.x + choose!(-GUST..=GUST)).clamp(10, 90);
            observe!(self.x + choose!(-1..=1) * super::settings::TUNING.gain, reading);
            Ok(())
        }

        #[ensures(past_an_empty_row = possible(self.x == 17) && known(self.x == 11 || self.x == 17))]
        pub fn jump(&mut self) -> blimp::Result<()> {
            self.x = 10 + JAGGED[choose!([0, 2])][0];
            Ok(())
        }

        #[cfg(any())]
        pub fn absent(&mut self) -> blimp::Result<()> {
            assume!(self.x > ABSENT);
            Ok(())
        }
    }
}

#[blimp::program]
#[ensures(r#match = known(die <= settings::GUST))]
fn roll() -> blimp::Result<i32> {
    let die = choose!(1..=3);
    Ok(infer!(max(die)))
}

#[test]
fn the_models_run() {
    let mut cart = cart::Cart::new().unwrap();
    assert_eq!((cart.step(55), cart.jump(), roll()), (Ok(()), Ok(()), Ok(3)));
}

#[test]
fn a_program_in_a_function_still_sees_its_consts() {
    const FACES: i32 = 6;

    #[blimp::program]
    fn inner() -> blimp::Result<i32> {
        let die = choose!(1..=FACES);
        Ok(infer!(max(die)))
    }
    assert_eq!(inner(), Ok(6));
}

#[test]
fn tests_are_named_after_the_model_and_the_claim() {
    let listed = std::process::Command::new(std::env::current_exe().unwrap())
        .arg("--list")
        .output()
        .unwrap();
    let listed = String::from_utf8(listed.stdout).unwrap();
    for name in [
        "cart::obligations::on_track",
        "cart::obligations::step_not_vacuous",
        "roll::obligations::r#match",
    ] {
        assert!(listed.contains(&format!("{name}: test")), "{name} in {listed}");
    }
}

const FAIR: f32 = 0.5;

#[blimp::program]
#[ensures(wins = expected(result) <= FAIR * stake.max(0.0))]
fn bet(stake: f32, mut toss: impl FnMut() -> bool) -> blimp::Result<f32> {
    #[bound(FAIR * stake.max(0.0))]
    loop {
        let coins = [sample!(bernoulli(0.3)), sample!(bernoulli(0.3))];
        let seen = [observe!(coins[0], toss()), observe!(coins[1], toss())];
        if seen[0] != seen[1] {
            return Ok(if seen[0] { stake.max(0.0) } else { 0.0 });
        }
    }
}

#[test]
fn an_expectation_gives_its_value_and_its_weakest_preexpectation() {
    let wins = bet::expectations::wins();
    assert!(wins.wp().unwrap().contains("Φ(I)"));
    let value = |stake| wins.clone().given("stake", stake).within(4).value();
    assert_eq!(value("1/3").unwrap().to_string(), "553/5000");
    assert!(value("much").unwrap_err().to_string().contains("no value of the parameter `stake`"));
    let mut tosses = [true, true, true, false].into_iter();
    assert_eq!(bet(2.0, || tosses.next().unwrap()), Ok(2.0));
}
