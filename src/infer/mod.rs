//! Probabilities: a program with hidden weighted coins.
//!
//! A [`model`] is a grounding with its [`choices`], queries and evidence. [`relevance`] cuts out what a
//! question reads, [`variables`] finds the conditional probability tables in that, and [`encode`] makes it a
//! plain program with weights, for the portfolio. [`marginals`], [`mpe`], [`credal`], [`sample`] and
//! [`compile`] ask the questions.

pub(crate) mod choices;
mod code;
pub(crate) mod compile;
pub(crate) mod credal;
mod encode;
mod frontier;
mod layers;
pub(crate) mod marginals;
pub(crate) mod model;
pub(crate) mod mpe;
pub(crate) mod prolog;
mod relevance;
pub(crate) mod sample;
pub(crate) mod session;
#[cfg(test)]
mod tests;
mod translated;
mod tree;
mod variables;
