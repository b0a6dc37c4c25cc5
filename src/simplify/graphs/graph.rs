//! A cycle whose rules say no more than that some atoms must be connected to a root.

use serde::{Deserialize, Serialize};

use crate::program::Atom;
use crate::simplify::formula::Term;

/// The most literals of a link's condition.
pub const MOST_SWITCHES: usize = 16;

#[derive(Clone, Serialize, Deserialize)]
pub struct Link {
    pub member: Atom,
    /// The other end of the link; `None` for the root.
    pub other: Option<Atom>,
    pub when: Term,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Graph {
    /// In ascending order.
    pub members: Vec<Atom>,
    pub links: Vec<Link>,
    /// The members that must reach the root, unless all must.
    pub terminals: Option<Vec<Atom>>,
    /// Whether the links that hold must form no cycle.
    pub is_forest: bool,
}

impl Graph {
    pub fn position(&self, member: Atom) -> usize {
        self.members.binary_search(&member).expect("links join members")
    }
}
