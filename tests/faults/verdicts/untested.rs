//! Each claim that can have no test gets a warning, which is never an error.
#![deny(warnings)]

pub fn block() -> blimp::Result<i32> {
    blimp::belief!({
        let mut x = choose!(0..=3);
        let mut i = 0;
        #[invariant(known(x == 99))] // warning
        while i < 2 {
            x += 1;
            i += 1;
        }
        check!(known(x >= 2)); // warning
        infer!(max(x))
    })
}

pub fn silenced() -> blimp::Result<()> {
    blimp::belief!(obligations = false, { check!(known(true)) })
}

pub fn in_a_function() -> blimp::Result<()> {
    #[blimp::controller]
    mod m {
        #[invariant(never = known(self.x == 99))] // warning
        pub struct M {
            #[hidden(0..=99)]
            x: i32,
        }

        impl M {
            pub fn new() -> blimp::Result<Self> {
                Ok(Self { x: 0 })
            }
        }
    }

    mod deeper {
        #[blimp::program]
        #[ensures(result == 99)] // warning
        pub fn program() -> blimp::Result<i32> {
            Ok(0)
        }
    }

    #[blimp::certified]
    #[ensures(result == 99)] // warning
    fn routine(x: u8) -> u8 {
        x
    }

    m::M::new().map(drop)
}

pub struct Owner;

impl Owner {
    const FACES: i32 = 6;

    #[blimp::program]
    #[ensures(result == 99)] // warning
    pub fn roll() -> blimp::Result<i32> {
        Ok(Self::FACES)
    }
}

#[blimp::controller]
pub mod unmodelled {
    #[invariant(known(self.x == 0))]
    pub struct M {
        #[hidden(0..=9)]
        x: i32,
        n: u8,
    }

    impl M {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { x: 0, n: 0 })
        }

        fn print(&self) {
            #[invariant(self.n == 99)] // warning
            for _ in 0..3 {
                println!();
            }
        }

        pub fn show(&self) {
            self.print();
        }
    }
}
