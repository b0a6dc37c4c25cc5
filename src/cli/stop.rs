//! What is said of a run that a limit or a signal stopped.

use std::time::Instant;

use super::status::{DONE, is_limit, note, of_error};
use super::{output, results};
use crate::unstable::WITHOUT_COUNTS;
use crate::{Error, Monitor};

/// What a subcommand still writes when it is stopped. It gets the error and where the run stood.
pub(super) type LastWords = Box<dyn FnOnce(&Error, &str) + Send>;

/// The output of a subcommand that has a result at any time; `None` if it has none yet.
pub(super) type Fallback = Box<dyn FnOnce() -> Option<Vec<u8>> + Send>;

pub(super) struct Reporter {
    pub monitor: Monitor,
    pub start: Instant,
    pub has_stats: bool,
    /// Whether `treeasp explain` could tell more.
    pub advises_explain: bool,
    /// Whether `--no-counts` would save memory.
    pub counts_marginals: bool,
    /// The command that gives bounds where this one gives nothing.
    pub estimator: Option<&'static str>,
    pub last_words: Option<LastWords>,
    pub fallback: Option<Fallback>,
}

impl Reporter {
    /// A copy that has the last words, so that they are written once.
    pub fn take(&mut self) -> Self {
        let (last_words, fallback) = (self.last_words.take(), self.fallback.take());
        Self { monitor: self.monitor.clone(), last_words, fallback, ..*self }
    }

    /// Gives the exit status.
    pub fn report(&mut self, error: &Error) -> u8 {
        if !is_limit(error) {
            note(&format!("error: {error}"));
            return of_error(error);
        }
        let result = self.fallback.take().and_then(|fallback| fallback());
        if result.is_some_and(|text| output::write_instead(None, &text)) && *error != Error::Cancelled {
            return DONE;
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
        standing.known.iter().for_each(|known| note(&format!("so far: {known}")));
        if let Some(command) =
            self.estimator.filter(|_| standing.activity.is_some() && !standing.is_on_circuit)
        {
            note(&match standing.best_cost {
                Some(_) => "`treeasp solve --anytime` prints the best answer set so far".to_owned(),
                None => format!("`{command}` gives bounds and an estimate in a set time"),
            });
        }
        if self.has_stats {
            note(&results::stats_of_stop(&standing, self.start.elapsed()));
        }
        of_error(error)
    }
}
