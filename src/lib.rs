//! Exact answer set counting by dynamic programming over tree decompositions.

mod clingo;
mod decomposition;
mod dp;
mod error;
mod explain;
mod lists;
mod paper;
mod program;
mod read;
mod search;
mod symbol;
mod tally;
#[cfg(test)]
mod testing;
mod watch;
