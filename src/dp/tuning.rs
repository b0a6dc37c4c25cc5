//! Thresholds and off switches. None changes a result; tests draw them at random to force small programs
//! through every technique.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Tuning {
    pub simplify: bool,
    /// The most literals of a clause, or atoms of a loop rule, that is placed as a clique. With this and
    /// `short_rule` at 0 the graph is an incidence graph; the higher they are, the nearer to the primal graph.
    pub short_clause: usize,
    /// The same for bodies, heads, supports and counters.
    pub short_rule: usize,
    /// Whether linear cycles get bit matrices instead of decision diagrams.
    pub reach: bool,
    /// The fewest pairs for which a join looks for early checks.
    pub early_pairs: u64,
    /// The pairs of one shard of a large join.
    pub shard_pairs: u64,
    /// The fewest rows among which dominated ones are looked for.
    pub dominance_rows: usize,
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
            short_clause: super::knob("CLAUSE", 4.0) as usize,
            short_rule: super::knob("RULE", 3.0) as usize,
            reach: true,
            early_pairs: 96,
            shard_pairs: super::knob("SHARD", 16384.0) as u64,
            dominance_rows: super::knob("DOM", 64.0) as usize,
            fork_work: 100_000.0,
            trial_work: 1 << 18,
            node_work: 64,
        }
    }
}
