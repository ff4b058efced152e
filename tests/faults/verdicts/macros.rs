//! Macros that log, that fail, and that do more.

use anyhow::{anyhow, bail, ensure};
use log::{debug, error, info};

macro_rules! give_up {
    () => {
        if true {
            return Err("no".into());
        }
    };
}

macro_rules! reject {
    ($why:expr) => {
        return Err($why.into())
    };
}

macro_rules! reject_over {
    ($value:expr, $limit:expr) => {
        if $value > $limit {
            return Err("too large".into());
        }
    };
}

macro_rules! finish_with {
    ($value:expr) => {
        return Ok($value)
    };
}

macro_rules! blink {
    ($times:expr) => {
        let _ = $times;
        let _ = $times;
    };
}

type Failure = Box<dyn std::error::Error>;

#[blimp::controller]
pub mod logged {
    use super::*;

    #[invariant(small = self.n <= 5)]
    pub struct Logged {
        #[hidden(0..=9)]
        x: i32,
        n: u8,
    }

    impl Logged {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { x: choose!(0..=9), n: 0 })
        }

        #[ensures(kept = result <= 5)]
        pub fn log(&mut self, mut k: u8) -> blimp::Result<u8> {
            k = k.min(5);
            info!("{} {k}", self.n);
            debug!("at most {}", infer!(max(self.x)));
            log::warn!("{n}", n = self.n);
            #[cfg(debug_assertions)]
            error!("{k}");

            let all: Vec<u32> = vec![k.into(), self.n.into()];
            assert_eq!(dbg!(self.n), self.n, "{}", format_args!("{k}"));
            self.n = k;
            Ok(k)
        }

        pub async fn later(&mut self, value: impl Future<Output = u8>) -> blimp::Result<()> {
            info!("{} {}", self.n, value.await);
            Ok(())
        }

        pub const fn checked(&self) -> u8 {
            assert!(self.n <= 5);
            self.n
        }

        #[ensures(accepted = self.n == k)]
        pub fn set(&mut self, k: u8) -> anyhow::Result<()> {
            self.n = k;
            if k > 5 {
                bail!("{k} is more than {}", self.n);
            }
            ensure!(self.n != 4, "unlucky");
            Ok(())
        }

        pub fn set_or(&mut self, k: Option<u8>) -> anyhow::Result<()> {
            self.n = match k {
                Some(k @ 0..=5) => k,
                Some(_) => anyhow::bail!("too large"),
                None => return Err(anyhow!("none, at {}", self.n)),
            };
            Ok(())
        }

        pub fn always_fails(&mut self) -> Result<(), Failure> {
            self.n = 9;
            self.x = 3;
            give_up!();
            self.n = 0;
            Ok(())
        }

        pub fn own_way_to_fail(&mut self, k: u8) -> Result<(), Failure> {
            if k > 5 {
                reject!(format!("{k}"));
            }
            self.n = k;
            Ok(())
        }

        pub fn blinks(&mut self) {
            let k = 3;
            blink!(k);
            self.n = k;
        }

        pub fn n(&self) -> u8 {
            self.n
        }
    }
}

#[test]
fn a_macro_that_fails_is_undone() {
    let mut logged = logged::Logged::new().unwrap();
    logged.set(2).unwrap();
    assert!(logged.set(7).is_err() && logged.set(4).is_err() && logged.always_fails().is_err());
    assert_eq!((logged.n(), logged.world_count()), (2, 10));
}

#[blimp::controller]
pub mod unseen {
    use super::*;

    pub struct Unseen {
        #[hidden(0..=9)]
        x: i32,
    }

    impl Unseen {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { x: 0 })
        }

        /// True, by a condition that only the macro has.
        #[ensures(unknown_limited = result <= 5)]
        pub fn limited(&mut self, k: u8) -> Result<u8, Failure> {
            reject_over!(k, 5);
            Ok(k)
        }

        #[ensures(false_limited = result <= 4)]
        pub fn loosely_limited(&mut self, k: u8) -> Result<u8, Failure> {
            reject_over!(k, 255);
            Ok(k)
        }

        #[ensures(false_finished = result <= 1)]
        pub fn finishes(&mut self, early: bool) -> blimp::Result<u8> {
            if early {
                finish_with!(200);
            }
            Ok(1)
        }

        #[ensures(false_nested = result <= 1)]
        pub fn nested(&mut self) -> blimp::Result<u8> {
            println!("{}", if true { finish_with!(200) } else { 0 });
            Ok(1)
        }
    }
}
