//! The runs, and the tests of the tools that they rely on.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::time::Duration;

use super::census::{BEYOND_THE_ORACLE, Census};
use super::check::{Fault, check};
use super::dice::Dice;
use super::ground::{Atoms, Ground};
use super::query::{ENGINES, Query};
use super::run::run;
use super::shrink::Failure;
use super::text::Text;
use super::{batch, gates, oracle, shapes, spellings, structures};
use crate::simplify::{self, Needs, Tuning};
use crate::testing::definition;
use crate::testing::random::programs;
use crate::watch::Watch;
use crate::{Algorithm, Options, Program};

fn assert_shares(census: &Census, shares: &[(&str, RangeInclusive<f64>)]) {
    let always = [
        ("queries given up under a slow tuning", 0.0..=5.0),
        ("counts by the paper's algorithms", 0.2..=100.0),
        ("no answer set", 3.0..=30.0),
        ("8 answer sets or more", 40.0..=100.0),
        ("14 atoms or more", 70.0..=100.0),
        ("projection", 20.0..=70.0),
    ];
    // The shares of a shorter run than those below are a matter of chance.
    if census.programs >= 400 {
        census.assert_shares(&[&always, shares].concat());
    }
}

#[test]
fn programs_agree_with_the_oracle() {
    let shares = [
        (BEYOND_THE_ORACLE, 0.0..=15.0),
        ("cycle", 25.0..=100.0),
        ("head cycle", 8.0..=100.0),
        ("sum on a cycle", 4.0..=100.0),
        ("wide disjunction", 4.0..=100.0),
        ("#edge", 3.0..=100.0),
        ("several levels", 5.0..=100.0),
    ];
    assert_shares(&run(shapes::program, 4000), &shares);
}

#[test]
fn mutated_structures_agree_with_the_oracle() {
    let shares = [
        (BEYOND_THE_ORACLE, 0.0..=15.0),
        ("no answer set", 1.0..=25.0),
        ("cycle", 50.0..=100.0),
        ("head cycle", 12.0..=100.0),
        ("sum on a cycle", 8.0..=100.0),
    ];
    let census = run(structures::mutant, 1000);
    if census.programs >= 400 {
        census.assert_shares(&shares);
    }
}

#[test]
fn mutated_spellings_agree_with_the_oracle() {
    let census = run(spellings::mutant, 600);
    if census.programs >= 400 {
        census.assert_shares(&[(BEYOND_THE_ORACLE, 0.0..=15.0), ("no answer set", 1.0..=40.0)]);
    }
}

/// The test above says nothing of a pass that none of its programs sets off.
#[test]
fn the_spellings_set_off_each_rewriting_and_also_miss_it() {
    let switches: [fn(&mut Tuning); 7] = [
        |tuning| tuning.loops.alternatives = false,
        |tuning| tuning.loops.aliases = false,
        |tuning| tuning.loops.closures = false,
        |tuning| tuning.loops.acyclicity = false,
        |tuning| tuning.loops.hubs = false,
        |tuning| tuning.loops.relays = false,
        |tuning| tuning.loops.ends = false,
    ];
    let (mut dice, mut changed, watch) = (Dice::new(1), [0; 7], Watch::default());
    let texts: Vec<Text> = (0..200).map(|_| spellings::mutant(&mut dice)).collect();
    for text in batch::aspif(&texts) {
        let source = crate::read::Source::Bytes { name: "in".into(), bytes: text.into_bytes() };
        let program = crate::read::read(&[source], &[], None, &mut |_| {}, &watch).unwrap();
        let simplified = |switch: fn(&mut Tuning)| {
            let mut tuning = Tuning::default();
            switch(&mut tuning);
            postcard::to_stdvec(
                &simplify::simplify(&program, &Needs::default(), &tuning, 0, &watch).unwrap().0,
            )
            .unwrap()
        };
        let usual = simplified(|_| {});
        changed
            .iter_mut()
            .zip(switches)
            .for_each(|(count, switch)| *count += u32::from(simplified(switch) != usual));
    }
    println!("{changed:?}");
    assert!(changed.iter().all(|count| (5..150).contains(count)), "{changed:?}");
}

#[test]
fn cnfs_agree_with_the_oracle() {
    assert_shares(&run(gates::cnf, 1000), &[(BEYOND_THE_ORACLE, 0.0..=15.0), ("weights", 20.0..=70.0)]);
}

#[test]
fn algorithms_agree_on_large_programs() {
    assert_shares(
        &run(shapes::large_program, 400),
        &[(BEYOND_THE_ORACLE, 40.0..=100.0), ("cycle", 25.0..=100.0)],
    );
}

/// Sums whose literals are repeated, equivalent or derived from the sum. The counts are clasp's.
#[test]
fn sums_over_related_literals() {
    let cases = [
        (include_str!("sums/equivalent-literals.aspif"), 1),
        (include_str!("sums/repeated-literal-in-loop.aspif"), 16),
        (include_str!("sums/double-negation.lp"), 2),
        (include_str!("sums/table-feeds-its-domain.lp"), 4),
    ];
    for (text, count) in cases {
        let program = Program::from_text(text).unwrap();
        for &algorithm in ENGINES.iter().chain(&[Algorithm::Auto]) {
            for tuning in (0..40).map(Some).chain([None]) {
                let query = Query { algorithm, tuning, ..Query::default() };
                let found = program.count(&query.options().time_limit(Duration::from_secs(120))).unwrap();
                assert_eq!(*found.count(), count, "{text}{query:?}");
            }
        }
    }
}

fn some_programs(number: usize) -> Vec<(Text, Ground, Vec<Atoms>)> {
    let mut dice = Dice::new(1);
    let texts: Vec<Text> = (0..number).map(|_| shapes::program(&mut dice)).collect();
    let solve = |(ground, text): (Option<Ground>, Text)| {
        let sets = oracle::answer_sets(ground.as_ref()?)?;
        Some((text, ground?, sets))
    };
    batch::ground(&texts).into_iter().zip(texts).filter_map(solve).collect()
}

/// Each program is grounded alone and solved by clasp, so this tests the batches as well.
#[test]
fn clasp_agrees_with_the_oracle() {
    let (options, mut compared) = (Options::new().algorithm(Algorithm::Search).ignore_minimize(), 0);
    for (text, ground, sets) in some_programs(40) {
        let program = Program::from_text(&text.to_string()).unwrap();
        let found = program.answer_sets(None, &options).unwrap();
        let mut found: Vec<BTreeSet<String>> =
            found.map(|set| set.unwrap().atoms().map(str::to_owned).collect()).collect();
        let shown = |&set: &Atoms| {
            let names = ground.shown.iter().filter(|name| name.1.iter().any(|body| body.holds(set, set)));
            names.map(|name| name.0.clone()).collect()
        };
        let mut expected: Vec<BTreeSet<String>> = sets.iter().map(shown).collect();
        found.sort();
        expected.sort();
        // A batch drops a constraint that the grounder finds to be violated.
        if !found.is_empty() || expected.is_empty() {
            assert_eq!(found, expected, "{text}");
            compared += 1;
        }
    }
    assert!(compared >= 33, "{compared}");
}

proptest::proptest! {
    #![proptest_config(crate::testing::seeded(3000))]

    #[test]
    fn the_oracle_agrees_with_the_definition(plain in programs(8, 10)) {
        let mut source = "asp 1 0 0\n".to_owned();
        for rule in &plain.rules {
            let atom = |number: u32| i64::from(number % plain.atoms) + 1;
            let mut numbers = vec![1, rule.choice.into(), rule.head.len() as i64];
            numbers.extend(rule.head.iter().map(|&number| atom(number)));
            numbers.push(rule.bound.is_some().into());
            numbers.extend(rule.bound.into_iter().chain([rule.body.len() as i64]));
            for &(number, is_positive, weight) in &rule.body {
                numbers.push(if is_positive { atom(number) } else { -atom(number) });
                numbers.extend(rule.bound.map(|_| i64::from(weight)));
            }
            source += &(numbers.iter().map(i64::to_string).collect::<Vec<_>>().join(" ") + "\n");
        }
        let mut found = oracle::answer_sets(&Ground::from_aspif(source)).unwrap();
        found.sort_unstable();
        assert_eq!(found, definition::answer_sets(&plain.program()).into_iter().map(Atoms::from).collect::<Vec<_>>());
    }
}

#[test]
fn every_kind_of_query_notices_a_missing_answer_set() {
    let ground = Ground::from_dimacs("p cnf 3 1\n1 2 0\n".to_owned());
    let (sets, mut dice) = (oracle::answer_sets(&ground).unwrap(), Dice::new(1));
    for &engine in ENGINES.iter().cycle().take(60) {
        let mut query = Query::any(&mut dice, &ground, engine);
        for request in &mut query.requests {
            *request = super::query::Request { kind: request.kind, ..Default::default() };
        }
        assert_eq!(check(&ground, &sets, &query), Ok(()));
        assert!(matches!(check(&ground, &sets[1..], &query), Err(Fault::Wrong(_))), "{query:?}");
    }
}

#[test]
fn a_failure_shrinks_to_its_cause() {
    let has_wide_head = |ground: &Ground, _: &Query| {
        ground.rules.iter().any(|rule| !rule.is_choice && rule.head.count_ones() > 2).then(String::new)
    };
    let is_failing = |case: &(Text, Ground, _)| {
        case.0.lines.len() > 20 && has_wide_head(&case.1, &Query::default()).is_some()
    };
    let (text, ground, _) = some_programs(40).into_iter().find(is_failing).unwrap();
    let query = Query::any(&mut Dice::new(1), &ground, Algorithm::Dp);
    let failure = Failure { text, ground, query, message: String::new() }.shrink(has_wide_head);
    assert!(failure.ground.rules.len() == 1 && failure.query.simpler().is_empty(), "{failure}");
}
