/// The tiger problem of Kaelbling, Littman and Cassandra (1998). A tiger is behind one of two
/// doors, and a prize behind the other. Listening tells the side right 85 times in 100.
#[blimp::controller]
pub mod tiger {
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub enum Side {
        Left,
        Right,
    }

    /// How sure to be before a door is opened.
    const SURE: f32 = 0.95;

    #[derive(Clone, Debug)]
    #[invariant(opens_when_sure = prob(self.tiger == Side::Left) < SURE && prob(self.tiger == Side::Right) < SURE)]
    pub struct Player {
        #[hidden]
        tiger: Side,
    }

    impl Player {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { tiger: sample!(uniform(Side)) })
        }

        /// Listens, and returns the door to open, if any. Opening one starts a new game.
        pub fn listen(&mut self, heard: Side) -> blimp::Result<Option<Side>> {
            observe!(sample!(0.85 => self.tiger, 0.15 => opposite(self.tiger)), heard);
            let door = opposite(infer!(most_likely(self.tiger)));
            if infer!(prob(self.tiger != door) < SURE) {
                return Ok(None);
            }
            check!(seldom_eaten = prob(self.tiger == door) <= 0.05);
            self.tiger = sample!(uniform(Side));
            Ok(Some(door))
        }
    }

    fn opposite(side: Side) -> Side {
        match side {
            Side::Left => Side::Right,
            Side::Right => Side::Left,
        }
    }
}
