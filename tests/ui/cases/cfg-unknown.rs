#[blimp::controller]
pub mod m {

    pub struct M {
        #[hidden(0..=9)]
        x: i32,
        n: i32,
    }

    impl M {
        pub fn step(&mut self) -> blimp::Result<()> {
            let k = choose!([1, #[cfg(any())] 2]);
            #[cfg(any())]
            let k = 2;
            #[cfg(any())]
            assume!(self.x > 0);
            Ok(())
        }
    }
}

fn main() {}
