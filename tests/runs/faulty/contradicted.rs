//! Claims that hold of exact numbers, and not of floats: a small number is lost beside a large one.

#[blimp::controller]
pub mod odometer {
    #[invariant(counts = self.has_counted)]
    #[invariant(in_range = known(self.slips <= 1))]
    pub struct Odometer {
        #[hidden(0..=1)]
        slips: u8,
        metres: f32,
        has_counted: bool,
    }

    impl Odometer {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { slips: sample!(uniform(0..=1)), metres: 16_777_216.0, has_counted: true })
        }

        #[requires(is_moving)]
        pub fn advance(&mut self, is_moving: bool) -> blimp::Result<()> {
            let before = self.metres;
            self.metres += 1.0;
            self.has_counted = self.metres > before;
            Ok(())
        }
    }
}

#[blimp::program(sim = false)]
#[requires(0.0 < metres && metres < 1.0)]
pub fn checked(metres: f32) -> blimp::Result<f32> {
    let slips = sample!(bernoulli(0.5));
    check!(1.0e9 + metres > 1.0e9);
    Ok(infer!(prob(slips)))
}

#[blimp::program(sim = false)]
#[requires(0.0 < metres && metres < 1.0)]
#[ensures(moves_on = result == steps)]
pub fn promised(metres: f32, steps: u8) -> blimp::Result<u8> {
    let slips = sample!(bernoulli(0.5));
    check!(possible(slips));
    Ok(if 1.0e9 + metres > 1.0e9 { steps } else { 0 })
}
