//! Models that get their `memory` from the environment when they are built, so that `tests/runs`
//! can try the sizes that their tests suggest.

const fn bytes(variable: Option<&str>) -> usize {
    let Some(digits) = variable else { return 200 };
    match usize::from_str_radix(digits, 10) {
        Ok(bytes) => bytes,
        Err(_) => panic!("a size is a number"),
    }
}

#[blimp::controller(memory = bytes(option_env!("SET_MEMORY")))]
mod set {
    pub struct Rover {
        #[hidden(0..=40)]
        x: i32,
        #[hidden(0..=40)]
        y: i32,
    }

    impl Rover {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { x: 20, y: 20 })
        }

        pub fn coast(&mut self) -> blimp::Result<()> {
            self.x = (self.x + choose!(-1..=1)).clamp(0, 40);
            self.y = (self.y + choose!(-1..=1)).clamp(0, 40);
            Ok(())
        }
    }
}

#[blimp::controller(memory = bytes(option_env!("WEIGHTED_MEMORY")))]
mod weighted {
    pub struct Walker {
        #[hidden(0..=100_000)]
        x: i32,
    }

    impl Walker {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { x: 0 })
        }

        pub fn step(&mut self) -> blimp::Result<()> {
            self.x = (self.x + sample!(uniform(0..=1))).min(30);
            check!(known(self.x <= 30));
            Ok(())
        }
    }
}
