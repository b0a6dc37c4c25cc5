//! Thresholds and off switches. None changes a result; tests draw them at random to force small programs
//! through every technique.

use serde::{Deserialize, Serialize};

use super::join::Sweeping;
use super::stages::Staging;
use crate::kernel::Vectors;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Tuning {
    /// The most literals of a clause that is placed as a clique. At 0 the graph is an incidence graph; the
    /// higher it is, the nearer to the primal graph.
    pub short_clause: usize,
    /// The fewest words of a partition.
    pub partition_words: usize,
    /// The most members in a bag for which a linear cycle gets bit matrices, and any cycle truth tables.
    /// Beyond that, families are decision diagrams.
    pub matrix_members: usize,
    pub table_members: usize,
    /// The widest vector instructions that may be used.
    pub vectors: Vectors,
    /// The most bits of a key that indexes an array instead of being hashed.
    pub array_bits: u32,
    /// The fewest pairs for which a join looks for early checks.
    pub early_pairs: u64,
    /// The pairs of one shard of a large join.
    pub shard_pairs: u64,
    /// The fewest rows among which dominated ones are looked for.
    pub dominance_rows: usize,
    /// How many comparisons of families may be made to save one pair of the next join.
    pub rivals_per_pair: u64,
    /// The least estimated work of a subtree that gets a thread.
    pub fork_work: f64,
    /// The work that the first tree may take before others are looked for, besides `node_work` for each node.
    pub trial_work: u64,
    pub node_work: u64,
    /// Whether estimates are fitted to trials, and whether plans race even if the estimates are sound.
    pub calibrates: bool,
    pub races: bool,
    /// Whether partitions take one form once all links to the root, or all terminals, are behind them.
    pub settles: bool,
    pub classes: Classing,
    pub sweeps: Sweeping,
    pub stages: Staging,
}

/// When the smaller operand of a join of partitions is first merged by the classes of the larger.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Classing {
    /// Finding the class of a row costs a pair or two, so the join must have so many pairs, and so many for each row.
    pub least_pairs: u64,
    pub least_partners: u64,
    /// The join must have so many times the pairs that a sample of its rows promises.
    pub least_gain: f64,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            short_clause: 4,
            partition_words: 1,
            matrix_members: 31,
            table_members: 13,
            vectors: Vectors::Avx512,
            array_bits: 20,
            rivals_per_pair: 4,
            early_pairs: 96,
            shard_pairs: 1 << 16,
            dominance_rows: 64,
            fork_work: 100_000.0,
            trial_work: 1 << 18,
            node_work: 64,
            calibrates: true,
            races: false,
            settles: true,
            classes: Classing { least_pairs: 16384, least_partners: 12, least_gain: 1.5 },
            sweeps: Sweeping::default(),
            stages: Staging::default(),
        }
    }
}

#[cfg(test)]
impl Tuning {
    /// Each technique off, at its default, or forced on the smallest tables.
    pub fn any() -> impl proptest::strategy::Strategy<Value = Self> {
        use proptest::prelude::*;
        use proptest::sample::select;
        let families = (select(&[31, 31, 15, 0][..]), select(&[13, 0][..]));
        let vectors = select(&[Vectors::Portable, Vectors::Avx2, Vectors::Avx512][..]);
        let switches = (select(&[4, 4, 0, 7, 1, 2, 3][..]), families, vectors, any::<[bool; 10]>());
        let undirected = select(&[1, 1, 2, 6][..]);
        (switches, undirected, Sweeping::any()).prop_map(
            |((short_clause, (matrix_members, table_members), vectors, forced), undirected, sweeps)| {
                let mut tuning =
                    Self { short_clause, matrix_members, table_members, vectors, sweeps, ..Self::default() };
                tuning.partition_words = undirected;
                let [early, shards, hashing, dominance, forks, planning, calibrates, races, settles, classes] = forced;
                (tuning.calibrates, tuning.races, tuning.settles) = (calibrates, races, settles);
                if classes {
                    tuning.classes = Classing { least_pairs: 0, least_partners: 0, least_gain: 0.0 };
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
                tuning
            },
        )
    }
}
