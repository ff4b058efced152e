//! Names whose meaning depends on a `#[cfg]`, on a block, or on the `impl` that they are in.

pub mod board {
    pub const LIMIT: u8 = 1;
    pub struct Limits;
}

pub mod revised {
    pub mod board {
        pub const LIMIT: u8 = 9;
    }
}

pub trait Rated {
    fn most() -> u8;
}

pub struct Packet {
    pub id: u8,
}

macro_rules! replace {
    ($name:ident) => {
        let $name = || 9;
    };
}

macro_rules! set {
    ($group:ident . $name:ident) => {
        $name = 9
    };
}

#[blimp::controller]
pub mod scoped {
    use super::*;

    #[derive(Clone, Copy)]
    pub enum Mode {
        Slow,
        Fast,
    }

    #[cfg(all())]
    use Mode::Fast as START;
    #[cfg(any())]
    use Mode::Slow as START;

    pub struct Limits;

    impl Limits {
        const MOST: u8 = 9;

        fn most() -> u8 {
            1
        }
    }

    impl board::Limits {
        const MOST: u8 = 1;
    }

    fn limit() -> u8 {
        1
    }

    pub struct Scoped {
        #[hidden]
        h: bool,
    }

    impl Scoped {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { h: false })
        }

        #[ensures(false_module = result <= 5)]
        pub fn module(&self) -> u8 {
            mod board {
                pub const LIMIT: u8 = 9;
            }
            board::LIMIT
        }

        #[ensures(false_import = result <= 5)]
        pub fn import(&self) -> u8 {
            use super::revised::board::{self};
            board::LIMIT
        }

        #[ensures(false_configured = result <= 5)]
        pub fn configured(&self) -> u8 {
            match START {
                Mode::Slow => 1,
                Mode::Fast => 9,
            }
        }

        #[ensures(false_inner = result <= 5)]
        #[allow(unused_mut)]
        pub fn inner(&self) -> u8 {
            let mut k = 9;
            {
                #![cfg(any())]
                k = 0;
            }
            k
        }

        #[ensures(false_literal = result <= 5)]
        #[allow(unused_mut)]
        pub fn literal(&self) -> u8 {
            let mut k = 9;
            let _packet = Packet {
                #[cfg(any())]
                extra: {
                    k = 0;
                    1
                },
                id: 1,
            };
            k
        }

        #[ensures(false_other_type = result <= 5)]
        pub fn other_type(&self) -> u8 {
            Limits::MOST
        }

        #[ensures(false_parameter = result <= 5)]
        pub fn parameter<Limits: Rated>(&self) -> u8 {
            Limits::most()
        }

        #[ensures(false_replaced = result <= 5)]
        pub fn replaced(&self) -> u8 {
            replace!(limit);
            limit()
        }

        #[ensures(false_after_dot = result <= 5)]
        #[allow(unused_assignments)]
        pub fn after_dot(&self) -> u8 {
            let mut k = 0;
            set!(gains.k);
            k
        }
    }
}

#[blimp::controller]
pub mod typestate {
    pub struct Fast;
    pub struct Slow;

    pub struct Motor<Speed> {
        #[hidden]
        h: bool,
        speed: Speed,
    }

    impl<Speed> Motor<Speed> {
        pub fn new(speed: Speed) -> blimp::Result<Self> {
            Ok(Self { h: false, speed })
        }
    }

    impl Motor<Fast> {
        const LIMIT: u8 = 9;

        fn limit(&self) -> u8 {
            Self::LIMIT
        }

        #[ensures(false_fast = result <= 5)]
        pub fn fast(&self) -> u8 {
            self.limit()
        }
    }

    impl Motor<Slow> {
        const LIMIT: u8 = 1;

        fn limit(&self) -> u8 {
            Self::LIMIT
        }

        #[ensures(slow = result <= 5)]
        pub fn slow(&self) -> u8 {
            self.limit()
        }
    }
}
