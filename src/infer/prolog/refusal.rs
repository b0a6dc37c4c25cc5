//! Why a program has no reading as ProbLog's, and what that says about its reading as clingo's.

use super::bindings::TooLarge;
use super::limits::{OPEN_PARTS, TERM_STEPS};
use crate::error::Error;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// The program has a construct of clingo's.
    Clingo,
    /// ProbLog would refuse it. From the facts up it may have a meaning.
    Fault,
    /// A recursion has passed a limit. From the facts up the grounding may be finite.
    Endless,
    /// No other reading would do better.
    Final,
}

#[derive(Clone, Debug)]
pub struct Refusal {
    pub error: Error,
    pub reason: Reason,
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        let reason = if matches!(error, Error::Input { .. }) { Reason::Fault } else { Reason::Final };
        Self { error, reason }
    }
}

/// Why a goal has no result. The engine adds the place and the goal.
#[derive(Debug)]
pub enum Halt {
    Fault(String),
    /// It names its place already, or has none.
    Refusal(Refusal),
}

impl From<String> for Halt {
    fn from(cause: String) -> Self {
        Self::Fault(cause)
    }
}

impl From<&str> for Halt {
    fn from(cause: &str) -> Self {
        Self::Fault(cause.to_owned())
    }
}

impl From<TooLarge> for Halt {
    fn from(_: TooLarge) -> Self {
        Self::Fault(format!(
            "a term grows beyond the limit of {OPEN_PARTS} parts with unbound variables, or of {TERM_STEPS} steps \
             to unify; does a recursion never end?"
        ))
    }
}

impl From<Refusal> for Halt {
    fn from(refusal: Refusal) -> Self {
        Self::Refusal(refusal)
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Refusal(error.into())
    }
}
