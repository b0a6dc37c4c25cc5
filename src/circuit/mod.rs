//! Sums of products over literals, whichever engine made them, and all queries on them.
//!
//! Choosing one product of the root, and so on for both its factors down to the literals, spells out a
//! solution, and each solution in exactly one way. The factors of a product share no variable, and the
//! products of a sum speak of the same variables, but for those that the question does not observe.

mod diagrams;
mod enumerate;
mod extend;
mod families;
mod gates;
mod histogram;
mod least;
mod moments;
mod occurrence;
mod optimal;
mod polynomials;
mod ranking;
mod reroot;
mod sample;
mod summed;
mod sums;

pub(crate) use self::enumerate::Enumeration;
pub(crate) use self::gates::{Batch, Circuit, Gate};
pub(crate) use self::histogram::Histogram;
pub(crate) use self::polynomials::Keep;
pub(crate) use self::ranking::Ranking;
pub(crate) use self::sample::Samples;
pub(crate) use self::summed::Summed;
