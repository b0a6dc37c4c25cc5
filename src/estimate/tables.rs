//! Sampled tables as a way to draw runs. Unlike paths, their rows add up where they meet in one state, and they know
//! which members of a cycle are connected. They do not propagate, and so die out under tight constraints.

use std::f64::consts::LN_2;
use std::sync::OnceLock;

use dashu_base::UnsignedAbs;
use dashu_int::IBig;
use dashu_ratio::RBig;

use super::population::Outcome;
use super::space::logarithm;
use crate::error::{Error, Result};
use crate::tables::{Sampled, Sampler};
use crate::values::Real;
use crate::watch::Watch;

type Maker<'a> = dyn Fn(&Watch) -> Result<Sampler> + Send + Sync + 'a;

/// What all samplers of a request share. The tables want a formula of their own, which the first run makes.
pub struct Tables<'a> {
    make: Box<Maker<'a>>,
    /// The work that making it takes.
    pub setup: f64,
    sampler: OnceLock<Option<Sampler>>,
}

impl<'a> Tables<'a> {
    pub fn new(setup: f64, make: impl Fn(&Watch) -> Result<Sampler> + Send + Sync + 'a) -> Self {
        Self { make: Box::new(make), setup, sampler: OnceLock::new() }
    }

    /// One run with joins of about so many `pairs`, for at most `work`. `None` if the plan cannot be run.
    pub fn run(
        &self,
        plan: usize,
        pairs: usize,
        work: u64,
        seed: u64,
        watch: &Watch,
    ) -> Result<Option<Outcome>> {
        if self.sampler.get().is_none() {
            let sampler = match (self.make)(watch) {
                Err(Error::MemoryLimit(_)) => None,
                other => Some(other?),
            };
            self.sampler.get_or_init(|| sampler);
        }
        let sampler = self.sampler.get().and_then(Option::as_ref).filter(|sampler| sampler.can_run(plan));
        let Some(sampler) = sampler else { return Ok(None) };
        let Sampled { weight, depth, work } = sampler.run(plan, pairs as u64, work, seed, watch)?;
        let log = |Real { numerator, denominator, exponent }: Real| {
            logarithm(&RBig::from_parts(IBig::from(numerator.unsigned_abs()), denominator))
                + exponent as f64 * LN_2
        };
        let (is_cut, total) = (weight.is_none(), weight.map_or(f64::NEG_INFINITY, log));
        Ok(Some(Outcome { total, parts: Vec::new(), heaviest: f64::NEG_INFINITY, depth, is_cut, work }))
    }
}
