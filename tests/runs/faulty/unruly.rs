//! Right models, whose ordinary Rust cannot be run on a host.

use std::sync::atomic::{AtomicU32, Ordering};

macro_rules! calling {
    ($name:ident, $hardware:ident) => {
        #[blimp::controller]
        pub mod $name {
            #[invariant(is_small = known(self.level <= 9))]
            pub struct Gauge {
                #[hidden(0..=20)]
                level: i32,
            }

            impl Gauge {
                pub fn new() -> blimp::Result<Self> {
                    Ok(Self { level: choose!(0..=9) })
                }

                pub fn step(&mut self, reading: i32) -> blimp::Result<()> {
                    observe!(self.level + choose!(-1..=1), reading);
                    super::$hardware();
                    Ok(())
                }
            }
        }
    };
}
calling!(panicking, panic);
calling!(hanging, hang);
calling!(exiting, exit);
calling!(counting, count);

fn panic() {
    panic!("no such register");
}

fn hang() {
    loop {
        std::thread::park();
    }
}

fn exit() {
    std::process::exit(3);
}

static CALLS: AtomicU32 = AtomicU32::new(0);

fn count() {
    print!("a line with no end");
    CALLS.fetch_add(1, Ordering::Relaxed);
}

/// With one thread, this comes after the tests of `counting`.
#[test]
fn counting_leaves_the_static_alone() {
    assert_eq!(CALLS.load(Ordering::Relaxed), 0);
}
