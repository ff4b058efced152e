#[blimp::controller]
pub mod m {
    pub fn arm(m: &mut M) {
        m.armed = true;
    }

    impl From<M> for i32 {
        fn from(m: M) -> i32 {
            i32::from(m.armed)
        }
    }

    impl std::fmt::Debug for M {
        fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
            self.x.fmt(f)
        }
    }

    pub struct M {
        #[hidden(0..=9)]
        x: i32,
        armed: bool,
    }

    impl M {
        pub fn step(&mut self, r: i32) -> blimp::Result<i32> {
            Ok(0)
        }
    }
}

fn main() {}
