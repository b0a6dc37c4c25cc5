//! From rules to a smaller set of constraints that has one solution for each answer set.
//!
//! [`clean`] works on rules. [`completion`] then spells out what makes a set of atoms an answer set, as a
//! [`Formula`]. From there on an atom's truth and its support are separate constraints, so fixing an atom
//! or merging it with another cannot lose the need for support.

mod clean;
mod cliques;
mod completion;
mod components;
mod counter;
mod equivalence;
pub(super) mod formula;
mod propagate;
mod rewrite;
mod saturation;

use super::Tuning;
use crate::error::Result;
use crate::program::{Atom, Program};
use crate::watch::Watch;
use formula::Formula;

/// Later rounds find little, and each costs a pass over the formula.
const ROUNDS: usize = 6;

/// Every atom of `visible`, and every atom with a cost, is a literal or a constant of the result.
pub(super) fn simplify(
    program: &Program,
    visible: impl Iterator<Item = Atom>,
    tuning: &Tuning,
    watch: &Watch,
) -> Result<Formula> {
    let rules = clean::clean(program, visible, tuning.simplify, watch)?;
    let mut formula = completion::complete(&rules, tuning, watch)?;
    drop(rules);
    if !tuning.simplify {
        return rewrite::rewrite(formula, tuning, watch);
    }
    for round in 1.. {
        propagate::propagate(&mut formula, watch)?;
        formula = rewrite::rewrite(formula, tuning, watch)?;
        let has_units = formula.clauses.iter().any(|clause| clause.len() == 1);
        if round == ROUNDS || !(equivalence::merge(&mut formula, watch)? || has_units) {
            break;
        }
    }
    saturation::merge_guesses(&mut formula);
    cliques::replace(&mut formula, tuning.least_clique, watch)?;
    Ok(formula)
}
