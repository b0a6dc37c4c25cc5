//! Which tables to join, and in what order.
//!
//! A plan is a binary tree over the network's leaves. A vertex is forgotten at the lowest node that has all
//! its leaves below it, so the bags form a tree decomposition, and any tree gives the right count. Trees
//! differ only in their work.

mod anneal;
mod core;
mod elimination;
mod estimate;
mod schedule;
mod sweep;
mod tree;

pub(super) use self::core::Core;
pub(super) use anneal::anneal;
pub(super) use elimination::{Heuristic, given_order};
pub(super) use estimate::Model;
pub(super) use schedule::{Node, Schedule};
pub(super) use sweep::sweeps;
pub(super) use tree::Tree;

/// No table is built on more vertices than this.
pub(super) const MOST_VERTICES: usize = 1000;
