/// The lander on an exponential grid, after Fig. 15 of Atkinson and Carbin, "Programming and
/// Reasoning with Partial Observability". `alt` is the height's order of magnitude: 4 is 1 to
/// 10 km, 0 is the last metre, and -1 is the ground.
///
/// The figure leaves the fall unbounded below and treats its two sensors differently. Here the
/// lander never climbs, and both sensors are alike.
#[blimp::controller]
pub mod coarse_lander {
    const GROUND: i8 = -1;
    const START: i8 = 4;
    /// Where the legs deploy, and shake the touchdown sensors.
    const LEGS: i8 = 4;

    #[invariant(engine_on_in_flight = known(self.alt == GROUND || self.engine_on))]
    #[invariant(engine_off_in_time = known(self.glitched_on_ground || self.time_on_ground < 2))]
    pub struct Lander {
        #[hidden(GROUND..=START)]
        alt: i8,
        #[hidden(0..=2)]
        time_on_ground: u8,
        /// Whether each touchdown sensor has failed for good, and what it then reads.
        #[hidden]
        stuck: [bool; 2],
        #[hidden]
        stuck_at: [bool; 2],
        /// Whether each sensor glitched in the last step. No glitch lasts two steps.
        #[hidden]
        glitch: [bool; 2],
        #[hidden]
        glitched_on_ground: bool,
        engine_on: bool,
    }

    impl Lander {
        pub fn new() -> blimp::Result<Self> {
            let stuck = [choose!(bool), choose!(bool)];
            assume!(!(stuck[0] && stuck[1]));
            Ok(Self {
                alt: START,
                time_on_ground: 0,
                stuck,
                stuck_at: [choose!(bool), choose!(bool)],
                glitch: [false; 2],
                glitched_on_ground: false,
                engine_on: true,
            })
        }

        /// Takes one set of readings and returns whether the engine stays on.
        #[requires(self.engine_on)]
        pub fn step(&mut self, radar: i8, touch: [bool; 2]) -> blimp::Result<bool> {
            if self.alt == GROUND {
                self.time_on_ground = (self.time_on_ground + 1).min(2);
            }
            self.alt -= if self.alt >= 3 { choose!(0..=1) } else { choose!(0..=self.alt + 1) };
            let echo = match self.alt {
                3.. => self.alt + choose!(-1..=1),
                2 => choose!(-1..=3),
                _ => choose!(-1..=2),
            };
            observe!(echo, radar);

            for leg in 0..2 {
                self.glitch[leg] = !self.glitch[leg] && choose!(bool);
                if self.glitch[leg] && self.alt == GROUND {
                    self.glitched_on_ground = true;
                }
                let contact = if self.stuck[leg] {
                    self.stuck_at[leg]
                } else if self.alt == LEGS || self.glitch[leg] {
                    choose!(bool)
                } else {
                    self.alt == GROUND
                };
                observe!(contact, touch[leg]);
            }

            if infer!(known(self.alt == GROUND)) {
                self.engine_on = false;
            }
            Ok(self.engine_on)
        }
    }
}
