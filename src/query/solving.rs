//! The answer sets of a task, from an engine or from clasp.

use super::stream::Stream;
use super::task::Task;
use super::{listing, ranking};
use crate::error::Result;
use crate::portfolio::Settings;
use crate::portfolio::race::ClaspJob;
use crate::question::Stats;
use crate::watch::Watch;

/// `watch` is for the work before the first answer set, and `later` for all after it.
pub fn by_engine(
    task: &Task,
    limit: Option<u64>,
    settings: Settings,
    watch: &Watch,
    later: &Watch,
) -> Result<(Stream, Stats)> {
    if task.is_by_weight {
        let (selection, stats) = task.select(Some(task.program.original.names(watch)?), &settings, watch)?;
        return Ok((ranking::by_weight(task, &selection, later)?, stats));
    }
    if !task.is_by_cost {
        // One more tells whether the list is at its end.
        let route =
            task.route.clone().map(|route| route.needing(limit.and_then(|limit| limit.checked_add(1))));
        return unordered(&Task { route, ..task.clone() }, &settings, watch);
    }
    // Rounds add constraints, which would change which answer sets are minimal.
    if task.projects_all_costs() || task.route.is_some() {
        let (selection, stats) = task.select(Some(task.program.original.names(watch)?), &settings, watch)?;
        return Ok((ranking::of_circuit(task, &selection, later)?, stats));
    }
    let (task, later) = (Task { optimize: true, ..task.clone() }, later.clone());
    let (first, stats) = unordered(&task, &settings, watch)?;
    let solve = move |task: &Task, _| Ok(unordered(task, &settings, &later)?.0);
    Ok((ranking::in_rounds(&task, limit, first, solve), stats))
}

fn unordered(task: &Task, settings: &Settings, watch: &Watch) -> Result<(Stream, Stats)> {
    let (selection, stats) = task.select(Some(task.program.original.names(watch)?), settings, watch)?;
    Ok((Stream::all(task, &selection, watch)?, stats))
}

pub fn by_search(task: &Task, limit: Option<u64>, search: &ClaspJob) -> Result<Stream> {
    if task.is_by_weight {
        return ranking::by_weight(task, &listing::select(task, search)?, &search.watch);
    }
    if !task.is_by_cost {
        return Stream::of_search(task, limit, search)?.with_lead(search);
    }
    let (task, later) = (Task { optimize: true, ..task.clone() }, search.clone());
    let first = Stream::of_search(&task, limit, search)?;
    let solve = move |task: &Task, limit| Stream::of_search(task, limit, &later);
    ranking::in_rounds(&task, limit, first, solve).with_lead(search)
}
