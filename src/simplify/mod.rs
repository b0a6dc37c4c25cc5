//! From rules to a smaller set of constraints that has one solution for each answer set.
//!
//! The first passes work on [`rules`]. [`completion`] then spells out what makes a set of atoms an answer set,
//! as a [`Formula`]. From there on an atom's truth and its support are separate constraints, so fixing an atom
//! or merging it with another cannot lose the need for support. [`pipeline`] has the order of the passes.

pub(crate) mod choices;
mod cliques;
mod compact;
mod completion;
pub(crate) mod components;
mod conditions;
mod counter;
mod deep;
mod definition;
mod equivalence;
mod factor;
pub(crate) mod formula;
mod gates;
pub(crate) mod graphs;
mod loops;
mod needs;
mod patterns;
mod pipeline;
mod probe;
mod propagate;
mod reconstruction;
mod rewrite;
mod rules;
mod saturation;
#[cfg(test)]
mod tests;
mod top;
mod tuning;

pub(crate) use self::formula::{Formula, Origin};
pub(crate) use self::needs::Needs;
pub(crate) use self::pipeline::simplify;
pub(crate) use self::reconstruction::Reconstruction;
pub(crate) use self::tuning::Tuning;
