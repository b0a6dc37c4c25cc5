//! The options of an estimate.

use std::time::Duration;

use super::{Algorithm, Options};
use crate::error::{Error, Result};

const CONFIDENCE: f64 = 0.99;
const TIME_LIMIT: Duration = Duration::from_secs(10);

pub(super) fn is_confidence(probability: f64) -> bool {
    0.0 < probability && probability < 1.0
}

impl Options {
    /// Makes all bounds of a call hold together with at least this probability, which must lie strictly between 0
    /// and 1. The default is 0.99.
    pub fn confidence(self, probability: f64) -> Self {
        Self { confidence: Some(probability), ..self }
    }

    pub(crate) fn wanted_confidence(&self) -> f64 {
        self.confidence.filter(|&probability| is_confidence(probability)).unwrap_or(CONFIDENCE)
    }

    /// These options, with the share of a core that keeps bounds beside an exact query.
    pub(crate) fn side_share(&self) -> (&Self, f64) {
        (self, self.tuning.estimate.side_share)
    }

    /// With the time limit that an estimate has by default.
    #[doc(hidden)]
    pub fn for_estimate(self) -> Self {
        Self { time_limit: self.time_limit.or((!self.names_time_limit).then_some(TIME_LIMIT)), ..self }
    }

    /// Refuses what a count takes and an estimate does not.
    #[doc(hidden)]
    pub fn check_estimate(&self) -> Result<()> {
        let cause = if let Some(probability) =
            self.confidence.filter(|&probability| !is_confidence(probability))
        {
            format!("the confidence must lie strictly between 0 and 1, and not be {probability}")
        } else if self.scratch.is_some() {
            "an estimate does not take --scratch".to_owned()
        } else if self.is_minimal() {
            "an estimate takes neither --minimal nor --maximal: no method here can tell a minimal answer set"
                .to_owned()
        } else if !matches!(self.algorithm, Algorithm::Auto | Algorithm::Dp | Algorithm::Branch) {
            format!("an estimate does not work with --algorithm {}; use auto, dp or branch", self.algorithm)
        } else {
            return Ok(());
        };
        Err(Error::Usage(cause))
    }
}
