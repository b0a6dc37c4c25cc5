//! The engines and the deep passes, as the scheduler sees them.

mod branch;
mod deep;
mod tables;

pub use self::branch::{BranchBids, BranchContestant};
pub use self::deep::{DeepBids, DeepContestant};
pub use self::tables::{Aim, TablesBids, TablesContestant};
