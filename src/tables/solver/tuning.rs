//! The thresholds by which the tables divide their work between planning and running. Work is counted in pairs of
//! rows. None changes a result.

use serde::{Deserialize, Serialize};

use crate::tables::plan::Annealing;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Planning {
    /// Planning may take this share of the work that the best plan is expected to take.
    pub share: f64,
    /// The share is `stale_factor` times less after `stale_rounds` rounds in a row that have each left more than
    /// `stale_ratio` of the forecast.
    pub stale_factor: f64,
    pub stale_rounds: u32,
    pub stale_ratio: f64,
    /// No new round starts after this much effort, some ten seconds.
    pub most_effort: f64,
    /// The effort of a round stops doubling here, so that steps stay short.
    pub most_round_effort: f64,
    /// No annealing brings a forecast above this within reach, so planning ends after `hopeless_effort`.
    pub hopeless_work: f64,
    pub hopeless_effort: f64,
    /// The first round brings the sweeps, which can save any amount up to this. Later ones are worth hurrying
    /// only below `improvable_work`.
    pub sweepable_work: f64,
    pub improvable_work: f64,
    /// Once a run has taken this many times its forecast, forecasts count as too low by the square of that.
    pub patience: f64,
    /// Families grow faster than the small tables of a trial let on. So with cycles, forecasts above
    /// `sound_forecast` are raised in proportion, up to `cycle_factor` times.
    pub sound_forecast: f64,
    pub cycle_factor: f64,
    /// The budget of a new plan's trial, and of a rival's, as a multiple of the round's effort.
    pub trial_share: f64,
    pub retrial_share: f64,
    /// One join may take one part in so many of a trial's budget, so that the trial sees the rest of the tree too.
    pub trial_parts: u64,
    /// Estimates are poor if tables have less than this share of the expected bits.
    pub sound_density: f32,
    /// The plans that are then kept besides the best, and by how much their forecasts may exceed its.
    pub rivals: usize,
    pub rival_factor: f64,
    /// Tables that do not fit are sliced up to this forecast, about a week's work, at up to so many variables.
    pub most_sliced_work: f64,
    pub most_slice_depth: usize,
    pub annealing: Annealing,
}

impl Default for Planning {
    fn default() -> Self {
        Self {
            share: 0.3,
            stale_factor: 6.0,
            stale_rounds: 3,
            stale_ratio: 0.9,
            most_effort: 6e8,
            most_round_effort: 3e7,
            hopeless_work: 1e20,
            hopeless_effort: 1e7,
            sweepable_work: 1e30,
            improvable_work: 1e14,
            patience: 4.0,
            sound_forecast: 4e5,
            cycle_factor: 3.0,
            trial_share: 0.25,
            retrial_share: 2.0,
            trial_parts: 4,
            sound_density: 0.7,
            rivals: 2,
            rival_factor: 1e3,
            most_sliced_work: 3e13,
            most_slice_depth: 18,
            annealing: Annealing::default(),
        }
    }
}
