//! Counts against the definition and, past its reach, against clasp, the paper's algorithms and closed forms.

use dashu_int::UBig;
use proptest::collection::vec;
use proptest::prelude::*;

use super::{any_programs, any_settings};
use crate::decomposition::{Decomposition, Graph, GraphKind};
use crate::dp::{Settings, Tuning, count};
use crate::paper;
use crate::program::{Head, Program, Rule};
use crate::search::Clasp;
use crate::testing::{definition, random, seeded, shaped};
use crate::watch::Watch;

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
    fn counts_of_many_words_agree_with_the_paper(plain in shaped::bands(400, 4), settings in any_settings()) {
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
    for size in [70, 140, 260] {
        let clique = independent_sets(size, (0..size).flat_map(|a| (0..a).map(move |b| (a, b))));
        let tuning = Tuning { simplify: false, ..Tuning::default() };
        let (tally, stats) =
            count(&clique, &Settings { tuning, ..Settings::default() }, &Watch::default()).unwrap();
        assert_eq!(tally.count, (size + 1).into());
        assert_eq!(stats.width, size as usize - 1);
    }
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
