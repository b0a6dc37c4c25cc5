//! The limits of one run, and its progress. Every long loop calls [`Watch::check`].

mod known;
mod pace;

use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

pub use self::known::Method;
pub(crate) use self::known::{Bounds, Known, Rounding, spelled};
pub(crate) use self::pace::Pace;
use crate::error::{Error, Result};
use crate::memory::Ceiling;

/// Clones share their flags and their progress.
#[derive(Clone, Debug, Default)]
pub(crate) struct Watch {
    /// The run stops once any of these is set.
    pub cancelled: Vec<Arc<AtomicBool>>,
    pub deadline: Option<Instant>,
    /// The bytes that the run may allocate from here on.
    pub memory: Option<u64>,
    /// Only the command has a process to itself, and so can measure what a run takes.
    pub ceiling: Option<Arc<Ceiling>>,
    pub gauge: Arc<Gauge>,
    pub evidence: Evidence,
    /// Set for work on the side, which rests in [`Self::check`].
    pub pace: Option<Arc<Pace>>,
}

/// What the engines tell clasp's side of a race.
#[derive(Clone, Debug, Default)]
pub(crate) struct Evidence {
    /// They have shown more answer sets than any search could list.
    pub is_past_listing: Arc<AtomicBool>,
    /// The branch engine sweeps through the stages of a program, and lives off its cache, or it lists projections.
    pub is_sweeping: Arc<AtomicBool>,
}

/// What a run tells the progress display. No decision reads it.
#[derive(Debug, Default)]
pub(crate) struct Gauge {
    /// The share of the estimated work that is done, as the bits of an `f64`.
    done: AtomicU64,
    status: Mutex<Status>,
    known: Arc<Mutex<Known>>,
}

/// How far a run has come.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Status {
    pub phase: Phase,
    /// That of the best decomposition so far.
    pub width: Option<usize>,
    /// The work that the best plan is expected to take, in pairs of rows.
    pub forecast: Option<f64>,
    /// Whether the forecast may be far too low, as for sparse tables or under projection.
    pub is_open_ended: bool,
    /// When the engines began.
    pub began: Option<Instant>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Phase {
    #[default]
    Read,
    Simplify,
    Decompose,
    Tables,
    Branch,
    /// A query on the circuit that an engine has made.
    Circuit,
    /// clasp alone.
    Clasp,
}

/// About the pairs of rows that one core gets through in a second.
pub(crate) const PAIRS_PER_SECOND: f64 = 5e7;

impl Phase {
    pub fn name(self) -> &'static str {
        match self {
            Self::Read => "reading",
            Self::Simplify => "simplifying",
            Self::Decompose => "decomposing",
            Self::Tables => "building tables",
            Self::Branch => "branching",
            Self::Circuit => "querying the circuit",
            Self::Clasp => "searching with clasp",
        }
    }
}

impl Status {
    /// What the run does, once it is past reading.
    pub fn activity(&self) -> Option<&'static str> {
        (self.phase != Phase::Read).then(|| self.phase.name())
    }

    /// The forecast, in pairs of rows and as a time, unless the run has already taken longer.
    pub fn forecast_text(&self) -> Option<String> {
        let (pairs, time) = (self.forecast?.min(1e300), self.forecast_time()?);
        let doubt = if self.is_open_ended { ", or far more" } else { "" };
        Some(format!("{pairs:.1e} pairs of rows, {time} of tables on one core{doubt}"))
    }

    /// The time of [`Self::forecast_text`] alone.
    pub fn forecast_time(&self) -> Option<String> {
        const UNITS: [(f64, &str); 5] = [
            (31_557_600.0, "years"),
            (86_400.0, "days"),
            (3600.0, "hours"),
            (60.0, "minutes"),
            (1.0, "seconds"),
        ];
        let seconds = self.forecast?.min(1e300) / PAIRS_PER_SECOND;
        let elapsed = self.began.map_or(0.0, |began| began.elapsed().as_secs_f64());
        if seconds < elapsed {
            return None;
        }
        Some(match UNITS.iter().find(|unit| seconds >= 2.0 * unit.0) {
            Some((unit, _)) if seconds / unit > 1e3 => "over a thousand years".to_owned(),
            Some((unit, name)) => format!("about {:.0} {name}", seconds / unit),
            None => "about a second".to_owned(),
        })
    }
}

impl fmt::Display for Status {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.phase.name())?;
        match (self.width, self.forecast_text()) {
            (Some(width), Some(forecast)) => write!(out, "; best width {width}; forecast {forecast}"),
            (Some(width), None) => write!(out, "; best width {width}; no forecast"),
            (None, _) => write!(out, "; no width or forecast yet"),
        }
    }
}

impl Gauge {
    pub fn status(&self) -> MutexGuard<'_, Status> {
        self.status.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn known(&self) -> MutexGuard<'_, Known> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A gauge for work on the side. What that finds out is shared, and its progress is not shown.
    pub fn aside(&self) -> Arc<Self> {
        Arc::new(Self { known: self.known.clone(), ..Self::default() })
    }

    pub fn done(&self) -> f64 {
        f64::from_bits(self.done.load(Relaxed))
    }

    pub fn set_done(&self, share: f64) {
        self.done.store(share.clamp(0.0, 1.0).to_bits(), Relaxed);
    }
}

impl Watch {
    /// The same, but it also stops once `flag` is set.
    pub fn until(&self, flag: &Arc<AtomicBool>) -> Self {
        let mut watch = self.clone();
        watch.cancelled.push(flag.clone());
        watch
    }

    /// Reads the clock, so call it every few thousand cheap steps.
    pub fn check(&self) -> Result<()> {
        if let Some(pace) = &self.pace {
            pace.rest(Duration::ZERO);
        }
        if self.cancelled.iter().any(|flag| flag.load(Relaxed)) {
            Err(Error::Cancelled)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Error::TimeLimit)
        } else {
            self.ceiling.as_ref().map_or(Ok(()), |ceiling| ceiling.check().map(drop))
        }
    }

    /// [`Self::check`] on every 4,096th step of a loop.
    #[inline]
    pub fn tick(&self, step: usize) -> Result<()> {
        if step.is_multiple_of(4096) { self.check() } else { Ok(()) }
    }
}
