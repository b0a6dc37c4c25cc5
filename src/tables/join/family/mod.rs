//! Families: the candidates for an unfounded set that a row still has to refute, one family for each cycle.
//!
//! A family is a Boolean function of which of the bag's cyclic atoms are in the set. Equal families are
//! stored once in their table's [`Pool`], and a row holds a number.

mod diagram;
mod forms;
mod functions;
mod general;
mod memo;
mod pool;
mod reach;
mod truth_table;

pub use self::forms::leaf_builder;
pub use self::memo::Memo;
pub use self::pool::{Builder, Charge, Dead, JoinLimits, Pool, SumUpdate, Update};
