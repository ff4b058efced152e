//! Specifications reach the IR with their meaning, which the reference semantics evaluates.

use blimp_lang::ir::Model;
use blimp_logic::reference::{Nothing, State};

/// Makes the calls in turn, and returns the text of the claims that the last one breaks.
fn broken(model: &Model, calls: &[(&str, &[i128])]) -> Vec<String> {
    let mut state = State::default();
    let mut call = |(name, arguments): &(&str, &[i128])| {
        let function = model.functions.iter().find(|function| function.name == *name).unwrap();
        state.call(model, function, arguments, &mut Nothing, None).unwrap().broken
    };
    let last = calls.iter().fold(Vec::new(), |_, next| call(next));
    last.into_iter().map(|site| model[site].text.clone()).collect()
}

fn model(
    form: fn(
        proc_macro2::TokenStream,
        proc_macro2::TokenStream,
    ) -> Result<blimp_lang::Accepted, blimp_lang::Refused>,
    source: &str,
) -> Model {
    form(proc_macro2::TokenStream::new(), source.parse().unwrap()).unwrap().model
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
    let model = model(blimp_lang::controller, source);
    assert_eq!(model.invariants[0].name.as_deref(), Some("close"));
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
    let model = model(blimp_lang::program, source);
    assert!(broken(&model, &[("walk", &[2])]).is_empty());
    assert_eq!(broken(&model, &[("walk", &[3])]), ["known(x <= 2)"]);
    assert_eq!(broken(&model, &[("walk", &[5])]), ["known(x <= 2)", "known(x <= 4)"]);
}
