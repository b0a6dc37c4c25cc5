//! A formula and a question, prepared once for any number of searches.

use std::sync::OnceLock;

use super::constraints::Constraints;
use super::layers::{Layer, MOST_TOTAL};
use super::listing::Table;
use super::order::Chains;
use super::propagate::Occurrences;
use super::residual::{Candidates, Definitions, Fingerprints, Graph, Structure};
use super::strategy::{Lineup, Order};
use super::tuning::Tuning;
use crate::error::Result;
use crate::program::{Atom, Literal};
use crate::question::Question;
use crate::simplify::Formula;
use crate::simplify::formula::LoopTerm;
use crate::watch::Watch;

/// What becomes of the two branches of a variable. A component branches on the earliest kind that it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quantifier {
    /// They have different projections, and add up.
    Count,
    /// They have the same projection, and the cheaper one stands for both.
    Minimize,
    /// They have the same projection and no cost is left, so the first with a solution stands for both.
    Exists,
    /// A member, which is never decided.
    Member,
}

pub struct Problem {
    pub(super) constraints: Constraints,
    pub(super) occurrences: Occurrences,
    pub(super) structure: Structure,
    pub(super) quantifiers: Vec<Quantifier>,
    pub(super) chains: Chains,
    /// `None` unless the formula can be counted in layers. They are cut by the first sweep.
    pub(super) layers: Option<OnceLock<Vec<Layer>>>,
    /// For each literal, its cost. Empty unless branches are cut for their cost.
    pub(super) costs: Vec<u64>,
    /// Whether SAT calls can stand in for the decisions below a projection.
    pub(super) has_sat_calls: bool,
    /// Set if the solutions can be listed as options of choices. A listing has no bounds on costs, and no circuit.
    pub(super) choices: Option<Table>,
    /// Whether a solution must give values to variables that are not projected onto.
    pub(super) shows_hidden: bool,
    pub(super) tuning: Tuning,
}

impl Problem {
    pub fn new(
        formula: &Formula,
        question: &Question,
        chains: Chains,
        seed: u64,
        tuning: &Tuning,
        watch: &Watch,
    ) -> Result<Self> {
        let constraints = Constraints::new(formula, watch)?;
        let (occurrences, graph) = (Occurrences::new(&constraints), Graph::new(&constraints));
        watch.check()?;
        let is_hidden = |variable: Atom| question.observed.get(variable.index()) != Some(&true);
        let may_drop =
            |variable| tuning.relevance && is_hidden(variable) && variable != constraints.always.atom();
        let definitions = Definitions::new(&constraints, &graph, may_drop);
        watch.check()?;
        let quantifiers = quantifiers(&constraints, &definitions, question);
        // A SAT call makes no check for minimality, so propagation must find all unfounded sets.
        let needs_checks = constraints.loop_sums > 0 || !tuning.unfounded && !constraints.truths.is_empty();
        let has_sat_calls =
            tuning.sat_calls && tuning.learning && question.projected.is_some() && !needs_checks;
        let exists = |variable: Atom| quantifiers[variable.index()] == Quantifier::Exists;
        let shows_hidden = (0..question.observed.len() as u32).map(Atom).any(|v| exists(v) && !is_hidden(v));
        let candidates = if has_sat_calls && tuning.pure_literals {
            let may_flip = |variable| exists(variable) && is_hidden(variable);
            Candidates::new(&constraints, (&occurrences, &graph), may_flip, tuning)
        } else {
            Candidates::default()
        };
        watch.check()?;
        let mut costs = Vec::new();
        if tuning.cost_limits && question.objective.words() == 1 {
            let cost =
                |literal| question.objective.charges(literal).iter().map(|charge| charge.1).sum::<u64>();
            costs.extend((0..2 * formula.variables()).map(Literal::from_index).map(cost));
            costs.resize(2 * constraints.variables, 0);
        }
        let has_dead_ends = tuning.dead_ends && !needs_checks && !constraints.truths.is_empty();
        let has_layers = tuning.layers.is_on
            && !chains.steps.is_empty()
            && question.projected.is_none()
            && !needs_checks
            && constraints.counters.iter().all(|counter| counter.total() < MOST_TOTAL);
        let choices = formula.choices.as_ref().filter(|_| !question.record && question.objective.is_empty());
        let choices = choices.and_then(|choices| Table::new(choices, question));
        let fingerprints = Fingerprints::new(&constraints, &graph, seed);
        Ok(Self {
            constraints,
            occurrences,
            structure: Structure { graph, definitions, fingerprints, candidates, has_dead_ends },
            quantifiers,
            chains,
            layers: has_layers.then(OnceLock::new),
            costs,
            has_sat_calls,
            choices,
            shows_hidden,
            tuning: tuning.clone(),
        })
    }

    /// An upper estimate of the memory of a problem with one search, and of each further search.
    pub fn bytes(formula: &Formula) -> [usize; 2] {
        let supports = formula.supports.iter().flat_map(|support| &support.terms).map(|term| 4 * term.len());
        let rules =
            formula.loop_rules.iter().map(|rule| 3 * (rule.when.len() + rule.heads.len() + rule.body.len()));
        let counters =
            formula.counters.iter().map(|counter| 2 * (counter.terms.len() + counter.thresholds.len()));
        let sums = formula.loop_sums.iter().map(|sum| 2 * sum.terms.len());
        let literals =
            formula.clauses.total() + supports.chain(rules).chain(counters).chain(sums).sum::<usize>();
        let boards = formula.choices.as_ref().map_or(0, Table::bytes);
        [
            100 * literals + 400 * formula.variables() + 2 * boards,
            40 * literals + 200 * formula.variables() + boards,
        ]
    }

    pub fn chains(&self) -> &Chains {
        &self.chains
    }

    pub fn has_cycles(&self) -> bool {
        !self.constraints.truths.is_empty()
    }

    /// The order that is likely to win, if the formula tells. A head cycle needs learnt clauses, and long chains of
    /// rules are the steps of a plan.
    pub fn favourite(&self) -> Option<Order> {
        let heads = |terms: &[LoopTerm]| {
            terms.iter().filter(|term| term.member.is_some_and(|member| !member.1)).count()
        };
        if self.constraints.derivations.iter().any(|terms| heads(terms) > 1) {
            return Some(Order::Vsads);
        }
        self.chains.are_long().then_some(Order::Forward)
    }

    pub(super) fn lists_alone(&self, lineup: Lineup) -> bool {
        lineup == Lineup::ListingAlone || self.tuning.listing.is_forced
    }

    /// Those that are worth a try within a `cube`. The forward order needs variables that rules derive from others.
    pub fn orders(&self, cube: &[Literal], lineup: Lineup) -> Vec<Order> {
        let has_direction = self.has_cycles() || self.chains.heights.iter().any(|&height| height > 1);
        let has_layers = self.layers.is_some();
        let has_choices = self.choices.as_ref().is_some_and(|table| cube.iter().all(|l| table.has(l.atom())));
        if has_layers && self.tuning.layers.is_forced {
            return vec![Order::Layers, Order::Vsads];
        }
        if has_choices && self.lists_alone(lineup) {
            return vec![Order::Choices];
        }
        let orders = [
            (Order::Forward, has_direction),
            (Order::Vsads, true),
            (Order::Choices, has_choices),
            (Order::Layers, has_layers),
        ];
        orders.into_iter().filter(|order| order.1).map(|order| order.0).collect()
    }
}

/// A gate of projected variables is as good as projected: two solutions that differ in it differ in an input.
fn quantifiers(constraints: &Constraints, definitions: &Definitions, question: &Question) -> Vec<Quantifier> {
    let mut quantifiers = vec![Quantifier::Count; constraints.first_member];
    quantifiers.resize(constraints.variables, Quantifier::Member);
    let Some(projected) = &question.projected else { return quantifiers };
    let is_charged = |literal: Literal| !question.objective.charges(literal).is_empty();
    let mut summed = Vec::new();
    for (quantifier, variable) in quantifiers[..constraints.first_member].iter_mut().zip((0..).map(Atom)) {
        *quantifier = match projected.get(variable.index()) {
            Some(true) => Quantifier::Count,
            Some(false) if is_charged(variable.positive()) || is_charged(variable.negative()) => {
                Quantifier::Minimize
            }
            _ => Quantifier::Exists,
        };
        summed.extend((*quantifier == Quantifier::Count).then_some(variable.index()));
    }
    let mut hidden_inputs: Vec<usize> = definitions.inputs.iter().map(<[u32]>::len).collect();
    let outputs = definitions.inputs.transpose(constraints.variables);
    while let Some(input) = summed.pop() {
        for gate in outputs[input].iter().map(|&gate| gate as usize) {
            hidden_inputs[gate] -= 1;
            if hidden_inputs[gate] == 0 && quantifiers[gate] != Quantifier::Count {
                quantifiers[gate] = Quantifier::Count;
                summed.push(gate);
            }
        }
    }
    quantifiers
}
