//! `costs`: a table, JSON, and on a terminal a bar chart.

use std::io::{self, IsTerminal, Write};

use super::invocation::Invocation;
use super::output::Output;
use super::results::engine_as_json;
use super::status::{DONE, Status};
use super::text::{joined, separated};
use crate::Costs;
use crate::unstable::Query;

/// The longest bar, in characters.
const BAR: usize = 32;

pub(super) fn costs(call: &mut Invocation) -> Status {
    let program = call.load(Query::Costs)?;
    let costs = call.sentinel.during("counting", || program.costs(&call.options))?;
    let mut out = Output::whole()?;
    if call.has("json") {
        as_json(&mut out, &costs)
    } else {
        as_text(&mut out, &costs, io::stdout().is_terminal())
    }?;
    out.finish()?;
    call.print_stats(&program, costs.stats());
    Ok(DONE)
}

fn as_json(out: &mut impl Write, costs: &Costs) -> io::Result<()> {
    write!(out, r#"{{"total": "{}""#, costs.total())?;
    engine_as_json(out, costs.stats())?;
    write!(out, r#", "costs": ["#)?;
    separated(out, ",", costs.iter(), |out, (cost, count)| {
        write!(out, "\n  {{\"cost\": [{}], \"count\": \"{count}\"}}", joined(cost, ", "))
    })?;
    writeln!(out, "\n]}}")
}

/// The counts come last, since they can be of any length.
fn as_text(out: &mut impl Write, costs: &Costs, has_bars: bool) -> io::Result<()> {
    let label = |cost: &[i64]| if cost.is_empty() { "-".to_owned() } else { joined(cost, ",") };
    let width = costs.iter().map(|(cost, _)| label(cost).len()).fold("cost".len(), usize::max);
    let top = costs.iter().map(|(_, count)| count).max().map_or(0.0, |count| count.log10());
    let room = if has_bars { BAR + 2 } else { 0 };
    writeln!(out, "{:width$}  {:room$}count", "cost", "")?;
    for (cost, count) in costs.iter() {
        let bar = if has_bars { bar(10f64.powf(count.log10() - top)) } else { String::new() };
        writeln!(out, "{:width$}  {bar:room$}{count}", label(cost))?;
    }
    Ok(())
}

/// The bar for `share` of the full length, in eighths of a character. It is never empty: each row has an answer set.
fn bar(share: f64) -> String {
    let eighths = ((share * (8 * BAR) as f64).round() as usize).max(1);
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Input, Options, Program};

    #[test]
    fn bars_are_in_proportion_to_the_counts() {
        let text = "asp 1 0 0\n1 1 3 1 2 3 0 0\n2 0 3 1 1 2 1 3 1\n0\n";
        let program = Program::load(&[Input::text(text)], &Options::new()).unwrap();
        let mut chart = Vec::new();
        as_text(&mut chart, &program.costs(&Options::new()).unwrap(), true).unwrap();
        let chart = String::from_utf8(chart).unwrap();
        assert_eq!(Vec::from_iter(chart.lines().map(|line| line.matches('█').count())), [0, 10, 32, 32, 10]);
        assert!(chart.lines().all(|line| line.chars().nth(6 + BAR + 2).is_some_and(|first| first != ' ')));
    }
}
