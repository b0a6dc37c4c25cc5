//! What tells the searches of one problem apart.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// First an atom in a rule at the frontier of the founded atoms of a cycle, then the one with the longest chain
    /// of rules above it. That sweeps a plan step by step through its reachable states.
    Forward,
    /// Most occurrences and conflicts (VSADS; Sang, Beame and Kautz 2005), with a bonus for nearness to the centre
    /// of a tree decomposition (Korhonen and Järvisalo 2021).
    Vsads,
    /// No search with a cache, but a [listing](super::listing) of the options of choices.
    Choices,
    /// No search from the top, but a sweep through the [layers](super::layers) of the formula.
    Layers,
}

impl Order {
    /// Whether it keeps states to meet them again.
    pub fn has_cache(self) -> bool {
        self != Self::Choices
    }

    /// Whether the work that it has left can be stated as cubes. A sweep has states in their place.
    pub fn hands_over(self) -> bool {
        self != Self::Layers
    }
}

/// Which orders start in each cube of a count in parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Lineup {
    All,
    /// The listing of choices has left the others far behind.
    ListingAlone,
}

#[derive(Clone, Copy, Debug)]
pub struct Strategy {
    pub order: Order,
    pub seed: u64,
    /// Searches of one order that differ in this take the branches in different turns, and so help each other.
    pub helper: u32,
}
