//! Bounds and estimates of a count or a total weight that no engine gets.
//!
//! All methods work on one [`space`]: a formula with a [`support`], variables whose values tell a solution.
//!
//! | [`Estimator`] | Gives | By |
//! |---|---|---|
//! | [`relaxation`] | A certain upper bound | A table over the constraints that fit a small key |
//! | [`sampling`] | An estimate and a lower bound | A [`population`] of paths, which [`lookahead`] guides, or sampled [`tables`] |
//! | [`darts`] | An estimate and both bounds | The share of random assignments that are solutions |
//! | [`hashing`] | An estimate and both bounds | Counts under random [`parity`] constraints |
//!
//! [`confidence`] has the tests behind the bounds. Each holds at all times at once, and each method has its own part
//! of the risk. So the best of their bounds holds too, whenever the run stops: [`finding`] takes it.
//!
//! All numbers are natural logarithms, unless their name says otherwise.

pub(crate) mod confidence;
mod darts;
mod finding;
mod hashing;
mod lookahead;
mod orders;
mod parity;
mod population;
pub(crate) mod random;
mod relaxation;
mod route;
mod sampling;
mod space;
mod strategy;
mod support;
mod tables;
#[cfg(test)]
mod tests;
mod tuning;

pub(crate) use self::darts::Darts;
pub(crate) use self::finding::{Estimator, Finding, Offer, combine, combine_share};
pub(crate) use self::hashing::Hashing;
pub(crate) use self::relaxation::Relaxation;
pub(crate) use self::sampling::{Guides, Sampling};
pub(crate) use self::space::{Space, Weighted, logarithm, loosest_bound};
pub(crate) use self::support::guesses;
pub(crate) use self::tables::Tables;
pub(crate) use self::tuning::Tuning;
