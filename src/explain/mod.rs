//! One self-contained HTML page on where the width and the work of a count come from.
//!
//! The findings go into the page as JSON, whose size does not grow with the program. The page's script only
//! ever sets them as text, so no name can become markup.

mod branching;
mod causes;
mod outline;
mod predicates;
#[cfg(test)]
mod tests;

use std::time::Duration;

use serde::Serialize;

use crate::decomposition::{escape_markup, printable};
use crate::portfolio::BranchProfile;
use crate::program::Program;
use crate::tables::{NodeProfile, Profile};
use predicates::Predicates;

pub(crate) fn page(
    program: &Program,
    profile: &Profile,
    branch: Option<&BranchProfile>,
    title: &str,
    outlook: Outlook,
) -> String {
    let data = serde_json::to_string(&Report::new(program, profile, branch, outlook))
        .expect("the report has no maps");
    format!(
        include_str!("page.html"),
        title = escape_markup(&printable(title.as_bytes())),
        style = include_str!("page.css"),
        // `<` occurs only in strings, and without it nothing can end the script element.
        data = data.replace('<', "\\u003c"),
        script = include_str!("page.js"),
    )
}

/// The page of a run that met a limit too early for [`page`]. `size` is the number of atoms and of rules.
pub fn page_of_stop(title: &str, cause: &str, status: &str, size: Option<(usize, usize)>) -> String {
    let text = |text: &str| escape_markup(&printable(text.as_bytes()));
    let size = match size {
        Some((atoms, rules)) => format!(
            "The ground program has {atoms} atoms and {rules} rules. Raise the limit, or explain a smaller instance \
             of the same encoding."
        ),
        None => "The input was not read to its end. Check that the grounding is finite and of the size you expect."
            .to_owned(),
    };
    format!(
        include_str!("stopped.html"),
        title = text(title),
        style = include_str!("page.css"),
        status = text(status),
        cause = text(cause),
        size = size,
    )
}

#[derive(Serialize)]
struct Report {
    summary: Summary,
    tree: outline::Outline,
    widest: causes::Widest,
    cycles: Vec<causes::Cycle>,
    branching: Option<branching::Branching>,
    outlook: Outlook,
}

/// What can be said of a count that does not finish.
#[derive(Default, Serialize)]
pub(crate) struct Outlook {
    pub forecast: Option<String>,
    /// The bounds so far.
    pub known: Option<String>,
    /// The command that narrows them.
    pub estimator: String,
}

#[derive(Serialize)]
struct Summary {
    atoms: usize,
    rules: usize,
    width: usize,
    nodes: usize,
    reached: usize,
    cycles: usize,
    /// Measured, or estimated for a node that was not reached.
    peak_rows: f64,
    /// To simplify, to decompose, and for the tables.
    seconds: [f64; 3],
    /// `None` if the run did not finish.
    count: Option<Count>,
}

#[derive(Serialize)]
struct Count {
    leading_digits: String,
    digits: usize,
    /// As text, since a JavaScript number would round a large cost.
    optimum: Vec<String>,
}

impl Report {
    fn new(program: &Program, profile: &Profile, branch: Option<&BranchProfile>, outlook: Outlook) -> Self {
        let (predicates, stats) = (Predicates::new(program), &profile.stats);
        let count = profile.tally.as_ref().or(branch.and_then(|branch| branch.tally.as_ref())).map(|tally| {
            let digits = tally.count.to_string();
            let optimum = tally.cost.iter().map(i64::to_string).collect();
            Count { leading_digits: digits.chars().take(24).collect(), digits: digits.len(), optimum }
        });
        let summary = Summary {
            atoms: program.atom_count(),
            rules: program.rule_count(),
            width: stats.width,
            nodes: profile.nodes.len(),
            reached: profile.nodes.iter().filter(|node| node.measured.is_some()).count(),
            cycles: profile.cycles.len(),
            peak_rows: profile.nodes.iter().map(rows).fold(0.0, f64::max),
            seconds: [stats.simplify, stats.decompose, stats.tables].map(|time| time.as_secs_f64()),
            count,
        };
        Self {
            summary,
            outlook,
            tree: outline::Outline::new(profile, &predicates),
            widest: causes::Widest::new(profile, &predicates),
            cycles: causes::cycles(profile, &predicates),
            branching: branch.map(|branch| branching::Branching::new(branch, &predicates)),
        }
    }
}

/// Measured if the node was reached, else estimated. The cap keeps sums of estimates finite.
fn rows(node: &NodeProfile) -> f64 {
    node.measured.map_or(node.estimated_rows.min(1e300), |(rows, _)| rows as f64)
}

fn seconds(node: &NodeProfile) -> f64 {
    node.measured.map_or(Duration::ZERO, |(_, time)| time).as_secs_f64()
}

/// The indices of the `limit` nodes with the greatest `key`, the greatest first.
fn top(nodes: &[NodeProfile], limit: usize, key: impl Fn(&NodeProfile) -> f64) -> Vec<usize> {
    let mut keyed = Vec::from_iter(nodes.iter().map(key).zip(0..));
    let order = |a: &(f64, usize), b: &(f64, usize)| b.0.total_cmp(&a.0).then(b.1.cmp(&a.1));
    if keyed.len() > limit {
        keyed.select_nth_unstable_by(limit, order);
        keyed.truncate(limit);
    }
    keyed.sort_by(order);
    keyed.into_iter().map(|(_, index)| index).collect()
}
