//! `costs`: a table, JSON, and on a terminal a histogram that fits the screen.

use std::io::{self, IsTerminal, Write};
use std::mem::ManuallyDrop;
use std::num::NonZero;

use clap::{Arg, value_parser};

use super::invocation::Invocation;
use super::output::Output;
use super::results::{engine_as_json, json_number};
use super::status::{DONE, Status};
use super::text::{joined, separated};
use crate::unstable::{Loaded, Query};
use crate::{CostRow, Costs, Distribution, Natural, Real};

/// The longest bar, in characters.
const BAR: usize = 32;
/// The lines of a screen unless `LINES` tells them, and those of them that the heading, the summary and the prompt take.
const SCREEN_LINES: usize = 24;
const OTHER_LINES: usize = 6;
/// A chart rounds the counts that have more digits.
const CHART_DIGITS: f64 = 15.0;
const QUANTILES: [f64; 7] = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99];

pub(super) fn bin() -> Arg {
    Arg::new("bin")
        .long("bin")
        .value_name("WIDTH")
        .value_parser(value_parser!(NonZero<u64>))
        .help("Group the costs from each multiple of WIDTH up to the next")
}

pub(super) fn costs(call: &mut Invocation) -> Status {
    let options = super::infer::with_evidence(call);
    let loaded = call.load_with(Query::Costs, Loaded::new, Loaded::warnings)?;
    match &*loaded {
        Loaded::Plain(program) => {
            let costs = ManuallyDrop::new(call.sentinel.during("counting", || program.costs(&options))?);
            print(call, &loaded, costs.distribution(), Some(&costs))
        }
        Loaded::Probabilistic(model) => {
            let distribution = ManuallyDrop::new(call.sentinel.during("counting", || model.costs(&options))?);
            print(call, &loaded, &distribution, None)
        }
    }
}

fn print(call: &Invocation, loaded: &Loaded, distribution: &Distribution, costs: Option<&Costs>) -> Status {
    let table = Table { distribution, width: call.matches.get_one("bin").copied() };
    let mut out = Output::whole()?;
    if call.has("json") {
        table.as_json(&mut out, costs, call.options.asked().is_exact)
    } else if io::stdout().is_terminal() {
        let lines = std::env::var("LINES").ok().and_then(|lines| lines.parse().ok());
        table.as_chart(&mut out, lines.unwrap_or(0).max(SCREEN_LINES) - OTHER_LINES)
    } else {
        table.as_text(&mut out)
    }?;
    out.finish()?;
    call.print_stats(loaded.program(), distribution.stats());
    Ok(DONE)
}

#[derive(Clone, Copy)]
struct Table<'a> {
    distribution: &'a Distribution,
    /// That of the bins, if the rows are grouped.
    width: Option<NonZero<u64>>,
}

impl<'a> Table<'a> {
    fn rows(self) -> Box<dyn ExactSizeIterator<Item = CostRow> + 'a> {
        match self.width {
            Some(width) => Box::new(self.distribution.bins(width)),
            None => Box::new(self.distribution.rows()),
        }
    }

    fn as_json(self, out: &mut impl Write, costs: Option<&Costs>, is_exact: bool) -> io::Result<()> {
        let Self { distribution, width } = self;
        let list =
            |values: Option<Vec<f64>>| values.map_or("null".to_owned(), |values| format!("{values:?}"));
        let summary = format!(
            r#""mean": {}, "deviation": {}"#,
            list(distribution.mean()),
            list(distribution.deviation())
        );
        write!(out, "{{")?;
        if let Some(costs) = costs {
            write!(out, r#""total": "{}", "#, costs.total())?;
            costs.weight().map_or(Ok(()), |weight| write!(out, r#""weight": "{weight}", "#))?;
        }
        write!(out, r#"{summary}, "quantiles": "#)?;
        let of_level = |level: &[i64; QUANTILES.len()]| {
            let entries = QUANTILES.iter().zip(level).map(|(share, cost)| format!(r#""{share}": {cost}"#));
            format!("{{{}}}", Vec::from_iter(entries).join(", "))
        };
        match self.quantiles() {
            Some(levels) => write!(out, "[{}]", Vec::from_iter(levels.iter().map(of_level)).join(", ")),
            None => write!(out, "null"),
        }?;
        engine_as_json(out, distribution.stats())?;
        width.map_or(Ok(()), |width| write!(out, r#", "bin": {width}"#))?;
        write!(out, r#", "costs": ["#)?;
        separated(out, ",", self.rows(), |out, CostRow { cost, count, probability, at_least, .. }| {
            write!(out, "\n  {{\"cost\": [{}]", joined(&cost, ", "))?;
            count.map_or(Ok(()), |count| write!(out, r#", "count": "{count}""#))?;
            if distribution.is_weighted() {
                let number = |share: &Option<Real>| share.as_ref().map_or("null".to_owned(), json_number);
                write!(
                    out,
                    r#", "probability": {}, "at_least": {}"#,
                    number(&probability),
                    number(&at_least)
                )?;
            }
            probability
                .filter(|_| is_exact)
                .map_or(Ok(()), |share| write!(out, r#", "fraction": "{share}""#))?;
            write!(out, "}}")
        })?;
        writeln!(out, "\n]}}")
    }

    /// The counts come last, since they can be of any length. Plain counts stay a bare table, for scripts.
    fn as_text(self, out: &mut impl Write) -> io::Result<()> {
        let is_weighted = self.distribution.is_weighted();
        let share = |share: Option<Real>| share.map_or("-".to_owned(), |share| share.to_string());
        let cells = |row: CostRow| {
            let shares = is_weighted.then(|| [share(row.probability), share(row.at_least)]);
            let cells = [self.label(&row.cost)].into_iter().chain(shares.into_iter().flatten());
            (Vec::from_iter(cells), row.count)
        };
        let heading = if is_weighted { &["cost", "probability", "at_least"][..] } else { &["cost"] };
        let rows = Vec::from_iter(self.rows().map(cells));
        let widths =
            Vec::from_iter(heading.iter().enumerate().map(|(column, title)| {
                rows.iter().map(|row| row.0[column].len()).fold(title.len(), usize::max)
            }));
        let mut line = |cells: &[String], last: String| {
            let padded = cells.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  "));
            writeln!(out, "{}", (String::from_iter(padded) + &last).trim_end())
        };
        let has_counts = rows.first().is_none_or(|row| row.1.is_some());
        let heading = Vec::from_iter(heading.iter().map(|&title| title.to_owned()));
        line(&heading, if has_counts { "count".to_owned() } else { String::new() })?;
        for (cells, count) in &rows {
            line(cells, count.as_ref().map(Natural::to_string).unwrap_or_default())?;
        }
        if is_weighted || self.width.is_some() { self.summary(out) } else { Ok(()) }
    }

    /// Groups the rows if they are more than `lines` and no width was asked for.
    fn as_chart(self, out: &mut impl Write, lines: usize) -> io::Result<()> {
        let is_crowded = self.width.is_none() && self.rows().len() > lines;
        let table = if is_crowded { Self { width: Some(self.fitting_width(lines)), ..self } } else { self };
        let rows = Vec::from_iter(table.rows());
        let column = rows.iter().map(|row| table.label(&row.cost).len()).fold("cost".len(), usize::max);
        let height = |row: &CostRow| row.probability.as_ref().map_or(0.0, Real::to_f64);
        let (top, is_weighted) =
            (rows.iter().map(height).fold(0.0, f64::max), self.distribution.is_weighted());
        let heading = if is_weighted { "probability  at_least" } else { "count" };
        writeln!(out, "{:column$}  {:BAR$}  {heading}", "cost", "")?;
        for (index, row) in rows.iter().enumerate() {
            // An empty bin keeps its line, so that the picture is to scale.
            if let (true, Some(width), Some([before]), [cost]) = (
                is_crowded,
                table.width,
                index.checked_sub(1).map(|index| &rows[index].cost[..]),
                &row.cost[..],
            ) {
                let mut empty = (*before..*cost).step_by(width.get() as usize).skip(1);
                empty.try_for_each(|cost| writeln!(out, "{}", table.label(&[cost])))?;
            }
            let share =
                |share: &Option<Real>| share.as_ref().map_or("-".to_owned(), |share| rounded(share.log10()));
            let figures = match &row.count {
                Some(count) if !is_weighted && is_crowded && count.log10() >= CHART_DIGITS => {
                    rounded(count.log10())
                }
                Some(count) if !is_weighted => count.to_string(),
                _ => format!("{:11}  {}", share(&row.probability), share(&row.at_least)),
            };
            writeln!(out, "{:column$}  {:BAR$}  {figures}", table.label(&row.cost), bar(height(row) / top))?;
        }
        table.summary(out)?;
        if is_crowded {
            writeln!(out, "% {} different costs; --bin 1 lists them all", self.rows().len())?;
        }
        Ok(())
    }

    /// The least round width with which at most `lines` bins span all costs.
    fn fitting_width(self, lines: usize) -> NonZero<u64> {
        let mut spans: Vec<(i64, i64)> = Vec::new();
        for CostRow { cost, .. } in self.rows() {
            spans.resize(cost.len(), (i64::MAX, i64::MIN));
            spans.iter_mut().zip(cost).for_each(|(span, cost)| *span = (span.0.min(cost), span.1.max(cost)));
        }
        let bins = |width: i64| {
            let of_level =
                |&(least, most): &(i64, i64)| (most.div_euclid(width) - least.div_euclid(width) + 1) as f64;
            spans.iter().map(of_level).product::<f64>()
        };
        let mut widths = (0..18).flat_map(|power| [1, 2, 5].map(|digit| digit * 10i64.pow(power)));
        let width = widths.find(|&width| bins(width) <= lines as f64);
        width.and_then(|width| NonZero::new(width as u64)).unwrap_or(NonZero::<u64>::MAX)
    }

    fn label(self, cost: &[i64]) -> String {
        let level = |&least: &i64| match self.width.map(NonZero::get) {
            Some(width @ 2..) => format!("{least}..{}", least.saturating_add_unsigned(width - 1)),
            _ => least.to_string(),
        };
        if cost.is_empty() { "-".to_owned() } else { Vec::from_iter(cost.iter().map(level)).join(",") }
    }

    /// Those of each level.
    fn quantiles(self) -> Option<Vec<[i64; QUANTILES.len()]>> {
        let all: Vec<_> =
            QUANTILES.iter().map(|&share| self.distribution.quantile(share)).collect::<Option<_>>()?;
        Some((0..all[0].len()).map(|level| std::array::from_fn(|share| all[share][level])).collect())
    }

    fn summary(self, out: &mut impl Write) -> io::Result<()> {
        let moments = self.distribution.mean().zip(self.distribution.deviation());
        let Some(((means, deviations), quantiles)) = moments.zip(self.quantiles()) else { return Ok(()) };
        for ((mean, deviation), quantiles) in means.into_iter().zip(deviations).zip(quantiles) {
            let [mean, deviation] =
                [mean, deviation].map(|value| format!("{value:.9e}").parse().unwrap_or(value));
            let quantiles =
                QUANTILES.iter().zip(quantiles).map(|(share, cost)| format!("{:.0}%: {cost}", 100.0 * share));
            writeln!(
                out,
                "% Mean {mean}, deviation {deviation}\n% {}",
                Vec::from_iter(quantiles).join(", ")
            )?;
        }
        Ok(())
    }
}

/// Four digits of the number that has this logarithm.
fn rounded(log10: f64) -> String {
    if log10 == f64::NEG_INFINITY {
        return "0".to_owned();
    }
    // Taken so that 9.9996 becomes 1.000e1.
    let power = (log10 - 0.99995f64.log10()).floor();
    match power as i64 {
        small @ -3..=0 => format!("{:.*}", (3 - small) as usize, 10f64.powf(log10)),
        _ => format!("{:.3}e{power}", 10f64.powf(log10 - power)),
    }
}

/// The bar for `share` of the full length, in eighths of a character. It is never empty: each row has an answer set.
fn bar(share: f64) -> String {
    let eighths = ((share * (8 * BAR) as f64).round() as usize).max(1);
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Options, Program};

    fn chart(rules: &str, options: &Options) -> String {
        let costs = Program::from_text(&format!("asp 1 0 0\n{rules}\n0\n")).unwrap().costs(options).unwrap();
        let mut chart = Vec::new();
        Table { distribution: costs.distribution(), width: None }.as_chart(&mut chart, 18).unwrap();
        String::from_utf8(chart).unwrap()
    }

    #[test]
    fn bars_are_in_proportion_to_the_counts() {
        let chart = chart("1 1 3 1 2 3 0 0\n2 0 3 1 1 2 1 3 1", &Options::new());
        let rows = || chart.lines().take(5);
        assert_eq!(Vec::from_iter(rows().map(|line| line.matches('█').count())), [0, 10, 32, 32, 10]);
        assert!(rows().all(|line| line.chars().nth(6 + BAR + 2).is_some_and(|first| first != ' ')));
        assert!(chart.contains("% Mean 1.5, deviation 0.8660254038\n% 1%: 0, 5%: 0, 25%: 1, 50%: 1, 75%: 2"));
    }

    #[test]
    fn many_rows_become_bins_that_fit_the_screen() {
        let rules = "1 1 6 1 2 3 4 5 6 0 0\n2 0 6 1 1 2 2 3 4 4 8 5 16 6 100\n4 1 a 1 6";
        let chart = chart(rules, &Options::new().weight("a", "1e-9", None));
        let lines = Vec::from_iter(chart.lines());
        assert!(lines.len() < SCREEN_LINES && lines.iter().all(|line| line.chars().count() <= 80), "{chart}");
        assert!(lines[1].starts_with("0..9 ") && lines[1].ends_with("0.3125       1.000"), "{chart}");
        assert_eq!(lines[5], "40..49");
        assert!(lines[11].starts_with("100..109") && lines[11].ends_with("3.125e-10    1.000e-9"), "{chart}");
        assert_eq!(lines[17], "% 64 different costs; --bin 1 lists them all");
    }
}
