//! The `treeasp` command, a thin layer over the library. Unlike the library it prints, handles signals
//! and may end the process. It uses only what the crate exports, which `tests/cli_as_client.rs` holds it to.
//!
//! Each subcommand is a function of an [`Invocation`]: it loads, asks the library one question, and prints.

mod arguments;
mod bounded;
mod compile;
mod conflict;
mod costs;
mod count;
mod decide;
mod developer;
mod dom_rec;
mod estimate;
mod habits;
mod infer;
mod internal;
mod invocation;
mod learn;
mod marginals;
mod output;
mod results;
mod sentinel;
mod solve;
mod status;
mod steering;
mod stop;
mod summary;
mod text;
mod views;
mod warnings;
mod witnesses;

use std::ffi::OsString;

use clap::ArgMatches;

use habits::Translated;
use invocation::Invocation;
use status::{DONE, Failure, Status, USAGE};
use steering::Steering;

/// Runs the command and returns its exit status. `arguments` start with the program's name. `clingo` is
/// as [`Options::clingo`](crate::Options::clingo). The process should end afterwards: memory is not freed.
pub fn run(arguments: impl IntoIterator<Item = OsString>, clingo: Option<Vec<OsString>>) -> u8 {
    internal::end_on_panic();
    let command = arguments::command();
    let Translated { arguments, steering } = match habits::translate(arguments, &command) {
        Ok(translated) => translated,
        Err(error) => return Failure::from(error).report(),
    };
    let matches = match command.try_get_matches_from(arguments) {
        Ok(matches) => matches,
        Err(error) => {
            _ = error.print();
            return if error.use_stderr() { USAGE } else { DONE };
        }
    };
    let status = dispatch(&matches, steering, clingo).unwrap_or_else(Failure::report);
    std::mem::forget(matches);
    status
}

fn dispatch(matches: &ArgMatches, steering: Vec<Steering>, clingo: Option<Vec<OsString>>) -> Status {
    let (name, matches) = matches.subcommand().expect("a subcommand is required");
    let subcommand = match name {
        "count" => count::count,
        "estimate" => estimate::estimate,
        "solve" => solve::solve,
        "sample" => solve::sample,
        "marginals" => marginals::marginals,
        "costs" => costs::costs,
        "infer" => infer::infer,
        "learn" => learn::learn,
        "decide" => decide::decide,
        "compile" => compile::compile,
        "explore" => compile::explore,
        "merge" => count::merge,
        "decompose" => views::decompose,
        "explain" => views::explain,
        "completions" => return views::completions(matches),
        _ => unreachable!("every subcommand is handled"),
    };
    let mut options = arguments::options(matches)?;
    if let Some(command) = clingo {
        options = options.clingo(command);
    }
    let mut invocation = Invocation::new(name, matches, steering, options)?;
    subcommand(&mut invocation).or_else(|failure| match failure {
        Failure::Library(error) => Ok(invocation.report(&error)),
        failure => Err(failure),
    })
}
