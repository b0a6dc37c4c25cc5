//! Exit statuses, and the messages that go with them.

use std::io::{self, Write};

use crate::Error;

pub(super) const DONE: u8 = 0;
const INTERRUPTED: u8 = 1;
pub(super) const USAGE: u8 = 2;
/// clingo's statuses, which add up.
pub(super) const FOUND: u8 = 10;
pub(super) const EXHAUSTED: u8 = 20;
pub(super) const OUT_OF_MEMORY: u8 = 33;
const BAD_INPUT: u8 = 65;
pub(super) const INTERNAL_ERROR: u8 = 70;
const CANNOT_WRITE: u8 = 74;

pub(super) type Status = Result<u8, Failure>;

/// Why a command ends early.
pub(super) enum Failure {
    Library(Error),
    /// Where it could not write, and why.
    Write(String, io::Error),
}

impl Failure {
    pub fn is_closed_pipe(&self) -> bool {
        matches!(self, Self::Write(_, error) if error.kind() == io::ErrorKind::BrokenPipe)
    }

    /// Prints the failure and gives its exit status.
    pub fn report(self) -> u8 {
        match self {
            _ if self.is_closed_pipe() => DONE,
            Self::Library(error) => {
                note(&format!("error: {error}"));
                of_error(&error)
            }
            Self::Write(target, error) => {
                note(&format!("error: cannot write to {target}: {error}"));
                CANNOT_WRITE
            }
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Library(error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Write("standard output".to_owned(), error)
    }
}

pub(super) fn of_error(error: &Error) -> u8 {
    match error {
        Error::Usage(_) => USAGE,
        Error::MemoryLimit(_) => OUT_OF_MEMORY,
        Error::TimeLimit | Error::Cancelled => INTERRUPTED,
        // The input is at fault, or clingo is.
        _ => BAD_INPUT,
    }
}

pub(super) fn is_limit(error: &Error) -> bool {
    matches!(error, Error::TimeLimit | Error::Cancelled | Error::MemoryLimit(_))
}

/// Writes a line to standard error. Unlike `eprintln!`, it survives a closed one.
pub(super) fn note(text: &str) {
    _ = io::stderr().write_all(format!("{}\n", text.trim_end()).as_bytes());
}
