/// Follows a train from noisy position fixes. Its position and its speed are both wide, and each
/// tells about the other.
#[blimp::controller]
pub mod tracker {
    pub const TRACK: i32 = 100_000;
    pub const TOP_SPEED: i32 = 200;
    pub const JOLT: i32 = 3;
    pub const NOISE: i32 = 20;

    #[derive(Clone)]
    pub struct Tracker {
        #[hidden(0..TRACK)]
        position: i32,
        #[hidden(0..=TOP_SPEED)]
        speed: i32,
    }

    impl Tracker {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self {
                position: choose!(0..=50),
                speed: choose!(0..=10),
            })
        }

        /// Takes one fix, and returns the fastest that the train may be going.
        pub fn step(&mut self, fix: i32) -> blimp::Result<i32> {
            self.speed = (self.speed + choose!(-JOLT..=JOLT)).clamp(0, TOP_SPEED);
            self.position = (self.position + self.speed) % TRACK;
            observe!(self.position + choose!(-NOISE..=NOISE), fix);
            Ok(infer!(max(self.speed)))
        }
    }
}
