//! The likelihood of the examples, and how often each outcome is expected to have occurred in them.
//!
//! Examples that read much the same coins share a circuit, in which indicators say what each has seen. The weight
//! of an example is a polynomial in the parameters, and p times its derivative by p, over the weight itself, is the
//! expected number of coins that show p's outcome.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::examples::{Example, Examples, Observation};
use super::impossible;
use super::parameters::Parameters;
use crate::batch::flat::{Factor, Flat};
use crate::batch::function::Output;
use crate::batch::lanes::{LANES, ln, ratio};
use crate::batch::passes::{BYTES_PER_GATE, Passes};
use crate::error::{Error, Result};
use crate::infer::choices::{Chance, add_rule};
use crate::infer::compile::Indicators;
use crate::infer::session::Session;
use crate::kernel::{Kernel, Vectors};
use crate::program::Literal;
use crate::threads::Threads;
use crate::values::Float;
use crate::watch::Watch;

/// Examples share a circuit if together they read at most this many times the coins of a typical one, or just a few.
const SHARED_GROWTH: usize = 4;
const FEW_CHOICES: usize = 32;
/// The examples whose size is looked at.
const SAMPLE: usize = 7;
/// The examples of one task. Tasks are added up in order, so the result does not depend on the threads.
const TASK: usize = 32 * LANES;
/// The products, summed over examples, that are worth a second thread: about a millisecond.
const THREADED_WORK: usize = 2_000_000;

/// What a parameter of a circuit stands for, if it is no indicator.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Slot {
    Outcome(usize),
    /// Of value 1, where the body of a coin of this distribution is false.
    Idle(usize),
}

struct Row {
    /// An index into the distinct examples.
    example: usize,
    copies: f64,
    /// The indicators that are 0.
    ruled_out: Vec<u32>,
}

struct Batch {
    flat: Flat,
    slots: Vec<Slot>,
    rows: Vec<Row>,
}

/// The sums over some examples.
pub struct Expectation {
    pub log_likelihood: f64,
    /// For each parameter, the coins with a true body that are expected to show its outcome.
    pub counts: Vec<f64>,
    /// The first of the distinct examples that have probability 0.
    pub impossible: Option<usize>,
}

pub struct Likelihood<'a> {
    pub parameters: &'a Parameters,
    batches: Vec<Batch>,
    /// If worlds can be ruled out or have several answer sets: the weight of all, once for each example.
    normalizer: Option<Batch>,
    threads: Threads,
    watch: &'a Watch,
}

struct Compiler<'a, 'b> {
    session: &'a mut Session<'b>,
    parameters: &'a Parameters,
    examples: &'a Examples,
    literals: &'a [Literal],
}

impl<'a> Likelihood<'a> {
    /// `literals` has one for each atom of the examples.
    pub fn new(
        session: &mut Session<'_>,
        parameters: &'a Parameters,
        examples: &Examples,
        literals: &[Literal],
        watch: &'a Watch,
    ) -> Result<Self> {
        if session.has_costs() {
            let cause = "learn is not defined with a minimize statement; drop it with --opt-mode=ignore";
            return Err(Error::Usage(cause.to_owned()));
        }
        let (threads, is_total) =
            (session.settings.threads.clone(), session.relevance.is_total() && session.evidence.is_empty());
        let mut compiler = Compiler { session, parameters, examples, literals };
        let mut normalizer = if is_total { None } else { Some(compiler.batch(&[])?) };
        if let Some(batch) = &mut normalizer {
            batch.rows.push(Row { example: 0, copies: examples.count() as f64, ruled_out: Vec::new() });
        }
        Ok(Self { parameters, batches: compiler.batches()?, normalizer, threads, watch })
    }

    /// The sums over the examples, and those over as many answer sets of any kind if that matters.
    pub fn expect(&self, shares: &[f64]) -> Result<(Expectation, Option<Expectation>)> {
        let normalizer = self.normalizer.as_ref().map(|batch| self.sum(std::slice::from_ref(batch), shares));
        Ok((self.sum(&self.batches, shares)?, normalizer.transpose()?))
    }

    fn sum(&self, batches: &[Batch], shares: &[f64]) -> Result<Expectation> {
        let Parameters { distributions, homes } = self.parameters;
        let available = Vec::from_iter(distributions.iter().map(|next| next.available.to_f64().value()));
        let chances = Vec::from_iter(shares.iter().zip(homes).map(|(share, &home)| share * available[home]));
        let tasks = Vec::from_iter(
            batches.iter().flat_map(|batch| batch.rows.chunks(TASK).map(move |rows| (batch, rows))),
        );
        let work: usize =
            tasks.iter().map(|(batch, rows)| batch.flat.products.len() * rows.len().max(LANES)).sum();
        let largest = batches.iter().map(|batch| batch.flat.len() * BYTES_PER_GATE).max().unwrap_or(0);
        let fits = |threads: usize| self.watch.memory.is_none_or(|limit| (largest * threads) as u64 <= limit);
        if !fits(1) {
            return Err(Error::MemoryLimit(
                "the circuit of the examples does not fit the memory limit; raise it".to_owned(),
            ));
        }
        let run = |&(batch, rows): &(&Batch, &[Row])| batch.expect(rows, &chances, self.watch);
        let results: Result<Vec<_>> =
            if work > THREADED_WORK && self.threads.count() > 1 && fits(self.threads.count()) {
                self.threads.install(|| tasks.par_iter().map(run).collect())
            } else {
                tasks.iter().map(run).collect()
            };
        let mut total =
            Expectation { log_likelihood: 0.0, counts: vec![0.0; shares.len()], impossible: None };
        let mut idle = vec![0.0; distributions.len()];
        for ((batch, _), result) in tasks.iter().zip(results?) {
            total.log_likelihood += result.log_likelihood;
            total.impossible = total.impossible.into_iter().chain(result.impossible).min();
            for (&slot, count) in batch.slots.iter().zip(result.counts) {
                match slot {
                    Slot::Outcome(parameter) => total.counts[parameter] += count,
                    Slot::Idle(distribution) => idle[distribution] += count,
                }
            }
        }
        for (distribution, idle) in distributions.iter().zip(idle) {
            discount(&mut total.counts, &chances, distribution.outcomes.clone(), idle);
        }
        Ok(total)
    }
}

/// Takes out the coins with a false body. They fall by their chances whatever was seen, so they would not move the
/// optimum, but only slow the way to it.
fn discount(counts: &mut [f64], chances: &[f64], outcomes: Range<usize>, idle: f64) {
    // Below this share of what is subtracted, a difference is only rounding.
    const NOISE: f64 = 1e-11;
    let (counts, chances) = (&mut counts[outcomes.clone()], &chances[outcomes]);
    let is_noise = counts.iter().zip(chances).all(|(count, chance)| count - chance * idle <= NOISE * count);
    for (count, chance) in counts.iter_mut().zip(chances) {
        *count = if is_noise { 0.0 } else { (*count - chance * idle).max(f64::EPSILON * *count) };
    }
}

impl Batch {
    /// The counts of the result are by slot.
    fn expect(&self, rows: &[Row], chances: &[f64], watch: &Watch) -> Result<Expectation> {
        let mut passes = Passes::new(&self.flat, Kernel::detect(Vectors::Avx512));
        let value = |&slot: &Slot| {
            [if let Slot::Outcome(parameter) = slot { chances[parameter] } else { 1.0 }; LANES]
        };
        let mut values = Vec::from_iter(self.slots.iter().map(value));
        let mut sums = Expectation { log_likelihood: 0.0, counts: vec![0.0; values.len()], impossible: None };
        for rows in rows.chunks(LANES) {
            watch.check()?;
            values.truncate(self.slots.len());
            values.resize(self.flat.parameters as usize, [1.0; LANES]);
            for (lane, row) in rows.iter().enumerate() {
                row.ruled_out.iter().for_each(|&indicator| values[indicator as usize][lane] = 0.0);
            }
            passes.run(&values, true, watch)?;
            for (lane, row) in rows.iter().enumerate() {
                let weight = passes.value(lane);
                sums.log_likelihood += row.copies * ln(weight);
                if weight.0 == 0.0 {
                    sums.impossible = sums.impossible.into_iter().chain([row.example]).min();
                    continue;
                }
                for (slot, count) in sums.counts.iter_mut().enumerate() {
                    let (mantissa, exponent) = passes.derivative(slot, lane);
                    if mantissa != 0.0 {
                        *count += row.copies * ratio((mantissa * values[slot][lane], exponent), weight);
                    }
                }
            }
        }
        Ok(sums)
    }
}

impl Compiler<'_, '_> {
    fn example(&self, index: usize) -> &Example {
        &self.examples.distinct[index]
    }

    fn batches(&mut self) -> Result<Vec<Batch>> {
        let mut order = Vec::from_iter(0..self.examples.distinct.len());
        order.sort_by_cached_key(|&index| {
            let seen = &self.example(index).observations;
            (Vec::from_iter(seen.iter().map(|next| next.atom)), Reverse(seen))
        });
        let (mut batches, mut pending) = (Vec::new(), vec![&order[..]]);
        while let Some(group) = pending.pop() {
            let (first, second) = group.split_at(group.len() / 2);
            if group.len() > 1 && !self.belong_together(group)? {
                pending.extend([second, first]);
                continue;
            }
            match self.batch(group) {
                Err(Error::MemoryLimit(_)) if group.len() > 1 => pending.extend([second, first]),
                // What they all have seen is impossible.
                Err(Error::Input { .. }) => {
                    let first = group.iter().copied().min().expect("no group is empty");
                    return Err(impossible::explain(self.session, self.examples, self.literals, first)?);
                }
                batch => batches.push(batch?),
            }
        }
        Ok(batches)
    }

    /// How many of the `group` have made each observation.
    fn tally(&self, group: &[usize]) -> BTreeMap<Observation, usize> {
        let mut tally = FxHashMap::default();
        let observations = group.iter().flat_map(|&index| &self.example(index).observations);
        observations.for_each(|&observation| *tally.entry(observation).or_default() += 1);
        tally.into_iter().collect()
    }

    fn belong_together(&self, group: &[usize]) -> Result<bool> {
        let choices = |group: &[usize]| -> Result<usize> {
            let targets =
                Vec::from_iter(self.tally(group).keys().map(|seen| self.literals[seen.atom as usize]));
            Ok(self.session.part(&targets)?.ground.choices.len())
        };
        let sample = group.chunks(1).step_by(group.len().div_ceil(SAMPLE));
        let mut sizes = sample.map(choices).collect::<Result<Vec<_>>>()?;
        sizes.sort_unstable();
        Ok(choices(group)? <= FEW_CHOICES.max(SHARED_GROWTH * sizes[sizes.len() / 2]))
    }

    fn batch(&mut self, group: &[usize]) -> Result<Batch> {
        let tally = self.tally(group);
        let literal = |seen: &Observation| self.literals[seen.atom as usize].signed(seen.holds);
        let part = self.session.part(&Vec::from_iter(tally.keys().map(literal)))?;
        let mut encoding = self.session.encode(&part)?;
        let is_common = |seen: &Observation| tally[seen] == group.len();
        encoding.require(tally.keys().filter(|seen| is_common(seen)).map(|seen| part.literal(literal(seen))));

        let (mut numbers, mut slots) = (FxHashMap::default(), Vec::new());
        let mut gate = |slot: Slot| {
            Factor::Gate(*numbers.entry(slot).or_insert_with(|| {
                slots.push(slot);
                slots.len() as u32 - 1
            }))
        };
        let mut factors = Vec::from_iter(encoding.factors.iter().map(|(literal, chance)| match chance {
            Chance::Fixed(chance) => (*literal, Factor::Constant(Float::new(chance))),
            Chance::Parameter(parameter) => (*literal, gate(Slot::Outcome(*parameter as usize))),
        }));
        let mut observed = Vec::new();
        for choice in encoding.tossed.iter().map(|&index| &part.ground.choices[index]) {
            let parameter = choice.outcomes.iter().find_map(|outcome| match outcome.chance {
                Chance::Parameter(parameter) => Some(parameter as usize),
                Chance::Fixed(_) => None,
            });
            let (Some(parameter), [first, more @ ..]) = (parameter, &choice.body[..]) else { continue };
            let mut body = *first;
            if !more.is_empty() {
                body = encoding.program.new_atom().positive();
                add_rule(&mut encoding.program, Some(body.atom()), choice.body.iter().copied());
            }
            observed.push(body);
            factors.push((!body, gate(Slot::Idle(self.parameters.homes[parameter]))));
        }

        let mut indicators = Indicators::new(slots.len() as u32);
        let mut outputs = FxHashMap::default();
        for &Observation { atom, .. } in tally.keys().filter(|seen| !is_common(seen)) {
            let literal = part.literal(self.literals[atom as usize]);
            outputs.entry(atom).or_insert_with(|| indicators.output(String::new(), literal, &mut encoding));
        }
        let row = |&index: &usize| {
            let mut ruled_out = Vec::new();
            for seen in &self.example(index).observations {
                let Some(Output { indicator, alternatives, .. }) = outputs.get(&seen.atom) else { continue };
                ruled_out.extend(alternatives.clone().filter(|other| (other == indicator) != seen.holds));
            }
            Row { example: index, copies: self.example(index).copies as f64, ruled_out }
        };
        let rows = group.iter().map(row).collect();
        observed.extend(&indicators.literals);
        factors.extend(indicators.literals.iter().copied().zip((slots.len() as u32..).map(Factor::Gate)));

        let (selection, watch) = (self.session.select(&encoding, &observed)?, self.session.watch);
        factors.iter_mut().for_each(|(literal, _)| *literal = selection.atoms.literal(*literal));
        let parameters = (slots.len() + indicators.literals.len()) as u32;
        Ok(Batch { flat: Flat::new(&*selection.circuit(watch)?, parameters, &factors, watch)?, slots, rows })
    }
}
