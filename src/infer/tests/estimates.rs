//! Bounds on probabilities against the sum over all worlds.

use super::*;
use crate::infer::estimate;

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn bounds_contain_the_probabilities(seed: u64, draws_worlds: bool) {
        let mut case = case(seed);
        case.ground.program.minimize.clear();
        let mut tuning = Tuning::default();
        (tuning.estimate.most_work, tuning.estimate.first_run, tuning.estimate.worlds) = (2e5, 3e3, draws_worlds);
        let queries = Vec::from_iter(case.queries.iter().map(|&query| (String::new(), query)));
        let found = ask(&case, tuning, false, |session| {
            estimate::estimate(session, &queries, 1.0 - 1e-9, 1)?;
            Ok(session.watch.gauge.known().clone())
        });
        let worlds = worlds(&case);
        let sets = weighted(&worlds, &case.ground.choices, &case.evidence);
        if sets.is_empty() {
            prop_assert!(found.is_err() || found?.probabilities.iter().all(|pair| !pair.1.is_settled || pair.1.lower == pair.1.upper));
            return Ok(());
        }
        let found = found?;
        let evidence = probability_of_evidence(&case, &worlds).to_f64().value();
        let truths = case.queries.iter().map(|&query| (weight(&sets, &[query]) / weight(&sets, &[])).to_f64().value());
        let all = found.probabilities.iter().map(|pair| pair.1).chain(found.evidence);
        for (bounds, truth) in all.zip(truths.chain([evidence])) {
            let [lower, upper] = [bounds.lower, bounds.upper].map(f64::exp);
            prop_assert!(lower - 1e-12 <= truth && truth <= upper + 1e-12, "{bounds:?} for {truth}");
            if draws_worlds && case.is_layered && weight(&sets, &[]).to_f64().value() > 0.1 {
                prop_assert!(upper - lower < 0.2, "{bounds:?} for {truth}");
            }
        }
        for ((_, bounds), &query) in found.probabilities.iter().zip(&case.queries) {
            let truth = (weight(&sets, &[query]) / weight(&sets, &[])).to_f64().value();
            prop_assert!(bounds.estimate.is_some_and(|estimate| (estimate.exp() - truth).abs() < 0.2), "{bounds:?} for {truth}");
        }
    }
}
