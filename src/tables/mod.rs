//! The first engine: dynamic programming over a tree decomposition.
//!
//! [`network`] places a formula's constraints on vertices, [`plan`] proposes trees over them, and [`join`]
//! builds the tables of one tree, with a [`column`] of values beside each. If a question needs a circuit, the
//! tables are kept as a [`trace`]. A [`run`] can pause and go on, and the [`solver`] decides between planning and
//! running. [`stages`] cuts a run into tasks, which pass their tables on as bytes. Tables that are too
//! large can be [`sampled`].

mod column;
mod diagnosis;
mod join;
mod network;
mod plan;
mod problem;
mod profile;
mod run;
mod sampled;
mod solver;
mod stages;
mod trace;
mod tuning;
mod wire;

pub(crate) use self::diagnosis::Diagnosis;
pub(crate) use self::join::{Abort, Dealt, Log, Meter, Supply};
pub(crate) use self::plan::{Forecast, Tree};
pub(crate) use self::problem::{Attempt, Problem};
pub(crate) use self::profile::{NodeProfile, Profile};
pub(crate) use self::run::Run;
pub(crate) use self::sampled::{Sampled, Sampler};
pub(crate) use self::solver::{Planning, Progress, Slicer, Solver, Step, slicing_variables};
pub(crate) use self::stages::{Demand, Stage, Staged, Staging};
pub(crate) use self::tuning::Tuning;
