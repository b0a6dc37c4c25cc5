//! Probabilities: a program with hidden weighted coins.
//!
//! A [`model`] is a grounding with its [`choices`], queries and evidence. [`relevance`] cuts out what a
//! question reads, [`variables`] finds the conditional probability tables in that, and [`encode`] makes it a
//! plain program with weights, for the portfolio. [`marginals`], [`mpe`], [`credal`], [`sample`] and
//! [`compile`] ask the questions. [`learn`] and [`maximize`] serve ProbLog's other tasks, whose [`marks`] and
//! [`utilities`] are found in the text.

pub(crate) mod choices;
mod code;
pub(crate) mod compile;
pub(crate) mod credal;
mod encode;
pub(crate) mod estimate;
mod frontier;
mod layers;
pub(crate) mod learn;
pub(crate) mod marginals;
pub(crate) mod marks;
pub(crate) mod maximize;
pub(crate) mod model;
pub(crate) mod mpe;
mod network;
mod order;
pub(crate) mod prolog;
mod relevance;
pub(crate) mod sample;
pub(crate) mod session;
mod sums;
#[cfg(test)]
mod tests;
mod translated;
mod tree;
pub(crate) mod utilities;
mod variables;
pub(crate) mod weighted;
