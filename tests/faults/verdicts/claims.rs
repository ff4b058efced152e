//! A claim reads the variable that its name means, at each way out.

#[blimp::program]
#[ensures(false_slow = known(speed <= 3))]
pub fn shadowed(skip: bool) -> blimp::Result<i32> {
    let speed = choose!(0..=9);
    if skip {
        return Ok(infer!(max(speed)));
    }
    let speed = speed.min(3);
    Ok(infer!(max(speed)))
}

#[blimp::program]
#[ensures(slow_either_way = known(speed <= 5) && (skip || known(speed <= 3)))]
pub fn shadowed_but_true(skip: bool) -> blimp::Result<i32> {
    let speed = choose!(0..=5);
    if skip {
        return Ok(infer!(max(speed)));
    }
    let speed = speed.min(3);
    Ok(infer!(max(speed)))
}

#[blimp::program]
#[ensures(false_small = result <= 3 || result == cap)]
#[ensures(guarded = skip || result < cap)]
#[ensures(guarded_in_query = known(skip || x <= 1))]
#[ensures(false_unguarded = known(x <= 1))]
pub fn undeclared(skip: bool) -> blimp::Result<i32> {
    if skip {
        return Ok(9);
    }
    let cap = 9;
    let x = choose!(0..=1);
    Ok(1)
}

#[blimp::program]
#[ensures(false_clamped = limit <= 3)]
#[ensures(false_was_clamped = old(limit) <= 3)]
#[ensures(never_raised = limit <= old(limit))]
pub fn parameter(limit: u8, skip: bool) -> blimp::Result<()> {
    if skip {
        return Ok(());
    }
    let limit = limit.min(3);
    Ok(())
}

#[blimp::program]
#[ensures(false_assigned = mode == 0)]
pub fn unassigned(skip: bool) -> blimp::Result<()> {
    let mode: u8;
    if skip {
        return Ok(());
    }
    mode = 0;
    Ok(())
}

#[blimp::program]
#[ensures(false_early = known(x <= 3))]
#[ensures(in_range = known(x <= 9))]
pub fn infallible() -> i32 {
    let x = choose!(0..=9);
    infer!(max(x))
}

#[blimp::program]
#[ensures(false_at_none = small <= 3)]
pub fn optional(given: Option<u8>) -> Option<u8> {
    let small: u8 = given?;
    let small = small.min(3);
    Some(small)
}

#[blimp::program]
#[ensures(false_rare = expected(prob(sick)) <= 0.5)]
#[ensures(bounded = expected(prob(sick)) <= 0.9)]
pub fn weighted(skip: bool) -> blimp::Result<()> {
    let sick = sample!(bernoulli(0.9));
    if skip {
        return Ok(());
    }
    let sick = sick && sample!(bernoulli(0.1));
    Ok(())
}

#[blimp::controller]
pub mod patrol {
    pub struct Patrol {
        #[hidden(0..=9)]
        x: i32,
        n: u8,
    }

    impl Patrol {
        pub fn new() -> blimp::Result<Self> {
            Ok(Self { x: 0, n: 0 })
        }

        pub fn set(&mut self, n: u8) {
            self.n = n;
        }
    }

    blimp::graph! {
        pub graph Round(&mut self, wait: bool) {
            a: do { if wait { return Ok(blimp::Status::Waiting); } };
            b: do { if wait { return Ok(()); } self.set(1) };
            #[ensures(false_set = self.n == 1)]
            c: end;
        }
    }
}

#[test]
fn a_vertex_may_wait() {
    let mut patrol = patrol::Patrol::new().unwrap();
    let mut round = patrol.round().unwrap();
    assert_eq!((round.step(true), round.at()), (Ok(blimp::Status::Waiting), patrol::RoundLabel::a));
    assert_eq!(
        (round.step(false), round.at()),
        (Ok(blimp::Status::Stepped), patrol::RoundLabel::b)
    );
}

#[test]
fn a_guard_on_alternatives_that_cannot_overlap_runs_once() {
    let most = blimp::belief!({
        let (x, mut n) = (choose!(0..=3), 0);
        match x {
            1 | 2..=3
                if {
                    n += 1;
                    false
                } => {}
            _ => {}
        }
        infer!(max(n))
    });
    assert_eq!(most, Ok(1));
}
