//! Learning on random models: the likelihood is that of the worlds, and no small change of the result raises it.

use dashu_ratio::RBig;
use proptest::prelude::*;

use super::model;
use super::random::{Case, case};
use super::worlds::{World, chance, holds, worlds};
use crate::infer::choices::Chance;
use crate::infer::learn::examples::Examples;
use crate::infer::learn::fit::fit;
use crate::infer::learn::likelihood::Likelihood;
use crate::infer::learn::parameters::Parameters;
use crate::infer::marks::Text;
use crate::infer::session::Session;
use crate::portfolio::Settings;
use crate::program::{Atom, Literal};
use crate::testing::grounded::dice::Dice;
use crate::testing::seeded;
use crate::testing::tuning::any_tuning;
use crate::values::Precision;
use crate::watch::Watch;

/// Has most choices learnt, and ties some that have as many outcomes.
fn parameterize(case: &mut Case, dice: &mut Dice) -> Parameters {
    let mut parameters = Parameters::default();
    for choice in &mut case.ground.choices {
        let size = choice.outcomes.len();
        if size > 1 && dice.percent(80) {
            let like = parameters.distributions.iter().position(|known| known.outcomes.len() == size);
            let home = like
                .filter(|_| dice.percent(50))
                .unwrap_or_else(|| parameters.add(vec![None; size - 1], RBig::ONE));
            for (outcome, parameter) in
                choice.outcomes.iter_mut().zip(parameters.distributions[home].outcomes.clone())
            {
                outcome.chance = Chance::Parameter(parameter as u32);
            }
        }
    }
    parameters
}

fn probability(case: &Case, world: &World, values: &[f64]) -> f64 {
    let outcomes =
        case.ground.choices.iter().zip(&world.outcomes).map(|(choice, &shown)| &choice.outcomes[shown]);
    let value = |outcome: &crate::infer::choices::Outcome| match outcome.chance {
        Chance::Parameter(parameter) => values[parameter as usize],
        Chance::Fixed(_) => chance(outcome).to_f64().value(),
    };
    outcomes.map(value).product()
}

fn log_likelihood(case: &Case, worlds: &[World], rows: &[Vec<Literal>], values: &[f64]) -> f64 {
    let probabilities = Vec::from_iter(worlds.iter().map(|world| probability(case, world, values)));
    let weight = |seen: &[Literal]| -> f64 {
        let agreeing = |world: &World| {
            world.answer_sets.iter().filter(|set| holds(&case.evidence, set) && holds(seen, set)).count()
        };
        worlds
            .iter()
            .zip(&probabilities)
            .map(|(world, probability)| probability * agreeing(world) as f64)
            .sum()
    };
    rows.iter().map(|row| weight(row).ln()).sum::<f64>() - rows.len() as f64 * weight(&[]).ln()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_fit_is_a_maximum_of_the_likelihood(seed: u64, tuning in any_tuning()) {
        let (mut case, mut dice) = (case(seed), Dice::new(!seed));
        case.ground.program.minimize.clear();
        case.evidence.retain(|_| dice.percent(20));
        let (parameters, worlds) = (parameterize(&mut case, &mut dice), worlds(&case));
        let possible = worlds.iter().filter(|world| probability(&case, world, &parameters.start(true, 0)) > 0.0);
        let sets = Vec::from_iter(possible.flat_map(|world| &world.answer_sets).filter(|set| holds(&case.evidence, set)));
        if sets.is_empty() {
            return Ok(());
        }
        let atoms = Vec::from_iter((0..case.ground.labels.len() as u32).map(|atom| Atom(atom).positive()));
        let mut text = Vec::from_iter((0..atoms.len()).map(|atom| format!("a({atom})"))).join(",");
        let mut rows = Vec::new();
        for _ in 0..dice.range(1..=20) {
            let (set, always) = (dice.pick(&sets), dice.below(atoms.len()));
            let cells = Vec::from_iter((0..atoms.len()).map(|atom| (atom == always || dice.percent(50)).then_some(set[atom])));
            text += &format!("\n{}", Vec::from_iter(cells.iter().map(|cell| cell.map_or(String::new(), |holds| holds.to_string()))).join(","));
            rows.push(Vec::from_iter(atoms.iter().zip(cells).filter_map(|(atom, cell)| Some(atom.signed(cell?)))));
        }

        let (model, settings, watch) = (model(&case), Settings { tuning, ..Settings::default() }, Watch::default());
        let mut examples = Examples::default();
        examples.read(Text { name: "rows".into(), text }, &watch)?;
        let mut session = Session::new(&model, &model.ground, &[], Precision::Rounded, &settings, &watch)?;
        let likelihood = Likelihood::new(&mut session, &parameters, &examples, &atoms, &watch)?;
        let mut latest = f64::NEG_INFINITY;
        let found = fit(&likelihood, seed, &mut |round| {
            assert!(round.log_likelihood > latest - 1e-9);
            latest = round.log_likelihood;
        })?;
        let found = found.ok().expect("every example was drawn from the model");
        let best = log_likelihood(&case, &worlds, &rows, &found.probabilities);
        prop_assert!((found.log_likelihood - best).abs() < 1e-8, "{} against {best}", found.log_likelihood);
        prop_assert!(best > latest - 1e-4, "rounding lowered {latest} to {best}");
        for outcomes in parameters.distributions.iter().map(|distribution| distribution.outcomes.clone()) {
            // The rest of a disjunction may be closed.
            let open = outcomes.clone().take(outcomes.len() - usize::from(outcomes.len() > 2 && !found.leaves_rest));
            for favoured in open {
                let mut changed = found.probabilities.clone();
                changed[outcomes.clone()].iter_mut().for_each(|value| *value *= 0.999);
                changed[favoured] += 0.001;
                let other = log_likelihood(&case, &worlds, &rows, &changed);
                prop_assert!(other < best + 2e-5, "{changed:?} has {other}, and {:?} only {best}", found.probabilities);
            }
        }
    }
}
