//! What a test can ask about an expectation.

use std::collections::HashMap;
use std::fmt;

use blimp_lang::ir::{Model, Rational, Scalar, Var, decimal};
use num_traits::ToPrimitive;

use crate::generated::Suite;

/// The `expected(..)` of a claim. In tests, `m::expectations::name()` gives the one of the claim
/// `name` in the controller or the program `m`.
///
/// ```ignore
/// let sick = treatment::expectations::rarely_discharged_sick();
/// println!("{}", sick.wp()?);
/// assert_eq!(sick.given("q", 0.05).within(2).value()?.to_string(), "81/64000");
/// ```
#[derive(Clone)]
#[must_use]
pub struct Expectation {
    suite: &'static Suite,
    name: &'static str,
    /// Each parameter and its value, as they were written.
    arguments: Vec<(String, String)>,
    readings: Option<usize>,
}

/// Why a question about an [`Expectation`] has no answer, and what to do.
#[derive(Clone, PartialEq, Eq)]
pub struct Unanswered(String);

impl fmt::Display for Unanswered {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl fmt::Debug for Unanswered {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Unanswered {}

impl fmt::Debug for Expectation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Expectation").field("name", &self.name).finish_non_exhaustive()
    }
}

impl Expectation {
    pub(crate) fn new(suite: &'static Suite, name: &'static str) -> Self {
        Self { suite, name, arguments: Vec::new(), readings: None }
    }

    /// Gives a parameter its value: a number, a `bool` or a variant. A float is the decimal that it
    /// prints as, and `"1/3"` is a fraction. A part of a parameter is named as in `"gains[0]"`.
    pub fn given(mut self, parameter: &str, value: impl fmt::Debug) -> Self {
        self.arguments
            .push((parameter.to_owned(), format!("{value:?}").trim_matches('"').to_owned()));
        self
    }

    /// Sums only the runs that end within this many readings, as a loop with no limit needs.
    pub fn within(mut self, readings: usize) -> Self {
        self.readings = Some(readings);
        self
    }

    /// Its exact value. For a method, that is on what the first constructor gives.
    ///
    /// # Errors
    /// If it depends on something that was not given, or has too many runs to sum.
    pub fn value(&self) -> Result<Rational, Unanswered> {
        let value = self.suite.with(|prover| {
            let mut arguments = HashMap::new();
            for (name, text) in &self.arguments {
                arguments.extend(argument(prover.written(), name, text)?);
            }
            prover.value(self.name, &arguments, self.readings)
        });
        value.map_err(Unanswered)
    }

    /// Its weakest preexpectation, in the notation of pBLIMP: from the start of the function, and
    /// for one round from each `#[bound]`. It is for every value of the parameters.
    ///
    /// # Errors
    /// If a loop has no limit and no `#[bound]`, or there are too many runs.
    pub fn wp(&self) -> Result<String, Unanswered> {
        self.suite.with(|prover| prover.wp(self.name)).map_err(Unanswered)
    }
}

/// The value that `text` stands for, for each parameter with this name.
fn argument(model: &Model, name: &str, text: &str) -> Result<Vec<(Var, Rational)>, String> {
    let ports = model.functions.iter().flat_map(|function| &function.parameters);
    let vars: Vec<_> =
        ports.filter(|port| !port.reading).flat_map(|port| port.vars.iter().copied()).collect();
    let value = |var: &Var| {
        let position = |at: usize| Rational::from_integer(at.into());
        let number = decimal(text).or_else(|| text.parse().ok());
        let value = match model[*var].ty {
            Scalar::Real(_) => number,
            Scalar::Int(ty) => number.filter(|number| {
                number.is_integer()
                    && number.to_i128().is_some_and(|whole| ty.range().contains(whole))
            }),
            Scalar::Bool => ["false", "true"].iter().position(|own| *own == text).map(position),
            Scalar::Enum(id) => {
                model[id].variants.iter().position(|variant| variant.0 == text).map(position)
            }
        };
        Ok((*var, value.ok_or(format!("`{text}` is no value of the parameter `{name}`."))?))
    };
    let named: Vec<_> = vars.iter().filter(|var| model[**var].name == name).map(value).collect();
    if named.is_empty() {
        let names: Vec<_> = vars.iter().map(|var| format!("`{}`", model[*var].name)).collect();
        let names = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
        return Err(format!("`{name}` is no parameter that can be given. Those are: {names}."));
    }
    named.into_iter().collect()
}
