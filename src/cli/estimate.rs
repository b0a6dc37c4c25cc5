//! `estimate`. No line of its text is a bare number, so that no script takes a bound for a count.

use std::io::{self, Write};

use super::invocation::Invocation;
use super::status::{DONE, Status};
use super::{output, results};
use crate::Estimate;
use crate::unstable::Query;

const DIGITS: usize = 3;

pub(super) fn estimate(call: &mut Invocation) -> Status {
    call.options.check_estimate()?;
    let program = call.load(Query::Count)?;
    let (monitor, is_json) = (call.sentinel.monitor.clone(), call.has("json"));
    call.sentinel.fall_back(Box::new(move || Some(text(&monitor.estimate()?, is_json))));
    let found = call.sentinel.during("estimating", || program.estimate(&call.options))?;
    output::write(None, &text(&found, is_json))?;
    match found.exact() {
        Some(count) => call.print_stats(&program, count.stats()),
        None => {
            call.warn(found.warnings());
            call.print_stats_so_far();
        }
    }
    Ok(DONE)
}

fn text(found: &Estimate, is_json: bool) -> Vec<u8> {
    let mut text = Vec::new();
    if is_json { as_json(&mut text, found) } else { as_text(&mut text, found) }
        .expect("memory takes any write");
    text
}

fn as_text(out: &mut impl Write, found: &Estimate) -> io::Result<()> {
    if let Some(count) = found.exact() {
        writeln!(out, "Count: {}", count.count())?;
        results::worth_as_text(out, count.optimum(), count.weight())?;
        return writeln!(out, "Method: exact");
    }
    let [estimate, lower, upper] = found.spelled(DIGITS);
    let doubt = match found.is_settled() || !found.has_estimate() {
        true => "",
        false => " (not settled: it may be far off, and then most likely too low)",
    };
    writeln!(out, "Estimate: {estimate}{doubt}\nLower bound: {lower}\nUpper bound: {upper}")?;
    writeln!(out, "Confidence: {}\nMethod: {}", found.confidence(), found.method())
}

/// JSON has no infinity, so `null` stands for the logarithm of 0.
pub(super) fn json_logarithm(log10: f64) -> String {
    if log10.is_finite() { format!("{log10:?}") } else { "null".to_owned() }
}

fn as_json(out: &mut impl Write, found: &Estimate) -> io::Result<()> {
    let [estimate, lower, upper] =
        [found.log10_estimate(), found.log10_lower(), found.log10_upper()].map(json_logarithm);
    write!(out, r#"{{"log10_estimate": {estimate}, "log10_lower": {lower}, "log10_upper": {upper}, "#)?;
    let (confidence, method, settled) = (found.confidence(), found.method(), found.is_settled());
    write!(out, r#""confidence": {confidence:?}, "method": "{method}", "settled": {settled}"#)?;
    if let Some(count) = found.exact() {
        write!(out, r#", "count": "{}", "#, count.count())?;
        results::worth_as_json(out, count.optimum(), count.weight())?;
    }
    writeln!(out, "}}")
}
