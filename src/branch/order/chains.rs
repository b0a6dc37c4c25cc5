//! Where each variable lies in a program's chains of rules.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use crate::branch::tuning::Tuning;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Head, Literal, Program};
use crate::simplify::components::strong_components;
use crate::simplify::{Formula, Origin};
use crate::watch::Watch;

/// A chain of so many rules is long.
const STAGES: u32 = 16;

#[derive(Clone, Serialize, Deserialize)]
pub struct Chains {
    /// For each variable, the length of the longest chain of rules above it, from 1. A helper has 0.
    pub heights: Vec<u32>,
    /// For each variable, the step of the program that decides it, from 1. A helper has 0. Empty if the program has no
    /// steps.
    pub steps: Vec<u32>,
    /// For each variable, whether it stands for an atom that the program guesses.
    pub is_guess: Vec<bool>,
}

/// The strong components of the atoms and rules of a program.
struct Components {
    /// For each atom, and then for each rule.
    of_nodes: Vec<u32>,
    /// For each component, those that it reads. They have lower numbers.
    below: Lists<u32>,
}

impl Chains {
    pub fn new(program: &Program, formula: &Formula, tuning: &Tuning, watch: &Watch) -> Result<Self> {
        let components = Components::new(program, watch)?;
        let heights = heights(program, formula, &components);
        let variable =
            |atom: Atom| formula.atoms.stand_in(atom).filter(|l| !l.is_constant()).map(|l| l.atom().index());
        let guesses =
            Vec::from_iter(components.guesses(program).filter_map(|atom| Some((atom, variable(atom)?))));
        let mut chains = Self { steps: Vec::new(), is_guess: vec![false; heights.len()], heights };
        guesses.iter().for_each(|&(_, variable)| chains.is_guess[variable] = true);
        let Some(mut steps) = chains.steps_of_guesses(formula, tuning) else { return Ok(chains) };

        // Any other atom is decided by the last guess below it.
        let mut latest = vec![0; components.below.len()];
        for &(atom, variable) in &guesses {
            let step = &mut latest[components.of_nodes[atom.index()] as usize];
            *step = steps[variable].max(*step);
        }
        for component in 0..latest.len() {
            let below = components.below[component].iter().map(|&lower| latest[lower as usize]);
            latest[component] = below.fold(latest[component], u32::max);
        }
        for atom in (0..program.atom_count()).map(Atom::new) {
            let step = latest[components.of_nodes[atom.index()] as usize];
            if let Some(variable) = variable(atom).filter(|&variable| step > 0 && !chains.is_guess[variable])
            {
                steps[variable] = if steps[variable] == 0 { step } else { steps[variable].min(step) };
            }
        }
        Ok(Self { steps, ..chains })
    }

    /// Long chains of rules are the steps of a plan.
    pub fn are_long(&self) -> bool {
        self.heights.iter().any(|&height| height >= STAGES)
    }

    /// Guesses come by their heights, and then as they were written. A step is a choice among alternatives, or a few
    /// other guesses. `None` if neither chains nor alternatives tell of steps.
    fn steps_of_guesses(&self, formula: &Formula, tuning: &Tuning) -> Option<Vec<u32>> {
        let members =
            |counter: usize| formula.counters[counter].terms.iter().map(|term| term.0.atom().index());
        let mut choices =
            Vec::from_iter((0..formula.counters.len()).filter(|&index| formula.counters[index].upper == 1));
        choices.sort_by_cached_key(|&choice| (formula.counters[choice].lower < 1, members(choice).max()));
        let mut choice_of = vec![None; self.heights.len()];
        for &choice in choices.iter().rev() {
            members(choice).for_each(|variable| choice_of[variable] = Some(choice));
        }
        let mut guesses = Vec::from_iter((0..self.heights.len()).filter(|&variable| self.is_guess[variable]));
        guesses.sort_by_key(|&variable| Reverse(self.heights[variable]));
        let is_chosen = |variable: &&usize| {
            choice_of[**variable].is_some_and(|choice| formula.counters[choice].lower == 1)
        };
        let has_steps = self.are_long() || 2 * guesses.iter().filter(is_chosen).count() > guesses.len();
        if !(has_steps || tuning.layers.is_forced) {
            return None;
        }
        let (mut steps, mut step, mut room, mut height) = (vec![0; self.heights.len()], 0, 0, 0);
        for variable in guesses {
            if steps[variable] > 0 {
                continue;
            }
            if let Some(choice) = choice_of[variable] {
                (step, room) = (step + 1, 0);
                for other in members(choice).filter(|&other| self.is_guess[other]) {
                    steps[other] = if steps[other] == 0 { step } else { steps[other] };
                }
                continue;
            }
            if room == 0 || self.heights[variable] != height {
                (step, room, height) = (step + 1, tuning.layers.most_guesses.max(1), self.heights[variable]);
            }
            (steps[variable], room) = (step, room - 1);
        }
        (step > 1).then_some(steps)
    }
}

fn heights(program: &Program, formula: &Formula, components: &Components) -> Vec<u32> {
    let mut above = vec![1u32; components.below.len()];
    for component in (0..above.len()).rev() {
        for lower in components.below[component].iter().map(|&lower| lower as usize) {
            above[lower] = above[lower].max(above[component] + 1);
        }
    }
    let height = |origin: &Origin| match origin {
        Origin::Atom(atom) if atom.index() < program.atom_count() => {
            above[components.of_nodes[atom.index()] as usize].div_ceil(2)
        }
        _ => 0,
    };
    let of_variables: Vec<u32> = formula.origins.iter().map(height).collect();
    let mut heights = of_variables.clone();
    // Alternatives are decided together.
    for counter in formula.counters.iter().filter(|counter| counter.upper == 1) {
        let variables = counter.terms.iter().map(|term: &(Literal, i64)| term.0.atom().index());
        let highest = variables.clone().map(|variable| of_variables[variable]).max().unwrap_or(0);
        variables.for_each(|variable| heights[variable] = heights[variable].max(highest));
    }
    heights
}

impl Components {
    fn new(program: &Program, watch: &Watch) -> Result<Self> {
        let (atoms, nodes) = (program.atom_count(), program.atom_count() + program.rule_count());
        // Rules are nodes too, which keeps the graph as small as the program.
        let edges = (0..program.rule_count()).flat_map(|index| {
            let (rule, node) = (program.rule(index), atoms + index);
            let body = if rule.head.is_empty() { &[] } else { rule.body };
            let heads = rule.head.iter().map(move |atom| (atom.index(), node as u32));
            heads.chain(body.iter().map(move |literal| (node, literal.atom().0)))
        });
        let of_nodes = strong_components(&Lists::group(nodes, edges.clone()), watch)?;
        let between = edges.map(|(from, to)| (of_nodes[from] as usize, of_nodes[to as usize]));
        let below = Lists::group(nodes, between.filter(|&(from, to)| from != to as usize));
        debug_assert!(
            below.iter().zip(0..).all(|(lower, component)| lower.iter().all(|&other| other < component))
        );
        Ok(Self { of_nodes, below })
    }

    /// The heads of choices, of disjunctions, and of rules on a cycle through a negation.
    fn guesses<'a>(&'a self, program: &'a Program) -> impl Iterator<Item = Atom> + 'a {
        (0..program.rule_count()).flat_map(move |index| {
            let (rule, component) = (program.rule(index), self.of_nodes[program.atom_count() + index]);
            let is_on_cycle = |l: &Literal| !l.is_positive() && self.of_nodes[l.atom().index()] == component;
            let is_guess =
                rule.kind == Head::Choice || rule.head.len() > 1 || rule.body.iter().any(is_on_cycle);
            rule.head.iter().copied().filter(move |_| is_guess)
        })
    }
}
