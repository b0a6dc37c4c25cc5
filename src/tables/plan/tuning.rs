//! How trees are annealed. None of this changes a result.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Annealing {
    /// The first temperature for a tree that is good already, and for a greedy one.
    pub polish_heat: f64,
    pub restart_heat: f64,
    /// A start that is estimated this many bits above the best plan is not worth annealing.
    pub hopeless_bits: f64,
    /// The tables of a piece have less than this share of the bits of the best plan's largest. Annealing would only
    /// unravel such subtrees.
    pub annealed_pieces: f32,
    /// The same for a new top. Larger pieces bind it more to the old tree, but pay for more entrants.
    pub rebuilt_pieces: f32,
    /// In a large tree the pieces grow towards that, until the effort pays for so many passes over the top.
    pub least_passes: u64,
    /// The passes of an entrant, which are just enough to tell a good one, and their share of the effort.
    pub entrant_passes: u64,
    pub entrants_share: f64,
}

impl Default for Annealing {
    fn default() -> Self {
        Self {
            polish_heat: 0.05,
            restart_heat: 0.27,
            hopeless_bits: 10.0,
            annealed_pieces: 0.17,
            rebuilt_pieces: 0.5,
            least_passes: 80,
            entrant_passes: 24,
            entrants_share: 0.6,
        }
    }
}
