use blimp::{ErrorKind, belief};

use crate::{kind, values};

/// The least and the greatest value of an expression of `$x`, which is any of `$options`.
macro_rules! extremes {
    ($x:ident: $ty:ty = $options:expr => $value:expr) => {
        belief!({
            let $x: $ty = choose!($options);
            infer!((min($value), max($value)))
        })
    };
}

#[test]
fn integer_methods_mean_what_they_do_in_rust() {
    assert_eq!(extremes!(x: i8 = -7..=5 => x.abs()), Ok((0, 7)));
    assert_eq!(extremes!(x: i8 = -128..=127 => x.abs_diff(100)), Ok((0, 228)));
    assert_eq!(extremes!(x: i32 = -7..=5 => x.signum().pow(3)), Ok((-1, 1)));
    assert_eq!(extremes!(x: u8 = 250..=255 => x.wrapping_add(3)), Ok((0, 255)));
    assert_eq!(extremes!(x: u8 = 250..=255 => x.saturating_add(3)), Ok((253, 255)));
    assert_eq!(extremes!(x: i16 = -2..0 => x.count_ones()), Ok((15, 16)));
    assert_eq!(extremes!(x: i32 = -7..-4 => x.div_euclid(3) * 10 + x / 3), Ok((-32, -21)));
    assert_eq!(extremes!(x: i32 = [300, -1] => x as u8), Ok((44, 255)));
    assert_eq!(
        extremes!(x: u32 = [u32::MAX, 2] => u64::from(x) * u64::from(x)),
        Ok((4, u64::from(u32::MAX).pow(2)))
    );
    assert_eq!(kind(extremes!(x: i8 = -128..=0 => x.abs())), Some(ErrorKind::Overflow));
}

#[test]
fn a_short_circuit_guards_what_follows_it() {
    assert_eq!(extremes!(x: i32 = -2..=2 => (x != 0 && 10 / x > 0) as u8), Ok((0, 1)));
    assert_eq!(
        kind(extremes!(x: i32 = -2..=2 => ((x != 0) & (10 / x > 0)) as u8)),
        Some(ErrorKind::Overflow)
    );
}

#[test]
fn a_method_can_be_called_on_a_choice_among_literals() {
    assert_eq!(
        belief!({
            let x = choose!(-3..=2);
            infer!(max(x.abs()))
        }),
        Ok(3)
    );
}

#[test]
fn tuples_arrays_and_options_can_be_hidden() {
    let found = belief!({
        let (a, b) = choose!([(1, 10), (2, 20), (3, 30)], |(a, _)| a != 2);
        let mut cells = [0; 4];
        cells[a as usize] = b;
        let last = if let [.., 0] = cells { None } else { Some(cells[3]) };
        let value = match last {
            Some(n @ 25..) => n,
            Some(_) => -1,
            None => cells[1] + cells.len() as i32,
        };
        infer!((min(value), max(value)))
    });
    assert_eq!(found, Ok((14, 30)));
}

const GUST: i32 = 2;
const SLOPE: [i16; 4] = [5, 6, 7, 9];
const MOVES: [(i32, bool); 2] = [(-1, true), (1, false)];

#[blimp::controller(obligations = false)]
mod tables {
    use super::{GUST, MOVES, SLOPE};

    const GRID: [[u8; 3]; 2] = [[1, 2, 3], [4, 5, 6]];
    const BAND: core::ops::RangeInclusive<i32> = 1..=2;
    const SQUARES: [i32; 8] = {
        let mut squares = [0; 8];
        let mut i = 0;
        while i < 8 {
            squares[i] = (i * i) as i32;
            i += 1;
        }
        squares
    };

    pub struct Tables {
        #[hidden(-10..=100)]
        x: i32,
        offsets: [i32; 3],
    }

    impl Tables {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { x: choose!(BAND), offsets: [10, 20, 30] })
        }

        pub fn inside(&mut self) -> blimp::Result<()> {
            self.x = i32::from(GRID[choose!(0..2)][self.x as usize]) + SQUARES[self.x as usize];
            Ok(())
        }

        pub fn outside(&mut self) -> blimp::Result<()> {
            let (step, _): (i32, bool) = MOVES[choose!(0..2)];
            self.x = SLOPE[(self.x + step) as usize] as i32 + choose!([0, 10 * GUST]);
            Ok(())
        }

        pub fn observable(&mut self, map: &mut [i32]) -> blimp::Result<()> {
            self.x = map[self.x as usize] + self.offsets[self.x as usize];
            map.fill(0);
            self.offsets = [0; 3];
            Ok(())
        }

        pub fn in_band(&self) -> bool {
            infer!(known(BAND.contains(&self.x)))
        }
    }
}

#[test]
fn a_hidden_index_reads_any_table() {
    let after = |step: &dyn Fn(&mut tables::Tables) -> blimp::Result<()>| {
        let mut model = tables::Tables::new().unwrap();
        assert!(model.in_band());
        step(&mut model).map(|()| values!(model, |w| w.x))
    };
    assert_eq!(after(&|model| model.inside()), Ok(vec![3, 6, 7, 10]));
    assert_eq!(after(&|model| model.outside()), Ok(vec![5, 6, 7, 9, 25, 26, 27, 29]));
    assert_eq!(after(&|model| model.observable(&mut [1, 2, 3])), Ok(vec![22, 33]));
    assert_eq!(
        after(&|model| model.observable(&mut [1, 2])).map_err(|e| (e.kind(), e.value())),
        Err((ErrorKind::Overflow, Some(2)))
    );
}
