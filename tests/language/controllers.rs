use crate::values;

#[blimp::controller(obligations = false)]
mod door {
    use Position::*;

    type Count = u8;

    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub enum Position {
        Shut,
        Ajar = 5,
        Open,
    }

    impl Position {
        const fn pushed(self) -> Self {
            match self {
                Self::Shut => Self::Ajar,
                Self::Ajar | Self::Open => Self::Open,
            }
        }
    }

    /// Not `Copy`, and put back after an error all the same.
    #[derive(Clone, Debug, PartialEq)]
    pub enum Phase {
        Waiting,
        Pushing,
    }

    fn jolt() -> bool {
        choose!(bool)
    }

    #[derive(Clone, Debug, PartialEq)]
    pub struct Door {
        #[hidden]
        position: Position,
        #[hidden(0..=Self::MOST)]
        wear: [Count; 2],
        phase: Phase,
    }

    impl Door {
        const MOST: Count = 3;

        pub fn new() -> blimp::Result<Self> {
            Self::worn(0)
        }

        pub fn worn(wear: Count) -> blimp::Result<Self> {
            Ok(Door { position: choose!([Shut, Ajar]), wear: [wear; 2], phase: Phase::Waiting })
        }

        fn is_open(&self) -> bool {
            self.position == Open
        }

        fn wear_out(&mut self, hinge: usize) {
            if self.wear[hinge] == Self::MOST {
                return;
            }
            self.wear[hinge] += 1;
        }

        fn sense(&mut self, light: bool) -> blimp::Result<bool> {
            let seen = observe!(self.is_open(), light);
            Ok(seen)
        }

        pub fn push(&mut self, light: bool) -> blimp::Result<bool> {
            self.phase = Phase::Pushing;
            if jolt() {
                self.position = self.position.pushed();
                self.wear_out(choose!(0..2));
            }
            self.sense(light)
        }

        pub fn look(&mut self, seen: Position) -> blimp::Result<Position> {
            Ok(observe!(self.position, seen))
        }

        pub fn would_open(&self) -> blimp::Result<bool> {
            let next = if jolt() { self.position.pushed() } else { self.position };
            assume!(next != self.position);
            Ok(infer!(known(next == Open)))
        }

        pub fn widest(&self) -> i32 {
            infer!(max(self.position as i32))
        }

        pub fn is_pushing(&self) -> bool {
            self.phase == Phase::Pushing
        }
    }

    impl core::fmt::Display for Door {
        fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
            write!(f, "{:?}, {} worlds", self.phase, self.world_count())
        }
    }
}

use door::{Door, Position};

#[test]
fn private_methods_and_helpers_work_on_hidden_values() {
    let mut door = Door::new().unwrap();
    assert_eq!(door.push(true), Ok(true));
    assert_eq!(
        values!(door, |w| (w.position, w.wear)),
        [(Position::Open, [0, 1]), (Position::Open, [1, 0])]
    );
    assert_eq!(door.widest(), 6);

    let mut worn = Door::worn(3).unwrap();
    worn.push(true).unwrap();
    assert_eq!(values!(worn, |w| w.wear), [[3, 3]]);
}

#[test]
fn a_method_that_takes_a_shared_reference_leaves_the_belief_alone() {
    let mut door = Door::new().unwrap();
    assert_eq!(door.would_open(), Ok(false));
    assert_eq!(door.world_count(), 2);
    assert_eq!(door.look(Position::Ajar), Ok(Position::Ajar));
    assert_eq!(door.would_open(), Ok(true));
}

#[test]
fn derives_and_trait_impls_work() {
    let mut door = Door::new().unwrap();
    let copy = door.clone();
    assert_eq!(door, copy);
    door.push(false).unwrap();
    assert_ne!(door, copy);
    assert_eq!(copy.to_string(), "Waiting, 2 worlds");
    assert!(format!("{copy:?}").contains("worlds: 2"));
}

#[test]
fn a_field_that_is_not_copy_is_put_back() {
    let mut door = Door::new().unwrap();
    door.look(Position::Shut).unwrap();
    assert!(door.push(true).is_err());
    assert!(!door.is_pushing());
}

#[test]
fn an_impossible_reading_of_an_enum_is_named() {
    let error = Door::new().unwrap().look(Position::Open).unwrap_err();
    assert!(error.to_string().contains("the reading Open"), "{error}");
}

#[blimp::controller(obligations = false)]
mod extremes {
    pub struct Extremes {
        #[hidden(0..=u32::MAX)]
        first: u32,
        #[hidden(i32::MIN..=i32::MAX)]
        second: i32,
        #[hidden]
        many: [[bool; 8]; 5],
    }

    impl Extremes {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self {
                first: choose!(0..=u32::MAX),
                second: choose!([i32::MIN, i32::MAX]),
                many: [[false; 8]; 5],
            })
        }

        pub fn step(&mut self, reading: u32, row: usize) -> blimp::Result<()> {
            self.first = self.first.wrapping_add(7);
            observe!(self.first.saturating_sub(choose!(0..=1)), reading);
            self.many[row][choose!(6..8)] = true;
            Ok(())
        }
    }
}

#[test]
fn ranges_may_fill_their_types_and_keys_may_take_several_words() {
    let mut model = extremes::Extremes::new().unwrap();
    assert_eq!(model.world_count(), 1 << 33);
    model.step(u32::MAX - 1, 4).unwrap();
    assert_eq!(values!(model, |w| w.first), [u32::MAX - 1, u32::MAX]);
    assert_eq!(values!(model, |w| w.second), [i32::MIN, i32::MAX]);
    assert_eq!(
        values!(model, |w| (w.many[4][6], w.many[4][7], w.many[0][7])),
        [(false, true, false), (true, false, false)]
    );
}

#[blimp::controller(obligations = false)]
mod coins {
    pub struct Coins {
        #[hidden(0..=200)]
        heads: u8,
        #[hidden]
        faults: [bool; 24],
    }

    impl Coins {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { heads: 0, faults: [false; 24] })
        }

        pub fn toss(&mut self) -> blimp::Result<()> {
            for _ in 0..60 {
                if choose!(bool) {
                    self.heads += choose!([1, 3]);
                }
            }
            Ok(())
        }

        pub fn test(&mut self, alarms: [bool; 24]) -> blimp::Result<()> {
            for i in 0..24 {
                self.faults[i] |= choose!(bool);
                observe!(self.faults[i] || i == 0 && choose!(bool), alarms[i]);
            }
            Ok(())
        }
    }
}

/// Following each of the paths through these methods would never end.
#[test]
fn paths_that_meet_are_merged_on_the_way() {
    let mut coins = coins::Coins::new().unwrap();
    coins.toss().unwrap();
    assert_eq!(values!(coins, |w| w.heads), (0..=178).chain([180]).collect::<Vec<_>>());
    coins.test([true; 24]).unwrap();
    assert_eq!(coins.world_count(), 2 * 180);
}
