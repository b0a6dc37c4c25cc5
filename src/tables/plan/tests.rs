//! Tests of the search for trees.

use std::cell::Cell;

use proptest::prelude::*;

use super::anneal::anneal;
use super::pieces::Pieces;
use super::rebuild::rebuild;
use super::{Annealing, Planner, Tree};
use crate::program::{Atom, Head, Program, Rule};
use crate::question::Question;
use crate::simplify::{self, Needs};
use crate::tables::Tuning;
use crate::tables::join::{Log, Meter};
use crate::tables::problem::{Attempt, Problem};
use crate::tables::run::Run;
use crate::testing::{definition, random, seeded, shaped};
use crate::values::Objective;
use crate::watch::Watch;

/// For a plain count.
fn prepare(program: &Program, passes: &simplify::Tuning, tuning: &Tuning) -> (Problem, Question) {
    let (needs, watch) = (Needs::default(), &Watch::default());
    let (formula, _) = simplify::simplify(program, &needs, passes, 0, watch).unwrap();
    let observed = needs.observed(&formula);
    let question =
        Question { objective: Objective::default(), weights: None, projected: None, observed, record: false };
    (Problem::new(&formula, &question, tuning, watch).unwrap(), question)
}

#[test]
fn new_tops_over_any_pieces_keep_the_count() {
    // The cases in which a new top had joins, and the pieces had some too.
    let mixed = Cell::new(0);
    let programs = prop_oneof![random::programs(8, 9), shaped::programs(11)];
    proptest!(seeded(600), |(plain in programs, passes in simplify::Tuning::any(), tuning in Tuning::any(), bits in 0.0..4f32, seed: u64)| {
        let (program, watch) = (plain.program(), &Watch::default());
        let (problem, question) = prepare(&program, &passes, &tuning);
        let first = problem.plan(Planner::first(&problem.network, seed, watch)?, watch)?;
        let (pieces, top) = Pieces::cut((&problem.network, &problem.model), &first.schedule, bits, watch)?;
        let graph = (&pieces, &problem.model);
        let annealed = anneal(graph, &top, 200, 2.0, seed, watch)?.unwrap().0;
        let rebuilt = rebuild(graph, 1e5, &Annealing::default(), seed, watch)?;
        mixed.set(mixed.get() + usize::from(rebuilt.is_some() && (3..first.tree.leaves).contains(&top.leaves)));
        for top in [top, annealed].into_iter().chain(rebuilt) {
            let plan = problem.plan(pieces.under(&top), watch)?;
            let mut run = Run::new(Meter::new(u64::MAX, usize::MAX), Log::default());
            let answer = run.answer(&problem, &plan, Attempt::new(&question, watch)).unwrap();
            prop_assert_eq!(answer.tally.count, definition::answer_sets(&program).len().into());
        }
    });
    assert!(mixed.get() >= 40, "{}", mixed.get());
}

#[test]
fn a_new_top_escapes_a_bad_order() {
    // The independent sets of a strip, 4 atoms high and 20 long. The order goes along it, row by row.
    let (mut program, watch) = (Program::with_atoms(80), &Watch::default());
    let atoms = Vec::from_iter((0..80).map(Atom));
    program.add_rule(Rule { kind: Head::Choice, head: &atoms, body: &[], sum: None });
    let edges = (0..80).flat_map(|a| [(a, a + 1), (a, a + 20)]);
    for (a, b) in edges.filter(|&(a, b)| b < 80 && (b == a + 20 || b % 20 != 0)) {
        let body = &[atoms[a].positive(), atoms[b].positive()];
        program.add_rule(Rule { kind: Head::Disjunction, head: &[], body, sum: None });
    }
    let (problem, _) = prepare(&program, &simplify::Tuning::default(), &Tuning::default());
    let order = Vec::from_iter(0..problem.network.kinds.len() as u32);
    let bad =
        problem.plan(Tree::eliminating(&problem.network.scopes, &order, watch).unwrap(), watch).unwrap();
    let (pieces, _) = Pieces::cut((&problem.network, &problem.model), &bad.schedule, 3.0, watch).unwrap();
    let rebuilt =
        |effort| rebuild((&pieces, &problem.model), effort, &Annealing::default(), 0, watch).unwrap();
    assert!(rebuilt(1e3).is_none());
    let good = problem.plan(pieces.under(&rebuilt(1e6).unwrap()), watch).unwrap();
    assert!(
        bad.schedule.width >= 19 && good.schedule.width <= 8,
        "{} {}",
        bad.schedule.width,
        good.schedule.width
    );
}
