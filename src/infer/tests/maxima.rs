//! `--map` and `decide` against all states and all decisions, and on sizes where those cannot be listed.

use std::collections::BTreeMap;

use dashu_ratio::RBig;
use proptest::prelude::*;

use super::random::case;
use super::worlds::{World, chance, holds, weight, weighted, worlds};
use super::{IMPOSSIBLE, ask, assert_equals, assert_refused, model, probability_of_evidence};
use crate::infer::choices::{Chance, Outcome};
use crate::infer::maximize::decide::Problem;
use crate::infer::maximize::map::most_probable;
use crate::infer::session::Session;
use crate::portfolio::Settings;
use crate::program::{Atom, Literal};
use crate::testing::grounded::dice::Dice;
use crate::testing::seeded;
use crate::testing::tuning::any_tuning;
use crate::values::Precision;
use crate::watch::Watch;

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn states_are_most_probable(seed: u64, tuning in any_tuning(), exact: bool, percent in 0..130usize) {
        let (mut case, mut dice) = (case(seed), Dice::new(!seed));
        case.ground.program.minimize.clear();
        let atoms = (0..case.ground.labels.len() as u32).map(|atom| Atom(atom).positive());
        case.queries.extend(atoms.filter(|_| dice.percent(percent)));
        let (worlds, found) = (worlds(&case), ask(&case, tuning, exact, |session| most_probable(session, &case.queries)));
        let mut states = BTreeMap::<Vec<bool>, RBig>::new();
        for (set, probability) in weighted(&worlds, &case.ground.choices, &case.evidence) {
            *states.entry(case.queries.iter().map(|&query| holds(&[query], &set)).collect()).or_default() += probability;
        }
        let Some(most) = states.values().max() else {
            assert_refused(found, IMPOSSIBLE);
            return Ok(());
        };
        let found = found?;
        prop_assert_eq!(states.get(&found.holds), Some(most));
        assert_equals(&found.probability, &(most / weight(&weighted(&worlds, &case.ground.choices, &[]), &[])), exact);
        assert_equals(&found.evidence, &probability_of_evidence(&case, &worlds), exact);
    }

    #[test]
    fn decisions_are_best(seed: u64, tuning in any_tuning(), exact: bool) {
        let (mut case, mut dice) = (case(seed), Dice::new(!seed));
        case.ground.program.minimize.clear();
        case.evidence.retain(|_| dice.percent(50));
        let decisions = Vec::from_iter((0..case.ground.choices.len()).filter(|_| dice.percent(60)));
        for &index in &decisions {
            let outcomes = &mut case.ground.choices[index].outcomes;
            outcomes.retain(|outcome| outcome.head.is_some());
            outcomes.push(Outcome { head: None, chance: Chance::Fixed(RBig::ZERO) });
        }
        let utility = |_| {
            let literal = Atom(dice.below(case.ground.labels.len()) as u32).positive().signed(dice.percent(70));
            (literal, RBig::from(dice.range(-9..=9)) / RBig::from(3))
        };
        let utilities: Vec<(Literal, RBig)> = (0..seed % 9).map(utility).collect();

        // For each way to decide, the weight of the evidence, and that times the utility.
        let mut strategies = BTreeMap::<Vec<Vec<bool>>, [RBig; 2]>::new();
        for World { outcomes, answer_sets } in worlds(&case) {
            let coins = case.ground.choices.iter().zip(&outcomes).enumerate().filter(|(index, _)| !decisions.contains(index));
            let probability = coins.fold(RBig::ONE, |all, (_, (choice, &shown))| all * chance(&choice.outcomes[shown]));
            let heads = |&index: &usize| (1..case.ground.choices[index].outcomes.len()).map(|head| head - 1 == outcomes[index]).collect();
            let taken: Vec<Vec<bool>> = decisions.iter().map(heads).collect();
            if probability.is_zero() || taken.iter().any(|heads| heads.len() > 1 && !heads.contains(&true)) {
                continue;
            }
            for set in answer_sets.iter().filter(|set| holds(&case.evidence, set)) {
                let [total, gained] = strategies.entry(taken.clone()).or_default();
                *total += &probability;
                utilities.iter().filter(|(literal, _)| holds(&[*literal], set)).for_each(|(_, amount)| *gained += amount * &probability);
            }
        }
        let expected = |[total, gained]: &[RBig; 2]| gained / total;

        let (model, problem) = (model(&case), Problem::new(&case.ground, &decisions));
        let (settings, watch) = (Settings { tuning, ..Settings::default() }, Watch::default());
        let precision = if exact { Precision::Exact } else { Precision::Rounded };
        let found = problem.solve(&mut Session::new(&model, &problem.ground, &[], precision, &settings, &watch)?, &utilities)?;
        prop_assert_eq!(found.as_ref().and_then(|found| strategies.get(&found.taken)).map(expected), strategies.values().map(expected).max());
        prop_assert_eq!(found.is_some(), !strategies.is_empty());
        if let Some(found) = found {
            let mut utility = found.utility;
            let best = expected(&strategies[&found.taken]);
            let sign = if best < RBig::ZERO { -1 } else { 1 };
            utility.numerator *= sign;
            assert_equals(&utility, &(best * RBig::from(sign)), exact);
        }
    }
}

/// The utility and the decisions that are taken.
fn decided(text: &str, options: &crate::Options) -> (String, Vec<String>) {
    let strategy = crate::decide(&[crate::Input::text(text)], options).unwrap();
    let taken = strategy.iter().filter(|&(_, is_taken)| is_taken).map(|(atom, _)| atom.to_owned());
    (strategy.utility().to_string(), taken.collect())
}

#[test]
fn decisions_under_one_weather_are_taken_apart() {
    let text = "0.5::rain. n(1..200). ?::cover(X) :- n(X). wet(X) :- rain, n(X), not cover(X).
                utility(wet(X), -X) :- n(X). utility(cover(X), -75) :- n(X).";
    let (utility, taken) = decided(text, &crate::Options::new());
    assert_eq!((utility.as_str(), taken.len()), ("-9412.5", 50));
}

#[test]
fn a_budget_is_spent_as_by_dynamic_programming() {
    let (mut dice, mut best) = (Dice::new(1), [0; 41]);
    let mut text = ":- #sum { W,X : buy(X), price(X,W) } > 40.\n".to_owned();
    for item in 0..40 {
        let (price, value) = (dice.below(7) + 1, dice.range(1..=30));
        text += &format!("?::buy({item}). price({item},{price}). utility(buy({item}),{value}).\n");
        (price..=40).rev().for_each(|spent| best[spent] = best[spent].max(best[spent - price] + value));
    }
    assert_eq!(decided(&text, &crate::Options::new()).0, best[40].to_string());
}

#[test]
fn a_search_survives_the_loss_of_its_caches() {
    // In ProbLog's dialect, since no grounder could start within the limit.
    let text = "n(X) :- between(1,12,X). ?::d(X) :- n(X). odd(0,0). 0.5::noise. win :- odd(12,1), noise.
                odd(X,Q) :- n(X), W is X-1, odd(W,P), d(X), Q is 1-P. odd(X,P) :- n(X), W is X-1, odd(W,P), \\+d(X).
                utility(win,100). utility(d(X),U) :- n(X), U is X*X-14*X+47.";
    let roomy = decided(text, &crate::Options::new());
    assert_eq!(roomy.0, "176");
    assert_eq!(decided(text, &crate::Options::new().memory_limit(2 << 20)), roomy);
}

#[test]
fn a_long_chain_has_the_state_that_viterbi_finds() {
    // Every second state is asked for, so two steps of the chain lie between them.
    const STEPS: usize = 120;
    let (mut dice, mut text) = (Dice::new(2), "0.5::s(0).\n".to_owned());
    let mut best = [0.5, 0.5];
    for step in (0..STEPS).step_by(2) {
        let tables = [1, 2].map(|offset| {
            let (table, next) = ([(); 2].map(|()| f64::from(dice.range(1..=15)) / 16.0), step + offset);
            text += &format!(
                "{}::s({next}) :- \\+s({2}). {}::s({next}) :- s({2}).\n",
                table[0],
                table[1],
                next - 1
            );
            table.map(|chance| [1.0 - chance, chance])
        });
        let two_steps =
            |from: usize, to: usize| (0..2).map(|via| tables[0][from][via] * tables[1][via][to]).sum::<f64>();
        best = [0, 1].map(|to| (best[0] * two_steps(0, to)).max(best[1] * two_steps(1, to)));
    }
    text.extend((0..=STEPS).step_by(2).map(|step| format!("query(s({step})). ")));
    let (_, probability) = crate::Model::from_text(&text).unwrap().map(&[], &crate::Options::new()).unwrap();
    assert!((probability.to_f64() / best[0].max(best[1]) - 1.0).abs() < 1e-12);
}

#[test]
fn bounds_cut_the_states_under_a_hidden_cause() {
    let text =
        "0.5::cause. n(1..80). 0.9::sign(X) :- n(X), cause. 0.2::sign(X) :- n(X), \\+cause. query(sign(_)).";
    let (state, probability) =
        crate::Model::from_text(text).unwrap().map(&[], &crate::Options::new()).unwrap();
    assert!(state.iter().len() == 80 && state.iter().all(|(_, &holds)| holds));
    assert!((probability.to_f64() / (0.5 * 0.9f64.powi(80)) - 1.0).abs() < 1e-12);
}
