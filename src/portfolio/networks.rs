//! When a junction tree takes a network from the engines.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Networks {
    pub is_on: bool,
    /// A table may have this many rows for each literal that spells it. A long disjunction has far more, and is
    /// better left to the engines.
    pub rows_per_literal: u64,
    /// The cliques may have this many cells in all, some seconds of work if none is 0.
    pub most_cells: u64,
    /// And this many for each entry of the tables: in a small but wide program, the engines' propagation counts
    /// for more than their cost for each entry.
    pub cells_per_entry: u64,
    /// Trying another order takes about as long, for each variable, as this many cells. Orders are tried until they
    /// have cost as much as the best one would.
    pub cells_per_ordered_variable: u64,
}

impl Default for Networks {
    fn default() -> Self {
        Self {
            is_on: true,
            rows_per_literal: 64,
            most_cells: 500_000_000,
            cells_per_entry: 30_000,
            cells_per_ordered_variable: 4_000,
        }
    }
}

#[cfg(test)]
impl Networks {
    pub fn any() -> impl proptest::strategy::Strategy<Value = Self> {
        use proptest::prelude::*;
        let limits =
            proptest::sample::select(&[(64, 500_000_000), (64, 500_000_000), (1, 500_000_000), (64, 20)][..]);
        (any::<bool>(), limits, 1..8u64).prop_map(
            |(is_on, (rows_per_literal, most_cells), cells_per_ordered_variable)| Self {
                is_on,
                rows_per_literal,
                most_cells,
                cells_per_ordered_variable,
                ..Self::default()
            },
        )
    }
}
