//! What the macro gives the tests to call a model's compiled code with.

use std::marker::PhantomData;
use std::ops::Index;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use blimp_runtime::Error;
use blimp_runtime::sim::{Kind, Message};

use super::director::Director;
use super::heap::Resizable;

/// How often an `async` call is polled. Nothing wakes it, so one that needs more never ends.
const POLLS: usize = 1 << 10;

/// The compiled code of one model.
pub struct Compiled {
    /// The path of one of its tests, from within its module of tests.
    pub test: &'static str,
    /// The functions that a driver may be able to call.
    pub callables: &'static [Callable],
    /// Calls the code that ships.
    pub real: Driver,
    /// Calls the `Sim`.
    pub simulated: Option<Driver>,
    /// Whether the `Sim` stores what the real code does, in as much memory.
    pub sim_has_same_room: bool,
    /// A copy of the real code that can be given any memory, unless the model cannot run out.
    pub resizable: Option<Resizable>,
}

/// A function that a driver may be able to call.
pub struct Callable {
    /// Its index in the model.
    pub function: usize,
    /// What it does with the controller.
    pub role: Role,
    /// The scalars that a request has for each parameter. One that is not made of scalars has none.
    pub parameters: &'static [&'static [Kind]],
    /// Whether a parameter is a closure that gives readings.
    pub has_sensor: bool,
    /// Whether the driver of the real code tries to make every argument.
    pub has_all_arguments: bool,
}

/// What a call does with the controller that a driver holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It builds one.
    Constructor,
    /// It needs one.
    Method,
    /// Nothing.
    Program,
}

/// A call that a driver is to make. Indexing gives the scalars of its arguments.
pub struct Request<'a> {
    pub(super) function: usize,
    pub(super) arguments: &'a [i128],
    pub(super) director: &'a Director,
}

impl Request<'_> {
    /// The index of the function in the model.
    #[must_use]
    pub fn function(&self) -> usize {
        self.function
    }

    /// What a `Sim` is to start from.
    #[must_use]
    pub fn host(&self) -> Director {
        self.director.clone()
    }
}

impl Index<usize> for Request<'_> {
    type Output = i128;

    fn index(&self, position: usize) -> &i128 {
        self.arguments.get(position).unwrap_or(&0)
    }
}

/// How a call ended.
#[derive(Clone, Debug)]
pub enum Outcome {
    /// With success, and the scalars of its result.
    Returned(Vec<i128>),
    /// With an error of blimp's.
    Failed(Error),
    /// With an error of another type, which prints so.
    FailedOtherwise(String),
    /// It was not made.
    NotCalled,
    /// It was stopped half way, because it would go on and on.
    Stopped,
    /// With a panic that had this message.
    Panicked(String),
}

impl Outcome {
    /// Success, with these scalars as the result.
    #[must_use]
    pub fn returned(result: &[i128]) -> Self {
        Self::Returned(result.to_vec())
    }

    /// Failure, with this error.
    #[must_use]
    pub fn failed(error: Message) -> Self {
        match error {
            Message::Error(error) => Self::Failed(error),
            other => Self::FailedOtherwise(other.to_string()),
        }
    }

    pub(super) fn is_success(&self) -> bool {
        matches!(self, Self::Returned(_))
    }

    /// The error, if it says that the belief did not fit.
    pub(super) fn exhaustion(&self) -> Option<Error> {
        match self {
            Self::Failed(error) if error.kind() == blimp_runtime::ErrorKind::CapacityExceeded => {
                Some(*error)
            }
            _ => None,
        }
    }
}

/// Starts sessions on some compiled code.
pub struct Driver(Box<dyn Fn() -> Session + Send + Sync>);

impl Driver {
    /// `call` makes one call, on the controller that it left in its slot.
    #[must_use]
    pub fn new<Controller: 'static>(
        call: fn(&mut Option<Controller>, &Request) -> Outcome,
    ) -> Self {
        Self(Box::new(move || {
            let mut slot = None;
            Session(Box::new(move |request| call(&mut slot, request)))
        }))
    }

    pub(super) fn start(&self) -> Session {
        self.0()
    }
}

/// One controller, from before it is built.
pub(super) struct Session(Box<dyn FnMut(&Request) -> Outcome>);

impl Session {
    /// After [`Outcome::Stopped`] or [`Outcome::Panicked`] the controller may be half changed, and
    /// must not be called again.
    pub fn call(&mut self, request: &Request) -> Outcome {
        let payload = match catch_unwind(AssertUnwindSafe(|| self.0(request))) {
            Ok(outcome) => return outcome,
            Err(payload) => payload,
        };
        if payload.is::<Stop>() {
            Outcome::Stopped
        } else if let Some(message) = payload.downcast_ref::<&str>() {
            Outcome::Panicked((*message).to_owned())
        } else {
            Outcome::Panicked(payload.downcast_ref::<String>().cloned().unwrap_or_default())
        }
    }
}

struct Stop;

/// Leaves the call under way, which ends as [`Outcome::Stopped`].
pub(super) fn stop() -> ! {
    resume_unwind(Box::new(Stop))
}

/// The result of an `async` call.
pub fn complete<T>(call: impl Future<Output = T>) -> T {
    let mut call = pin!(call);
    let mut context = Context::from_waker(Waker::noop());
    for _ in 0..POLLS {
        if let Poll::Ready(result) = call.as_mut().poll(&mut context) {
            return result;
        }
    }
    stop()
}

/// Stands for the type of a parameter. `(&&Wanted::<T>::NEW).default_value()` finds [`WithDefault`]
/// if that applies, and else [`WithoutDefault`], which is behind one reference fewer.
pub struct Wanted<T: ?Sized>(PhantomData<T>);

impl<T: ?Sized> Wanted<T> {
    /// Its only value.
    pub const NEW: Self = Self(PhantomData);
}

/// See [`Wanted`].
pub trait WithDefault<T: ?Sized> {
    /// The default of `T`.
    fn default_value(&self) -> Option<Box<T>>;
}

impl<T: ?Sized> WithDefault<T> for &Wanted<T>
where
    Box<T>: Default,
{
    fn default_value(&self) -> Option<Box<T>> {
        Some(Box::default())
    }
}

/// See [`Wanted`].
pub trait WithoutDefault<T: ?Sized> {
    /// Nothing.
    fn default_value(&self) -> Option<Box<T>> {
        None
    }
}

impl<T: ?Sized> WithoutDefault<T> for Wanted<T> {}

/// A reference that lasts as long as any parameter asks.
#[must_use]
pub fn leak<'a, T: ?Sized>(value: Box<T>) -> &'a mut T {
    Box::leak(value)
}
