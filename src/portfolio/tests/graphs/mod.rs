//! Paths, tours, trees and connectivity on small graphs, in several spellings and with flaws, so that the
//! techniques for cycles meet both what they look for and what only nearly is.

mod oracle;
mod writer;

use std::cell::Cell;

use proptest::prelude::*;

use self::oracle::tally;
use self::writer::Writer;
use super::{any_settings, count};
use crate::portfolio::{Engine, Settings, Tuning};
use crate::testing::random::Plain;
use crate::testing::seeded;
use crate::watch::Watch;

type Switch = fn(&mut Tuning);

/// Checks the programs of a kind, and that each switch changes the tables of at least so many in a hundred.
fn check(write: fn(&mut Writer) -> Option<Plain>, switches: &[(Switch, u32)]) {
    let (config, changed) = (seeded(250), vec![Cell::new(0); switches.len()]);
    proptest!(config.clone(), |(seed in any::<u64>(), settings in any_settings())| {
        let mut writer = Writer::new(seed, 9);
        let plain = write(&mut writer).unwrap_or_else(|| {
            writer.strays();
            writer.plain.clone()
        });
        let (program, (expected, cost)) = (plain.program(), tally(&writer.plain));
        let usual = Settings { engine: Some(Engine::Tables), ..Settings::default() };
        let mut sizes = Vec::new();
        let switched = switches.iter().map(|(switch_off, _)| {
            let mut settings = usual.clone();
            switch_off(&mut settings.tuning);
            settings
        });
        for settings in [settings, usual.clone()].into_iter().chain(switched) {
            let (tally, stats) = count(&program, &settings, &Watch::default())?;
            prop_assert_eq!((&tally.count, &tally.cost), (&expected.into(), &cost), "{:#?}", plain);
            sizes.push((stats.variables, stats.nodes, stats.pairs));
        }
        changed.iter().zip(&sizes[2..]).for_each(|(tally, size)| tally.set(tally.get() + u32::from(*size != sizes[1])));
    });
    for (index, (changed, (_, percent))) in changed.iter().zip(switches).enumerate() {
        assert!(
            100 * changed.get() >= percent * config.cases,
            "switch {index} changed {} cases",
            changed.get()
        );
    }
}

macro_rules! kinds {
    ($($name:ident: $write:ident, $($($switch:ident).+ $percent:literal),*;)*) => {$(
        #[test]
        fn $name() {
            let write = |writer: &mut Writer| {
                writer.$write();
                None
            };
            check(write, &[$((|tuning| tuning$(.$switch)+ = false, $percent)),*]);
        }
    )*};
}

kinds! {
    paths_agree_with_the_definition: paths, simplify.loops.unfolding 30, simplify.loops.undirecting 20, simplify.loops.graphs 20;
    tours_agree_with_the_definition: tours, simplify.loops.undirecting 20, simplify.loops.graphs 20;
    trees_agree_with_the_definition: trees, simplify.loops.undirecting 20, simplify.loops.graphs 20;
    spreading_agrees_with_the_definition: spreading, simplify.loops.percolation 20;
    connectivity_agrees_with_the_definition: connectivity, simplify.loops.graphs 30, simplify.loops.lazy_members 10;
}

#[test]
fn saturated_cuts_agree_with_connectivity() {
    check(|writer| Some(writer.cuts()), &[(|tuning| tuning.simplify.loops.graphs = false, 50)]);
}
