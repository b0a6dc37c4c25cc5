//! From options and names to the portfolio's terms and back: names become literals, options become a
//! [`task`], and a circuit becomes a [`selection`] of answer sets.

pub(crate) mod bound;
pub(crate) mod chosen;
pub(crate) mod consequences;
pub(crate) mod counting;
pub(crate) mod dispatch;
pub(crate) mod distribution;
pub(crate) mod estimating;
mod extended;
pub(crate) mod improving;
mod independence;
pub(crate) mod listing;
pub(crate) mod minimal;
pub(crate) mod names;
pub(crate) mod original;
pub(crate) mod preference;
mod projection;
pub(crate) mod ranking;
pub(crate) mod selection;
pub(crate) mod solving;
pub(crate) mod stream;
pub(crate) mod sums;
pub(crate) mod task;
pub(crate) mod top_sum;
mod weighting;
mod weights;
