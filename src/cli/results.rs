//! Counts and statistics as text, as JSON and as the Model Counting Competition's lines.

use std::io::{self, Write};
use std::time::Duration;

use super::text::joined;
use crate::unstable::{self, Standing};
use crate::{Count, Program, Real, Stats};

/// The count stands alone on the first line, for scripts.
pub(super) fn count_as_text(out: &mut impl Write, count: &Count) -> io::Result<()> {
    writeln!(out, "{}", count.count())?;
    worth_as_text(out, count.optimum(), count.weight())
}

pub(super) fn worth_as_text(
    out: &mut impl Write,
    optimum: Option<&[i64]>,
    weight: Option<&Real>,
) -> io::Result<()> {
    if let Some(optimum) = optimum {
        writeln!(out, "Optimum: {}", joined(optimum, " "))?;
    }
    weight.map_or(Ok(()), |weight| writeln!(out, "Weight: {weight}"))
}

pub(super) fn count_as_json(out: &mut impl Write, count: &Count) -> io::Result<()> {
    open_json(out, count)?;
    writeln!(out, "}}")
}

pub(super) fn open_json(out: &mut impl Write, count: &Count) -> io::Result<()> {
    write!(out, r#"{{"count": "{}", "#, count.count())?;
    worth_as_json(out, count.optimum(), count.weight())?;
    engine_as_json(out, count.stats())
}

pub(super) fn worth_as_json(
    out: &mut impl Write,
    optimum: Option<&[i64]>,
    weight: Option<&Real>,
) -> io::Result<()> {
    let optimum = optimum.map_or("null".to_owned(), |optimum| format!("[{}]", joined(optimum, ", ")));
    write!(out, r#""optimum": {optimum}"#)?;
    weight.map_or(Ok(()), |weight| write!(out, r#", "weight": "{weight}""#))
}

pub(super) fn engine_as_json(out: &mut impl Write, stats: &Stats) -> io::Result<()> {
    let width = stats.width().map_or("null".to_owned(), |width| width.to_string());
    write!(out, r#", "algorithm": "{}", "width": {width}"#, stats.algorithm())
}

pub(super) fn count_for_competition(out: &mut impl Write, count: &Count) -> io::Result<()> {
    writeln!(out, "s {}", if *count.count() == 0 { "UNSATISFIABLE" } else { "SATISFIABLE" })?;
    let projected = if count.is_projected() { "p" } else { "" };
    let Some(weight) = count.weight() else {
        writeln!(out, "c s type {projected}mc\nc s log10-estimate {}", count.count().log10())?;
        return writeln!(out, "c s exact arb int {}", count.count());
    };
    let (negative, sign) = if weight.is_negative() { ("neg", "-") } else { ("", "") };
    writeln!(out, "c s type {projected}wmc\nc s {negative}log10-estimate {}", weight.log10())?;
    match weight.to_fraction() {
        Some((numerator, denominator)) => writeln!(out, "c s exact arb frac {sign}{numerator}/{denominator}"),
        None => writeln!(out, "c s exact arb float {weight}"),
    }
}

/// The nearest `f64`; past its range, digits for readers that can take them.
pub(super) fn json_number(value: &Real) -> String {
    let nearest = value.to_f64();
    if nearest.is_normal() || value.log10() == f64::NEG_INFINITY {
        format!("{nearest:?}")
    } else {
        value.to_decimal()
    }
}

pub(super) fn stats(program: &Program, stats: &Stats, read: Duration, total: Duration) -> String {
    let mut lines = vec![
        ("algorithm", stats.algorithm().to_string()),
        ("atoms", program.atom_count().to_string()),
        ("rules", program.rule_count().to_string()),
    ];
    lines.extend(stats.width().map(|width| ("width", width.to_string())));
    lines.extend(stats.figures().iter().map(|&(name, figure)| (name, figure.to_string())));
    lines.extend([("read", read)].iter().chain(stats.phases()).map(|&(name, time)| (name, seconds(time))));
    with_totals(lines, total)
}

/// The statistics of a run that did not finish.
pub(super) fn stats_of_stop(standing: &Standing, total: Duration) -> String {
    let unknown = || "unknown".to_owned();
    let mut lines = vec![
        ("phase", standing.phase.to_owned()),
        ("width", standing.width.map_or_else(unknown, |width| width.to_string())),
        ("forecast", standing.forecast.clone().unwrap_or_else(unknown)),
        ("so far", standing.known.clone().unwrap_or_else(unknown)),
    ];
    let work = Vec::from_iter(standing.work.iter().map(|(name, work)| format!("{name} {work:.1e}")));
    lines.extend((!work.is_empty()).then(|| ("work", work.join(", "))));
    if let Some(solving) = standing.solving {
        lines.extend([("read", seconds(total.saturating_sub(solving))), ("solve", seconds(solving))]);
    }
    with_totals(lines, total)
}

fn seconds(time: Duration) -> String {
    format!("{:.4} s", time.as_secs_f64())
}

fn with_totals(mut lines: Vec<(&str, String)>, total: Duration) -> String {
    lines.push(("total", seconds(total)));
    lines.extend(
        unstable::peak()
            .map(|bytes| ("peak memory", format!("{:.1} MiB", bytes as f64 / f64::from(1 << 20)))),
    );
    lines.iter().map(|(name, value)| format!("{name:13}: {value}\n")).collect()
}
