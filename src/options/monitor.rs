//! A handle on a running call, for other threads.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::watch::{Gauge, Known, Status};

/// Cancels the calls that were given it through [`Options::monitor`](crate::Options::monitor), and
/// tells how far the latest one is. Clones are handles on the same calls.
///
/// ```
/// use treeasp::{Error, Monitor, Options, Program};
///
/// let program = Program::from_text("p cnf 2 1\n1 2 0\n")?;
/// let monitor = Monitor::new();
/// monitor.cancel();
/// assert_eq!(program.count(&Options::new().monitor(&monitor)).unwrap_err(), Error::Cancelled);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Monitor {
    pub(crate) cancelled: Arc<AtomicBool>,
    latest: Arc<Mutex<Call>>,
}

#[derive(Debug, Default)]
struct Call {
    gauge: Arc<Gauge>,
    notice: Option<String>,
}

impl Monitor {
    /// A monitor that is not cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes running and later calls fail with [`Error::Cancelled`](crate::Error::Cancelled).
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// The share of the latest call's estimated work that is done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        self.latest().gauge.done()
    }

    /// Where the latest call stands or stopped, in words: its phase, its best width, its forecast and what it
    /// knows of its answer.
    pub fn describe(&self) -> String {
        let known = self.known().text().map(|known| format!("; so far: {known}"));
        format!("{}{}", self.status(), known.unwrap_or_default())
    }

    pub(crate) fn known(&self) -> Known {
        self.latest().gauge.known().clone()
    }

    pub(crate) fn status(&self) -> Status {
        *self.latest().gauge.status()
    }

    /// The gauge for a new call.
    pub(crate) fn start(&self) -> Arc<Gauge> {
        let mut call = self.latest();
        *call = Call::default();
        call.gauge.clone()
    }

    /// Leaves word that the engine gave up, for a user who would otherwise wait in vain for search.
    pub(crate) fn notify(&self, notice: String) {
        self.latest().notice = Some(notice);
    }

    #[doc(hidden)]
    pub fn take_notice(&self) -> Option<String> {
        self.latest().notice.take()
    }

    fn latest(&self) -> MutexGuard<'_, Call> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
