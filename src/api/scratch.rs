//! A count with its tables in a folder.

use std::path::Path;

use super::count::Count;
use super::options::{Algorithm, Options};
use super::stats::Stats;
use crate::error::{Error, Result};
use crate::portfolio::scratch;
use crate::query::task::Task;
use crate::watch::Watch;

const UNUSED: &str = "warning: the scratch folder is not used, since this count is one for the branch engine, \
    which keeps to the memory limit but cannot be resumed; --algorithm dp insists on the tables";

/// `None` if the folder is of no use to this count. The task then has a warning that says so.
pub(super) fn count(
    task: &mut Task,
    folder: &Path,
    options: &Options,
    watch: &Watch,
) -> Result<Option<Count>> {
    if !matches!(options.algorithm, Algorithm::Auto | Algorithm::Dp | Algorithm::Branch) {
        return Err(Error::Usage(format!(
            "--scratch does not work with --algorithm {}; use dp",
            options.algorithm
        )));
    }
    if task.projection.is_some() || task.route.is_some() {
        return Err(Error::Usage(
            "a count of projected or minimal answer sets needs all its tables at once, and does not take --scratch".to_owned(),
        ));
    }
    let settings = task.program.settings(options, &options.thread_pool(), watch)?;
    let Some(counted) = scratch::count(&task.request(&settings), folder, &settings, watch)? else {
        task.warnings.push(UNUSED.to_owned());
        return Ok(None);
    };
    let mut stats = Stats::of_engine(&counted.stats);
    let (stages, resumed) = (counted.stages as u64, counted.resumed as u64);
    stats.figures.extend([("stages", stages), ("resumed", resumed), ("written", counted.written)]);
    Ok(Some(Count::of_task(task, counted.sum, stats)))
}
