//! Property tests of the engine against the definition of an answer set.

mod counting;
mod queries;
mod slices;

use proptest::prelude::*;
use proptest::sample::select;

use super::kernel::Vectors;
use super::{Settings, Tuning};
use crate::testing::random::{self, Plain};
use crate::testing::shaped;

fn any_programs() -> impl Strategy<Value = Plain> {
    prop_oneof![2 => random::programs(8, 9), 1 => shaped::programs(11)]
}

/// Any placement, with each technique off, at its default, or forced on the smallest tables.
fn any_settings() -> impl Strategy<Value = Settings> {
    let placement =
        prop_oneof![2 => Just((4, 3)), 1 => Just((0, 0)), 1 => Just((7, 6)), 2 => (0..5usize, 0..5usize)];
    let families = (select(&[31, 31, 15, 0][..]), select(&[13, 0][..]));
    let vectors = select(&[Vectors::Portable, Vectors::Avx2, Vectors::Avx512][..]);
    let switches = (prop::bool::weighted(0.7), families, vectors, any::<[bool; 7]>());
    (placement, switches, any::<u64>(), 1..4usize).prop_map(|(placement, switches, seed, threads)| {
        let (simplify, (matrix_members, table_members), vectors, forced) = switches;
        let mut tuning = Tuning { simplify, matrix_members, table_members, vectors, ..Tuning::default() };
        (tuning.short_clause, tuning.short_rule) = placement;
        let [early, shards, hashing, dominance, forks, planning, cliques] = forced;
        if cliques {
            tuning.least_clique = 2 + seed as usize % 2;
        }
        if early {
            tuning.early_pairs = 0;
        }
        if shards {
            tuning.shard_pairs = 2;
        }
        if hashing {
            tuning.array_bits = 0;
        }
        if dominance {
            (tuning.dominance_rows, tuning.rivals_per_pair) = (0, 64);
        }
        if forks {
            tuning.fork_work = 0.0;
        }
        if planning {
            (tuning.trial_work, tuning.node_work) = (16, 0);
        }
        Settings { seed, threads, tuning, ..Settings::default() }
    })
}
