//! `marginals`, with or without the counts.

use std::collections::HashMap;
use std::io::{self, Write};
use std::mem::ManuallyDrop;

use super::conflict;
use super::invocation::Invocation;
use super::output::Output;
use super::results::{self, json_number};
use super::status::{DONE, Status};
use super::text::{json_string, separated};
use crate::unstable::Query;
use crate::{Frequencies, Frequency, Marginal, Marginals, Program, Real};

/// What `--names` calls the variables of a CNF.
type Labels<'a> = HashMap<&'a str, String>;

/// What is printed of one atom. Without counts, there is no [`Marginal`].
type Row<'a> = (Frequency<'a>, Option<Marginal<'a>>);

pub(super) fn marginals(call: &mut Invocation) -> Status {
    let program = call.load(Query::Marginals)?;
    let labels = &if call.has("names") { Labels::from_iter(program.variable_names()) } else { Labels::new() };
    if call.has("no-counts") {
        return frequencies(call, &program, labels);
    }
    let marginals = ManuallyDrop::new(call.sentinel.during("counting", || program.marginals(&call.options))?);
    let mut out = Output::whole()?;
    if call.has("json") {
        marginals_as_json(&mut out, &marginals, labels)?;
    } else {
        marginals_as_text(&mut out, &marginals, labels)?;
    }
    out.finish()?;
    if *marginals.total().count() == 0 {
        conflict::name(call, &program);
    }
    call.print_stats(&program, marginals.total().stats());
    Ok(DONE)
}

fn frequencies(call: &Invocation, program: &Program, labels: &Labels<'_>) -> Status {
    let all = ManuallyDrop::new(call.sentinel.during("counting", || program.frequencies(&call.options))?);
    let mut out = Output::whole()?;
    if call.has("json") {
        frequencies_as_json(&mut out, &all, labels)?;
    } else {
        frequencies_as_text(&mut out, &all, labels)?;
    }
    out.finish()?;
    call.print_stats(program, all.stats());
    Ok(DONE)
}

fn rows(marginals: &Marginals) -> impl Iterator<Item = Row<'_>> {
    marginals.iter().map(|marginal| (marginal.frequency(), Some(marginal)))
}

fn marginals_as_text(out: &mut impl Write, marginals: &Marginals, labels: &Labels<'_>) -> io::Result<()> {
    results::count_as_text(out, marginals.total())?;
    writeln!(out)?;
    table(out, labels, rows(marginals), "holds     count")
}

fn frequencies_as_text(out: &mut impl Write, all: &Frequencies, labels: &Labels<'_>) -> io::Result<()> {
    results::worth_as_text(out, all.optimum(), all.weight())?;
    if all.optimum().is_some() || all.weight().is_some() {
        writeln!(out)?;
    }
    table(out, labels, all.iter().map(|frequency| (frequency, None)), "holds")
}

fn table<'a>(
    out: &mut impl Write,
    labels: &'a Labels<'_>,
    rows: impl Iterator<Item = Row<'a>>,
    last_titles: &str,
) -> io::Result<()> {
    // One very long entry should not push all other rows apart.
    const WIDEST: usize = 40;
    let cells = |(frequency, marginal): Row<'a>| {
        let holds = match (frequency.is_cautious, frequency.is_brave) {
            (true, _) => "cautious",
            (_, true) => "brave",
            _ => "never",
        };
        (
            labels.get(frequency.atom).map_or(frequency.atom, String::as_str),
            frequency.probability.map_or("-".to_owned(), |share| share.to_string()),
            holds,
            marginal,
        )
    };
    let rows: Vec<_> = rows.map(cells).collect();
    let width = |title: &str, texts: &mut dyn Iterator<Item = &str>| {
        texts.map(|text| text.chars().count()).fold(title.len(), usize::max).min(WIDEST)
    };
    let first = width("atom", &mut rows.iter().map(|row| row.0));
    let second = width("probability", &mut rows.iter().map(|row| row.1.as_str()));
    writeln!(out, "{:first$}  {:second$}  {last_titles}", "atom", "probability")?;
    rows.iter().try_for_each(|(atom, probability, holds, marginal)| match marginal {
        Some(marginal) => {
            writeln!(out, "{atom:first$}  {probability:second$}  {holds:8}  {}", marginal.count())
        }
        None => writeln!(out, "{atom:first$}  {probability:second$}  {holds}"),
    })
}

fn marginals_as_json(out: &mut impl Write, marginals: &Marginals, labels: &Labels<'_>) -> io::Result<()> {
    results::open_json(out, marginals.total())?;
    atoms_as_json(out, labels, rows(marginals))
}

fn frequencies_as_json(out: &mut impl Write, all: &Frequencies, labels: &Labels<'_>) -> io::Result<()> {
    write!(out, "{{")?;
    results::worth_as_json(out, all.optimum(), all.weight())?;
    results::engine_as_json(out, all.stats())?;
    atoms_as_json(out, labels, all.iter().map(|frequency| (frequency, None)))
}

/// The last key, and the end of the object.
fn atoms_as_json<'a>(
    out: &mut impl Write,
    labels: &'a Labels<'_>,
    rows: impl Iterator<Item = Row<'a>>,
) -> io::Result<()> {
    write!(out, r#", "atoms": {{"#)?;
    separated(out, ",", rows, |out, (frequency, marginal)| {
        write!(out, "\n  ")?;
        json_string(out, frequency.atom)?;
        write!(out, ": {{")?;
        if let Some(label) = labels.get(frequency.atom) {
            write!(out, r#""name": "#)?;
            json_string(out, label)?;
            write!(out, ", ")?;
        }
        if let Some(marginal) = marginal {
            write!(out, r#""count": "{}", "#, marginal.count())?;
        }
        write!(
            out,
            r#""probability": {}"#,
            frequency.probability.as_ref().map_or("null".to_owned(), json_number)
        )?;
        if let Some(fraction) = frequency.probability.filter(Real::is_exact) {
            write!(out, r#", "fraction": "{fraction}""#)?;
        }
        if let Some(weight) = marginal.and_then(|marginal| marginal.weight()) {
            write!(out, r#", "weight": "{weight}""#)?;
        }
        write!(out, r#", "brave": {}, "cautious": {}}}"#, frequency.is_brave, frequency.is_cautious)
    })?;
    writeln!(out, "\n}}}}")
}
