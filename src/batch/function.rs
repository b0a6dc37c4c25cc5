//! From rows of weights and evidence to log-probabilities, gradients and marginals.
//!
//! Input `i` is parameter `2i`, and 1 minus it is parameter `2i + 1`. The parameters after those are indicators:
//! 1, or 0 to rule out the solutions with some literal (Darwiche, *A Differential Approach to Inference in
//! Bayesian Networks*, JACM 2003). The derivative by an indicator is the weight of those solutions.

use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::flat::Flat;
use super::lanes::{LANES, ln, ratio};
use super::passes::{BYTES_PER_GATE, Passes};
use crate::error::{Error, Result};
use crate::kernel::Kernel;
use crate::threads::Threads;
use crate::watch::Watch;

/// The products, summed over rows, that are worth a thread: about a millisecond.
const WORK_PER_THREAD: usize = 2_000_000;

/// An atom that rows may have evidence on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Output {
    pub name: String,
    pub indicator: u32,
    /// The indicators of which each solution has exactly one, its own among them.
    pub alternatives: Range<u32>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Function {
    pub flat: Flat,
    pub inputs: Vec<String>,
    pub outputs: Vec<Output>,
    /// Whether the weights of all solutions are known to add up to 1.
    pub is_total: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Value,
    Gradient,
    Marginals,
}

/// Both arrays have one row after the other.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub len: usize,
    pub weights: &'a [f64],
    pub evidence: &'a [Option<bool>],
    /// Whether probabilities are conditional on there being an answer set.
    pub normalizes: bool,
}

impl Function {
    /// Whether a function from stored bytes is one.
    pub fn is_valid(&self) -> bool {
        let (first, parameters) = (2 * self.inputs.len(), self.flat.parameters as usize);
        let is_output = |Output { indicator, alternatives, .. }: &Output| {
            first <= alternatives.start as usize
                && alternatives.contains(indicator)
                && alternatives.end as usize <= parameters
        };
        first <= parameters && self.outputs.iter().all(is_output) && self.flat.is_valid()
    }

    /// The numbers of a row's result: its log-probability, and then those of `quantity`.
    pub fn width(&self, quantity: Quantity) -> usize {
        1 + match quantity {
            Quantity::Value => 0,
            Quantity::Gradient => self.inputs.len(),
            Quantity::Marginals => self.outputs.len(),
        }
    }

    pub fn evaluate(
        &self,
        rows: Rows<'_>,
        quantity: Quantity,
        kernel: Kernel,
        threads: &Threads,
        watch: &Watch,
    ) -> Result<Vec<f64>> {
        self.check(rows)?;
        let width = self.width(quantity);
        let spare = watch.memory.unwrap_or(u64::MAX).saturating_sub(8 * (rows.len * width) as u64);
        let affordable = spare / (self.flat.len() * BYTES_PER_GATE) as u64;
        if affordable == 0 {
            let cause =
                format!("a batch on {} gates does not fit the memory limit; raise it", self.flat.len());
            return Err(Error::MemoryLimit(cause));
        }
        let useful = rows.len.saturating_mul(self.flat.products.len()) / WORK_PER_THREAD;
        let parts = threads.count().min(useful).min(affordable.try_into().unwrap_or(usize::MAX)).max(1);
        let (mut results, share) =
            (vec![0.0; rows.len * width], rows.len.div_ceil(parts).max(1).next_multiple_of(LANES));
        let work = |(part, results): (usize, &mut [f64])| {
            let mut worker =
                Worker { function: self, rows, quantity, passes: Passes::new(&self.flat, kernel), watch };
            let mut parameters = vec![[0.0; LANES]; self.flat.parameters as usize];
            let mut blocks = (part * share..).step_by(LANES).zip(results.chunks_mut(LANES * width));
            blocks.try_for_each(|(first, results)| worker.block(first, &mut parameters, results))
        };
        if parts == 1 {
            work((0, &mut results))?;
        } else {
            threads.install(|| results.par_chunks_mut(share * width).enumerate().try_for_each(work))?;
        }
        Ok(results)
    }

    fn check(&self, Rows { len, weights, evidence, .. }: Rows<'_>) -> Result<()> {
        let (inputs, outputs) = (self.inputs.len(), self.outputs.len());
        if Some(weights.len()) != len.checked_mul(inputs) || Some(evidence.len()) != len.checked_mul(outputs)
        {
            return Err(Error::Usage(format!(
                "each row needs {inputs} weights, and evidence on {outputs} outputs"
            )));
        }
        let Some(place) = weights.iter().position(|weight| !(0.0..=1.0).contains(weight)) else {
            return Ok(());
        };
        let (name, row) = (&self.inputs[place % inputs], place / inputs);
        Err(Error::Usage(format!(
            "the weight of `{name}` in row {row} is {}, not from 0 to 1",
            weights[place]
        )))
    }
}

struct Worker<'a> {
    function: &'a Function,
    rows: Rows<'a>,
    quantity: Quantity,
    passes: Passes<'a>,
    watch: &'a Watch,
}

impl Worker<'_> {
    /// Fills in the results of up to [`LANES`] rows from `first` on.
    fn block(&mut self, first: usize, parameters: &mut [[f64; LANES]], results: &mut [f64]) -> Result<()> {
        let (Function { inputs, outputs, is_total, .. }, quantity) = (self.function, self.quantity);
        let width = self.function.width(quantity);
        parameters[2 * inputs.len()..].fill([1.0; LANES]);
        for lane in 0..LANES {
            // Spare lanes repeat the last row.
            self.load((first + lane).min(self.rows.len - 1), lane, parameters);
        }
        self.passes.run(parameters, quantity != Quantity::Value, self.watch)?;
        for (lane, row) in results.chunks_mut(width).enumerate() {
            self.add_logarithm(lane, 1.0, row);
            if quantity == Quantity::Marginals {
                for (marginal, output) in row[1..].iter_mut().zip(outputs) {
                    let indicator = output.indicator as usize;
                    let (mantissa, exponent) = self.passes.derivative(indicator, lane);
                    *marginal =
                        ratio((mantissa * parameters[indicator][lane], exponent), self.passes.value(lane));
                }
            }
        }
        if self.rows.normalizes && !is_total {
            parameters[2 * inputs.len()..].fill([1.0; LANES]);
            self.passes.run(parameters, quantity == Quantity::Gradient, self.watch)?;
            results.chunks_mut(width).enumerate().for_each(|(lane, row)| self.add_logarithm(lane, -1.0, row));
        }
        Ok(())
    }

    fn load(&self, row: usize, lane: usize, parameters: &mut [[f64; LANES]]) {
        let Function { inputs, outputs, .. } = self.function;
        for (pair, weight) in
            parameters.chunks_mut(2).zip(&self.rows.weights[row * inputs.len()..][..inputs.len()])
        {
            // Minus zero has a bit set.
            (pair[0][lane], pair[1][lane]) = (weight.abs(), 1.0 - weight);
        }
        for (output, evidence) in outputs.iter().zip(&self.rows.evidence[row * outputs.len()..]) {
            let mut rule_out = |indicator: u32| parameters[indicator as usize][lane] = 0.0;
            match evidence {
                Some(true) => {
                    output.alternatives.clone().filter(|&other| other != output.indicator).for_each(rule_out)
                }
                Some(false) => rule_out(output.indicator),
                None => {}
            }
        }
    }

    /// Adds `sign` times the logarithm of the circuit's value, and of its gradient if that is asked for.
    fn add_logarithm(&self, lane: usize, sign: f64, row: &mut [f64]) {
        let value = self.passes.value(lane);
        row[0] += sign * ln(value);
        if self.quantity == Quantity::Gradient {
            let share = |parameter| ratio(self.passes.derivative(parameter, lane), value);
            for (input, slope) in row[1..].iter_mut().enumerate() {
                *slope += sign * (share(2 * input) - share(2 * input + 1));
            }
        }
    }
}
