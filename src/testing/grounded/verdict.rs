//! Whether the library answers a query rightly, by the oracle or else by its other algorithms.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::check::{Checked, Fault, check};
use super::compare::compare;
use super::ground::{Atoms, Ground};
use super::query::Query;

/// `sets` are all answer sets of `ground`, if the oracle could list them.
pub fn verdict(ground: &Ground, sets: Option<&[Atoms]>, query: &Query) -> Checked {
    caught(|| match sets.map(|sets| check(ground, sets, query)) {
        Some(Err(Fault::GaveUp)) if query.must_finish() => Err(Fault::Wrong("it reached a limit".to_owned())),
        Some(result) => result,
        None => compare(ground, query),
    })
}

/// A panic is a wrong answer.
pub fn caught<T>(run: impl FnOnce() -> Checked<T>) -> Checked<T> {
    catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Err(Fault::Wrong(format!("panic: {}", message.unwrap_or_default())))
    })
}
