//! The public types and their docs. `lib.rs` lists what is exported.

pub(crate) mod answers;
mod best;
pub(crate) mod circuit;
pub(crate) mod compiled;
mod conflict;
pub(crate) mod consequences;
mod contents;
pub(crate) mod costs;
pub(crate) mod count;
pub(crate) mod decide;
pub(crate) mod dialect;
pub(crate) mod distribution;
pub(crate) mod estimate;
mod estimated;
mod export;
pub(crate) mod frequencies;
mod improving;
pub(crate) mod inference;
mod job;
pub(crate) mod learn;
pub(crate) mod marginals;
pub(crate) mod model;
pub(crate) mod number;
pub(crate) mod program;
mod scratch;
pub(crate) mod share;
pub(crate) mod split;
pub(crate) mod stats;
#[cfg(test)]
mod tests;
#[doc(hidden)]
pub mod unstable;
pub(crate) mod view;

use crate::options::{self, flags, input};
