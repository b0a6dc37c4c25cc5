//! Exact answer set counting by dynamic programming over tree decompositions.
//!
//! ```
//! use treeasp::{Format, Graph, Options, Program};
//!
//! // The independent sets of a path. clingo, which must be installed, grounds the text.
//! let program = Program::from_text("{ in(1..100) }. :- in(X), in(X+1).")?;
//! let options = Options::new();
//!
//! // Atoms that share a rule are neighbours in a graph. A tree decomposition covers that graph with
//! // small bags of atoms, and a table for each bag holds one row for each way to fill it.
//! let graph = program.decompose(Some(Graph::Primal), Format::Gr, &options)?;
//! assert!(graph.contains("p tw 100 99"));
//!
//! // So the work grows with the size of the bags, not with the count.
//! let result = program.count(&options)?;
//! assert_eq!(result.count().to_string(), "927372692193078999176");
//! assert!(result.stats().width() < Some(4));
//! # Ok::<(), treeasp::Error>(())
//! ```
//!
//! | To get | Call |
//! |---|---|
//! | A program | [`Program::load`], [`Program::from_text`] |
//! | A count, optimum or weight | [`Program::count`] |
//! | Bounds and an estimate of a count that takes too long | [`Program::estimate`] |
//! | Answer sets | [`Program::answer_sets`], [`Program::samples`] |
//! | The number of answer sets at each cost, and its distribution | [`Program::costs`], [`Model::costs`] |
//! | What holds in some or in all answer sets | [`Program::consequences`] |
//! | How often each atom holds | [`Program::marginals`], [`Program::frequencies`] |
//! | Inference on a program in ProbLog's syntax | [`Model::infer`], [`Model::compile`] |
//! | Probabilities fitted to examples; the best decisions | [`learn`], [`decide`] |
//! | Many answers from one set of tables | [`Program::compile`] |
//! | Those tables in a file, or as a page to explore | [`Compiled::to_bytes`], [`Program::explore`] |
//! | The assumptions that leave no answer set | [`Program::conflict`] |
//! | Work for other machines | [`Program::split`], [`Share::merge`] |
//! | The reason why a count is slow | [`Program::explain`], [`Program::decompose`] |
//!
//! Every call takes [`Options`], with assumptions, weights, projection and limits. The library never
//! prints or exits. If one of its own checks fails, it panics rather than give a number; set
//! `overflow-checks = true` in your release profile to have all of them.
//!
//! The method is that of Fichte, Hecher, Morak and Woltran, *Answer Set Solving with Bounded Treewidth
//! Revisited* (LPNMR 2017).

#![warn(missing_docs)]

mod allocator;
mod api;
mod batch;
mod branch;
mod circuit;
mod clasp;
pub mod cli;
mod clingo;
mod decomposition;
mod error;
mod estimate;
mod explain;
mod export;
mod infer;
mod kernel;
mod lists;
mod memory;
mod options;
mod paper;
mod portfolio;
mod program;
mod query;
mod question;
mod read;
mod simplify;
mod symbol;
mod tables;
#[cfg(test)]
mod testing;
mod threads;
mod values;
mod watch;

pub use api::answers::{AnswerSet, AnswerSets};
pub use api::circuit::{Batch, Circuit, Inputs};
pub use api::compiled::Compiled;
pub use api::consequences::{Consequences, Reasoning};
pub use api::costs::Costs;
pub use api::count::Count;
pub use api::decide::{Strategy, decide};
pub use api::distribution::{CostRow, Distribution};
pub use api::estimate::Estimate;
pub use api::frequencies::{Frequencies, Frequency};
pub use api::inference::Inference;
pub use api::learn::{Learned, Parameter, learn};
pub use api::marginals::{Marginal, Marginals};
pub use api::model::Model;
pub use api::number::{Natural, Real};
pub use api::program::Program;
pub use api::share::Share;
pub use api::split::Split;
pub use api::stats::Stats;
#[doc(hidden)]
pub use api::unstable;
pub use api::view::{Format, Graph};
pub use error::{Error, Result};
pub use options::input::Input;
pub use options::monitor::Monitor;
pub use options::{Algorithm, Dialect, Options, Projection};
pub use watch::Method;

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryPage;
#[cfg(fuzzing)]
pub use read::fuzz;
