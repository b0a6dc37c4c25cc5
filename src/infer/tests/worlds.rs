//! The definition: every world, with its answer sets.

use dashu_ratio::RBig;

use super::random::Case;
use crate::infer::choices::{Chance, Choice, Outcome, add_rule};
use crate::program::{Literal, Program};
use crate::testing::definition;

/// The truth of each atom.
pub type Set = Vec<bool>;

pub struct World {
    /// The outcome of each choice.
    pub outcomes: Vec<usize>,
    pub answer_sets: Vec<Set>,
}

pub fn holds(literals: &[Literal], set: &Set) -> bool {
    literals.iter().all(|literal| set[literal.atom().index()] == literal.is_positive())
}

pub fn chance(outcome: &Outcome) -> &RBig {
    let Chance::Fixed(chance) = &outcome.chance else { panic!("a case has no parameters") };
    chance
}

impl World {
    pub fn probability(&self, choices: &[Choice]) -> RBig {
        let chances =
            choices.iter().zip(&self.outcomes).map(|(choice, &outcome)| chance(&choice.outcomes[outcome]));
        chances.fold(RBig::ONE, |product, chance| product * chance)
    }
}

pub fn worlds(case: &Case) -> Vec<World> {
    let mut all = vec![Vec::new()];
    for choice in &case.ground.choices {
        all = all
            .iter()
            .flat_map(|before| (0..choice.outcomes.len()).map(move |next| [&before[..], &[next]].concat()))
            .collect();
    }
    let world = |outcomes: Vec<usize>| {
        let mut program = case.ground.program.clone();
        for (choice, &outcome) in case.ground.choices.iter().zip(&outcomes) {
            choice.outcomes[outcome]
                .head
                .inspect(|&head| add_rule(&mut program, Some(head), choice.body.clone()));
        }
        let spelled = |set: u32| (0..program.atom_count()).map(|atom| set >> atom & 1 == 1).collect();
        let answer_sets = if case.is_layered {
            perfect_model(&program, case).into_iter().collect()
        } else {
            definition::answer_sets(&program).into_iter().map(spelled).collect()
        };
        World { outcomes, answer_sets }
    };
    all.into_iter().map(world).collect()
}

/// The least model, layer by layer, unless it breaks a constraint.
fn perfect_model(program: &Program, case: &Case) -> Option<Set> {
    let (mut set, labels) = (vec![false; program.atom_count()], &case.ground.labels);
    for layer in 1..=labels.last()?.predicate {
        let rules = || {
            program
                .rules()
                .filter(|rule| rule.head.iter().any(|head| labels[head.index()].predicate == layer))
        };
        while let Some(rule) = rules().find(|rule| !set[rule.head[0].index()] && holds(rule.body, &set)) {
            set[rule.head[0].index()] = true;
        }
    }
    program.rules().all(|rule| !rule.head.is_empty() || !holds(rule.body, &set)).then_some(set)
}

/// The answer sets with the evidence, each with the probability of its world, which is not 0.
pub fn weighted(worlds: &[World], choices: &[Choice], evidence: &[Literal]) -> Vec<(Set, RBig)> {
    let mut sets = Vec::new();
    for (world, probability) in
        worlds.iter().map(|world| (world, world.probability(choices))).filter(|(_, weight)| !weight.is_zero())
    {
        let agreeing = world.answer_sets.iter().filter(|set| holds(evidence, set));
        sets.extend(agreeing.map(|set| (set.clone(), probability.clone())));
    }
    sets
}

pub fn optimal(program: &Program, mut sets: Vec<(Set, RBig)>) -> Vec<(Set, RBig)> {
    let cost = |set: &Set| {
        let terms = program.minimize.iter().flat_map(|level| &level.terms);
        terms.filter(|term| holds(&[term.0], set)).map(|term| term.1).sum::<i32>()
    };
    let least = sets.iter().map(|(set, _)| cost(set)).min();
    sets.retain(|(set, _)| Some(cost(set)) == least);
    sets
}

pub fn weight(sets: &[(Set, RBig)], literals: &[Literal]) -> RBig {
    sets.iter().filter(|(set, _)| holds(literals, set)).fold(RBig::ZERO, |sum, (_, weight)| sum + weight)
}
