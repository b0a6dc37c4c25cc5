//! One circuit under many weights at once, with gradients.
//!
//! A [`flat`] circuit has only what depends on the weights. The [`passes`] run it on several rows side by side,
//! in the numbers of [`lanes`], and a [`function`] turns rows of weights and evidence into their results.

pub(crate) mod flat;
pub(crate) mod function;
pub(crate) mod lanes;
pub(crate) mod passes;
