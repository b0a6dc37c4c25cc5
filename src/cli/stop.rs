//! What is said of a run that a limit or a signal stopped.

use std::time::Instant;

use super::results;
use super::status::{is_limit, note};
use crate::unstable::WITHOUT_COUNTS;
use crate::{Error, Monitor};

/// What a subcommand still writes when it is stopped. It gets the error and where the run stood.
pub(super) type LastWords = Box<dyn FnOnce(&Error, &str) + Send>;

pub(super) struct Reporter {
    pub monitor: Monitor,
    pub start: Instant,
    pub has_stats: bool,
    /// Whether `treeasp explain` could tell more.
    pub advises_explain: bool,
    /// Whether `--no-counts` would save memory.
    pub counts_marginals: bool,
    pub last_words: Option<LastWords>,
}

impl Reporter {
    /// A copy that has the last words, so that they are written once.
    pub fn take(&mut self) -> Self {
        Self { monitor: self.monitor.clone(), last_words: self.last_words.take(), ..*self }
    }

    pub fn report(&mut self, error: &Error) {
        if !is_limit(error) {
            return note(&format!("error: {error}"));
        }
        let standing = self.monitor.standing();
        if let Some(last_words) = self.last_words.take() {
            last_words(error, &standing.description);
        }
        // A memory limit says itself why the engine gave up.
        if !matches!(error, Error::MemoryLimit(_)) {
            self.monitor.take_notice().inspect(|notice| note(notice));
        }
        let advice = match error {
            Error::TimeLimit if self.advises_explain && standing.width.is_some() => {
                " (`treeasp explain` shows where the work comes from)"
            }
            // The sentinel may have stopped the run before it could say so itself.
            Error::MemoryLimit(cause)
                if self.counts_marginals && standing.is_on_circuit && !cause.ends_with(WITHOUT_COUNTS) =>
            {
                &format!("\n{WITHOUT_COUNTS}")
            }
            _ => "",
        };
        note(&format!("error: {error}{advice}\nstopped while {}", standing.description));
        if self.has_stats {
            note(&results::stats_of_stop(&standing, self.start.elapsed()));
        }
    }
}
