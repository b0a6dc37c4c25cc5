//! Atoms that say in which interval a sum lies, as a grounder writes them for `N = #sum { … }`.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::store::is_normal;
use crate::lists::Lists;
use crate::program::{Literal, Program};

pub type Terms = Vec<(Literal, i64)>;

#[derive(Clone)]
pub struct Interval {
    /// An index into [`Intervals::sums`].
    pub sum: usize,
    pub values: Range<i64>,
}

pub struct Intervals {
    pub sums: Vec<Terms>,
    /// For each atom. It holds in just the answer sets whose sum is among the values.
    pub atoms: Vec<Option<Interval>>,
}

/// Follows the order of the rules, in which a grounder defines an atom before it reads it.
pub fn intervals(program: &Program, by_head: &Lists<u32>) -> Intervals {
    let mut found = Intervals { sums: Vec::new(), atoms: vec![None; program.atom_count()] };
    let definitions =
        program.rules().filter(|rule| is_normal(rule) && by_head[rule.head[0].index()].len() == 1);
    let (mut by_terms, mut by_literals) = (FxHashMap::default(), FxHashMap::<Vec<Literal>, usize>::default());
    for rule in definitions.clone().filter(|rule| rule.sum.is_some()) {
        let mut terms: Terms = rule.weighted().map(|(literal, weight)| (literal, weight as i64)).collect();
        terms.sort_unstable();
        let sum = *by_terms.entry(terms).or_insert_with_key(|terms| {
            by_literals.insert(terms.iter().map(|term| term.0).collect(), found.sums.len());
            found.sums.push(terms.clone());
            found.sums.len() - 1
        });
        found.atoms[rule.head[0].index()] = Some(Interval { sum, values: rule.bound() as i64..i64::MAX });
    }
    for rule in definitions.filter(|rule| rule.sum.is_none() && !by_terms.is_empty()) {
        // The highest bound leaves no slack, and so has become a conjunction.
        let all = by_literals
            .get(rule.body)
            .map(|&sum| Interval { sum, values: found.sums[sum].iter().map(|term| term.1).sum()..i64::MAX });
        found.atoms[rule.head[0].index()] = all.or_else(|| found.conjunction(rule.body));
    }
    found
}

impl Intervals {
    fn conjunction(&self, body: &[Literal]) -> Option<Interval> {
        let mut all =
            Interval { sum: self.atoms[body.first()?.atom().index()].as_ref()?.sum, values: 0..i64::MAX };
        for literal in body {
            let interval =
                self.atoms[literal.atom().index()].as_ref().filter(|interval| interval.sum == all.sum)?;
            let values = match (literal.is_positive(), interval.values.start, interval.values.end) {
                (true, start, end) => start..end,
                (false, 0, end) => end..i64::MAX,
                (false, start, i64::MAX) => 0..start,
                _ => return None,
            };
            all.values = all.values.start.max(values.start)..all.values.end.min(values.end);
        }
        Some(all)
    }
}

/// The values that the sum can take, in order, unless that takes more than `steps` to find.
pub fn reachable(terms: &Terms, steps: &mut usize) -> Option<Vec<i64>> {
    let mut values = vec![0];
    for &(_, weight) in terms {
        *steps = steps.checked_sub(values.len())?;
        values.extend_from_within(..);
        let half = values.len() / 2;
        values[half..].iter_mut().for_each(|value| *value += weight);
        values.sort();
        values.dedup();
    }
    Some(values)
}
