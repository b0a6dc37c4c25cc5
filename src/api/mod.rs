//! The public library. It turns names and options into atoms and settings, picks an algorithm, and
//! wraps what comes back. `lib.rs` lists what is exported.

pub(crate) mod answers;
pub(crate) mod compiled;
pub(crate) mod count;
pub(crate) mod flags;
pub(crate) mod input;
mod listing;
pub(crate) mod marginals;
pub(crate) mod memory;
pub(crate) mod monitor;
mod names;
pub(crate) mod number;
pub(crate) mod options;
mod portfolio;
pub(crate) mod program;
pub(crate) mod share;
pub(crate) mod split;
mod task;
#[cfg(test)]
mod tests;
pub(crate) mod view;
mod weights;
