//! The lower bound of a scout.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;

use proptest::prelude::*;

use super::{any_programs, any_settings};
use crate::branch::scout;
use crate::portfolio::contest::Contest;
use crate::portfolio::contestants::Aim;
use crate::portfolio::variants::Variants;
use crate::portfolio::{Engine, Request, Settings};
use crate::program::{Atom, Head, Program, Rule};
use crate::testing::{definition, seeded};
use crate::watch::Watch;

#[test]
fn a_scout_finds_some_solutions_and_never_too_many() {
    let short = Cell::new(0);
    let parts = (any_programs(), prop::option::of(any::<u32>()), 0..12u32, any_settings());
    proptest!(seeded(2000), |((plain, mask, size, settings) in parts)| {
        let (program, watch, mut settings) = (plain.program(), &Watch::default(), settings);
        (settings.optimize, settings.tuning.branch.scouted_size) = (false, size);
        let mut request = Request::count(&program, &settings);
        let atoms = (0..program.atom_count() as u32).map(Atom);
        request.needs.projection = mask.map(|mask| atoms.filter(|atom| mask >> atom.0 & 1 == 1).collect());
        let variants = Variants::new(&request, &settings, watch)?;
        let (problem, question) = (variants.for_branch(0, watch)?, &variants.get(0).question);
        let sets = definition::answer_sets(&program).into_iter().map(|set| set & mask.unwrap_or(u32::MAX));
        let all = (usize::BITS - BTreeSet::from_iter(sets).len().leading_zeros()) as usize;
        let [cut, whole] = [200, u64::MAX].map(|work| scout(problem, question, work, 0, watch).unwrap().0);
        prop_assert!(cut <= whole && (all.min(1)..=all).contains(&whole), "{cut}, {whole} of {all} bits");
        short.set(short.get() + usize::from(whole < all));
    });
    assert!(short.get() >= 50, "{}", short.get());
}

#[test]
fn a_scout_shows_that_clasp_cannot_list_two_wide_grids() {
    // Their independent sets. A search stays within the first grid, and so never has a whole solution.
    let (side, watch) = (40, &Watch::default());
    let atoms = Vec::from_iter((0..2 * side * side).map(Atom::new));
    let mut program = Program::with_atoms(atoms.len());
    program.add_rule(Rule { kind: Head::Choice, head: &atoms, body: &[], sum: None });
    for (cell, step) in (0..atoms.len()).flat_map(|cell| [(cell, 1), (cell, side)]) {
        if cell / step % side + 1 < side {
            let body = &[atoms[cell].positive(), atoms[cell + step].positive()];
            program.add_rule(Rule { kind: Head::Disjunction, head: &[], body, sum: None });
        }
    }
    let mut settings = Settings { engine: Some(Engine::Branch), ..Settings::default() };
    settings.tuning.portfolio.deep.is_on = false;
    let request = Request::count(&program, &settings);
    let variants = Variants::new(&request, &settings, watch).unwrap();
    let mut contest = Contest::new(&variants, Aim::Answer, watch);
    while contest.branch.searches.as_ref().is_none_or(|searches| searches.spent() < 2e6) {
        assert_eq!(contest.round(watch), Ok(None));
    }
    assert_eq!(contest.branch.searches.as_ref().unwrap().count_bits(), 0);
    assert!(watch.evidence.is_past_listing.load(Relaxed));
}
