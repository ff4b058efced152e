//! Beliefs that outgrow their storage, behind each kind of signature.

/// Each step adds a row, so the first few fit.
macro_rules! drifting {
    ($name:ident, $($option:tt)*) => {
        #[blimp::controller(memory = 200, $($option)*)]
        pub mod $name {
            #[invariant(in_field = known(self.x <= 100))]
            pub struct Rover {
                #[hidden(0..=100)]
                x: i32,
                #[hidden(0..=100)]
                y: i32,
            }

            impl Rover {
                #[requires(40 <= start && start <= 45)]
                pub fn at(start: i32) -> blimp::Result<Self> {
                    Ok(Self { x: start, y: start })
                }

                pub fn step(&mut self, distance: i32) -> blimp::Result<()> {
                    self.x = (self.x + choose!(-1..=1)).clamp(0, 100);
                    self.y = (self.y + choose!(-1..=1)).clamp(0, 100);
                    observe!(self.x + choose!(-30..=30), distance);
                    Ok(())
                }
            }
        }
    };
}
drifting!(late,);
drifting!(late_without_sim, sim = false);
drifting!(not_run, runs = false);

#[blimp::controller(memory = 1000)]
pub mod weighted {
    pub struct Walker {
        #[hidden(-500..=500)]
        x: i32,
    }

    impl Walker {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { x: 0 })
        }

        pub fn step(&mut self, is_far: bool) -> blimp::Result<f32> {
            self.x = (self.x + sample!(uniform(-1..=1))).clamp(-500, 500);
            observe!(sample!(0.9 => self.x > 20, 0.1 => self.x <= 20), is_far);
            Ok(infer!(prob(self.x > 0)))
        }
    }
}

/// Its error says nothing of the cause.
#[blimp::controller(memory = 200)]
pub mod own_error {
    pub struct Lost;

    impl From<blimp::Error> for Lost {
        fn from(_: blimp::Error) -> Self {
            Self
        }
    }

    #[derive(Default)]
    pub struct Log {
        lines: Vec<String>,
    }

    pub struct Rover {
        #[hidden(0..=100)]
        x: i32,
        #[hidden(0..=100)]
        y: i32,
    }

    impl Rover {
        pub fn new(_name: &str) -> Result<Self, Lost> {
            Ok(Self { x: 50, y: 50 })
        }

        pub async fn coast(&mut self, log: &mut Log) -> Result<(), Lost> {
            self.x = (self.x + choose!(-1..=1)).clamp(0, 100);
            self.y = (self.y + choose!(-1..=1)).clamp(0, 100);
            log.lines.push("coasted".to_owned());
            Ok(())
        }
    }
}

/// Only its `Sim` can be called, as no test can make an `Odometer`.
#[blimp::controller(memory = 200)]
pub mod driven {
    pub trait Odometer {
        fn read(&mut self) -> i32;
    }

    pub struct Rover {
        #[hidden(0..=100)]
        x: i32,
        #[hidden(0..=100)]
        y: i32,
    }

    impl Rover {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { x: 50, y: 50 })
        }

        pub fn step(&mut self, odometer: &mut impl Odometer) -> blimp::Result<()> {
            self.x = (self.x + choose!(-1..=1)).clamp(0, 100);
            self.y = (self.y + choose!(-1..=1)).clamp(0, 100);
            observe!(self.x + choose!(-30..=30), odometer.read());
            Ok(())
        }
    }
}

/// It never returns, and takes its readings from a closure.
#[blimp::program(memory = 200)]
pub fn patrol(mut distance: impl FnMut() -> i32) -> blimp::Result<()> {
    #[hidden(0..=100)]
    let mut x = 50;
    #[hidden(0..=100)]
    let mut y = 50;
    loop {
        x = (x + choose!(-1..=1)).clamp(0, 100);
        y = (y + choose!(-1..=1)).clamp(0, 100);
        observe!(x + choose!(-30..=30), distance());
        check!(known(x + y <= 200));
    }
}

/// Only large arguments need much room.
#[blimp::program]
#[requires(0 <= side && side <= 3000)]
pub fn area(side: i32, diagonal: i32) -> blimp::Result<i32> {
    let x = choose!(0..=3000, |x| x <= side);
    let y = choose!(0..=3000, |y| y <= side);
    observe!(x - y + choose!(-2..=2), diagonal);
    Ok(infer!(max(x)) + infer!(max(y)))
}
