//! Supports and counters as clauses.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::take;

use rustc_hash::FxHashMap;

use crate::program::{Atom, Literal};
use crate::simplify::formula::{Counter, Formula};

/// A counter is left out if it takes more helpers than this for each term.
const HELPERS_PER_TERM: usize = 12;

/// Keeps the count: each conjunction gets a helper that is defined in both directions.
pub fn flatten_supports(formula: &mut Formula) {
    let mut helpers = FxHashMap::default();
    for support in take(&mut formula.supports) {
        let origin = support.origin;
        let literal = |term: crate::simplify::formula::Term| match term[..] {
            [only] => only,
            _ => *helpers.entry(term).or_insert_with_key(|term| formula.new_conjunction(origin, term)),
        };
        let clause: Vec<Literal> = support.terms.into_iter().map(literal).collect();
        formula.add_clause(origin, clause);
    }
}

/// Hands clauses to `add` that every solution meets, with helpers from `formula.variables()` on, and gives the
/// number of all variables. Cycles and large counters are left out, so what follows from the clauses holds in every
/// solution, but a model of them may be none. The clauses may hold constants.
pub fn relax(formula: &Formula, add: &mut impl FnMut(&[Literal])) -> u32 {
    formula.clauses.iter().for_each(&mut *add);
    let mut variables = formula.variables() as u32;
    formula.counters.iter().for_each(|counter| add_counter(counter, &mut variables, add));
    variables
}

/// A helper says that the terms from some place on reach some sum.
fn add_counter(counter: &Counter, variables: &mut u32, add: &mut impl FnMut(&[Literal])) {
    let bounds = [(counter.lower, Literal::TRUE), (counter.upper.saturating_add(1), Literal::FALSE)];
    let goals = || bounds.iter().chain(&counter.thresholds);
    let (mut rest, mut helpers) = (counter.total(), 0);
    let mut wanted: BTreeSet<i64> = goals().map(|goal| goal.0).collect();
    let mut layers = Vec::new();
    for &(_, weight) in &counter.terms {
        wanted.retain(|sum| (1..=rest).contains(sum));
        helpers += wanted.len();
        if helpers > HELPERS_PER_TERM * counter.terms.len() {
            return;
        }
        layers.push(wanted.clone());
        wanted = wanted.iter().flat_map(|&sum| [sum, sum - weight]).collect();
        rest -= weight;
    }
    let reaches = |layer: &BTreeMap<i64, Literal>, sum: i64| {
        layer.get(&sum).copied().unwrap_or(Literal::TRUE.signed(sum <= 0))
    };
    let mut below = BTreeMap::new();
    for (&(literal, weight), sums) in counter.terms.iter().zip(layers).rev() {
        let helper = |sum| {
            let reached = Atom::new(*variables as usize).positive();
            let (without, with) = (reaches(&below, sum), reaches(&below, sum - weight));
            *variables += 1;
            add(&[!without, reached]);
            add(&[!literal, !with, reached]);
            add(&[!reached, with]);
            add(&[!reached, literal, without]);
            (sum, reached)
        };
        below = sums.into_iter().map(helper).collect();
    }
    for &(sum, literal) in goals() {
        add(&[!literal, reaches(&below, sum)]);
        add(&[literal, !reaches(&below, sum)]);
    }
}
