//! The passes that work on rules. Each leaves a program with one answer set for each of the input.

pub mod acyclicity;
pub mod alternatives;
pub mod arithmetic;
pub mod clean;
pub mod closure;
mod domains;
pub mod factor;
pub mod graph;
pub mod guesses;
pub mod hubs;
mod intervals;
mod linear;
mod one_of;
mod recursion;
pub mod relays;
pub mod relevance;
mod store;

pub use self::recursion::Recursion;
pub use self::store::Rules;
