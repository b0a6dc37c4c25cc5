//! The junction tree against the sum over worlds and, on networks with too many worlds, against the engines.

use dashu_ratio::RBig;
use proptest::prelude::*;

use super::random::{Case, case};
use super::worlds::{weight, weighted, worlds};
use super::{IMPOSSIBLE, ask, assert_equals, assert_refused, model};
use crate::error::Error;
use crate::infer::choices::{Chance, Choice, ChoiceProgram, Label, Outcome};
use crate::infer::marginals::marginals;
use crate::infer::network::{Attempt, attempt};
use crate::infer::session::Session;
use crate::portfolio::{Settings, Tuning};
use crate::program::{Atom, Literal};
use crate::testing::grounded::dice::Dice;
use crate::testing::seeded;
use crate::values::Precision;
use crate::watch::Watch;

fn all_atoms(case: &Case) -> Vec<Literal> {
    (0..case.ground.labels.len() as u32).map(|atom| Atom(atom).positive()).collect()
}

/// As a translator writes one: a choice for each row of a table, without the heads of probability 0.
fn network(seed: u64, variables: u32, zeros: usize) -> Case {
    let (mut dice, mut ground, mut domains) =
        (Dice::new(seed), ChoiceProgram::default(), Vec::<Vec<Atom>>::new());
    for predicate in 1..=variables {
        let heads = Vec::from_iter((0..dice.range(2..=4)).map(|number| {
            ground.labels.push(Label { predicate, number });
            ground.program.new_atom()
        }));
        let (mut bodies, parents) = (vec![Vec::new()], dice.below(4));
        for domain in dice.some(domains.clone(), parents) {
            bodies = bodies
                .iter()
                .flat_map(|body| domain.iter().map(|atom| [&body[..], &[atom.positive()]].concat()))
                .collect();
        }
        for body in bodies {
            let sure = dice.pick(&heads);
            let kept = Vec::from_iter(heads.iter().filter(|&&head| head == sure || !dice.percent(zeros)));
            let shares = Vec::from_iter(kept.iter().map(|_| dice.range(1..=5)));
            let chance =
                |&share: &i32| Chance::Fixed(RBig::from(share) / RBig::from(shares.iter().sum::<i32>()));
            let outcomes = kept
                .into_iter()
                .zip(&shares)
                .map(|(&head, share)| Outcome { head: Some(head), chance: chance(share) });
            ground.choices.push(Choice { body, outcomes: outcomes.collect(), origin: None });
        }
        // A grounder leaves out the rows that read an atom which nothing derives.
        let is_derived =
            |head: &Atom| ground.choices.iter().any(|choice| choice.heads().any(|other| other == *head));
        domains.push(heads.into_iter().filter(is_derived).collect());
    }
    let literals = |(_, domain): (_, Vec<Atom>)| dice.pick(&domain).positive().signed(dice.percent(70));
    let evidence = (0..seed % 4).zip(domains.iter().rev().cloned()).map(literals).collect();
    let queries = domains
        .concat()
        .into_iter()
        .filter(|_| dice.percent([10, 100][seed as usize / 4 % 2]))
        .map(Atom::positive);
    Case { queries: queries.collect(), ground, evidence, is_layered: true }
}

#[test]
fn weights_agree_with_the_worlds() {
    let mut answered = 0;
    for seed in 0..1000 {
        let (mut case, exact) = (case(seed), seed % 2 == 0);
        case.queries.extend(all_atoms(&case).into_iter().filter(|_| seed % 3 == 0));
        let found = ask(&case, Tuning::default(), exact, |session| attempt(session, &case.queries));
        if matches!(found, Ok(Attempt::NoNetwork)) {
            continue;
        }
        let sets = weighted(&worlds(&case), &case.ground.choices, &case.evidence);
        if sets.is_empty() {
            assert_refused(found, IMPOSSIBLE);
            continue;
        }
        let Ok(Attempt::Answered(found)) = found else { panic!("no answer under the seed {seed}") };
        assert_equals(&found.evidence, &weight(&sets, &[]), exact);
        for (&query, part) in case.queries.iter().zip(&found.queries) {
            assert_equals(part, &weight(&sets, &[query]), exact);
        }
        answered += 1;
    }
    assert!(answered > 200, "{answered}");
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn larger_networks_agree_with_the_engines(seed: u64, zeros in 0..90usize, exact: bool) {
        let (case, mut tuning) = (network(seed, 13, zeros), Tuning::default());
        tuning.networks.cells_per_ordered_variable = 20;
        let found = ask(&case, tuning.clone(), exact, |session| attempt(session, &case.queries));
        tuning.networks.is_on = false;
        match (found, ask(&case, tuning, true, |session| marginals(session, &case.queries))) {
            (Ok(Attempt::Answered(found)), Ok(expected)) => {
                let fraction = |real: crate::values::Real| RBig::from_parts(real.numerator, real.denominator);
                let evidence = fraction(expected.evidence);
                assert_equals(&found.evidence, &evidence, exact);
                for (part, probability) in found.queries.iter().zip(expected.probabilities) {
                    assert_equals(part, &(fraction(probability) * &evidence), exact);
                }
            }
            (found, expected) => {
                assert_refused(found, IMPOSSIBLE);
                assert_refused(expected, IMPOSSIBLE);
            }
        }
    }
}

#[test]
fn a_junction_tree_keeps_to_the_limits() {
    let case = network(4, 60, 0);
    let (model, settings) = (model(&case), Settings::default());
    let run = |limits: Watch| {
        let free = Watch::default();
        let mut session = Session::new(&model, &model.ground, &[], Precision::Rounded, &settings, &free)?;
        session.watch = &limits;
        attempt(&mut session, &case.queries)
    };
    assert!(matches!(run(Watch::default()), Ok(Attempt::Answered(_))));
    assert!(matches!(run(Watch { memory: Some(100_000), ..Watch::default() }), Ok(Attempt::TooWide)));
    let late = Watch { deadline: Some(std::time::Instant::now()), ..Watch::default() };
    assert!(matches!(run(late), Err(Error::TimeLimit)));
}
