//! Hands a query to the engines, to clasp or to both, as the options say.

use crate::error::Result;
use crate::options::{Algorithm, Options};
use crate::portfolio::race::{self, ClaspJob, Listing, Race};
use crate::threads::Threads;
use crate::watch::Watch;

pub fn run<T: Send + 'static>(
    options: &Options,
    watch: &Watch,
    engine: impl FnOnce(&Threads, &Watch) -> Result<T>,
    search: impl Fn(ClaspJob) -> Result<T> + Send + Sync + 'static,
) -> Result<T> {
    run_with(Listing::All, options, watch, engine, search)
}

/// For a query whose search does not list all answer sets, and so may be fast however many they are.
pub fn run_for_few<T: Send + 'static>(
    options: &Options,
    watch: &Watch,
    engine: impl FnOnce(&Threads, &Watch) -> Result<T>,
    search: impl Fn(ClaspJob) -> Result<T> + Send + Sync + 'static,
) -> Result<T> {
    run_with(Listing::Few, options, watch, engine, search)
}

fn run_with<T: Send + 'static>(
    listing: Listing,
    options: &Options,
    watch: &Watch,
    engine: impl FnOnce(&Threads, &Watch) -> Result<T>,
    search: impl Fn(ClaspJob) -> Result<T> + Send + Sync + 'static,
) -> Result<T> {
    let threads = &options.thread_pool();
    match options.algorithm {
        // The minimal answer sets are found by a race of their own, whatever the query.
        _ if options.is_minimal() => engine(threads, watch),
        Algorithm::Search => race::clasp_alone(options.clingo.as_deref(), watch, search),
        // Whoever brings a decomposition wants it used.
        Algorithm::Auto if options.decomposition.is_none() => {
            Race { listing, timer: &options.tuning.portfolio.clasp, threads, watch }.run(
                options.clingo.clone(),
                |watch| engine(threads, watch),
                search,
                |error| {
                    if let Some(monitor) = &options.monitor {
                        monitor.notify(format!("the engine gave up, and search went on alone: {error}"));
                    }
                },
            )
        }
        _ => engine(threads, watch),
    }
}
