//! Gives the long condition of a loop sum one variable.
//!
//! Once `z` is false, `w :- 33 { o; x(1..32); z }.` needs every other literal, and so is a plain rule with a
//! long body. Completion gives such a body a helper, but this one has only now come to light. With a helper
//! the tables can read the rule as a link of a graph, whose leaf lists all values of its condition.
//!
//! Keeps the count: the helper is defined in both directions. Each term that it replaces met the sum on its
//! own, so only whether one of them holds ever mattered.

use std::mem::take;

use rustc_hash::FxHashMap;

use super::formula::{Formula, LoopTerm, Term};

/// Replaces each condition of more than `longest` literals. Takes a rewritten formula, and tells whether it
/// changed and must be rewritten again.
pub fn shorten(formula: &mut Formula, longest: usize) -> bool {
    let (mut sums, mut helpers) = (take(&mut formula.loop_sums), FxHashMap::default());
    for sum in &mut sums {
        let (origin, slack) = (sum.origin, sum.slack);
        let is_condition = |term: &LoopTerm| term.member.is_none() && term.weight > slack;
        let mut condition: Term =
            sum.terms.iter().filter(|term| is_condition(term)).map(|term| !term.when).collect();
        if condition.len() <= longest {
            continue;
        }
        condition.sort_unstable();
        condition.dedup();
        // The two directions of an edge must keep one condition, or they would no longer pair up.
        let holds = *helpers
            .entry(condition)
            .or_insert_with_key(|condition| formula.new_conjunction(origin, condition));
        sum.terms.retain(|term| !is_condition(term));
        sum.terms.push(LoopTerm { when: !holds, member: None, weight: slack + 1 });
    }
    formula.loop_sums = sums;
    !helpers.is_empty()
}
