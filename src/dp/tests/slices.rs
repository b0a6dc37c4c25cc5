//! Slices add up to the whole.

use proptest::prelude::*;

use super::{any_programs, any_settings};
use crate::dp::prepared::{Prepared, Purpose};
use crate::dp::slices::Slicer;
use crate::dp::threads::Threads;
use crate::dp::{Settings, Split};
use crate::tally::Tally;
use crate::testing::{definition, seeded};
use crate::watch::Watch;

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn merged_shares_equal_the_whole(plain in any_programs(), shares in 1..10u64, settings in any_settings()) {
        let (program, watch) = (plain.program(), Watch::default());
        let bytes = Split::new(&program, shares, &settings, &watch)?.to_bytes();
        let elsewhere = Split::new(&program, shares, &Settings { threads: 4, ..settings.clone() }, &watch)?;
        prop_assert!(bytes == elsewhere.to_bytes());
        let (split, mut merged) = (Split::from_bytes(&bytes).unwrap(), Tally::default());
        for share in 0..shares {
            merged.add(split.count(share, settings.threads, &watch)?.0);
        }
        prop_assert_eq!(merged, definition::tally(&program));
    }
}

#[test]
fn counts_that_are_sliced_for_memory_agree_with_the_definition() {
    let sliced = std::cell::Cell::new(0);
    proptest!(seeded(100), |(plain in any_programs(), settings in any_settings())| {
        let (program, threads) = (plain.program(), &Threads::new(settings.threads));
        let Prepared { problem, planned, mut stats } =
            Prepared::new(&program, Purpose::Split, &settings, threads, &Watch::default())?;
        let expected = definition::tally(&program);
        // Ever less memory, until slicing no longer helps.
        for spare in (10..18).rev().map(|step| 1 << step) {
            let watch = &Watch { memory: Some(planned.plan.bytes() as u64 + spare), ..Watch::default() };
            let slicer = Slicer { problem: &problem, plan: &planned.plan, forecast: planned.forecast, threads, watch };
            stats.slices = 0;
            let Some(tally) = slicer.count(&[], 0..1, 0, &mut stats)? else { break };
            prop_assert_eq!(&tally, &expected);
            sliced.set(sliced.get() + usize::from(stats.slices > 1));
            if let Some(tally) = slicer.count_in_halves(&mut stats)? {
                prop_assert_eq!(&tally, &expected);
            }
        }
    });
    assert!(sliced.get() > 20, "only {} runs were sliced", sliced.get());
}
