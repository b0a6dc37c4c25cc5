//! The number of answer sets at each cost.

use std::sync::Arc;

use dashu_int::UBig;

use super::flags::Query;
use super::number::Natural;
use super::options::Options;
use super::program::Program;
use super::stats::Stats;
use crate::error::Result;
use crate::query::task::Task;
use crate::query::{dispatch, listing};
use crate::watch::Watch;

/// The number of answer sets at each cost.
#[derive(Clone, Debug)]
pub struct Costs {
    rows: Vec<(Vec<i64>, Natural)>,
    total: Natural,
    stats: Stats,
}

impl Costs {
    pub(super) fn new(rows: Vec<(Vec<i64>, UBig)>, stats: Stats) -> Self {
        let total = Natural(rows.iter().map(|row| &row.1).sum());
        Self { rows: rows.into_iter().map(|(cost, count)| (cost, Natural(count))).collect(), total, stats }
    }

    /// Each cost that occurs, from the optimum up, with its number of answer sets. A cost has the highest
    /// priority first, and is empty if nothing is minimized.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&[i64], &Natural)> {
        self.rows.iter().map(|(cost, count)| (&cost[..], count))
    }

    /// The number of answer sets at all these costs.
    pub fn total(&self) -> &Natural {
        &self.total
    }

    /// How the counts came about.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }
}

impl Program {
    /// The number of answer sets at each cost, or at each up to [`Options::cost_bound`], from one pass. A
    /// projection must hold all atoms that have a cost.
    ///
    /// ```
    /// use treeasp::{Options, Program};
    ///
    /// let costs = Program::from_text("{ p(1..4) }. #minimize { 1,X : p(X) }.")?.costs(&Options::new())?;
    /// let rows = costs.iter().map(|(cost, count)| format!("{}:{count}", cost[0]));
    /// assert!(rows.eq(["0:1", "1:4", "2:6", "3:4", "4:1"]));
    /// # Ok::<(), treeasp::Error>(())
    /// ```
    pub fn costs(&self, options: &Options) -> Result<Costs> {
        if let Some(compiled) = self.compiled() {
            return compiled.costs(options);
        }
        let watch = options.watch();
        let task = Arc::new(Task::once(self.original(), Query::Costs, options, &watch)?);
        let engine = |threads: &_, watch: &Watch| {
            let (selection, stats) =
                task.select(None, &task.program.settings(options, threads, watch)?, watch)?;
            Ok(Costs::new(task.histogram(&selection, watch)?, Stats::of_engine(&stats)))
        };
        let shared = task.clone();
        let search = move |search| Ok(Costs::new(listing::histogram(&shared, &search)?, Stats::of_search()));
        dispatch::run(options, &watch, engine, search)
    }
}
