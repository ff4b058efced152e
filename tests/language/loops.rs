use blimp::{ErrorKind, belief};

use crate::kind;

#[test]
fn a_hidden_loop_runs_to_a_fixpoint() {
    let found = belief!({
        let mut n: u32 = choose!(1..=30);
        let mut steps: u32 = 0;
        while n != 1 {
            n = if n % 2 == 0 { n / 2 } else { 3 * n + 1 };
            steps += 1;
        }
        infer!((max(steps), known(n == 1)))
    });
    assert_eq!(found, Ok((111, true)));
}

#[test]
fn a_world_that_never_leaves_a_loop_is_dropped() {
    let walk = |start: i32| {
        belief!({
            let mut x = choose!([start, 7]);
            while x % 2 == 1 && x != 3 {
                x = (x + choose!([0, 4])) % 8;
            }
            infer!((min(x), max(x)))
        })
    };
    assert_eq!(walk(1), Ok((3, 3)));
    let endless = belief!({
        let mut x = choose!(0..=3);
        while x < 4 {
            x = (x + 1) % 4;
        }
    });
    assert_eq!(kind(endless), Some(ErrorKind::EmptyBelief));
}

#[test]
fn a_for_may_have_a_hidden_bound_or_run_over_a_hidden_array() {
    let found = belief!({
        let flags = [choose!(bool), true, choose!(bool)];
        let mut set = 0;
        for flag in flags {
            set += flag as i32;
        }
        let mut sum = 0;
        for i in 1..=set {
            for _ in 0..i {
                sum += 2;
            }
        }
        infer!((min(sum), max(sum), possible(sum == 6), possible(sum == 8)))
    });
    assert_eq!(found, Ok((2, 12, true, false)));
}

#[blimp::program(obligations = false)]
fn root(square: u32) -> blimp::Result<u32> {
    fn floor_root(n: u32) -> u32 {
        let mut root = 0;
        loop {
            if (root + 1) * (root + 1) > n {
                return root;
            }
            root += 1;
        }
    }
    let n = choose!(square..=square + 20);
    Ok(infer!(max(floor_root(n))))
}

#[test]
fn a_helper_may_loop_and_return_early() {
    assert_eq!(root(79), Ok(9));
    assert_eq!(root(80), Ok(10));
}

#[blimp::program(obligations = false)]
fn settle(readings: &[i32]) -> blimp::Result<Option<usize>> {
    let mut x = choose!(0..=1000);
    for (at, reading) in readings.iter().enumerate() {
        if at == 1 {
            continue;
        }
        observe!(x + choose!(-5..=5), *reading);
        if infer!(min(x) == max(x)) {
            return Ok(Some(at));
        }
        x += 1;
    }
    Ok(None)
}

#[test]
fn an_observable_loop_is_any_rust_loop() {
    assert_eq!(settle(&[100, 0, 104, 112, 0]), Ok(Some(3)));
    assert_eq!(settle(&[100]), Ok(None));
}
