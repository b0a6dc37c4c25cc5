//! Every query of the library on programs that went through the grounder, and on CNFs made of gates.
//!
//! `shapes`, `graphs` and `gates` write a `text`, `batch` grounds it, and the `oracle` lists its answer sets.
//! From those follows what is `expected` of a random `query`, which `check` puts to the library. Beyond the
//! oracle, `compare` sets the algorithms against each other. A failure is cut down by `shrink`.
//!
//! Faults at a size or in a recogniser need more than that. `structures` and `spellings` write what the passes
//! recognise, and `mutation` spoils it in one place. `stretch` and `wide` make programs past the sizes of a word
//! whose counts are `known`, and `laws` checks those of which nothing is known.
//!
//! `scripts/long-run` runs the same tests on many more programs.

mod aspif;
mod batch;
mod census;
mod check;
mod compare;
pub mod dice;
mod expected;
mod gates;
mod graphs;
mod ground;
mod known;
mod large_tests;
mod laws;
mod mutation;
mod oracle;
mod query;
mod run;
mod selecting;
mod shapes;
mod shrink;
mod spellings;
mod stretch;
mod structures;
mod tests;
mod text;
pub mod totals;
mod verdict;
mod wide;
mod writer;
