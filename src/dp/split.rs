//! A count dealt out in shares that other processes or machines can take.

use serde::{Deserialize, Serialize};

use super::diagnosis::Diagnosis;
use super::forecast::Forecast;
use super::plan::Tree;
use super::prepared::{Prepared, Purpose};
use super::problem::Problem;
use super::slices::{self, Slicer};
use super::threads::Threads;
use super::{Settings, Stats};
use crate::error::Result;
use crate::program::Program;
use crate::tally::Tally;
use crate::watch::Watch;

/// The simplified program with its tree. Depends on the program and the seed alone.
#[derive(Serialize, Deserialize)]
pub(crate) struct Split {
    problem: Problem,
    tree: Tree,
    /// The variables whose values tell the shares apart.
    variables: Vec<u32>,
    shares: u64,
    forecast: Forecast,
    diagnosis: Diagnosis,
}

impl Split {
    pub fn new(program: &Program, shares: u64, settings: &Settings, watch: &Watch) -> Result<Self> {
        let Prepared { problem, planned, .. } =
            Prepared::new(program, Purpose::Split, settings, &Threads::new(settings.threads), watch)?;
        let diagnosis = Diagnosis::new(program, &problem, &planned.plan);
        if planned.plan.layout.is_none() {
            return Err(diagnosis.error(watch));
        }
        // Unless the slices come out even, one more variable keeps the shares closer in size.
        let wanted = shares.max(1).ilog2() as usize + if shares.is_power_of_two() { 0 } else { 2 };
        let variables = slices::choose(&problem, &planned.plan, &[], wanted.min(40));
        Ok(Self {
            problem,
            tree: planned.plan.tree,
            variables,
            shares,
            forecast: planned.forecast,
            diagnosis,
        })
    }

    pub fn shares(&self) -> u64 {
        self.shares
    }

    /// One share, from 0. With more shares than slices, the last ones are empty.
    pub fn count(&self, share: u64, threads: usize, watch: &Watch) -> Result<(Tally, Stats)> {
        let plan = self.problem.plan(&self.problem.model(), self.tree.clone(), watch)?;
        let mut stats = self.problem.stats(&plan);
        let threads = &Threads::new(threads);
        let slicer = Slicer { problem: &self.problem, plan: &plan, forecast: self.forecast, threads, watch };
        let cubes = (share..1 << self.variables.len()).step_by(self.shares.max(1) as usize);
        let tally = slicer.count(&self.variables, cubes, 0, &mut stats)?;
        Ok((tally.ok_or_else(|| self.diagnosis.error(watch))?, stats))
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        postcard::to_stdvec(self).expect("every list has a known length")
    }

    /// Trusts that `bytes` are from [`Self::to_bytes`] of the same version.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        postcard::from_bytes(bytes).ok()
    }
}
