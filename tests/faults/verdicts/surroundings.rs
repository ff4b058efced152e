//! Harmless Rust, which blimp's checks of a model must let through.

macro_rules! done_if {
    ($test:expr, $value:expr) => {
        if $test {
            return Ok($value.into());
        }
    };
}

macro_rules! nothing_if {
    ($test:expr) => {
        if $test {
            return Ok(None);
        }
    };
}

macro_rules! announce {
    ($mode:expr) => {
        drop(($mode, Self::SIZE))
    };
}

#[blimp::controller]
pub mod plain {
    #[derive(Clone, Debug, PartialEq, Eq)]
    pub enum Mode {
        Slow,
        Fast,
    }

    #[derive(Clone, Debug, Eq)]
    #[invariant(small = self.n <= 5)]
    pub struct Plain {
        #[hidden]
        h: bool,
        n: u8,
        log: Vec<u8>,
        mode: Mode,
        last: [u8; Self::SIZE],
    }

    impl PartialEq for Plain {
        fn eq(&self, other: &Self) -> bool {
            self.n == other.n
        }
    }

    impl From<Plain> for Mode {
        fn from(plain: Plain) -> Self {
            plain.mode
        }
    }

    impl Plain {
        const SIZE: usize = 2;

        pub fn new() -> blimp::Result<Self> {
            Ok(Self { h: choose!(bool), n: 0, log: Vec::new(), mode: Mode::Slow, last: [0; 2] })
        }

        pub const fn same(&self, other: &Self) -> bool {
            self.n == other.n
        }

        fn push(&mut self, k: u8) -> bool {
            self.n = k;
            true
        }

        fn poll(&mut self) -> bool {
            self.log.pop().is_some()
        }

        pub fn record(&mut self, k: u8) {
            self.log.push(k);
            self.push(k.min(5));
            assert!(self.poll(), "at {}", self.n);
        }

        #[ensures(kept = result <= 5)]
        pub fn print(&mut self, mut k: u8) -> u8 {
            k = k.min(5);
            println!(concat!(stringify!(k), " = {}"), k);
            log::info!(target: "pump", "{}", k);
            let text = format_args!("{}", self.n);
            let wide: u32 = dbg!(k.into());
            println!("{text} {wide}");
            k
        }

        pub fn bytes(&mut self) -> std::io::Result<&[u8]> {
            self.last[0] = 1;
            Ok(&self.last[..1])
        }

        pub fn widened(&mut self, k: u8, mode: Mode) -> blimp::Result<u32> {
            done_if!(k > 3, k);
            announce!(mode);
            Ok(1)
        }

        #[ensures(unchanged = self.n == old(self.n))]
        pub fn optional(&mut self, k: u8) -> blimp::Result<Option<u8>> {
            nothing_if!(k > 3);
            Ok(Some(k))
        }

        #[ensures(one = result == 1)]
        pub fn spelled(&mut self, k: u8) -> anyhow::Result<u8> {
            self.n = k;
            if k > 6 {
                return Result::Err(anyhow::format_err!("far too large"));
            }
            if k > 5 {
                return Err::<u8, _>(anyhow::anyhow!("too large"));
            }
            anyhow::Ok(1)
        }
    }
}

#[test]
fn debug_shows_the_fields_as_they_were_declared() {
    let shown = format!("{:?}", plain::Plain::new().unwrap());
    assert!(shown.starts_with("Plain { n: 0, log: [], mode: Slow, last: [0, 0], "), "{shown}");
}
