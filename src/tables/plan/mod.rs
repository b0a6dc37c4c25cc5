//! Which tables to join, and in what order.
//!
//! A plan is a binary tree over the network's leaves. A vertex is forgotten at the lowest node that has all
//! its leaves below it, so the bags form a tree decomposition, and any tree gives the right count. Trees
//! differ only in their work.

mod anneal;
mod calibration;
mod core;
mod elimination;
mod estimate;
mod forecast;
mod incidence;
mod pieces;
mod planner;
mod rebuild;
mod schedule;
mod states;
mod sweep;
#[cfg(test)]
mod tests;
mod tree;
mod tuning;

pub use calibration::Calibration;
pub use elimination::given_order;
pub use estimate::Model;
pub use forecast::{Forecast, Measure};
pub use planner::{Planner, Source};
pub use schedule::{Node, Schedule};
pub use sweep::{input_order, narrowest_sweep};
pub use tree::Tree;
pub use tuning::Annealing;
