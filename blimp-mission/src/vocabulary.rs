//! The actions and conditions of one kind of robot.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::convert::Infallible;
use core::fmt;
use core::task::Poll;

use blimp_runtime::graph::Answer;

use crate::Argument;
use crate::error::{Error, ProblemKind, quoted};
use crate::graph::{Call, Value};

/// The name of a parameter's type, and whether a value is of it.
type Parameter = (&'static str, fn(&Value) -> bool);

/// A function of a robot `R` and the arguments `A`.
#[diagnostic::on_unimplemented(
    message = "this is no function of `&mut {R}` and up to twelve arguments from a file",
    note = "write out the type of each parameter of a closure"
)]
pub trait Handler<R, A>: 'static {
    type Output;
    const PARAMETERS: &'static [Parameter];
    /// `None` if the values do not fit.
    fn call(&self, robot: &mut R, values: &[Value]) -> Option<Self::Output>;
}

macro_rules! handlers {
    ($($ty:ident $value:ident)*) => {
        // The first bound settles the types, and the second lets them borrow from the graph.
        impl<R, O, F, $($ty: Argument),*> Handler<R, fn($($ty),*) -> O> for F
        where
            F: Fn(&mut R, $($ty),*) -> O + for<'a> Fn(&mut R, $($ty::Item<'a>),*) -> O + 'static,
        {
            type Output = O;
            const PARAMETERS: &'static [Parameter] = &[$(($ty::NAME, |value| $ty::read(value).is_some())),*];

            fn call(&self, robot: &mut R, values: &[Value]) -> Option<O> {
                #[allow(clippy::too_many_arguments)]
                fn apply<R, O, $($ty),*>(function: impl Fn(&mut R, $($ty),*) -> O, robot: &mut R, $($value: $ty),*) -> O {
                    function(robot, $($value),*)
                }
                let [$($value),*] = values else { return None };
                Some(apply::<R, O, $($ty::Item<'_>),*>(self, robot, $($ty::read($value)?),*))
            }
        }
        handlers!(@fewer $($ty $value)*);
    };
    (@fewer) => {};
    (@fewer $ty:ident $value:ident $($rest:tt)*) => { handlers!($($rest)*); };
}
handlers!(A a B b C c D d G g H h I i J j K k L l M m N n);

/// What an action returns.
#[diagnostic::on_unimplemented(
    message = "an action returns `()`, or a `Result` whose error converts to `{E}`, and not `{Self}`"
)]
pub trait Done<E> {
    fn done(self) -> Result<(), E>;
}

impl<E> Done<E> for () {
    fn done(self) -> Result<(), E> {
        Ok(())
    }
}

impl<T, X, E: From<X>> Done<E> for Result<T, X> {
    fn done(self) -> Result<(), E> {
        self.map(drop).map_err(E::from)
    }
}

/// What a condition returns.
#[diagnostic::on_unimplemented(
    message = "a condition returns `bool`, `Option<bool>` or `Poll<bool>`, or a `Result` of one whose error converts to `{E}`, and not `{Self}`"
)]
pub trait Asked<E> {
    fn asked(self) -> Result<Option<bool>, E>;
}

macro_rules! answers {
    ($($ty:ty),*) => {$(
        impl<E> Asked<E> for $ty {
            fn asked(self) -> Result<Option<bool>, E> {
                Ok(self.answer())
            }
        }
    )*};
}
answers!(bool, Option<bool>, Poll<bool>);

impl<T: Answer, X, E: From<X>> Asked<E> for Result<T, X> {
    fn asked(self) -> Result<Option<bool>, E> {
        self.map(T::answer).map_err(E::from)
    }
}

/// An action, which gives no answer, or a condition.
pub(crate) type Perform<R, E> = dyn Fn(&mut R, &[Value]) -> Result<Option<bool>, E>;

struct Meaning<R, E> {
    parameters: &'static [Parameter],
    perform: Box<Perform<R, E>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sort {
    Action,
    Condition,
}

/// The actions and the conditions of a robot `R`, which may fail with an `E`.
///
/// Each is a function of `&mut R` and up to twelve [`Argument`]s. A name may be given more than once,
/// and then means the first whose parameters fit.
#[must_use]
pub struct Vocabulary<R, E = Infallible> {
    meanings: [BTreeMap<String, Vec<Meaning<R, E>>>; 2],
}

impl<R, E> Default for Vocabulary<R, E> {
    fn default() -> Self {
        Self::new()
    }
}

impl<R, E> fmt::Debug for Vocabulary<R, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.meanings.iter().flat_map(BTreeMap::keys)).finish()
    }
}

impl<R, E> Vocabulary<R, E> {
    /// It has none yet.
    pub const fn new() -> Self {
        Self { meanings: [BTreeMap::new(), BTreeMap::new()] }
    }

    fn with(mut self, sort: Sort, name: &str, meaning: Meaning<R, E>) -> Self {
        self.meanings[sort as usize].entry(name.into()).or_default().push(meaning);
        self
    }

    /// Adds an action. It returns `()`, or a `Result`.
    pub fn action<A, H: Handler<R, A, Output: Done<E>>>(self, name: &str, action: H) -> Self {
        let perform = move |robot: &mut R, values: &[Value]| {
            action.call(robot, values).map_or(Ok(()), Done::done).map(|()| None)
        };
        self.with(
            Sort::Action,
            name,
            Meaning { parameters: H::PARAMETERS, perform: Box::new(perform) },
        )
    }

    /// Adds a condition. It returns `bool`, or `Option<bool>` or `Poll<bool>` if it may have to wait,
    /// or a `Result` of one of those.
    pub fn condition<A, H: Handler<R, A, Output: Asked<E>>>(
        self,
        name: &str,
        condition: H,
    ) -> Self {
        let perform = move |robot: &mut R, values: &[Value]| {
            condition.call(robot, values).map_or(Ok(None), Asked::asked)
        };
        self.with(
            Sort::Condition,
            name,
            Meaning { parameters: H::PARAMETERS, perform: Box::new(perform) },
        )
    }

    fn unknown(&self, sort: Sort, name: &str) -> String {
        let [(what, own), (other, others)] = {
            let mut both = [("an action", &self.meanings[0]), ("a condition", &self.meanings[1])];
            both.rotate_left(sort as usize);
            both
        };
        let (names, shown) =
            (own.keys().map(|name| quoted(name)).collect::<Vec<_>>().join(", "), quoted(name));
        match own.keys().find(|own| own.eq_ignore_ascii_case(name)) {
            Some(near) => format!("{shown} is not {what}: did you mean {}?", quoted(near)),
            None if others.contains_key(name) => {
                format!("{shown} is {other}, and {what} is needed here")
            }
            None if own.is_empty() => format!("{shown} is not {what}: the robot has none"),
            None => format!("{shown} is not {what}: those are {names}"),
        }
    }

    /// What `call` means. If it has no meaning, that is added to `error`.
    pub(crate) fn find(
        &self,
        sort: Sort,
        call: &Call,
        vertex: i64,
        error: &mut Error,
    ) -> Option<&Perform<R, E>> {
        let Call { name, position, arguments } = call;
        let Some(meanings) = self.meanings[sort as usize].get(&**name) else {
            error.add(ProblemKind::UnknownName, *position, Some(vertex), || {
                self.unknown(sort, name)
            });
            return None;
        };
        let misfit = |meaning: &Meaning<R, E>| {
            meaning.parameters.iter().zip(arguments).position(|(own, value)| !own.1(value))
        };
        let mut alike =
            meanings.iter().filter(|meaning| meaning.parameters.len() == arguments.len());
        if let Some(meaning) = alike.clone().find(|meaning| misfit(meaning).is_none()) {
            return Some(&*meaning.perform);
        }
        let wrong = alike.next().and_then(misfit).map(|at| (at, &arguments[at]));
        error.add(
            ProblemKind::WrongArguments,
            wrong.map_or(*position, |own| own.1.position),
            Some(vertex),
            || {
                let signature = |own: &Meaning<R, E>| {
                    format!(
                        "`{name}({})`",
                        own.parameters.iter().map(|own| own.0).collect::<Vec<_>>().join(", ")
                    )
                };
                let signatures = meanings.iter().map(signature).collect::<Vec<_>>().join(" or ");
                match wrong {
                    Some((at, value)) => format!(
                        "argument {}, {}, does not fit {signatures}",
                        at + 1,
                        quoted(&value.to_string())
                    ),
                    None => format!(
                        "{} argument{} given for {signatures}",
                        arguments.len(),
                        if arguments.len() == 1 { " is" } else { "s are" }
                    ),
                }
            },
        );
        None
    }
}
