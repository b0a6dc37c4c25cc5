//! The few constraints around one vertex, and a plain search for their solutions.

use crate::lists::Lists;
use crate::program::{Atom, Literal};
use crate::simplify::formula::Term;

/// A search gives up after it has tested this many constraints.
const MOST_TESTS: usize = 1 << 20;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Condition {
    AnyOf(Vec<Term>),
    /// As a [`Counter`](crate::simplify::formula::Counter).
    Sum {
        terms: Vec<(Literal, i64)>,
        lower: i64,
        upper: i64,
        thresholds: Vec<(i64, Literal)>,
    },
}

fn value(values: &[Option<bool>], literal: Literal) -> Option<bool> {
    let atom_value = if literal.is_constant() { Some(true) } else { values[literal.atom().index()] };
    atom_value.map(|atom_value| atom_value == literal.is_positive())
}

impl Condition {
    /// Between `lower` and `upper` of the literals hold. They may be constants.
    pub fn count(literals: impl IntoIterator<Item = Literal>, lower: i64, upper: i64) -> Self {
        let terms = literals.into_iter().map(|literal| (literal, 1)).collect();
        Self::Sum { terms, lower, upper, thresholds: Vec::new() }
    }

    pub fn clause(literals: impl IntoIterator<Item = Literal>) -> Self {
        Self::count(literals, 1, i64::MAX)
    }

    fn variables(&self) -> Vec<u32> {
        let literals: Vec<Literal> = match self {
            Self::AnyOf(terms) => terms.iter().flatten().copied().collect(),
            Self::Sum { terms, thresholds, .. } => terms
                .iter()
                .map(|term| term.0)
                .chain(thresholds.iter().map(|threshold| threshold.1))
                .collect(),
        };
        literals.into_iter().filter(|literal| !literal.is_constant()).map(|l| l.atom().0).collect()
    }

    /// Exact once all its variables have values. Before that, false only if it is sure to fail.
    fn may_hold(&self, values: &[Option<bool>]) -> bool {
        match self {
            Self::AnyOf(terms) => {
                terms.iter().any(|term| term.iter().all(|&l| value(values, l) != Some(false)))
            }
            Self::Sum { terms, lower, upper, thresholds } => {
                let (mut least, mut most) = (0, 0);
                for &(literal, weight) in terms {
                    least += if value(values, literal) == Some(true) { weight } else { 0 };
                    most += if value(values, literal) == Some(false) { 0 } else { weight };
                }
                let (mut least, mut most) = (least.max(*lower), most.min(*upper));
                for &(bound, literal) in thresholds {
                    match value(values, literal) {
                        Some(true) => least = least.max(bound),
                        Some(false) => most = most.min(bound - 1),
                        None => {}
                    }
                }
                least <= most
            }
        }
    }
}

/// Constraints over the variables from 0.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Local {
    pub variables: usize,
    pub conditions: Vec<Condition>,
}

impl Local {
    /// Whether the search shows that no solution meets the `extra` conditions.
    pub fn refutes(&self, extra: &[Condition]) -> bool {
        self.solutions(extra, |_| false)
    }

    /// Shows `visit` each solution, as the values of literals, while it returns true. Tells whether it saw all.
    pub fn solutions(
        &self,
        extra: &[Condition],
        mut visit: impl FnMut(&dyn Fn(Literal) -> bool) -> bool,
    ) -> bool {
        let conditions: Vec<&Condition> = self.conditions.iter().chain(extra).collect();
        let mut variables = Lists::default();
        conditions.iter().for_each(|condition| variables.push(condition.variables()));
        let readers = variables.transpose(self.variables);
        let values = vec![None; self.variables];
        let mut search = Search { conditions, variables, readers, values, trail: Vec::new(), tests: 0 };
        let mut is_consistent = search.propagate((0..search.conditions.len() as u32).collect());
        // The positions on the trail of the decisions whose second value is still to come.
        let mut decisions = Vec::new();
        while search.tests < MOST_TESTS {
            let open = search.values.iter().position(Option::is_none);
            if let (true, Some(variable)) = (is_consistent, open) {
                decisions.push(search.trail.len());
                is_consistent = search.decide(Atom(variable as u32).negative());
                continue;
            }
            if is_consistent && !visit(&|literal| value(&search.values, literal) == Some(true)) {
                return false;
            }
            let Some(position) = decisions.pop() else { return true };
            let variable = search.trail[position];
            search.trail.drain(position..).for_each(|variable| search.values[variable as usize] = None);
            is_consistent = search.decide(Atom(variable).positive());
        }
        false
    }
}

struct Search<'a> {
    conditions: Vec<&'a Condition>,
    variables: Lists<u32>,
    readers: Lists<u32>,
    values: Vec<Option<bool>>,
    trail: Vec<u32>,
    tests: usize,
}

impl Search<'_> {
    fn decide(&mut self, literal: Literal) -> bool {
        self.values[literal.atom().index()] = Some(literal.is_positive());
        self.trail.push(literal.atom().0);
        self.tests += 1 + self.values.len() / 16;
        self.propagate(self.readers[literal.atom().index()].to_vec())
    }

    /// Sets each variable for which a condition leaves one value. False on a conflict.
    fn propagate(&mut self, mut pending: Vec<u32>) -> bool {
        while let Some(index) = pending.pop() {
            let (condition, variables) = (self.conditions[index as usize], &self.variables[index as usize]);
            self.tests += 1;
            if !condition.may_hold(&self.values) {
                return false;
            }
            for &variable in variables {
                if self.values[variable as usize].is_some() {
                    continue;
                }
                self.tests += 1 + variables.len() / 8;
                let forced = [false, true].into_iter().find(|&candidate| {
                    self.values[variable as usize] = Some(!candidate);
                    !condition.may_hold(&self.values)
                });
                self.values[variable as usize] = forced;
                if forced.is_some() {
                    self.trail.push(variable);
                    pending.extend(&self.readers[variable as usize]);
                }
            }
        }
        true
    }
}
