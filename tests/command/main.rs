//! The `treeasp` command from end to end. These tests need clingo, which `scripts/test` provides.

mod compiled;
mod conformance;
mod consequences;
mod costs;
mod count;
mod dialects;
mod estimate;
mod habits;
mod infer;
mod learning;
mod limits;
mod minimal;
mod printing;
mod queries;
mod run;
mod scratch;
mod slices;
mod solve;
mod sweeps;
mod views;
