//! `compile` and `explore`, which each write a circuit to one file.

use std::io::{self, IsTerminal};
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};

use super::invocation::Invocation;
use super::output;
use super::status::{DONE, Status};
use crate::Error;
use crate::unstable::Query;

pub(super) fn compile(call: &mut Invocation) -> Status {
    let is_nnf = call.matches.get_one::<String>("format").is_some_and(|format| format == "nnf");
    if !is_nnf && file(call).is_none() && io::stdout().is_terminal() {
        return Err(Error::Usage("a compiled program is no text; name a file with -o".to_owned()).into());
    }
    let program = call.load(Query::Compile)?;
    let compiled = ManuallyDrop::new(call.sentinel.during("compiling", || program.compile(&call.options))?);
    let bytes = if is_nnf {
        call.sentinel.during("compiling", || compiled.to_nnf(&call.options.after_compiling()))?.into_bytes()
    } else {
        compiled.to_bytes()
    };
    output::write(file(call), &bytes)?;
    call.print_stats(&program, compiled.stats());
    Ok(DONE)
}

pub(super) fn explore(call: &mut Invocation) -> Status {
    let program = call.load(Query::Explore)?;
    if program.has_stated_weights() {
        call.warn(&["warning: the page counts models, and leaves the weights of the CNF out".to_owned()]);
    }
    let page = call.sentinel.during("compiling", || program.explore(&call.options))?;
    output::write(file(call), page.as_bytes()).map(|()| DONE)
}

fn file<'a>(call: &Invocation<'a>) -> Option<&'a Path> {
    call.matches.get_one::<PathBuf>("output").map(PathBuf::as_path)
}
