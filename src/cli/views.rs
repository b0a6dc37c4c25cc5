//! `decompose`, `explain` and `completions`, which each write one document.

use std::path::PathBuf;

use clap::ArgMatches;

use super::invocation::Invocation;
use super::status::{DONE, Status};
use super::{arguments, output};
use crate::Error;
use crate::unstable::{Loaded, Query, page_of_stop};

pub(super) fn decompose(call: &mut Invocation) -> Status {
    let graph = call.matches.get_one::<String>("graph").map(|graph| graph.parse()).transpose()?;
    let format = call.matches.get_one::<String>("format").expect("the format has a default").parse()?;
    let program = call.load(Query::Decompose)?;
    write(call, &call.sentinel.during("decomposing", || program.decompose(graph, format, &call.options))?)
}

pub(super) fn explain(call: &mut Invocation) -> Status {
    explain_any_stop(call, None);
    let loaded = call.load_with(Query::Explain, Loaded::new, Loaded::warnings)?;
    explain_any_stop(call, Some((loaded.program().atom_count(), loaded.program().rule_count())));
    let explain = || match &*loaded {
        Loaded::Probabilistic(model) => model.explain(&[], &call.options),
        _ => loaded.program().explain(&call.options),
    };
    write(call, &call.sentinel.during("measuring", explain)?)
}

/// A limit that strikes before there is a tree to show still leaves a page. `size` is in atoms and rules.
fn explain_any_stop(call: &Invocation, size: Option<(usize, usize)>) {
    let file = call.matches.get_one::<PathBuf>("output").cloned();
    let title = call.files.iter().map(|file| file.display().to_string()).collect::<Vec<_>>().join(" ");
    call.sentinel.on_stop(Box::new(move |error, status| {
        if *error != Error::Cancelled {
            let page = page_of_stop(&title, &error.to_string(), status, size);
            output::write_instead(file.as_deref(), page.as_bytes());
        }
    }));
}

pub(super) fn completions(matches: &ArgMatches) -> Status {
    let shell: clap_complete::Shell = *matches.get_one("shell").expect("the shell is required");
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut arguments::command(), "treeasp", &mut script);
    output::write(None, &script).map(|()| DONE)
}

fn write(call: &Invocation, text: &str) -> Status {
    let file = call.matches.get_one::<PathBuf>("output").map(PathBuf::as_path);
    output::write(file, text.as_bytes()).map(|()| DONE)
}
