//! The `treeasp` command, a thin layer over the library. Unlike the library it prints, handles signals
//! and may end the process.

mod arguments;
mod commands;
mod output;
mod results;
mod sentinel;
mod witnesses;

use std::ffi::OsString;
use std::io::{self, Write};

use crate::Error;

const DONE: u8 = 0;
const INTERRUPTED: u8 = 1;
const USAGE: u8 = 2;
const OUT_OF_MEMORY: u8 = 33;
const BAD_INPUT: u8 = 65;
const CANNOT_WRITE: u8 = 74;

/// Why a command ends early.
enum Failure {
    Library(Error),
    /// Where it could not write, and why.
    Write(String, io::Error),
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

/// Runs the command and returns its exit status. `arguments` start with the program's name. `clingo` is
/// as [`Options::clingo`](crate::Options::clingo). The process should end afterwards: memory is not freed.
pub fn run(arguments: impl IntoIterator<Item = OsString>, clingo: Option<Vec<OsString>>) -> u8 {
    let matches = match arguments::parse(arguments) {
        Ok(matches) => matches,
        Err(error) => {
            _ = error.print();
            return if error.use_stderr() { USAGE } else { DONE };
        }
    };
    let status = commands::run(&matches, clingo).unwrap_or_else(|failure| match failure {
        Failure::Library(error) => report(&error),
        Failure::Write(_, error) if error.kind() == io::ErrorKind::BrokenPipe => DONE,
        Failure::Write(target, error) => {
            note(&format!("error: cannot write to {target}: {error}"));
            CANNOT_WRITE
        }
    });
    std::mem::forget(matches);
    status
}

/// Prints `error` and gives its exit status.
fn report(error: &Error) -> u8 {
    let advice = match error {
        Error::TimeLimit => " (`treeasp explain` shows where the work comes from)",
        _ => "",
    };
    note(&format!("error: {error}{advice}"));
    match error {
        Error::Input { .. } | Error::Clingo(_) => BAD_INPUT,
        Error::Usage(_) => USAGE,
        Error::MemoryLimit(_) => OUT_OF_MEMORY,
        Error::TimeLimit | Error::Cancelled => INTERRUPTED,
    }
}

/// Writes a line to standard error. Unlike `eprintln!`, it survives a closed one.
fn note(text: &str) {
    _ = io::stderr().write_all(format!("{}\n", text.trim_end()).as_bytes());
}
