//! `infer`: its grammar, and its results as text and as JSON.

use std::io::{self, Write};
use std::mem::ManuallyDrop;

use clap::{Arg, ArgAction};

use super::invocation::Invocation;
use super::output::Output;
use super::results::json_number;
use super::status::{DONE, Status};
use super::text::{json_string, separated};
use crate::unstable::Query;
use crate::{Inference, Model, Options, Real};

/// A longer query pushes only its own value aside.
pub(super) const WIDEST: usize = 40;

fn repeated(name: &'static str) -> Arg {
    // A classically negated atom starts with a hyphen.
    Arg::new(name).long(name).action(ArgAction::Append).allow_hyphen_values(true)
}

pub(super) fn evidence() -> Arg {
    repeated("evidence")
        .value_name("LITERAL")
        .help("Add evidence: an atom ('p(1)') or its negation ('not p(1)')")
}

/// The options of `call` with its `--evidence`.
pub(super) fn with_evidence(call: &Invocation) -> Options {
    call.matches
        .get_many::<String>("evidence")
        .into_iter()
        .flatten()
        .fold(call.options.clone(), Options::assume)
}

pub(super) fn arguments() -> [Arg; 6] {
    let switch = |name| Arg::new(name).long(name).action(ArgAction::SetTrue);
    [
        evidence(),
        repeated("query")
            .value_name("ATOM")
            .help("Ask for this atom or signature ('p/1') in place of the program's queries"),
        switch("mpe").help("Give the most probable explanation of the evidence"),
        switch("map")
            .conflicts_with("mpe")
            .help("Give the most probable joint state of the queries, with all else summed out"),
        switch("credal")
            .conflicts_with_all(["mpe", "map"])
            .help("Give a lower and an upper bound, for worlds with several answer sets"),
        switch("estimate")
            .conflicts_with_all(["mpe", "map", "credal"])
            .help("Give bounds and estimates if inference does not finish in time [default limit: 10 s]"),
    ]
}

pub(super) fn infer(call: &mut Invocation) -> Status {
    let options = with_evidence(call);
    let queries =
        Vec::from_iter(call.matches.get_many::<String>("query").into_iter().flatten().map(String::as_str));
    let model = call.load_with(Query::Infer, Model::load, Model::warnings)?;
    if call.has("estimate") {
        super::bounded::infer(call, &model, &queries, &options)
    } else if call.has("mpe") || call.has("map") {
        let explain = if call.has("map") { Model::map } else { Model::mpe };
        let (found, probability) =
            call.sentinel.during("counting", || explain(&model, &queries, &options))?;
        print(call, &model, found, Some(&probability))
    } else if call.has("credal") {
        print(call, &model, call.sentinel.during("counting", || model.credal(&queries, &options))?, None)
    } else {
        print(call, &model, call.sentinel.during("counting", || model.infer(&queries, &options))?, None)
    }
}

fn print<T: Value, E: Value>(
    call: &Invocation,
    model: &Model,
    found: Inference<T, E>,
    explanation: Option<&Real>,
) -> Status {
    let found = ManuallyDrop::new(found);
    call.warn(found.warnings());
    // Converted first: a limit that strikes meanwhile leaves no digits.
    let mut text = Vec::new();
    if call.has("json") {
        as_json(&mut text, &found, explanation, call.options.asked().is_exact)?;
    } else {
        as_text(&mut text, &found, explanation)?;
    }
    let mut out = Output::whole()?;
    out.write_all(&text)?;
    out.finish()?;
    call.print_stats(model.grounding(), found.stats());
    Ok(DONE)
}

/// A probability, a truth value, or a pair of bounds.
trait Value {
    /// Each number as `show` spells it.
    fn spelled(&self, show: fn(&Real) -> String) -> String;
}

impl Value for Real {
    fn spelled(&self, show: fn(&Real) -> String) -> String {
        show(self)
    }
}

impl Value for bool {
    fn spelled(&self, _: fn(&Real) -> String) -> String {
        u8::from(*self).to_string()
    }
}

impl Value for [Real; 2] {
    fn spelled(&self, show: fn(&Real) -> String) -> String {
        format!("[{}, {}]", show(&self[0]), show(&self[1]))
    }
}

fn as_text<T: Value, E: Value>(
    out: &mut impl Write,
    found: &Inference<T, E>,
    explanation: Option<&Real>,
) -> io::Result<()> {
    let width = found.iter().map(|pair| pair.0.chars().count()).max().unwrap_or(0).min(WIDEST) + 1;
    for (query, value) in found.iter() {
        writeln!(out, "{:width$} {}", format!("{query}:"), value.spelled(Real::to_string))?;
    }
    if let Some(probability) = explanation {
        writeln!(out, "% Probability of this explanation: {probability}")?;
    }
    match found.evidence().spelled(Real::to_string) {
        certain if found.iter().len() > 0 && matches!(&certain[..], "1" | "[1, 1]") => Ok(()),
        evidence => writeln!(out, "% Probability of the evidence: {evidence}"),
    }
}

fn as_json<T: Value, E: Value>(
    out: &mut impl Write,
    found: &Inference<T, E>,
    explanation: Option<&Real>,
    exact: bool,
) -> io::Result<()> {
    let fraction = |value: &Real| format!("\"{value}\"");
    write!(out, r#"{{"probabilities": "#)?;
    json_object(out, found, json_number)?;
    if let Some(probability) = explanation {
        write!(out, r#", "probability": {}"#, json_number(probability))?;
    }
    write!(out, r#", "log10_evidence": {}"#, found.evidence().spelled(json_logarithm))?;
    if exact {
        if let Some(probability) = explanation {
            write!(out, r#", "fraction": {}"#, fraction(probability))?;
        } else {
            write!(out, r#", "fractions": "#)?;
            json_object(out, found, fraction)?;
        }
        write!(out, r#", "evidence": {}"#, found.evidence().spelled(fraction))?;
    }
    writeln!(out, "}}")
}

fn json_object<T: Value, E>(
    out: &mut impl Write,
    found: &Inference<T, E>,
    show: fn(&Real) -> String,
) -> io::Result<()> {
    write!(out, "{{")?;
    separated(out, ", ", found.iter(), |out, (query, value)| {
        json_string(out, query)?;
        write!(out, ": {}", value.spelled(show))
    })?;
    write!(out, "}}")
}

/// JSON has no infinity, and a lower bound can be 0.
fn json_logarithm(value: &Real) -> String {
    Some(value.log10()).filter(|log| log.is_finite()).map_or("null".to_owned(), |log| format!("{log:?}"))
}
