//! The names that some answer set shows, or that all do. Neither needs a count.

use super::names::Name;
use super::selection::Selection;
use super::task::Task;
use crate::error::Result;
use crate::portfolio::race::ClaspJob;
use crate::program::Literal;
use crate::watch::Watch;

/// The consequences in ascending order, and the optimum. `None` if there is no answer set.
pub type Concluded = Option<(Vec<Name>, Vec<i64>)>;

/// The literals to look for in some answer set: a cautious name is one whose negation is in none.
fn sought(task: &Task, is_brave: bool) -> Vec<Literal> {
    task.asked.iter().map(|asked| asked.1.signed(is_brave)).collect()
}

fn names(task: &Task, is_brave: bool, occurs: &[bool]) -> Vec<Name> {
    task.asked.iter().zip(occurs).filter(|pair| *pair.1 == is_brave).map(|pair| pair.0.0).collect()
}

pub fn of_selection(task: &Task, selection: &Selection, is_brave: bool, watch: &Watch) -> Result<Concluded> {
    let occurs = selection.occurring(&sought(task, is_brave), watch)?;
    Ok(occurs.map(|occurs| (names(task, is_brave, &occurs), selection.cost().to_vec())))
}

pub fn by_search(task: &Task, is_brave: bool, search: &ClaspJob) -> Result<Concluded> {
    let found =
        search.clasp.occurring(task.ground(), task.optimize, &sought(task, is_brave), &search.watch)?;
    Ok(found.map(|(occurs, cost)| (names(task, is_brave, &occurs), cost)))
}
