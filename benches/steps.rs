//! The time of a step, beside its baselines in the same run. Every result is checked as it is timed.

use std::hint::black_box;
use std::time::{Duration, Instant};

use baselines::{by_hand, enumerated};
use controllers::{corridor, faults, lander, rover, tracker, uav};

/// How long each contender is given.
const BUDGET: Duration = Duration::from_millis(700);

/// A name, and a function that runs some steps and counts them.
type Contender<'a> = (&'a str, &'a dyn Fn() -> usize);

/// Prints the best time of each contender, and its ratio to that of the first. They take turns, so
/// that a busy machine slows all of them alike.
fn compare(title: &str, contenders: &[Contender]) {
    let mut results = vec![(f64::INFINITY, Duration::ZERO); contenders.len()];
    while results.iter().any(|result| result.1 < BUDGET) {
        for ((_, run), (best, spent)) in
            contenders.iter().zip(&mut results).filter(|entry| entry.1.1 < BUDGET)
        {
            let turn = Instant::now();
            while turn.elapsed() < BUDGET / 20 {
                let start = Instant::now();
                let steps = run();
                *best = best.min(start.elapsed().as_secs_f64() * 1e9 / steps as f64);
            }
            *spent += turn.elapsed();
        }
    }
    println!("{title}");
    for ((name, _), (best, _)) in contenders.iter().zip(&results) {
        println!("  {name:<22} {best:>16.1} ns {:>14.2}x {}", best / results[0].0, contenders[0].0);
    }
}

/// Runs each of `runs` on a new controller.
fn replay<C, S>(runs: &[Vec<S>], new: impl Fn() -> C, step: impl Fn(&mut C, &S)) -> usize {
    for run in runs {
        let mut controller = new();
        run.iter().for_each(|row| step(&mut controller, black_box(row)));
    }
    runs.iter().map(Vec::len).sum()
}

/// A drifting gauge, with every range `scale` times as wide.
macro_rules! gauge {
    ($name:ident, $scale:literal) => {
        #[blimp::controller]
        mod $name {
            pub struct Gauge {
                #[hidden(0..=8000 * $scale)]
                level: i32,
                #[hidden]
                leaking: bool,
            }

            impl Gauge {
                pub fn new() -> blimp::Result<Self> {
                    Ok(Self { level: choose!(0..=8000 * $scale), leaking: false })
                }

                pub fn step(&mut self, reading: i32) -> blimp::Result<bool> {
                    self.leaking |= choose!(bool);
                    let most = if self.leaking { 40 * $scale } else { 10 * $scale };
                    self.level = (self.level - choose!(0..=most)).max(0);
                    observe!(self.level + choose!(-38 * $scale..=38 * $scale), reading);
                    Ok(infer!(known(self.leaking)))
                }
            }
        }
    };
}
gauge!(narrow, 1);
gauge!(wide, 10);
gauge!(widest, 100);

/// The corridor of the examples, with another length or type of weight.
macro_rules! corridor {
    ($name:ident, $cells:literal, $($weight:tt)*) => {
        #[blimp::controller(weight = $($weight)*)]
        mod $name {
            fn is_door(cell: i32) -> bool {
                matches!(cell % 37, 0 | 5 | 11) || cell % 53 == 7
            }

            pub struct Corridor {
                #[hidden(0..$cells)]
                cell: i32,
            }

            impl Corridor {
                pub fn new() -> blimp::Result<Self> {
                    Ok(Self { cell: sample!(uniform(0..$cells)) })
                }

                pub fn step(&mut self, door_seen: bool) -> blimp::Result<f32> {
                    self.cell = (self.cell + sample!(0.1 => 0, 0.8 => 1, 0.1 => 2)) % $cells;
                    let door = is_door(self.cell);
                    observe!(sample!(0.9 => door, 0.1 => !door), door_seen);
                    Ok(infer!(prob(self.cell >= $cells / 8 * 7)))
                }
            }
        }
    };
}
corridor!(double, 256, f64);
corridor!(fixed, 256, blimp::Fixed);
corridor!(long, 2560, f32);

fn recorded() {
    let flight = [traces::uav()];
    compare(
        "uav",
        &[
            ("by hand", &|| {
                replay(&flight, by_hand::Uav::default, |c, s| {
                    assert_eq!(c.step(s.altimeter), s.result)
                })
            }),
            ("blimp", &|| {
                replay(
                    &flight,
                    || uav::Uav::new().unwrap(),
                    |c, s| assert_eq!(c.step(s.altimeter).unwrap(), s.result),
                )
            }),
            ("enumerated", &|| {
                replay(&flight, enumerated::Uav::default, |c, s| {
                    assert_eq!(c.step(s.altimeter), s.result)
                })
            }),
        ],
    );

    let descents = traces::lander();
    // Its steps take seconds, and the later ones longer still.
    let start = [descents[0][..2].to_vec()];
    compare(
        "lander",
        &[
            ("by hand", &|| {
                replay(&descents, by_hand::Lander::default, |c, s| {
                    assert_eq!(c.step(s.radar, s.touch()), s.result)
                })
            }),
            ("blimp", &|| {
                replay(
                    &descents,
                    || lander::Lander::new().unwrap(),
                    |c, s| assert_eq!(c.step(s.radar, s.touch()).unwrap(), s.result),
                )
            }),
            ("enumerated, 2 steps", &|| {
                replay(&start, enumerated::Lander::default, |c, s| {
                    assert_eq!(c.step(s.radar, s.touch()), s.result)
                })
            }),
        ],
    );

    let drives = traces::rover();
    compare(
        "rover: drive, sense and bounds",
        &[
            ("blimp", &|| {
                replay(
                    &drives,
                    || rover::Rover::new().unwrap(),
                    |c, s| {
                        c.drive(s.heading(controllers::HEADINGS))
                            .and_then(|()| c.sense(s.walls_beside))
                            .unwrap();
                        assert_eq!(c.bounds(), s.bounds());
                    },
                )
            }),
            ("enumerated", &|| {
                replay(&drives, enumerated::Rover::default, |c, s| {
                    assert_eq!(
                        c.step(s.heading([(0, -1), (1, 0), (0, 1), (-1, 0)]), s.walls_beside),
                        s.bounds()
                    )
                })
            }),
        ],
    );
}

/// Pairs each reading with the result that enumeration gives.
fn answered<C: Default, S: Copy, R>(
    runs: &[Vec<S>],
    step: impl Fn(&mut C, S) -> R,
) -> Vec<Vec<(S, R)>> {
    let run = |run: &Vec<S>| {
        let mut controller = C::default();
        run.iter().map(|reading| (*reading, step(&mut controller, *reading))).collect()
    };
    runs.iter().map(run).collect()
}

fn other_shapes() {
    let fixes = answered(&[traces::tracker(60)], enumerated::Tracker::step);
    compare(
        "tracker: two coupled wide variables",
        &[
            ("blimp", &|| {
                replay(
                    &fixes,
                    || tracker::Tracker::new().unwrap(),
                    |c, s| assert_eq!(c.step(s.0).unwrap(), s.1),
                )
            }),
            ("enumerated", &|| {
                replay(&fixes, enumerated::Tracker::default, |c, s| assert_eq!(c.step(s.0), s.1))
            }),
        ],
    );
    let alarms = answered(&traces::faults(8), enumerated::Faults::step);
    compare(
        "faults: twenty flags",
        &[
            ("blimp", &|| {
                replay(
                    &alarms,
                    || faults::Monitor::new().unwrap(),
                    |c, s| assert_eq!(c.step(s.0).unwrap(), s.1),
                )
            }),
            ("enumerated", &|| {
                replay(&alarms, enumerated::Faults::default, |c, s| assert_eq!(c.step(s.0), s.1))
            }),
        ],
    );
}

fn widths() {
    let mut rng = fastrand::Rng::with_seed(3);
    let readings = [(0..700).map(|step| 7500 - 5 * step + rng.i32(-38..=38)).collect::<Vec<_>>()];
    compare(
        "gauge: every range widened",
        &[
            ("1x as wide", &|| {
                replay(
                    &readings,
                    || narrow::Gauge::new().unwrap(),
                    |c, r| assert!(!c.step(*r).unwrap()),
                )
            }),
            ("10x as wide", &|| {
                replay(
                    &readings,
                    || wide::Gauge::new().unwrap(),
                    |c, r| assert!(!c.step(r * 10).unwrap()),
                )
            }),
            ("100x as wide", &|| {
                replay(
                    &readings,
                    || widest::Gauge::new().unwrap(),
                    |c, r| assert!(!c.step(r * 100).unwrap()),
                )
            }),
        ],
    );
}

fn corridors() {
    let journey = [traces::corridor()];
    let check = |chance: f32, step: &traces::CorridorStep| {
        assert!((f64::from(chance) - step.result).abs() < 1e-4);
    };
    macro_rules! replayed {
        ($name:ident, $check:expr) => {
            &|| {
                replay(
                    &journey,
                    || $name::Corridor::new().unwrap(),
                    |c, s| $check(c.step(s.door_seen).unwrap(), s),
                )
            }
        };
    }
    compare(
        "corridor",
        &[
            ("by hand", &|| {
                replay(&journey, by_hand::Corridor::default, |c, s| check(c.step(s.door_seen), s))
            }),
            ("blimp", replayed!(corridor, check)),
            ("blimp, f64", replayed!(double, check)),
            ("blimp, Fixed", replayed!(fixed, check)),
        ],
    );
    compare(
        "corridor: ten times as long",
        &[
            ("256 cells", replayed!(corridor, check)),
            // The trace has no results for this length.
            ("2,560 cells", replayed!(long, |chance, _| assert!(0.0 < chance && chance < 1.0))),
        ],
    );
}

fn main() {
    // `cargo test --benches` runs this too, unoptimised, where it would take minutes.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    // As in `cargo bench --bench steps corridors`.
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let groups: [(_, fn()); 4] = [
        ("recorded", recorded),
        ("other_shapes", other_shapes),
        ("widths", widths),
        ("corridors", corridors),
    ];
    for (name, group) in groups {
        if filter.as_ref().is_none_or(|filter| name.contains(filter)) {
            group();
        }
    }
    println!("bytes in a controller");
    println!(
        "  uav {}, lander {}, rover {}, corridor {}",
        size_of::<uav::Uav>(),
        size_of::<lander::Lander>(),
        size_of::<rover::Rover>(),
        size_of::<corridor::Corridor>()
    );
}
