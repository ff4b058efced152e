//! The IR means what Rust means. The estimator and the reference semantics share it, so it is
//! checked against rustc's own code for the same function, with its panics as the errors.
#![cfg(debug_assertions)]

use std::panic;

use blimp::ErrorKind;
use differential::CASES;

use crate::{generate, on_large_stack};

#[test]
fn a_helper_gives_what_rust_gives_and_fails_where_rust_panics() {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if panic.location().is_none_or(|place| place.file().contains("tests")) {
            report(panic);
        }
    }));
    on_large_stack(|| {
        let mut panics = 0;
        for case in CASES {
            let mut compiled = (case.new)().unwrap();
            for p in [i32::MIN, -129, -7, -1, 0, 1, 2, 3, 5, 8, 127, 65_535, i32::MAX] {
                for q in [0, 1, 2, 4, 7, 31, 128, 255] {
                    let expected = panic::catch_unwind(|| (case.helper)(p, q));
                    let expected =
                        expected.map(|value| vec![value.into()]).map_err(|_| ErrorKind::Overflow);
                    panics += usize::from(expected.is_err());
                    for method in ["helper_in_worlds", "helper_observably"] {
                        let found = compiled
                            .call(method, &[p.into(), q.into()])
                            .map_err(|error| error.kind());
                        assert_eq!(found, expected, "{}{method}({p}, {q})", generate(case.seed).0);
                    }
                }
            }
        }
        assert!(panics > 0);
    });
}
