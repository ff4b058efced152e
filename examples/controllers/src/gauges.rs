/// Watches a tank through two gauges, either of which may stick at empty, while the tank may leak.
#[blimp::controller]
pub mod gauges {
    /// How often a working gauge is off by -2 to 2.
    const NOISE: [u32; 5] = [1, 4, 10, 4, 1];
    /// How likely a gauge must be to have stuck, for it to be reported.
    const SUSPECT: f32 = 0.9;

    #[derive(Clone, Debug)]
    pub struct Tank {
        #[hidden(0..=50)]
        level: i32,
        #[hidden]
        leaking: bool,
        #[hidden]
        stuck: [bool; 2],
    }

    impl Tank {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { level: sample!(uniform(20..=50)), leaking: false, stuck: [false; 2] })
        }

        /// Takes a reading of each gauge, and returns the one to replace, if any.
        #[ensures(blames_only_the_likely = match result {
            Some(gauge) => prob(self.stuck[gauge]) >= SUSPECT,
            None => true,
        })]
        pub fn step(&mut self, pumping: bool, readings: [i32; 2]) -> blimp::Result<Option<usize>> {
            self.leaking |= sample!(bernoulli(0.002));
            let lost = if self.leaking { sample!(0.5 => 0, 0.5 => 1) } else { 0 };
            self.level = (self.level + i32::from(pumping) - lost).clamp(0, 50);
            for gauge in 0..2 {
                self.stuck[gauge] |= sample!(bernoulli(0.001));
                let noise = [-2, -1, 0, 1, 2][sample!(weighted(NOISE))];
                observe!(if self.stuck[gauge] { 0 } else { self.level + noise }, readings[gauge]);
            }
            for gauge in 0..2 {
                if infer!(prob(self.stuck[gauge]) >= SUSPECT) {
                    return Ok(Some(gauge));
                }
            }
            Ok(None)
        }

        /// The level to expect, and the chance of a leak.
        #[must_use]
        pub fn estimate(&self) -> (f32, f32) {
            (infer!(mean(self.level)), infer!(prob(self.leaking)))
        }
    }
}
