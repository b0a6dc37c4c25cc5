//! A count by clasp, or by the paper's algorithms.

use super::listing;
use super::task::Task;
use crate::decomposition::GraphKind;
use crate::error::{Error, Result};
use crate::options::Options;
use crate::paper;
use crate::portfolio::race::ClaspJob;
use crate::values::{Sum, Tally};
use crate::watch::Watch;

pub fn by_search(task: &Task, search: &ClaspJob) -> Result<Sum> {
    if task.weights.is_some() {
        return Ok(listing::sum(task, search)?.total);
    }
    let tally =
        search.clasp.count(task.ground(), task.optimize, task.projection.as_deref(), &search.watch)?;
    Ok(Sum { tally, weight: None })
}

/// `tables` gets the text of the tables.
pub fn by_paper(
    task: &Task,
    graph: GraphKind,
    options: &Options,
    tables: Option<&mut dyn FnMut(&str)>,
    watch: &Watch,
) -> Result<(Tally, paper::Stats)> {
    let refuse = |what: &str| Err(Error::Usage(format!("--algorithm {} {what}; use dp", options.algorithm)));
    if task.projection.is_some() {
        return refuse("cannot project");
    }
    if task.weights.is_some() {
        return refuse("takes no weights");
    }
    let given = task.program.decomposition(options, watch)?;
    let given = given.as_ref().map(|given| &given.1);
    paper::count(task.ground(), graph, task.optimize, given, options.seed.unwrap_or(0), tables, watch)
}
