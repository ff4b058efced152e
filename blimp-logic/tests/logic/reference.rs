//! Specifications reach the IR with their meaning, which the reference semantics evaluates.

use blimp_lang::ir::Model;
use blimp_logic::reference::{Event, Nothing, Setting, State};

use crate::model;

/// Makes the calls in turn, and returns the text of the claims that the last one breaks.
fn broken(model: &Model, calls: &[(&str, &[i128])]) -> Vec<String> {
    let mut state = <State>::default();
    let mut call = |(name, arguments): &(&str, &[i128])| {
        let function = model.functions.iter().find(|function| function.name == *name).unwrap();
        let mut events = Vec::new();
        let setting = Setting { outside: &mut Nothing, watcher: &mut events, truth: None };
        state.call_in(model, function, arguments, setting).unwrap();
        events
    };
    let last = calls.iter().fold(Vec::new(), |_, next| call(next));
    let text =
        |event| if let Event::Breaks(site) = event { Some(model[site].text.clone()) } else { None };
    let mut texts: Vec<_> = last.into_iter().filter_map(text).collect();
    texts.dedup();
    texts
}

#[test]
fn invariants_and_postconditions_of_a_controller() {
    let source = "mod m {
        #[invariant(close = every_pair(|a, b| a.x - b.x <= 3))]
        #[invariant(exists(|y: i32| known(self.x / 10 == y)))]
        struct M { #[hidden(0..=50)] x: i32, calls: u8 }
        impl M {
            fn new() -> blimp::Result<Self> { Ok(Self { x: 5, calls: 0 }) }
            #[ensures(known(self.x > old(self.x)))]
            #[ensures(result == old(self.calls) + 1)]
            fn step(&mut self, least: i32, most: i32) -> blimp::Result<u8> {
                self.x += choose!(least..=most);
                self.calls += most as u8;
                Ok(self.calls)
            }
        }
    }";
    let model = model(source);
    assert_eq!(model[model.invariants[0].site].name.as_deref(), Some("close"));
    let after = |least, most| broken(&model, &[("new", &[]), ("step", &[least, most])]);
    assert!(after(1, 1).is_empty());
    assert_eq!(after(0, 1), ["known(self.x > old(self.x))"]);
    assert_eq!(after(-3, 1)[1], "every_pair(|a, b| a.x - b.x <= 3)");
    assert_eq!(
        after(4, 5),
        ["result == old(self.calls) + 1", "exists(|y: i32| known(self.x / 10 == y))"]
    );
}

#[test]
fn loop_invariants_and_the_locals_of_a_program() {
    let source = "#[ensures(known(x <= 4))]
    fn walk(steps: u8) -> blimp::Result<()> {
        let mut x = 0;
        #[invariant(known(x <= 2))]
        for _ in 0..steps { x += choose!(0..=1); }
        Ok(())
    }";
    let model = model(source);
    assert!(broken(&model, &[("walk", &[2])]).is_empty());
    assert_eq!(broken(&model, &[("walk", &[3])]), ["known(x <= 2)"]);
    assert_eq!(broken(&model, &[("walk", &[5])]), ["known(x <= 2)", "known(x <= 4)"]);
}
