//! Conflicts among assumptions, against the definition.

use proptest::collection::vec;
use proptest::prelude::*;

use super::case::{Case, cases, load};
use crate::testing::seeded;
use crate::{Algorithm, Options};

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_conflict_is_one_and_has_none_to_spare(case in cases(), assumptions in vec((0..60usize, any::<bool>()), 0..7)) {
        let case = Case { assumptions, ..case };
        let (program, options) = (load(&case), case.weighted_options().algorithm(Algorithm::Dp));
        let is_empty = |texts: &[String]| {
            let pairs = case.assumptions.iter().zip(&options.assumptions);
            let assumptions = pairs.filter(|pair| texts.contains(pair.1)).map(|pair| *pair.0).collect();
            Case { assumptions, ..case.clone() }.expected().classes.is_empty()
        };
        // The compiled bound is the default of its queries.
        let mode = Options { ignore_minimize: case.ignore_minimize, cost_bound: case.bound.clone(), ..Options::new() };
        let open = Options { ignore_minimize: false, cost_bound: None, ..options.clone() };
        for found in [program.conflict(&options)?, program.compile(&mode)?.conflict(&open)?] {
            prop_assert_eq!(found.is_some(), is_empty(&options.assumptions));
            let Some(conflict) = found else { continue };
            prop_assert!(is_empty(&conflict));
            for spared in 0..conflict.len() {
                prop_assert!(!is_empty(&[&conflict[..spared], &conflict[spared + 1..]].concat()));
            }
        }
    }
}
