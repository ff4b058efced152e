/// Watches twenty valves through five alarms, each shared by four. A stuck valve stays stuck, and
/// may or may not trip its alarm in a given step.
#[blimp::controller]
pub mod faults {
    pub const VALVES: usize = 20;
    pub const ALARMS: usize = 5;
    /// The design case: no more valves than this are ever stuck at once.
    pub const MOST_STUCK: u8 = 2;

    #[derive(Clone)]
    pub struct Monitor {
        #[hidden]
        stuck: [bool; VALVES],
    }

    impl Monitor {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { stuck: [false; VALVES] })
        }

        /// Takes the alarms, and returns how many valves are sure to be stuck.
        pub fn step(&mut self, alarms: [bool; ALARMS]) -> blimp::Result<u8> {
            let mut count: u8 = 0;
            for valve in 0..VALVES {
                self.stuck[valve] = self.stuck[valve] || choose!(bool);
                count += self.stuck[valve] as u8;
            }
            assume!(count <= MOST_STUCK);
            for alarm in 0..ALARMS {
                let mut cause = false;
                for valve in 0..VALVES / ALARMS {
                    cause |= self.stuck[alarm * (VALVES / ALARMS) + valve];
                }
                observe!(cause && choose!(bool), alarms[alarm]);
            }
            Ok(infer!(min(count)))
        }
    }
}
