//! The algorithms of Fichte, Hecher, Morak and Woltran, *Answer Set Solving with Bounded Treewidth
//! Revisited* (LPNMR 2017, arXiv:1702.02890), written to be read beside the paper.
//!
//! They run on the program as it was read and share no table logic with the tuned engine, so each checks
//! the other. `docs/paper.md` maps the paper to these files.

mod algorithm;
mod bag;
mod budget;
mod counting;
mod driver;
mod inc;
mod nice;
mod prim;
mod print;
mod rules;
mod set;
#[cfg(test)]
mod tests;

pub(crate) use self::driver::Stats;
use crate::decomposition::{Decomposition, Graph, GraphKind};
use crate::error::Result;
use crate::program::{Head, Program};
use crate::values::Tally;
use crate::watch::{Phase, Status, Watch};

/// Counts the (optimal) answer sets with PRIM on the primal graph or INC on the incidence graph; for a CNF,
/// with MOD or IMOD. `tables` gets every node's table as whole lines, each ended by a line break.
pub(crate) fn count(
    program: &Program,
    kind: GraphKind,
    optimize: bool,
    given: Option<&Decomposition>,
    seed: u64,
    tables: Option<&mut dyn FnMut(&str)>,
    watch: &Watch,
) -> Result<(Tally, Stats)> {
    watch.gauge.status().phase = Phase::Decompose;
    let decomposition = Decomposition::given_or_new(given, &Graph::new(program, kind, watch)?, seed, watch)?;
    *watch.gauge.status() =
        Status { phase: Phase::Tables, width: Some(decomposition.width()), ..Status::default() };
    let counterwitnesses = program.cnf.is_none() || !every_model_is_stable(program);
    let driver = driver::Driver { program, decomposition: &decomposition, optimize, watch };
    let rules = rules::Rules::new(program, watch)?;
    match kind {
        GraphKind::Primal => driver.dp(&prim::Prim::new(&rules, counterwitnesses), &rules, tables),
        GraphKind::Incidence => driver.dp(&inc::Inc { rules: &rules, counterwitnesses }, &rules, tables),
    }
}

/// True if every atom is chosen freely, as in a CNF: then no proper subset of a model satisfies its reduct.
fn every_model_is_stable(program: &Program) -> bool {
    let mut free = vec![false; program.atom_count()];
    for rule in program.rules().filter(|rule| rule.kind == Head::Choice && rule.bound() == 0) {
        rule.head.iter().for_each(|atom| free[atom.index()] = true);
    }
    free.into_iter().all(|free| free)
}
