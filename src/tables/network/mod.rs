//! The formula as the tables see it: vertices that have a state in each row, and factors that act on them.
//!
//! A short constraint is a factor over all its variables, so they meet in one bag. A long one is a vertex
//! with a running state, and one small factor for each of its terms. Every factor lies in exactly one leaf,
//! so it is charged exactly once.

mod build;
mod components;
mod counter;
mod leaves;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

pub use self::counter::{Counter, Running};
use crate::lists::Lists;
use crate::program::Literal;
use crate::simplify::Origin;

/// The most variables of a leaf. Its table lists all their values, each assignment as the bits of a `u32`.
const MOST_LEAF_VARIABLES: usize = 16;
const _: () = assert!(crate::simplify::graphs::MOST_SWITCHES <= MOST_LEAF_VARIABLES);

/// An index into [`Network::kinds`]. Variables come first, and literals refer to them by that number.
pub type Vertex = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    /// True or false, and the same wherever it occurs.
    Variable,
    /// One bit that some factor must raise: "supported yet", or "satisfied yet".
    Flag,
    /// One bit that at most one factor may raise, and exactly one if it is `required`.
    Single { required: bool },
    /// A running sum; indexes [`Network::counters`].
    Counter(u32),
    /// Whether a cyclic atom is in the unfounded set. Lives in the family of its cycle.
    Member { cycle: u32 },
    /// The loss of a long rule on a cycle; `index` is into [`Network::loop_sums`]. Lives in the family too.
    LoopSum { cycle: u32, index: u32 },
}

impl Kind {
    pub fn cycle(self) -> Option<u32> {
        match self {
            Self::Member { cycle } | Self::LoopSum { cycle, .. } => Some(cycle),
            _ => None,
        }
    }
}

/// What a row must know of the members of a cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Form {
    /// A family of candidates for an unfounded set.
    General,
    /// Which can be derived from which: each rule has one head, and at most one body atom on the cycle.
    Linear,
    /// Which are connected. All must reach the root in the end, or only the terminals if there are any.
    Undirected { has_terminals: bool, is_forest: bool },
}

/// What a factor does to a row in which its condition holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Effect {
    Reject,
    Raise(Vertex),
    Add {
        counter: Vertex,
        weight: u64,
    },
    /// Says that the counter's sum does or does not reach its threshold of this index.
    Claim {
        counter: Vertex,
        threshold: u32,
        reached: bool,
    },
    /// Removes the unfounded sets that match this entry of [`Network::members`].
    Exclude(u32),
    /// Connects the two members of this entry of [`Network::members`], or its one member and the root.
    Link(u32),
    /// Says that the member must reach the root.
    Require(Vertex),
    /// Adds to the loss of the unfounded sets that match this entry of [`Network::members`].
    Lose {
        sum: Vertex,
        members: u32,
        weight: u64,
    },
}

/// A condition on an unfounded set, which counts only in rows where `when` holds.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Membership {
    pub member: Vertex,
    pub inside: bool,
    pub when: Literal,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct LoopSum {
    /// The loss at which the rule is met.
    pub done: u64,
    /// The weight of all its factors.
    pub total: u64,
}

impl LoopSum {
    /// The size of a field that holds the sum of two losses.
    pub fn bits(self) -> u32 {
        self.done.ilog2() + 2
    }
}

#[derive(Default, Serialize, Deserialize)]
pub struct Network {
    pub kinds: Vec<Kind>,
    pub origins: Vec<Origin>,
    pub variables: usize,
    pub counters: Vec<Counter>,
    pub loop_sums: Vec<LoopSum>,
    pub cycles: Vec<Form>,
    /// For each factor, a conjunction of variables and what happens when it holds.
    pub conditions: Lists<Literal>,
    pub effects: Vec<Effect>,
    pub members: Lists<Membership>,
    /// The factors of each leaf. Those in no leaf follow from the others, and serve only as early checks.
    pub leaves: Lists<u32>,
    /// The sorted vertices of each leaf. Every vertex is in some leaf, and there is at least one leaf.
    pub scopes: Lists<Vertex>,
}

impl Network {
    pub fn kind(&self, vertex: Vertex) -> Kind {
        self.kinds[vertex as usize]
    }

    pub fn is_variable(&self, vertex: Vertex) -> bool {
        (vertex as usize) < self.variables
    }

    /// The variables of a leaf. Bit `i` of a leaf's assignment is the value of the `i`th.
    pub fn leaf_variables(&self, leaf: usize) -> &[Vertex] {
        let scope = &self.scopes[leaf];
        &scope[..scope.partition_point(|&vertex| self.is_variable(vertex))]
    }

    /// Whether applying the factor twice is the same as applying it once, and needs no family.
    pub fn is_repeatable(&self, factor: usize) -> bool {
        match self.effects[factor] {
            Effect::Reject => true,
            Effect::Raise(vertex) => self.kind(vertex) == Kind::Flag,
            _ => false,
        }
    }

    /// The vertices that a factor reads or changes, sorted.
    pub fn vertices(&self, factor: usize) -> SmallVec<[Vertex; 8]> {
        let mut vertices: SmallVec<[Vertex; 8]> =
            self.conditions[factor].iter().map(|l| l.atom().0).collect();
        let (target, members) = match self.effects[factor] {
            Effect::Reject => return vertices,
            Effect::Raise(target)
            | Effect::Require(target)
            | Effect::Add { counter: target, .. }
            | Effect::Claim { counter: target, .. } => (Some(target), &[][..]),
            Effect::Exclude(members) | Effect::Link(members) => (None, &self.members[members as usize]),
            Effect::Lose { sum, members, .. } => (Some(sum), &self.members[members as usize]),
        };
        vertices.extend(target);
        for Membership { member, when, .. } in members {
            vertices.push(*member);
            vertices.extend((!when.is_constant()).then_some(when.atom().0));
        }
        vertices.sort_unstable();
        vertices.dedup();
        vertices
    }
}
