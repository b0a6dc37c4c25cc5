//! Passes that give positive cycles a shape whose states are fewer: fewer atoms, and edges for arcs.
//!
//! They run before equivalences are merged, while each arc and each atom still has a variable of its own.

mod aliases;
mod degrees;
mod digraph;
mod ends;
mod groups;
mod incidence;
mod inline;
mod local;
mod occurrences;
mod percolation;
mod reading;
mod stars;
mod trees;
mod unfold;

use self::digraph::Digraph;
pub(crate) use self::groups::connected_cycles;
use super::{Formula, Needs, Tuning, propagate, rewrite};
use crate::error::Result;
use crate::watch::Watch;

/// Unfolding can fix variables, after which more atoms have a single rule. Later rounds find little.
const ROUNDS: usize = 4;

/// Takes a formula in which no variables are merged, and rewrites it if it has cycles.
pub fn reshape(
    mut formula: Formula,
    needs: &Needs,
    tuning: &Tuning,
    watch: &Watch,
    passed: &dyn Fn(&'static str, &Formula),
) -> Result<Formula> {
    let settled = |mut formula: Formula, pass| {
        propagate::propagate(&mut formula, watch)?;
        rewrite::rewrite(formula, tuning, watch).inspect(|formula| passed(pass, formula))
    };
    if formula.loop_rules.is_empty() {
        return Ok(formula);
    }
    formula = settled(formula, "rewrite")?;
    let readings = &reading::readings(&formula, needs);
    for _ in 0..ROUNDS {
        if !(tuning.loops.unfolding && (unfold::unfold(&mut formula, watch)? || inline::inline(&mut formula)))
        {
            break;
        }
        formula = settled(formula, "unfolding")?;
    }
    let mut graphs = Digraph::all(&formula);
    if tuning.loops.percolation && percolation::merge_arcs(&mut formula, &graphs, readings) {
        formula = settled(formula, "percolation")?;
        graphs = Digraph::all(&formula);
    }
    // Which atoms a projection decides is found on the rules, whose helpers must then keep their meaning.
    if !tuning.loops.undirecting || needs.projection.is_some() {
        return Ok(formula);
    }
    if tuning.loops.aliases && aliases::unify(&mut formula, &graphs, readings) {
        formula = settled(formula, "aliases")?;
        graphs = Digraph::all(&formula);
    }
    if tuning.loops.ends && ends::state(&mut formula, &graphs, watch)? {
        formula = settled(formula, "ends")?;
        graphs = Digraph::all(&formula);
    }
    if trees::undirect(&mut formula, &graphs, readings, watch)? {
        formula = settled(formula, "undirecting")?;
    }
    Ok(formula)
}
