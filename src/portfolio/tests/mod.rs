//! Property tests of the engine against the definition of an answer set.

mod counting;
mod graphs;
mod layers;
mod listing;
mod partitions;
mod projections;
mod queries;
mod reachability;
mod scouts;
mod slices;
mod stages;

use proptest::prelude::*;

use super::{Engine, Request, Settings, solve};
use crate::error::Result;
use crate::program::Program;
use crate::question::Stats;
use crate::testing::random::{self, Plain};
use crate::testing::shaped;
use crate::testing::tuning::any_tuning;
use crate::threads::Threads;
use crate::values::Tally;
use crate::watch::Watch;

fn any_programs() -> impl Strategy<Value = Plain> {
    prop_oneof![2 => random::programs(8, 9), 1 => shaped::programs(11)]
}

fn any_settings() -> impl Strategy<Value = Settings> {
    let engines = proptest::sample::select(&[None, Some(Engine::Tables), Some(Engine::Branch)][..]);
    (any_tuning(), engines, any::<u64>(), 1..4usize).prop_map(|(tuning, engine, seed, threads)| Settings {
        engine,
        seed,
        threads: Threads::new(threads),
        tuning,
        ..Settings::default()
    })
}

fn count(program: &Program, settings: &Settings, watch: &Watch) -> Result<(Tally, Stats)> {
    solve(&Request::count(program, settings), settings, watch)
        .map(|solved| (solved.answer.tally, solved.stats))
}
