//! The choices of a formula, and a table of which options exclude each other.

use std::cmp::Reverse;

use crate::branch::constraints::Constraints;
use crate::branch::propagate::{Learning, Occurrences, Propagator};
use crate::branch::tuning::Tuning;
use crate::lists::Lists;
use crate::program::{Atom, Literal};

/// Some options of one choice, a bit for each.
pub type Domain = u64;

/// A step costs a word for each choice, and the table that for each option.
const MOST_CHOICES: usize = 256;
/// Trying all options may take this much work, about a tenth of a second.
const MOST_WORK: u64 = 20_000_000;

/// Lists of literals, the *options*, of which at least one holds in every solution. No two lists share a variable.
pub struct Choices {
    pub options: Lists<Literal>,
    /// For each choice, the row of its first option. A row has the options of each choice that stay if that one holds.
    firsts: Vec<usize>,
    rows: Vec<Domain>,
}

impl Choices {
    /// `None` unless choices make up the formula, and an option bears on many of them. They are over the variables that
    /// are no helpers.
    pub fn new(
        (constraints, occurrences): (&Constraints, &Occurrences),
        is_helper: impl Fn(Atom) -> bool,
        tuning: &Tuning,
    ) -> Option<Self> {
        let counters = constraints.counters.iter().filter(|counter| counter.lower > 0);
        let of_counters =
            Vec::from_iter(counters.map(|counter| Vec::from_iter(counter.terms.iter().map(|term| term.0))));
        let mut lists =
            Vec::from_iter(of_counters.iter().map(Vec::as_slice).chain(constraints.clauses.iter()));
        lists.retain(|list| list.len() < Domain::BITS as usize && !list.iter().any(|l| is_helper(l.atom())));
        lists.sort_by_key(|list| Reverse(list.len()));
        let (mut options, mut is_taken) = (Lists::default(), vec![false; constraints.variables]);
        for list in lists {
            if list.iter().all(|literal| !is_taken[literal.atom().index()]) {
                list.iter().for_each(|literal| is_taken[literal.atom().index()] = true);
                options.push(list.iter().copied());
            }
        }
        let variables =
            (0..constraints.variables).map(Atom::new).filter(|&variable| !is_helper(variable)).count();
        if !(1..=MOST_CHOICES).contains(&options.len())
            || (options.total() as f64) < tuning.choice_share * variables as f64
        {
            return None;
        }
        let rows = exclusions(&options, Propagator::new(constraints, occurrences, Learning::Off, tuning))?;
        let firsts = Vec::from_iter(
            options.iter().scan(0, |next, list| Some(std::mem::replace(next, *next + list.len()))),
        );
        let narrowed = rows.iter().filter(|&&domain| domain != Domain::MAX).count();
        tracing::debug!(choices = options.len(), options = options.total(), narrowed, "choices");
        (narrowed as f64 >= tuning.choice_density * rows.len() as f64).then_some(Self {
            options,
            firsts,
            rows,
        })
    }

    pub fn len(&self) -> usize {
        self.options.len()
    }

    #[inline]
    pub fn row(&self, choice: usize, option: u32) -> &[Domain] {
        &self.rows[(self.firsts[choice] + option as usize) * self.len()..][..self.len()]
    }
}

/// What propagation makes of each option. Like a learnt clause, that holds in every solution.
fn exclusions(options: &Lists<Literal>, mut propagator: Propagator<'_>) -> Option<Vec<Domain>> {
    propagator.start(&[]).and_then(|()| propagator.propagate()).ok()?;
    let (root, mut rows) = (propagator.mark(), Vec::with_capacity(options.total() * options.len()));
    for &option in options.iter().flatten() {
        let mut is_possible = !propagator.is_false(option);
        if propagator.is_open(option.atom()) {
            propagator.decide(option);
            is_possible = propagator.propagate().is_ok();
        }
        let excluded = |list: &[Literal]| {
            list.iter()
                .rev()
                .fold(0, |bits: Domain, &other| bits << 1 | Domain::from(propagator.is_false(other)))
        };
        rows.extend(options.iter().map(|list| if is_possible { !excluded(list) } else { 0 }));
        propagator.backtrack(root);
        if propagator.work > MOST_WORK {
            return None;
        }
    }
    Some(rows)
}
