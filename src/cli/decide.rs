//! `decide`: the best decisions, as text and as JSON.

use std::io::{self, Write};

use super::infer::{WIDEST, with_evidence};
use super::invocation::Invocation;
use super::output;
use super::results::json_number;
use super::status::{DONE, Status};
use super::text::{json_string, separated};
use crate::Strategy;

pub(super) fn decide(call: &mut Invocation) -> Status {
    let (inputs, options) = (call.inputs()?, with_evidence(call));
    let strategy = call.sentinel.during("deciding", || crate::decide(&inputs, &options))?;
    call.warn(strategy.warnings());
    let mut text = Vec::new();
    if call.has("json") {
        as_json(&mut text, &strategy, options.asked().is_exact)
    } else {
        as_text(&mut text, &strategy)
    }?;
    output::write(None, &text)?;
    Ok(DONE)
}

fn as_text(out: &mut impl Write, strategy: &Strategy) -> io::Result<()> {
    let width = strategy.iter().map(|(atom, _)| atom.chars().count()).max().unwrap_or(0).min(WIDEST) + 1;
    for (atom, is_taken) in strategy.iter() {
        writeln!(out, "{:width$} {}", format!("{atom}:"), u8::from(is_taken))?;
    }
    writeln!(out, "% Expected utility: {}", strategy.utility())
}

fn as_json(out: &mut impl Write, strategy: &Strategy, exact: bool) -> io::Result<()> {
    write!(out, r#"{{"decisions": {{"#)?;
    separated(out, ", ", strategy.iter(), |out, (atom, is_taken)| {
        json_string(out, atom)?;
        write!(out, ": {is_taken}")
    })?;
    write!(out, r#"}}, "utility": {}"#, json_number(strategy.utility()))?;
    if exact {
        write!(out, r#", "fraction": "{}""#, strategy.utility())?;
    }
    writeln!(out, "}}")
}
