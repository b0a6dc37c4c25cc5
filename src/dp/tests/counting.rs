use proptest::prelude::*;

use super::any_settings;
use crate::dp::count;
use crate::testing::{definition, random, seeded};
use crate::watch::Watch;

proptest! {
    #![proptest_config(seeded(6000))]

    #[test]
    fn counts_agree_with_the_definition(plain in random::programs(9, 14), settings in any_settings()) {
        let program = plain.program();
        prop_assert_eq!(count(&program, &settings, &Watch::default())?.0, definition::tally(&program));
    }
}
