//! Cuts a formula into layers, each a small formula of its own.
//!
//! A clause lies in the layer of its last variable, and its earlier ones stay in the state until then. A counter has a
//! part in each layer of its terms, which takes the sum so far as binary digits. So has a clause that would keep
//! several variables in the state for itself alone.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::RangeInclusive;

use super::placing::layers_of_variables;
use super::states::Slot;
use crate::branch::constraints::Constraints;
use crate::branch::problem::Problem;
use crate::branch::propagate::Occurrences;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Literal};
use crate::simplify::Origin;
use crate::simplify::formula::{Counter, LoopTerm};
use crate::watch::Watch;

/// The digits of a sum can add up to twice its total, which must fit a word.
pub const MOST_TOTAL: i64 = 1 << 60;
/// A longer clause may be carried as a sum.
const SHORT_CLAUSE: usize = 3;

/// Its variables are its inputs, its own with the guesses first, the one that is always true, and its members.
pub struct Layer {
    pub(super) constraints: Constraints,
    pub(super) occurrences: Occurrences,
    /// Where each input is in the state before.
    pub(super) inputs: Vec<Slot>,
    /// Those of the inputs that no later layer reads.
    pub(super) freed: Vec<Slot>,
    /// The variables and the sums that later layers read.
    pub(super) outputs: Vec<(Atom, Slot)>,
    pub(super) carries: Vec<Carry>,
    /// All slots so far are below this.
    pub(super) slots: usize,
    /// Its own variables, sorted by their names in the formula, and those of them whose values matter.
    names: Vec<(Atom, Atom)>,
    pub(super) observed: Vec<(Atom, Atom)>,
}

pub struct Carry {
    pub counter: usize,
    /// The sums with which the counter is met whatever comes, and reaches all its thresholds.
    pub alike: RangeInclusive<i64>,
    /// Those of its digits, the lowest first.
    pub slots: Vec<Slot>,
}

impl Layer {
    /// A literal of the formula, if its variable is one of this layer's own.
    pub(super) fn own(&self, literal: Literal) -> Option<Literal> {
        let place = self.names.binary_search_by_key(&literal.atom(), |name| name.1).ok()?;
        Some(self.names[place].0.positive().signed(literal.is_positive()))
    }
}

/// A counter on its way through the layers.
struct Running {
    /// Its terms are those still to come, the latest first.
    counter: Counter,
    last: u32,
    /// The weights of the terms behind and ahead.
    charged: i64,
    rest: i64,
    slots: Vec<Slot>,
}

struct Cutter<'a> {
    problem: &'a Problem,
    /// For each variable: its layer, the last layer that reads it, its slot, and its name in the layer at hand.
    layers: Vec<u32>,
    last_reads: Vec<u32>,
    slots: Vec<Slot>,
    names: Vec<Atom>,
    sums: Vec<Running>,
    vacant: BinaryHeap<Reverse<Slot>>,
    used: Slot,
}

/// What lies in one layer.
struct Content<'a> {
    variables: &'a [Atom],
    clauses: &'a [&'a [Literal]],
    derivations: &'a [u32],
    sums: &'a [u32],
}

/// Takes a problem without loop sums, and for each variable of its formula whether its value matters.
pub fn layers(problem: &Problem, observed: &[bool], watch: &Watch) -> Result<Vec<Layer>> {
    let (constraints, layers) = (&problem.constraints, layers_of_variables(problem, watch)?);
    let count = layers.iter().max().map_or(0, |&last| last as usize + 1);
    let (slots, names) = (vec![0; layers.len()], vec![Atom(0); layers.len()]);
    let mut cutter = Cutter {
        problem,
        last_reads: layers.clone(),
        layers,
        slots,
        names,
        sums: Vec::new(),
        vacant: BinaryHeap::new(),
        used: 0,
    };
    constraints.counters.iter().for_each(|counter| cutter.add_sum(counter.clone()));
    let clauses = cutter.place_clauses();
    let derivations = cutter.place_derivations();
    watch.check()?;

    let layer_of = |variable: Atom| cutter.layers[variable.index()] as usize;
    let mut variables =
        Vec::from_iter((0..constraints.variables).map(Atom::new).filter(|&v| v != constraints.always.atom()));
    variables.sort_by_key(|variable| problem.chains.is_guess.get(variable.index()) != Some(&true));
    let variables = Lists::group(count, variables.iter().map(|&variable| (layer_of(variable), variable)));
    let mut parts = Vec::new();
    for (sum, index) in cutter.sums.iter().zip(0..) {
        let of_terms = sum.counter.terms.iter().map(|term| layer_of(term.0.atom()));
        parts.extend([sum.last as usize].into_iter().chain(of_terms).map(|layer| (layer, index)));
    }
    parts.dedup();
    let [derivations, sums] = [derivations, parts].map(|pairs| Lists::group(count, pairs.iter().copied()));
    let clauses = Lists::group(count, clauses.iter().copied());
    let layer = |layer: usize| {
        watch.check()?;
        let (variables, clauses) = (&variables[layer], &clauses[layer]);
        let content = Content { variables, clauses, derivations: &derivations[layer], sums: &sums[layer] };
        Ok(cutter.layer(layer as u32, &content, observed))
    };
    (0..count).map(layer).collect()
}

impl<'a> Cutter<'a> {
    fn last_layer(&self, variables: impl Iterator<Item = Atom>) -> u32 {
        variables.map(|variable| self.layers[variable.index()]).max().unwrap_or(0)
    }

    fn read_in(&mut self, layer: u32, variables: impl Iterator<Item = Atom>) {
        for last in variables.map(Atom::index) {
            self.last_reads[last] = self.last_reads[last].max(layer);
        }
    }

    fn add_sum(&mut self, mut counter: Counter) {
        counter.terms.sort_by_key(|term| Reverse(self.layers[term.0.atom().index()]));
        let thresholds = counter.thresholds.iter().map(|threshold| threshold.1.atom());
        let last = self.last_layer(counter.terms.iter().map(|term| term.0.atom()).chain(thresholds.clone()));
        self.read_in(last, thresholds);
        self.sums.push(Running { last, charged: 0, rest: counter.total(), slots: Vec::new(), counter });
    }

    /// Each clause that does not become a sum, with its layer.
    fn place_clauses(&mut self) -> Vec<(usize, &'a [Literal])> {
        let constraints = &self.problem.constraints;
        let short = constraints.units.chunks(1).chain(constraints.binaries.iter().map(|binary| &binary[..]));
        let has_member =
            |clause: &[Literal]| clause.iter().any(|literal| constraints.is_member(literal.atom()));
        let (whole, long): (Vec<_>, Vec<_>) = short
            .chain(constraints.clauses.iter())
            .partition(|clause| clause.len() <= SHORT_CLAUSE || has_member(clause));
        let (mut placed, first_long) = (Vec::new(), whole.len());
        for (index, clause) in whole.into_iter().chain(long).enumerate() {
            let variables = clause.iter().map(|literal| literal.atom());
            let layer = self.last_layer(variables.clone());
            if index >= first_long
                && variables.clone().filter(|v| self.last_reads[v.index()] < layer).count() > 1
            {
                let (terms, upper) =
                    (clause.iter().map(|&literal| (literal, 1)).collect(), clause.len() as i64);
                self.add_sum(Counter {
                    origin: Origin::Rule(0),
                    terms,
                    lower: 1,
                    upper,
                    thresholds: Vec::new(),
                });
            } else {
                self.read_in(layer, variables);
                placed.push((layer as usize, clause));
            }
        }
        placed
    }

    fn place_derivations(&mut self) -> Vec<(usize, u32)> {
        let constraints = &self.problem.constraints;
        for member in constraints.members() {
            self.read_in(self.layers[member.index()], [constraints.truth(member).atom()].into_iter());
        }
        let place = |(terms, index): (&[LoopTerm], u32)| {
            let layer = self.last_layer(terms.iter().filter_map(|term| Some(term.member?.0)));
            self.read_in(layer, terms.iter().map(|term| term.when.atom()));
            (layer as usize, index)
        };
        constraints.derivations.iter().zip(0..).map(place).collect()
    }

    fn new_slot(&mut self) -> Slot {
        self.vacant.pop().map_or_else(
            || {
                self.used += 1;
                self.used - 1
            },
            |slot| slot.0,
        )
    }

    fn rename(&self, literal: Literal) -> Literal {
        self.names[literal.atom().index()].positive().signed(literal.is_positive())
    }

    /// The variables of earlier layers that one reads. Those that it reads most come first, where many states share
    /// what follows from them.
    fn inputs(&self, layer: u32, content: &Content<'_>) -> Vec<Atom> {
        let all = &self.problem.constraints;
        let of_derivations = content.derivations.iter().flat_map(|&index| &all.derivations[index as usize]);
        let ending = content.sums.iter().map(|&sum| &self.sums[sum as usize]).filter(|sum| sum.last == layer);
        let literals = (content.clauses.iter().copied().flatten().copied())
            .chain(of_derivations.map(|term| term.when))
            .chain(content.variables.iter().filter(|&&v| all.is_member(v)).map(|&member| all.truth(member)))
            .chain(ending.flat_map(|sum| &sum.counter.thresholds).map(|threshold| threshold.1));
        let is_earlier =
            |variable: &Atom| self.layers[variable.index()] < layer && *variable != all.always.atom();
        let mut inputs = Vec::from_iter(literals.map(Literal::atom).filter(is_earlier));
        inputs.sort_unstable();
        let mut runs = Vec::from_iter(inputs.chunk_by(|a, b| a == b));
        runs.sort_by_key(|run| Reverse(run.len()));
        runs.into_iter().map(|run| run[0]).collect()
    }

    fn layer(&mut self, layer: u32, content: &Content<'_>, observed: &[bool]) -> Layer {
        let (all, earlier) = (&self.problem.constraints, self.inputs(layer, content));
        let (members, own): (Vec<Atom>, Vec<Atom>) =
            content.variables.iter().partition(|&&v| all.is_member(v));
        let digits =
            Vec::from_iter(content.sums.iter().flat_map(|&sum| &self.sums[sum as usize].slots).copied());
        let inputs =
            Vec::from_iter(digits.iter().copied().chain(earlier.iter().map(|v| self.slots[v.index()])));
        let always = [all.always.atom()];
        for (variable, name) in earlier.iter().chain(&own).chain(&always).chain(&members).zip(digits.len()..)
        {
            self.names[variable.index()] = Atom::new(name);
        }
        let mut constraints = Constraints::with_variables(inputs.len() + own.len());
        constraints.variables += members.len();
        constraints.truths.extend(members.iter().map(|&member| self.rename(all.truth(member))));
        let mut renamed = Vec::new();
        for clause in content.clauses {
            renamed.clear();
            renamed.extend(clause.iter().map(|&literal| self.rename(literal)));
            renamed.sort_unstable();
            constraints.add_clause(&renamed);
        }
        for &index in content.derivations {
            constraints.slacks.push(all.slacks[index as usize]);
            constraints.derivations.push(all.derivations[index as usize].iter().map(|term| LoopTerm {
                when: self.rename(term.when),
                member: term.member.map(|(member, inside)| (self.names[member.index()], inside)),
                weight: term.weight,
            }));
        }

        let is_last_read = |variable: &&Atom| self.last_reads[variable.index()] == layer;
        let freed = Vec::from_iter(
            digits.into_iter().chain(earlier.iter().filter(is_last_read).map(|v| self.slots[v.index()])),
        );
        self.vacant.extend(freed.iter().copied().map(Reverse));
        let (mut digits, mut outputs) = ((0..).map(Atom), Vec::new());
        let carries = content
            .sums
            .iter()
            .filter_map(|&sum| self.add_part(sum as usize, layer, &mut digits, &mut constraints));
        let carries = carries.collect();
        for variable in own.iter().map(|variable| variable.index()) {
            if self.last_reads[variable] > layer {
                self.slots[variable] = self.new_slot();
                outputs.push((self.names[variable], self.slots[variable]));
            }
        }
        let mut names = Vec::from_iter(own.iter().map(|&variable| (self.names[variable.index()], variable)));
        names.sort_unstable_by_key(|name| name.1);
        let observed =
            names.iter().copied().filter(|name| observed.get(name.1.index()) == Some(&true)).collect();
        let (occurrences, slots) = (Occurrences::new(&constraints), self.used as usize);
        Layer { constraints, occurrences, inputs, freed, outputs, carries, slots, names, observed }
    }

    /// Adds the part of a sum that lies in `layer`, and gives what it hands on unless it ends there.
    fn add_part(
        &mut self,
        sum: usize,
        layer: u32,
        digits: &mut impl Iterator<Item = Atom>,
        constraints: &mut Constraints,
    ) -> Option<Carry> {
        let running = &mut self.sums[sum];
        let mut terms = Vec::from_iter(
            (0..running.slots.len()).zip(digits).map(|(place, digit)| (digit.positive(), 1 << place)),
        );
        let ahead = running.counter.terms.partition_point(|term| self.layers[term.0.atom().index()] > layer);
        let own = running.counter.terms.split_off(ahead);
        let weight: i64 = own.iter().map(|term| term.1).sum();
        (running.charged, running.rest) = (running.charged + weight, running.rest - weight);
        terms.extend(own.into_iter().map(|(literal, weight)| (self.rename(literal), weight)));

        let Running {
            counter: Counter { origin, lower, upper, ref thresholds, .. },
            last,
            charged,
            rest,
            ..
        } = self.sums[sum];
        let at_end = thresholds
            .iter()
            .filter(|_| last == layer)
            .map(|&(bound, literal)| (bound, self.rename(literal)));
        let counter = constraints.counters.len();
        constraints.add_counter(Counter {
            origin,
            terms,
            lower: (lower - rest).max(0),
            upper,
            thresholds: at_end.collect(),
        });
        if last == layer {
            return None;
        }
        let enough = thresholds.iter().map(|threshold| threshold.0).fold(lower.max(0), i64::max);
        let (alike, most) = (enough..=upper.saturating_sub(rest), charged.min(upper));
        let most = if alike.contains(&most) { enough } else { most };
        let slots = Vec::from_iter((0..i64::BITS - most.max(0).leading_zeros()).map(|_| self.new_slot()));
        self.sums[sum].slots = slots.clone();
        Some(Carry { counter, alike, slots })
    }
}
