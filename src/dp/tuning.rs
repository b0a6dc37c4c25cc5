//! Thresholds and off switches. None changes a result; tests draw them at random to force small programs
//! through every technique.

use serde::{Deserialize, Serialize};

use super::kernel::Vectors;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Tuning {
    pub simplify: bool,
    /// The most literals of a clause, or atoms of a loop rule, that is placed as a clique. With this and
    /// `short_rule` at 0 the graph is an incidence graph; the higher they are, the nearer to the primal graph.
    pub short_clause: usize,
    /// The same for bodies, heads, supports and counters.
    pub short_rule: usize,
    /// The fewest literals that exclude each other in pairs and become one counter.
    pub least_clique: usize,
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
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            simplify: true,
            short_clause: 4,
            short_rule: 3,
            least_clique: 6,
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
        }
    }
}
