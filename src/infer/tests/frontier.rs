//! Queries that are worked out from the states of a frontier, against a sum over all worlds.

use proptest::prelude::*;

use super::random::case;
use super::worlds::{weight, weighted, worlds};
use super::{IMPOSSIBLE, ask, assert_equals, assert_refused};
use crate::infer::frontier::Frontier;
use crate::infer::marginals::Weights;
use crate::program::Atom;
use crate::testing::seeded;
use crate::testing::tuning::any_tuning;

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn frontiers_agree_with_the_worlds(seed: u64, tuning in any_tuning(), exact: bool) {
        let mut case = case(seed);
        case.ground.program.minimize.clear();
        case.queries.extend((0..case.ground.labels.len() as u32).step_by(2).map(|atom| Atom(atom).positive()));
        let sets = weighted(&worlds(&case), &case.ground.choices, &case.evidence);
        let found = ask(&case, tuning, exact, |session| {
            Frontier::new(session, &case.queries)?.weigh(session, &case.queries, usize::MAX)
        });
        if sets.is_empty() {
            assert_refused(found, IMPOSSIBLE);
            return Ok(());
        }
        let Weights { evidence: total, queries: parts } = found?.expect("the states have no limit");
        assert_equals(&total, &weight(&sets, &[]), exact);
        prop_assert_eq!(parts.len(), case.queries.len());
        for (&query, part) in case.queries.iter().zip(&parts) {
            assert_equals(part, &weight(&sets, &[query]), exact);
        }
    }
}
