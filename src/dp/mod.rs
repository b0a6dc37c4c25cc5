//! The tuned engine.
//!
//! [`simplify`] turns the program into constraints, [`network`] places them on vertices, [`planner`] picks a
//! tree from [`plan`], and [`engine`] builds its tables with [`values`]. A count ends there, in [`slices`] if
//! memory is short. Every other query keeps the tables as a [`circuit`].

mod circuit;
mod diagnosis;
mod engine;
mod forecast;
mod kernel;
mod network;
mod plan;
mod planner;
mod prepared;
mod problem;
mod profile;
mod simplify;
mod slices;
mod split;
#[cfg(test)]
mod tests;
mod threads;
mod tuning;
mod values;

use std::time::Duration;

use serde::{Deserialize, Serialize};

pub(crate) use self::circuit::{Assignment, Circuit, Selection};
use self::diagnosis::Diagnosis;
use self::prepared::{Prepared, Purpose};
pub(crate) use self::profile::{NodeProfile, Profile, profile};
use self::slices::Slicer;
pub(crate) use self::split::Split;
use self::threads::Threads;
pub(crate) use self::tuning::Tuning;
pub(crate) use self::values::Real;
use crate::error::Result;
use crate::program::{Atom, Program};
use crate::tally::Tally;
use crate::watch::Watch;

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    /// Whether minimize statements count.
    pub optimize: bool,
    /// A promise that a circuit will get no assumptions, so that rows that are not optimal can go at once.
    pub settled: bool,
    pub seed: u64,
    pub threads: usize,
    /// The vertices of a given decomposition in the order in which they are forgotten: atoms, then rules.
    pub order: Option<Vec<u32>>,
    pub tuning: Tuning,
}

impl Default for Settings {
    fn default() -> Self {
        Self { optimize: true, settled: false, seed: 0, threads: 1, order: None, tuning: Tuning::default() }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Stats {
    pub width: usize,
    pub nodes: usize,
    pub peak_rows: u64,
    /// The work of the tables that gave the result, in pairs of rows.
    pub pairs: u64,
    pub slices: u64,
    /// After simplification.
    pub variables: usize,
    pub simplify: Duration,
    pub decompose: Duration,
    pub tables: Duration,
}

/// What a vertex stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Origin {
    Atom(Atom),
    /// Whether an atom on no cycle is supported yet.
    Support(Atom),
    /// Whether an atom is in an unfounded set.
    Unfounded {
        atom: Atom,
        cycle: u32,
    },
    /// The state or the body of a long rule of the program.
    Rule(u32),
}

/// The number of optimal answer sets and their cost, in slices if the tables would not fit the memory limit.
pub(crate) fn count(program: &Program, settings: &Settings, watch: &Watch) -> Result<(Tally, Stats)> {
    let threads = Threads::new(settings.threads);
    let Prepared { problem, planned, mut stats } =
        Prepared::new(program, Purpose::Count, settings, &threads, watch)?;
    if let Some(finished) = planned.finished {
        return Ok((problem.tally(finished.root), stats));
    }
    let slicer = Slicer {
        problem: &problem,
        plan: &planned.plan,
        forecast: planned.forecast,
        threads: &threads,
        watch,
    };
    let tally = slicer.count_in_halves(&mut stats)?;
    Ok((tally.ok_or_else(|| Diagnosis::new(program, &problem, &planned.plan).error(watch))?, stats))
}
