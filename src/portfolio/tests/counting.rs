//! Counts against the definition and, past its reach, against clasp, the paper's algorithms and closed forms.

use std::time::{Duration, Instant};

use dashu_int::UBig;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::subsequence;

use super::{any_programs, any_settings, count};
use crate::clasp::Clasp;
use crate::decomposition::{Decomposition, Graph, GraphKind};
use crate::paper;
use crate::portfolio::{Engine, Settings, Tuning};
use crate::program::{Atom, Head, Program, Rule};
use crate::testing::{definition, random, seeded, shaped};
use crate::watch::{Status, Watch};

proptest! {
#![proptest_config(seeded(5000))]

#[test]
fn counts_agree_with_the_definition(plain in random::programs(9, 14), settings in any_settings()) {
    let program = plain.program();
    prop_assert_eq!(count(&program, &settings, &Watch::default())?.0, definition::tally(&program));
}

}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn encodings_agree_with_the_definition(plain in shaped::programs(13), settings in any_settings()) {
        let program = plain.program();
        prop_assert_eq!(count(&program, &settings, &Watch::default())?.0, definition::tally(&program));
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn costs_of_many_words_agree_with_the_definition(
        mut plain in any_programs(),
        costs in vec((0..7, 0..60u32, any::<bool>(), prop_oneof![any::<i32>(), Just(i32::MIN), Just(i32::MAX)]), 20),
        settings in any_settings(),
    ) {
        plain.minimize.extend(costs);
        let program = plain.program();
        prop_assert_eq!(count(&program, &settings, &Watch::default())?.0, definition::tally(&program));
    }

    #[test]
    fn pairs_that_exclude_each_other_agree_with_the_definition(
        groups in vec((subsequence((0..10).collect::<Vec<u32>>(), 2..8), any::<bool>()), 1..4),
        signs in any::<[bool; 10]>(),
        settings in any_settings(),
    ) {
        let mut program = independent_sets(10, [].into_iter());
        let mut forbid = |body: &[_]| program.add_rule(Rule { kind: Head::Disjunction, head: &[], body, sum: None });
        for (atoms, is_required) in groups {
            let group: Vec<_> = atoms.iter().map(|&atom| Atom(atom).positive().signed(signs[atom as usize])).collect();
            (0..group.len()).for_each(|a| (0..a).for_each(|b| forbid(&[group[a], group[b]])));
            if is_required {
                forbid(&group.iter().map(|&literal| !literal).collect::<Vec<_>>());
            }
        }
        prop_assert_eq!(count(&program, &settings, &Watch::default())?.0, definition::tally(&program));
    }

    #[test]
    fn a_given_decomposition_keeps_the_count(plain in any_programs(), primal in any::<bool>(), settings in any_settings()) {
        let (program, watch) = (plain.program(), Watch::default());
        let graph = Graph::new(&program, if primal { GraphKind::Primal } else { GraphKind::Incidence }, &watch)?;
        let order = Some(Decomposition::new(&graph, settings.seed, &watch)?.forget_order());
        prop_assert_eq!(count(&program, &Settings { order, ..settings }, &watch)?.0, definition::tally(&program));
    }
}

proptest! {
#![proptest_config(seeded(150))]

#[test]
fn larger_encodings_agree_with_clasp(plain in shaped::programs(27), settings in any_settings()) {
    let (program, watch) = (plain.program(), Watch::default());
    let clasp = Clasp::find(None).ok_or_else(Clasp::missing)?;
    prop_assert_eq!(count(&program, &settings, &watch)?.0, clasp.count(&program, true, None, &watch)?);
}

}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn counts_of_many_words_agree_with_the_paper(plain in shaped::bands(400, 4), mut settings in any_settings()) {
        // Without components or a cache, no search gets through so long a program.
        (settings.tuning.branch, settings.tuning.portfolio) = Default::default();
        let (program, watch) = (plain.program(), Watch::default());
        let expected = paper::count(&program, GraphKind::Primal, true, None, 0, None, &watch)?.0;
        prop_assert!(expected.count > u64::MAX.into());
        prop_assert_eq!(count(&program, &settings, &watch)?.0, expected);
    }
}

fn independent_sets(vertices: u32, edges: impl Iterator<Item = (u32, u32)>) -> Program {
    let mut program = Program::default();
    let atoms: Vec<_> = (0..vertices).map(|_| program.new_atom()).collect();
    program.add_rule(Rule { kind: Head::Choice, head: &atoms, body: &[], sum: None });
    for (a, b) in edges {
        let body = [a, b].map(|vertex| atoms[vertex as usize].positive());
        program.add_rule(Rule { kind: Head::Disjunction, head: &[], body: &body, sum: None });
    }
    program
}

#[test]
fn wide_bags_work_when_their_tables_are_small() {
    // A rising chain of atoms, and a copy of it that is forgotten only after the whole chain.
    for size in [70, 140, 300, 900] {
        let mut program = independent_sets(2 * size, [].into_iter());
        let copies = (0..size).flat_map(|atom| [(atom, size + atom), (size + atom, atom)]);
        for (a, b) in (1..2 * size).filter(|&atom| atom != size).map(|atom| (atom - 1, atom)).chain(copies) {
            let body = [Atom(a).positive(), Atom(b).negative()];
            program.add_rule(Rule { kind: Head::Disjunction, head: &[], body: &body, sum: None });
        }
        let mut tuning = Tuning::default();
        tuning.simplify.basics = false;
        let settings = Settings {
            tuning,
            engine: Some(Engine::Tables),
            order: Some((0..2 * size).collect()),
            ..Settings::default()
        };
        let (tally, stats) = count(&program, &settings, &Watch::default()).unwrap();
        assert_eq!(tally.count, (size + 1).into());
        assert!(stats.width >= size as usize - 1, "width {}", stats.width);
    }
}

#[test]
fn forecasts_are_near_the_work_that_runs_take() {
    for (rows, columns) in [(13, 60), (15, 30), (17, 17)] {
        let across = (0..rows * columns).filter(|cell| cell % columns > 0).map(|cell| (cell - 1, cell));
        let down = (columns..rows * columns).map(|cell| (cell - columns, cell));
        let (grid, watch) = (independent_sets(rows * columns, across.chain(down)), Watch::default());
        let settings = Settings { engine: Some(Engine::Tables), ..Settings::default() };
        let stats = count(&grid, &settings, &watch).unwrap().1;
        let ratio = stats.pairs as f64 / watch.gauge.status().forecast.unwrap();
        assert!((0.25..4.0).contains(&ratio), "{rows} x {columns}: {ratio}");
    }
}

#[test]
fn a_forecast_needs_a_trial_and_ends_when_it_is_outlasted() {
    let watch = Watch::default();
    count(&independent_sets(3, [(0, 1), (1, 2)].into_iter()), &Settings::default(), &watch).unwrap();
    assert_eq!(watch.gauge.status().forecast, None);

    let began = Some(Instant::now() - Duration::from_secs(5));
    let text = |pairs| Status { forecast: Some(pairs), began, ..Status::default() }.forecast_text();
    assert_eq!(text(1e8), None);
    assert_eq!(text(3e10).unwrap(), "3.0e10 pairs of rows, about 10 minutes of tables on one core");
}

#[test]
fn at_most_one_in_pairs_is_narrow() {
    let clique = independent_sets(200, (0..200).flat_map(|a| (0..a).map(move |b| (a, b))));
    let (tally, stats) = count(&clique, &Settings::default(), &Watch::default()).unwrap();
    assert_eq!((tally.count, stats.width), (201u32.into(), 1));
}

#[test]
fn counts_of_thousands_of_digits_are_exact() {
    let path = independent_sets(30_000, (1..30_000).map(|vertex| (vertex - 1, vertex)));
    let fibonacci = (0..30_000).fold((UBig::ONE, UBig::ONE), |(a, b), _| (&a + b, a)).0;
    assert_eq!(count(&path, &Settings::default(), &Watch::default()).unwrap().0.count, fibonacci);
}

#[test]
fn a_tree_a_million_nodes_deep_is_counted() {
    const LENGTH: u32 = 1_000_001;
    let mut program = Program::default();
    let atoms: Vec<_> = (0..LENGTH).map(|_| program.new_atom()).collect();
    program.add_rule(Rule { kind: Head::Choice, head: &atoms, body: &[], sum: None });
    for pair in atoms.windows(2) {
        let body = [pair[0].positive(), pair[1].negative()];
        program.add_rule(Rule { kind: Head::Disjunction, head: &[], body: &body, sum: None });
    }
    let settings = Settings { order: Some((0..LENGTH).collect()), ..Settings::default() };
    assert_eq!(count(&program, &settings, &Watch::default()).unwrap().0.count, (LENGTH + 1).into());
}
