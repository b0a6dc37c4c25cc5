//! Search over residual formulas, as in sharpSAT-TD, Ganak and sharpASP: the tables' dynamic programming run
//! from the top. It pays only for the states that propagation reaches, so it suits wide programs.
//!
//! Each node of the [`search`] sets a variable, lets [`propagate`] draw the consequences, brings the
//! [`residual`] formula up to date, splits it into components, and looks those up in the [`cache`]. All four
//! steps cost what the node changed, not what is left.
//!
//! A program that goes step by step is also counted from its first step on, in [`layers`], and one of many-valued
//! choices by a plain [`listing`].

mod algebra;
mod cache;
mod cdcl;
mod constraints;
mod cubes;
mod layers;
mod listing;
mod minimality;
mod order;
mod problem;
mod propagate;
mod residual;
mod scout;
mod search;
mod searches;
mod strategy;
mod team;
mod tuning;
mod walker;

pub(crate) use self::cubes::cubes;
pub(crate) use self::order::Chains;
pub(crate) use self::problem::Problem;
pub(crate) use self::scout::scout;
pub(crate) use self::searches::{Allotment, Entry, Found, Searches, Turns};
pub(crate) use self::strategy::{Lineup, Order};
pub(crate) use self::tuning::Tuning;
pub(crate) use self::walker::{Completion, Indexed, Mark, Side, Sum, Walker};

/// The work between two looks at the limits.
const WORK_PER_CHECK: u64 = 50_000;
