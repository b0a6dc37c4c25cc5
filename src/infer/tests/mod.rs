//! Every question on random models, against a sum over all worlds.

mod batches;
mod estimates;
mod frontier;
mod learning;
mod maxima;
mod networks;
mod origins;
mod random;
mod worlds;

use std::sync::Arc;

use dashu_base::Abs;
use dashu_ratio::RBig;
use proptest::prelude::*;

use self::random::{Case, case};
use self::worlds::{World, chance, holds, optimal, weight, weighted, worlds};
use super::choices::{Chance, Outcome, is_normal};
use super::encode::Encoding;
use super::model::Model;
use super::session::Session;
use super::{credal, marginals, mpe};
use crate::error::{Error, Result};
use crate::portfolio::{Settings, Tuning};
use crate::program::{Atom, Literal, Program};
use crate::read::problog::legend::{Legend, Place};
use crate::testing::seeded;
use crate::testing::tuning::any_tuning;
use crate::values::{Precision, Real};
use crate::watch::Watch;

fn model(case: &Case) -> Model {
    let legend = Legend { files: vec!["case".into()], ..Legend::default() };
    let mut model =
        Model::new(&Program::default(), Arc::default(), legend, "case".into(), &Watch::default()).unwrap();
    model.ground = case.ground.clone();
    model.evidence = case.evidence.iter().map(|&literal| (literal, Place::default())).collect();
    model
}

fn ask<T>(
    case: &Case,
    tuning: Tuning,
    exact: bool,
    work: impl FnOnce(&mut Session<'_>) -> Result<T>,
) -> Result<T> {
    let (model, settings, watch) =
        (model(case), Settings { tuning, ..Settings::default() }, Watch::default());
    let precision = if exact { Precision::Exact } else { Precision::Rounded };
    work(&mut Session::new(&model, &model.ground, &[], precision, &settings, &watch)?)
}

#[track_caller]
fn assert_equals(found: &Real, expected: &RBig, exact: bool) {
    let found = found.to_ratio();
    let allowed = if exact { RBig::ZERO } else { expected / RBig::from(1u128 << 100) };
    assert!((&found - expected).abs() <= allowed, "found {found}, expected {expected}");
}

#[track_caller]
fn assert_refused<T>(result: Result<T>, words: &[&str]) {
    match result {
        Err(error @ (Error::Input { .. } | Error::Usage(_))) => {
            assert!(words.iter().any(|word| error.to_string().contains(word)), "{error}");
        }
        other => panic!("expected a refusal, found {:?}", other.err()),
    }
}

const IMPOSSIBLE: &[&str] = &["probability 0", "no world"];

fn probability_of_evidence(case: &Case, worlds: &[World]) -> RBig {
    let all = weighted(worlds, &case.ground.choices, &[]);
    weight(&all, &case.evidence) / weight(&all, &[])
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn probabilities_agree_with_the_worlds(seed: u64, tuning in any_tuning(), exact: bool) {
        let case = case(seed);
        let (worlds, found) = (worlds(&case), ask(&case, tuning, exact, |session| marginals::marginals(session, &case.queries)));
        let sets = optimal(&case.ground.program, weighted(&worlds, &case.ground.choices, &case.evidence));
        if sets.is_empty() {
            assert_refused(found, IMPOSSIBLE);
            return Ok(());
        }
        let found = found?;
        prop_assert_eq!(found.probabilities.len(), case.queries.len());
        for (&query, probability) in case.queries.iter().zip(&found.probabilities) {
            assert_equals(probability, &(weight(&sets, &[query]) / weight(&sets, &[])), exact);
        }
        assert_equals(&found.evidence, &probability_of_evidence(&case, &worlds), exact);
    }

    #[test]
    fn two_counts_agree_with_the_worlds(seed: u64, tuning in any_tuning()) {
        let mut case = case(seed);
        case.ground.program.minimize.clear();
        let (sets, query) = (weighted(&worlds(&case), &case.ground.choices, &case.evidence), Atom(1).positive());
        match ask(&case, tuning, true, |session| marginals::by_two_counts(session, query)) {
            found if sets.is_empty() => assert_refused(found, IMPOSSIBLE),
            found => {
                let marginals::Weights { evidence: total, queries: parts } = found?;
                assert_equals(&total, &weight(&sets, &[]), true);
                assert_equals(&parts[0], &weight(&sets, &[query]), true);
            }
        }
    }

    #[test]
    fn explanations_are_most_probable(seed: u64, tuning in any_tuning(), exact: bool) {
        let mut case = case(seed);
        let atoms: Vec<Literal> = (0..case.ground.labels.len() as u32).map(|atom| Atom(atom).positive()).collect();
        let found = ask(&case, tuning, exact, |session| mpe::explain(session, &atoms));
        merge_idle_outcomes(&mut case);
        let worlds = worlds(&case);
        let sets = optimal(&case.ground.program, weighted(&worlds, &case.ground.choices, &case.evidence));
        let Some(most) = sets.iter().map(|(_, weight)| weight).max() else {
            assert_refused(found, IMPOSSIBLE);
            return Ok(());
        };
        let found = found?;
        assert_equals(&found.probability, most, exact);
        prop_assert!(sets.contains(&(found.holds, most.clone())));
        assert_equals(&found.evidence, &probability_of_evidence(&case, &worlds), exact);
    }

    #[test]
    fn credal_bounds_agree_with_the_worlds(seed: u64, tuning in any_tuning()) {
        let case = case(seed);
        let found = ask(&case, tuning, true, |session| credal::bounds(session, &case.queries));
        let all = worlds(&case).into_iter().map(|world| (world.probability(&case.ground.choices), world.answer_sets));
        let all: Vec<_> = all.filter(|(weight, _)| !weight.is_zero()).collect();
        let bounds = |extra: &[Literal]| {
            let has = |set| holds(&case.evidence, set) && holds(extra, set);
            let (always, ever) = (all.iter().filter(|(_, sets)| sets.iter().all(has)), all.iter().filter(|(_, sets)| sets.iter().any(has)));
            [always.fold(RBig::ZERO, |sum, (weight, _)| sum + weight), ever.fold(RBig::ZERO, |sum, (weight, _)| sum + weight)]
        };
        if !case.ground.program.minimize.is_empty() {
            assert_refused(found, &["minimize"]);
        } else if all.iter().any(|(_, sets)| sets.is_empty()) {
            assert_refused(found, &["in every world"]);
        } else if bounds(&[])[1].is_zero() {
            assert_refused(found, IMPOSSIBLE);
        } else {
            let found = found?;
            found.evidence.iter().zip(bounds(&[])).for_each(|(bound, expected)| assert_equals(bound, &expected, true));
            for (&query, [lower, upper]) in case.queries.iter().zip(&found.probabilities) {
                let (yes, no) = (bounds(&[query]), bounds(&[!query]));
                let share = |part: &RBig, rest: &RBig| Some(part + rest).filter(|sum| !sum.is_zero()).map(|sum| part / sum);
                assert_equals(lower, &share(&yes[0], &no[1]).unwrap_or(RBig::ONE), true);
                assert_equals(upper, &share(&yes[1], &no[0]).unwrap_or(RBig::ZERO), true);
            }
        }
    }
}

/// To an explanation, the outcomes of a choice that derive nothing but facts are one.
fn merge_idle_outcomes(case: &mut Case) {
    let facts = case
        .ground
        .program
        .rules()
        .filter(|rule| is_normal(rule) && rule.body.is_empty() && rule.bound() == 0);
    let facts: Vec<Atom> = facts.map(|rule| rule.head[0]).collect();
    for choice in &mut case.ground.choices {
        choice.outcomes.retain(|outcome| outcome.head.is_some_and(|head| !facts.contains(&head)));
        let rest = choice.outcomes.iter().fold(RBig::ONE, |rest, outcome| rest - chance(outcome));
        choice.outcomes.push(Outcome { head: None, chance: Chance::Fixed(rest) });
    }
}

#[test]
fn the_random_models_reach_every_encoding() {
    let (mut tables, mut equations, mut sparse, mut coins) = (0, 0, 0, 0);
    for seed in 0..300 {
        let case = case(seed);
        let atoms: Vec<Literal> =
            (0..case.ground.labels.len() as u32).map(|atom| Atom(atom).positive()).collect();
        let part = ask(&case, Tuning::default(), false, |session| session.part(&atoms)).unwrap();
        let encoding = Encoding::new(&part.ground, &|_| true, &Watch::default()).unwrap();
        let sums = || encoding.program.rules().filter(|rule| rule.sum.is_some() && rule.head.is_empty());
        tables += usize::from(
            encoding.variables.all.iter().any(|variable| variable.rows.len() > 3 && !variable.is_function),
        );
        equations += usize::from(sums().any(|rule| (5..12).contains(&rule.body.len())));
        sparse += usize::from(sums().any(|rule| rule.body.len() > 20));
        coins += usize::from(!encoding.coins.is_empty());
    }
    assert!(
        [tables, equations, sparse, coins].iter().all(|&count| count >= 5),
        "{tables} {equations} {sparse} {coins}"
    );
}
