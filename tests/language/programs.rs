use blimp::{ErrorKind, belief};

use crate::kind;

/// The UAV as the paper has it: one program with its own loop.
#[blimp::program(obligations = false)]
#[requires(steps > 0)]
#[ensures(known(450 <= alt && alt <= 550) && result <= steps)]
fn fly(steps: u32, mut altimeter: impl FnMut(i32) -> i32) -> blimp::Result<u32> {
    #[hidden(400..=600)]
    let mut alt = 500;
    let (mut climb, mut corrections) = (0, 0);
    #[invariant(in_band = known((450..=550).contains(&alt)))]
    for _ in 0..steps {
        alt += choose!(-25..=25);
        observe!(alt + choose!(-25..=25), altimeter(climb));
        climb = infer!(possible(alt < 450) as i32 - possible(alt > 550) as i32) * 50;
        alt += climb;
        corrections += u32::from(climb != 0);
    }
    Ok(corrections)
}

#[test]
fn a_program_has_its_own_loop() {
    let mut alt = 500;
    let sinking = |climb| {
        alt += climb - 20;
        alt
    };
    assert_eq!(fly(10, sinking), Ok(4));
    assert_eq!(kind(fly(0, |_| 500)), Some(ErrorKind::PreconditionFailed));
    assert_eq!(kind(fly(1, |_| 0)), Some(ErrorKind::ImpossibleObservation));
}

#[test]
fn a_block_reads_and_writes_what_it_captures() {
    let (readings, mut seen) = ([7_u8, 9], Vec::new());
    let least = belief!({
        let x: u8 = choose!(2..=20);
        for i in 0..2 {
            seen.push(observe!(x + choose!(0..=2), readings[i]));
        }
        infer!(min(x))
    });
    assert_eq!((least, seen), (Ok(7), vec![7, 9]));
}

#[test]
fn a_block_may_give_its_own_result_and_take_options() {
    let run = |limit: i32| {
        belief!(memory = 128, {
            let x = choose!(0..=limit) * 3;
            if infer!(known(x == 0)) {
                return Ok(-1);
            }
            assume!(x > 0);
            Ok(infer!(min(x)))
        })
    };
    assert_eq!((run(0), run(2)), (Ok(-1), Ok(3)));
}

#[blimp::program(obligations = false)]
fn margin(reading: i32) -> blimp::Result<i32> {
    let depth = choose!(0..=1_000_000);
    let clearance = depth - 5;
    check!(possible(clearance > 0));
    observe!(depth / 1000, reading);
    Ok(infer!(max(clearance)))
}

#[test]
fn a_local_that_follows_from_another_takes_no_room() {
    assert_eq!(margin(7), Ok(7994));
}

mod renamed {
    pub use blimp as estimation;

    #[estimation::program(crate = estimation)]
    pub fn largest() -> estimation::Result<i32> {
        let x = estimation::choose!(1..=6);
        Ok(infer!(max(x)))
    }
}

#[test]
fn the_crate_may_be_reexported() {
    assert_eq!(renamed::largest(), Ok(6));
}
