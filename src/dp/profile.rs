//! A run that keeps what each node cost, for `explain`.

use std::time::{Duration, Instant};

use super::engine::{Log, Meter, Stop};
use super::plan::Node;
use super::prepared::{Prepared, Purpose};
use super::problem::Attempt;
use super::threads::Threads;
use super::{Origin, Settings, Stats};
use crate::error::{Error, Result};
use crate::program::{Atom, Program};
use crate::tally::Tally;
use crate::watch::Watch;

/// About the pairs of rows that one second gets through.
const PAIRS_PER_SECOND: f64 = 5e7;

pub(crate) struct Profile {
    pub vertices: Vec<Origin>,
    /// A binary tree: children before parents, the root last.
    pub nodes: Vec<NodeProfile>,
    /// The atoms of each positive cycle.
    pub cycles: Vec<Vec<Atom>>,
    /// `None` if the run did not finish.
    pub tally: Option<Tally>,
    pub stats: Stats,
}

pub(crate) struct NodeProfile {
    pub children: Option<[u32; 2]>,
    /// Indices into [`Profile::vertices`].
    pub bag: Vec<u32>,
    pub estimated_rows: f64,
    /// Rows and time, if the node was reached.
    pub measured: Option<(u64, Duration)>,
}

/// Builds tables for at most `patience`, and passes over joins that would take longer than that alone.
pub(crate) fn profile(
    program: &Program,
    settings: &Settings,
    patience: Duration,
    watch: &Watch,
) -> Result<Profile> {
    let Prepared { problem, planned, mut stats } =
        Prepared::new(program, Purpose::Profile, settings, &Threads::new(settings.threads), watch)?;
    let (network, schedule) = (&problem.network, &planned.plan.schedule);
    let start = Instant::now();
    let deadline = watch.deadline.into_iter().chain(start.checked_add(patience)).min();
    let impatient = Watch { deadline, ..watch.clone() };
    let node_limit = (patience.as_secs_f64() * PAIRS_PER_SECOND) as u64;
    let attempt = Attempt { node_limit, progress: 0.0..1.0, ..Attempt::new(problem.counting(), &impatient) };
    let (meter, log) = (Meter::new(u64::MAX, planned.plan.table_memory(watch)), Log::measuring(true));
    let tally = match problem.run(&planned.plan, attempt, &meter, &log) {
        Ok(root) => Some(problem.tally(root)),
        Err(Stop::Error(Error::Cancelled)) => return Err(Error::Cancelled),
        Err(_) => None,
    };
    let node = |(index, node): (usize, &Node)| NodeProfile {
        children: if let Node::Join { left } = *node { Some([left, index as u32 - 1]) } else { None },
        bag: schedule.bag(network, index),
        estimated_rows: (f64::from(schedule.sizes[index].rows) * planned.forecast.density).min(1000.0).exp2(),
        measured: None,
    };
    let mut nodes: Vec<NodeProfile> = schedule.nodes.iter().enumerate().map(node).collect();
    (stats.tables, stats.pairs, stats.slices) = (start.elapsed(), meter.work(), 1);
    for measure in log.into_measures() {
        nodes[measure.node as usize].measured = measure.rows.map(|rows| (rows, measure.time));
        stats.peak_rows = stats.peak_rows.max(measure.rows.unwrap_or(0));
    }
    let mut cycles = vec![Vec::new(); network.is_linear.len()];
    for origin in &network.origins {
        if let Origin::Unfounded { atom, cycle } = *origin {
            cycles[cycle as usize].push(atom);
        }
    }
    Ok(Profile { vertices: problem.network.origins, nodes, cycles, tally, stats })
}
