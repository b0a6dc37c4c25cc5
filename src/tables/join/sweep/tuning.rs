//! When joins are made as a sweep. None of this changes a result.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sweeping {
    pub is_on: bool,
    /// A smaller table is joined in less time than it takes to set a sweep up.
    pub least_rows: usize,
    /// Sorting a row into a matrix costs about one pair, so the joins must have so many estimated pairs for each.
    pub least_pairs: f32,
    pub most_joins: usize,
    /// A second operand is small if it has at most so many nodes, and so many estimated bits of rows.
    pub most_side_nodes: usize,
    pub most_side_bits: f32,
    /// The transitions are worked out only if at least so many groups share them.
    pub least_groups: usize,
    /// These keep the counts of one group in the processor's cache. The states may become `growth` times as many.
    pub most_states: usize,
    pub growth: usize,
    pub most_additions: usize,
    /// A matrix has at most so many cells for each row of its table. An empty cell costs its additions too.
    pub most_cells: usize,
}

impl Default for Sweeping {
    fn default() -> Self {
        Self {
            is_on: true,
            least_rows: 1024,
            least_pairs: 2.5,
            most_joins: 48,
            most_side_nodes: 128,
            most_side_bits: 12.0,
            least_groups: 12,
            most_states: 1024,
            growth: 4,
            most_additions: 1 << 15,
            most_cells: 8,
        }
    }
}

#[cfg(test)]
impl Sweeping {
    /// Off, at the default, or forced on the smallest tables.
    pub fn any() -> impl proptest::strategy::Strategy<Value = Self> {
        use proptest::prelude::*;
        let forced = (0.0..2f32, 1..3usize, proptest::sample::select(&[3, 1 << 15, 1 << 15][..]));
        let forced = forced.prop_map(|(least_pairs, least_groups, most_additions)| Self {
            least_rows: 1,
            least_pairs,
            least_groups,
            most_additions,
            ..Self::default()
        });
        prop_oneof![1 => Just(Self { is_on: false, ..Self::default() }), 1 => Just(Self::default()), 4 => forced]
    }
}
