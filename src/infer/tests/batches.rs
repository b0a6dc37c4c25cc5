//! Batches against the sum over all worlds. That is linear in each coin, so its derivatives are differences.

use dashu_base::BitTest;
use dashu_int::UBig;
use dashu_ratio::RBig;
use proptest::prelude::*;

use super::model;
use super::random::{Case, case};
use super::worlds::{weight, weighted, worlds};
use crate::batch::function::{Quantity, Rows};
use crate::infer::choices::{Chance, Choice, Outcome};
use crate::infer::compile::{self, Coin};
use crate::infer::model::Named;
use crate::infer::session::Session;
use crate::kernel::{Kernel, Vectors};
use crate::portfolio::Settings;
use crate::program::{Atom, Literal};
use crate::testing::grounded::dice::Dice;
use crate::testing::seeded;
use crate::testing::tuning::any_tuning;
use crate::values::Precision;
use crate::watch::Watch;

fn named(literal: Literal) -> Named {
    Named { text: format!("{literal:?}"), literal }
}

/// Up to two choices that share no head with another, as coins. A group loses its outcome without a head.
fn coins(case: &mut Case) -> Vec<(usize, Coin)> {
    let all: Vec<Atom> = case.ground.choices.iter().flat_map(Choice::heads).collect();
    let is_alone = |head| all.iter().filter(|&&other| other == head).count() == 1;
    let choices =
        case.ground.choices.iter_mut().enumerate().filter(|(_, choice)| choice.heads().all(is_alone));
    let coin = |(index, choice): (usize, &mut Choice)| {
        let mut inputs: Vec<Named> = choice.heads().map(|head| named(head.positive())).collect();
        choice.outcomes.truncate(inputs.len().max(2));
        (index, if inputs.len() == 1 { Coin::Independent(inputs.remove(0)) } else { Coin::OneOf(inputs) })
    };
    choices.take(2).map(coin).collect()
}

/// Chances that add up to 1. Some are 0, and some so small that products leave the range of floats.
fn chances(dice: &mut Dice, outcomes: usize) -> Vec<RBig> {
    let (large, mut chances) = (dice.below(outcomes), vec![RBig::ZERO; outcomes]);
    for index in (0..outcomes).filter(|&index| index != large) {
        // The complement of an independent input is never that small.
        let shift = if dice.percent(10) && (outcomes > 2 || index == 0) { 700 } else { 4 };
        chances[index] = RBig::from_parts(dice.below(4).into(), UBig::ONE << shift);
    }
    chances[large] = chances.iter().fold(RBig::ONE, |rest, chance| rest - chance);
    chances
}

fn set_chances(choice: &mut Choice, chances: impl IntoIterator<Item = RBig>) {
    choice
        .outcomes
        .iter_mut()
        .zip(chances)
        .for_each(|(Outcome { chance, .. }, value)| *chance = Chance::Fixed(value));
}

fn ln(value: &RBig) -> f64 {
    let shift = value.denominator().bit_len().saturating_sub(value.numerator().bit_len());
    (value * RBig::from(UBig::ONE << shift)).to_f64().value().ln() - shift as f64 * std::f64::consts::LN_2
}

#[track_caller]
fn assert_near(found: f64, expected: f64, scale: f64) {
    assert!(
        found == expected || (found - expected).abs() <= 1e-12 * scale,
        "found {found}, expected {expected}"
    );
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn batches_agree_with_the_worlds(seed: u64, tuning in any_tuning(), normalizes: bool) {
        let (mut case, mut dice, watch) = (case(seed), Dice::new(!seed), &Watch::default());
        case.ground.program.minimize.clear();
        case.evidence.truncate(usize::from(dice.percent(20)));
        let (places, coins): (Vec<usize>, Vec<Coin>) = coins(&mut case).into_iter().unzip();
        let (model, worlds, settings) = (model(&case), worlds(&case), Settings { tuning, ..Settings::default() });
        let ground = compile::with_inputs(&model, &coins)?;
        let mut session = Session::new(&model, &ground, &[], Precision::Rounded, &settings, watch)?;
        let function = match compile::function(&mut session, &coins, case.queries.iter().copied().map(named).collect()) {
            Ok(function) => function,
            Err(error) => {
                let mut choices = case.ground.choices.clone();
                places.iter().for_each(|&place| set_chances(&mut choices[place], std::iter::repeat(RBig::ONE)));
                prop_assert!(weighted(&worlds, &choices, &case.evidence).is_empty(), "{error}");
                return Ok(());
            }
        };
        prop_assert!(function.is_valid());

        let (len, mut weights, mut evidence, mut rows) = (dice.pick(&[1, 2, 9]), Vec::new(), Vec::new(), Vec::new());
        for _ in 0..len {
            let mut choices = case.ground.choices.clone();
            for &place in &places {
                let drawn = chances(&mut dice, choices[place].outcomes.len());
                weights.extend(drawn.iter().take(choices[place].heads().count()).map(|chance| chance.to_f64().value()));
                set_chances(&mut choices[place], drawn);
            }
            let known = Vec::from_iter(case.queries.iter().map(|_| dice.pick(&[None, None, None, Some(true), Some(false)])));
            let literals = case.queries.iter().zip(&known).filter_map(|(query, value)| Some(query.signed((*value)?)));
            rows.push((choices, Vec::from_iter(literals)));
            evidence.extend(known);
        }
        let batch = Rows { len, weights: &weights, evidence: &evidence, normalizes };
        let run = |quantity, vectors| function.evaluate(batch, quantity, Kernel::detect(vectors), &settings.threads, watch).unwrap();
        let [values, gradients, marginals] = [Quantity::Value, Quantity::Gradient, Quantity::Marginals].map(|quantity| run(quantity, Vectors::Avx512));
        for vectors in [Vectors::Portable, Vectors::Avx2] {
            prop_assert_eq!(format!("{:?}", run(Quantity::Gradient, vectors)), format!("{gradients:?}"));
        }

        for (row, (choices, known)) in rows.iter().enumerate() {
            let [gradient, marginals] = [&gradients, &marginals].map(|all| all.chunks(all.len() / len).nth(row).unwrap());
            let sets = weighted(&worlds, choices, &case.evidence);
            let (part, whole) = (weight(&sets, known), weight(&sets, &[]));
            if part.is_zero() {
                prop_assert!(values[row] == f64::NEG_INFINITY || whole.is_zero() && values[row].is_nan());
                prop_assert!(gradient[1..].iter().chain(&marginals[1..]).all(|value| value.is_nan()));
                continue;
            }
            let expected = ln(&part) - if normalizes { ln(&whole) } else { 0.0 };
            [values[row], gradient[0], marginals[0]].into_iter().for_each(|value| assert_near(value, expected, 1.0 + ln(&part).abs()));
            for (&query, &found) in case.queries.iter().zip(&marginals[1..]) {
                let expected = (weight(&sets, &[&known[..], &[query]].concat()) / &part).to_f64().value();
                assert_near(found, expected, expected.max(1e-290));
            }
            let mut slopes = &gradient[1..];
            for &place in &places {
                let found = slopes.split_off(..choices[place].heads().count()).unwrap();
                let shares = |outcome: usize| {
                    let mut certain = choices.clone();
                    set_chances(&mut certain[place], (0..).map(|index| RBig::from(u8::from(index == outcome))));
                    let sets = weighted(&worlds, &certain, &case.evidence);
                    [weight(&sets, known) / &part, weight(&sets, &[]) / &whole * RBig::from(u8::from(normalizes))]
                };
                // From the second outcome to each other one, which keeps the sum at 1.
                let (base, offset) = (shares(1), found.get(1).copied().unwrap_or(0.0));
                for (outcome, slope) in found.iter().enumerate() {
                    let given = shares(outcome);
                    let scale = given.iter().chain(&base).map(|share| share.to_f64().value()).sum::<f64>() + 1.0;
                    let expected = (&given[0] - &base[0] - &given[1] + &base[1]).to_f64().value();
                    if scale.is_finite() {
                        assert_near(slope - offset, expected, scale);
                    }
                }
            }
        }
    }
}
