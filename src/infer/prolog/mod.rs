//! The grounder for ProbLog's dialect. It works from the queries down, and needs no clingo.
//!
//! `load` reads files with `parse`, and makes a `database` of their `clauses` and the `library`. For the
//! `requests`, the `engine` resolves goals into `tables`, with `builtins` and `control`. `emit` turns those
//! into a ground program with choices, in which `names` finds a caller's atoms.

mod arithmetic;
mod bindings;
mod builtins;
mod clauses;
mod control;
mod database;
mod emit;
mod engine;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod index;
mod library;
mod limits;
mod load;
mod names;
mod number;
mod operators;
mod parse;
mod print;
mod refusal;
mod requests;
mod shape;
mod tables;
mod term;
#[cfg(test)]
mod tests;

pub use database::Database;
pub use load::{Text, load};
pub use names::{Names, normal_form};
pub use refusal::{Reason, Refusal};
pub use requests::{Grounding, Wanted, ground};
pub use shape::{define_missing, first_computed_argument, is_range_restricted};
