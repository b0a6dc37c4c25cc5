//! `infer --estimate`.

use std::io::{self, Write};

use super::estimate::json_logarithm;
use super::infer::WIDEST;
use super::invocation::Invocation;
use super::output;
use super::status::{DONE, Status};
use super::text::{json_string, separated};
use crate::{Estimate, Method, Model, Options};

const DIGITS: usize = 4;

pub(super) fn infer(call: &Invocation, model: &Model, queries: &[&str], options: &Options) -> Status {
    let (monitor, is_json) = (call.sentinel.monitor.clone(), call.has("json"));
    call.sentinel.fall_back(Box::new(move || {
        let (queries, evidence) = monitor.probabilities()?;
        Some(text(
            &Vec::from_iter(queries.iter().map(|(query, value)| (&query[..], value))),
            &evidence,
            is_json,
        ))
    }));
    let found = call.sentinel.during("estimating", || model.estimate(queries, options))?;
    call.warn(found.warnings());
    output::write(None, &text(&Vec::from_iter(found.iter()), found.evidence(), is_json))?;
    if is_exact(found.iter().map(|pair| pair.1).chain([found.evidence()])) {
        call.print_stats(model.grounding(), found.stats());
    } else {
        call.print_stats_so_far();
    }
    Ok(DONE)
}

fn is_exact<'a>(mut values: impl Iterator<Item = &'a Estimate>) -> bool {
    values.all(|value| value.method() == Method::Exact)
}

fn text(queries: &[(&str, &Estimate)], evidence: &Estimate, is_json: bool) -> Vec<u8> {
    let mut text = Vec::new();
    let written =
        if is_json { as_json(&mut text, queries, evidence) } else { as_text(&mut text, queries, evidence) };
    written.expect("memory takes any write");
    text
}

fn spelled(value: &Estimate) -> String {
    if value.method() == Method::Exact {
        let number = 10f64.powf(value.log10_estimate());
        // Logarithms keep about so many digits.
        let rounded = format!("{number:.11e}").parse::<f64>().ok().filter(|number| number.is_normal());
        return rounded.map_or_else(|| value.spelled(DIGITS)[0].clone(), |number| format!("{number:?}"));
    }
    let [estimate, lower, upper] = value.spelled(DIGITS);
    format!("{estimate} in [{lower}, {upper}]{}", if value.is_settled() { "" } else { ", not settled" })
}

fn as_text(out: &mut impl Write, queries: &[(&str, &Estimate)], evidence: &Estimate) -> io::Result<()> {
    let width = queries.iter().map(|pair| pair.0.chars().count()).max().unwrap_or(0).min(WIDEST) + 1;
    for (query, value) in queries {
        writeln!(out, "{:width$} {}", format!("{query}:"), spelled(value))?;
    }
    if queries.is_empty() || evidence.log10_lower() < 0.0 {
        writeln!(out, "% Probability of the evidence: {}", spelled(evidence))?;
    }
    if !is_exact(queries.iter().map(|pair| pair.1).chain([evidence])) {
        writeln!(out, "% Estimates. All bounds hold together with confidence {}", evidence.confidence())?;
    }
    Ok(())
}

fn as_json(out: &mut impl Write, queries: &[(&str, &Estimate)], evidence: &Estimate) -> io::Result<()> {
    let number = |log10: f64| format!("{:?}", 10f64.powf(log10));
    let estimate = |value: &Estimate| match value.has_estimate() {
        true => number(value.log10_estimate()),
        false => "null".to_owned(),
    };
    // An upper bound below the range of doubles must not become 0.
    let upper = |log10: f64| number(if log10.is_finite() { log10.max(-307.0) } else { log10 });
    let bounds =
        |value: &Estimate| format!("[{}, {}]", number(value.log10_lower()), upper(value.log10_upper()));
    for (start, show) in [
        (r#"{"probabilities": {"#, &estimate as &dyn Fn(&Estimate) -> String),
        (r#"}, "bounds": {"#, &bounds),
    ] {
        write!(out, "{start}")?;
        separated(out, ", ", queries, |out, (query, value)| {
            json_string(out, query)?;
            write!(out, ": {}", show(value))
        })?;
    }
    let [estimate, lower, upper] =
        [evidence.log10_estimate(), evidence.log10_lower(), evidence.log10_upper()].map(json_logarithm);
    write!(out, r#"}}, "log10_evidence": {estimate}, "log10_evidence_bounds": [{lower}, {upper}], "#)?;
    let all = || queries.iter().map(|pair| pair.1).chain([evidence]);
    let method = if is_exact(all()) { Method::Exact } else { Method::Sampling };
    let (confidence, settled) = (evidence.confidence(), all().all(Estimate::is_settled));
    writeln!(out, r#""confidence": {confidence:?}, "method": "{method}", "settled": {settled}}}"#)
}
