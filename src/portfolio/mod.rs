//! Who runs, and for how much work. The engines plan for themselves; this room only schedules.
//!
//! A [`request`] is simplified into [`variants`]. A [`contest`] then lets the [`contestants`], which are the two engines
//! and the deep passes, take the turns that the [`schedule`] gives them. [`engines`], [`split`] and [`mod@profile`] hold
//! a contest for an answer, for shares and for `explain`, and [`race`] runs clasp beside all that. A [`job`] is a
//! count as tasks, for an executor or for a [`scratch`] folder.
//! The [`estimators`] hold a contest of their own, [`beside`] the exact one.

mod beside;
mod contest;
mod contestants;
mod engines;
mod estimators;
mod job;
mod networks;
mod prices;
mod profile;
pub(crate) mod race;
mod relaxed;
mod request;
mod schedule;
pub(crate) mod scratch;
mod settings;
mod split;
#[cfg(test)]
mod tests;
mod tuning;
mod variants;

pub(crate) use self::beside::{keeping_bounds, with_estimators};
pub(crate) use self::engines::{Solved, solve};
pub(crate) use self::estimators::{Goal, estimate, first_bound};
#[cfg(test)]
pub(crate) use self::estimators::{space, tables};
pub(crate) use self::job::{Job, Load, Means, Pieces};
pub(crate) use self::networks::Networks;
pub(crate) use self::profile::{BranchProfile, Profile, profile};
pub(crate) use self::relaxed::solve_relaxed;
pub(crate) use self::request::Request;
pub(crate) use self::settings::{Engine, Settings};
pub(crate) use self::split::Split;
pub(crate) use self::tuning::Tuning;
pub(crate) use crate::tables::Demand;
