//! The branch engine's sweep through layers, on programs that go step by step.

use dashu_int::UBig;
use proptest::prelude::*;

use super::{any_programs, any_settings, count};
use crate::portfolio::{Engine, Settings};
use crate::program::{Atom, Head, Literal, Program, Rule};
use crate::testing::{definition, seeded, shaped};
use crate::threads::Threads;
use crate::watch::Watch;

/// The sweep has the first turn, which is long enough for a small program.
fn sweeping(mut settings: Settings) -> Settings {
    let branch = &mut settings.tuning.branch;
    (branch.layers.is_on, branch.layers.is_forced, branch.unfounded) = (true, true, true);
    (settings.tuning.portfolio.deep.is_on, settings.tuning.turns.outlook_prices) = (false, [1e-3; 2]);
    Settings { engine: Some(Engine::Branch), ..settings }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn sweeps_agree_with_the_definition(plain in any_programs(), settings in any_settings()) {
        let program = plain.program();
        prop_assert_eq!(count(&program, &sweeping(settings), &Watch::default())?.0, definition::tally(&program));
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn long_sweeps_agree_with_the_tables(plain in shaped::bands(200, 4)) {
        let (program, watch) = (plain.program(), &Watch::default());
        let expected = count(&program, &Settings { engine: Some(Engine::Tables), ..Settings::default() }, watch)?.0;
        prop_assert_eq!(count(&program, &sweeping(Settings::default()), watch)?.0, expected);
    }
}

/// Walks of so many `steps` round a ring of `places`, one place forth or back, that start and end at place 0. At most
/// `forth` steps go forth.
fn walks(places: usize, steps: usize, forth: i64) -> Program {
    let mut program = Program::with_atoms((steps + 1) * (places + 1));
    let at = |time: usize, place: usize| Atom::new(time * (places + 1) + place % places);
    let goes_forth = |time: usize| Atom::new(time * (places + 1) + places);
    let mut add =
        |kind, head: &[Atom], body: &[Literal]| program.add_rule(Rule { kind, head, body, sum: None });
    add(Head::Disjunction, &[at(0, 0)], &[]);
    for time in 0..steps {
        add(Head::Choice, &[goes_forth(time)], &[]);
        for place in 0..places {
            let here = at(time, place).positive();
            add(Head::Disjunction, &[at(time + 1, place + 1)], &[here, goes_forth(time).positive()]);
            add(Head::Disjunction, &[at(time + 1, place + places - 1)], &[here, goes_forth(time).negative()]);
        }
    }
    add(Head::Disjunction, &[], &[at(steps, 0).negative()]);
    let body = Vec::from_iter((0..steps).map(|time| goes_forth(time).positive()));
    program.add_rule(Rule {
        kind: Head::Disjunction,
        head: &[],
        body: &body,
        sum: Some((&vec![1; steps], forth + 1)),
    });
    program
}

/// States of one word and of several, with a sum that runs through all layers.
#[test]
fn walks_round_a_ring_have_their_binomials() {
    let choose =
        |all: usize, some: usize| (0..some).fold(UBig::ONE, |ways, taken| ways * (all - taken) / (taken + 1));
    for (places, steps, most, threads) in
        [(7, 40, 25, 1), (63, 130, 130, 1), (65, 140, 70, 2), (131, 270, 200, 4)]
    {
        let is_closed = |forth: &usize| (2 * forth + places * steps - steps).is_multiple_of(places);
        let expected: UBig = (0..=most).filter(is_closed).map(|forth| choose(steps, forth)).sum();
        let settings = sweeping(Settings { threads: Threads::new(threads), ..Settings::default() });
        let (tally, stats) = count(&walks(places, steps, most as i64), &settings, &Watch::default()).unwrap();
        assert_eq!(tally.count, expected, "{places} places");
        assert!(stats.branch.unwrap().cache_hits > 0);
    }
}

#[test]
fn a_sweep_that_outgrows_its_limit_leaves_the_count_to_the_searches() {
    let mut settings = sweeping(Settings { threads: Threads::new(1), ..Settings::default() });
    let (tally, stats) = count(&walks(7, 20, 20), &settings, &Watch::default()).unwrap();
    assert_eq!(stats.branch.unwrap().components, 0, "no search has had a turn");
    settings.tuning.branch.layers.most_states = 3;
    let (searched, stats) = count(&walks(7, 20, 20), &settings, &Watch::default()).unwrap();
    assert!(searched == tally && stats.branch.unwrap().components > 0);
}
