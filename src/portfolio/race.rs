//! The portfolio that the paper's conclusion proposes: dynamic programming wins on low width, enumeration on few
//! answer sets.
//!
//! The engines run on the caller's thread. clasp starts on a timer, or as soon as they give up. It has a core of its
//! own until either side has the result, or the engines show more answer sets than it could list. It also makes way for
//! a sweep of the branch engine, which mostly wins and gains from every core, but only once and for a set time.

use std::ffi::OsString;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::clasp::Clasp;
use crate::error::{Error, Result};
use crate::threads::Threads;
use crate::watch::{Evidence, Phase, Watch};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ClaspTimer {
    /// The seconds after which clasp starts. Engines that are done by then have spared a process.
    pub head_start: f64,
    /// clasp lists some millions of answer sets in a second, so it is stopped once they have more bits than this.
    pub listable_bits: usize,
    /// The seconds after which clasp comes back from making way for a sweep.
    pub comeback: f64,
}

impl Default for ClaspTimer {
    fn default() -> Self {
        Self { head_start: 0.08, listable_bits: 30, comeback: 15.0 }
    }
}

/// How many answer sets clasp must list for a query.
#[derive(Clone, Copy, PartialEq)]
pub enum Listing {
    All,
    /// So it may be fast however many there are.
    Few,
}

/// What clasp's side works with.
#[derive(Clone)]
pub struct ClaspJob {
    pub clasp: Clasp,
    pub watch: Watch,
    /// Set once no engine runs beside it.
    pub is_alone: Arc<AtomicBool>,
}

/// Runs `search` with no engine beside it.
pub fn clasp_alone<T>(
    clingo: Option<&[OsString]>,
    watch: &Watch,
    search: impl FnOnce(ClaspJob) -> Result<T>,
) -> Result<T> {
    let clasp = Clasp::find(clingo).ok_or_else(Clasp::missing)?;
    watch.gauge.status().phase = Phase::Clasp;
    search(ClaspJob { clasp, watch: watch.clone(), is_alone: Arc::new(AtomicBool::new(true)) })
}

pub struct Race<'a> {
    pub listing: Listing,
    pub timer: &'a ClaspTimer,
    /// One of them goes to clasp while that runs.
    pub threads: &'a Threads,
    pub watch: &'a Watch,
}

/// What the two sides tell each other.
#[derive(Clone, Default)]
struct Flags {
    stop_engines: Arc<AtomicBool>,
    stop_clasp: Arc<AtomicBool>,
    is_alone: Arc<AtomicBool>,
    has_started: Arc<AtomicBool>,
}

/// Stops clasp when dropped, so that a panic of an engine leaves nothing running.
struct Stop(Option<Arc<AtomicBool>>);

impl Drop for Stop {
    fn drop(&mut self) {
        self.0.iter().for_each(|flag| flag.store(true, SeqCst));
    }
}

impl Race<'_> {
    /// No child outlives an error.
    pub fn run<T: Send + 'static>(
        &self,
        clingo: Option<Vec<OsString>>,
        engines: impl FnOnce(&Watch) -> Result<T>,
        search: impl Fn(ClaspJob) -> Result<T> + Send + 'static,
        on_giving_up: impl FnOnce(&Error),
    ) -> Result<T> {
        let search = move |watch, is_alone| {
            Clasp::find(clingo.as_deref()).map(|clasp| search(ClaspJob { clasp, watch, is_alone }))
        };
        self.between(engines, search, on_giving_up)
    }

    /// `search` gives `None` if there is no clasp.
    fn between<T: Send + 'static>(
        &self,
        engines: impl FnOnce(&Watch) -> Result<T>,
        search: impl Fn(Watch, Arc<AtomicBool>) -> Option<Result<T>> + Send + 'static,
        on_giving_up: impl FnOnce(&Error),
    ) -> Result<T> {
        let (flags, watch) =
            (Flags::default(), &Watch { evidence: Evidence::default(), ..self.watch.clone() });
        let mut of_clasp = Watch { gauge: watch.gauge.aside(), ..watch.until(&flags.stop_clasp) };
        let mut at_first = of_clasp.clone();
        if self.listing == Listing::All {
            of_clasp = of_clasp.until(&watch.evidence.is_past_listing);
            at_first = of_clasp.until(&watch.evidence.is_sweeping);
        }
        let after = |seconds| Instant::now().checked_add(Duration::try_from_secs_f64(seconds).ok()?);
        let (start, comeback) = (after(self.timer.head_start), after(self.timer.comeback));
        let (shared, threads) = (flags.clone(), self.threads.clone());
        let clasp_side = move || match on_timer(start, at_first, &shared, &threads, &search) {
            Some(Err(Error::Cancelled))
                if of_clasp.evidence.is_sweeping.load(SeqCst) && of_clasp.check().is_ok() =>
            {
                on_timer(comeback, of_clasp, &shared, &threads, &search)
            }
            result => result,
        };
        let Ok(beside) = thread::Builder::new().spawn(clasp_side) else {
            return engines(watch);
        };
        let timer = beside.thread().clone();
        let join = || beside.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        let mut stop = Stop(Some(flags.stop_clasp.clone()));
        let (error, phase) = match engines(&watch.until(&flags.stop_engines)) {
            Err(error @ Error::MemoryLimit(_))
                if self.listing == Listing::Few || !watch.evidence.is_past_listing.load(SeqCst) =>
            {
                flags.is_alone.store(true, SeqCst);
                on_giving_up(&error);
                (error, Some(std::mem::replace(&mut watch.gauge.status().phase, Phase::Clasp)))
            }
            Err(error) if flags.stop_engines.load(SeqCst) => (error, None),
            result => {
                drop(stop);
                timer.unpark();
                // An easy program does not wait for the thread; a running clasp must be gone on return.
                if flags.has_started.load(SeqCst) {
                    join();
                }
                return result;
            }
        };
        timer.unpark();
        let searched = join();
        if let (Some(phase), None | Some(Err(Error::MemoryLimit(_) | Error::Clingo(_)))) = (phase, &searched)
        {
            // The error is to be the engines'.
            watch.gauge.status().phase = phase;
        }
        match (searched, error) {
            (Some(Ok(result)), _) => {
                // The result may be a stream that still looks at these flags.
                stop.0 = None;
                watch.evidence.is_past_listing.store(false, SeqCst);
                watch.evidence.is_sweeping.store(false, SeqCst);
                Ok(result)
            }
            (Some(Err(limit @ (Error::Cancelled | Error::TimeLimit))), _) => Err(limit),
            (Some(Err(failure)), Error::MemoryLimit(text)) => {
                Err(Error::MemoryLimit(format!("{text}\nsearch failed too: {failure}")))
            }
            (_, error) => Err(error),
        }
    }
}

/// Runs `search` from `start` on, or once it is alone. `None` if there is no clasp.
fn on_timer<T>(
    start: Option<Instant>,
    watch: Watch,
    flags: &Flags,
    threads: &Threads,
    search: impl FnOnce(Watch, Arc<AtomicBool>) -> Option<Result<T>>,
) -> Option<Result<T>> {
    while !flags.stop_clasp.load(SeqCst) && !flags.is_alone.load(SeqCst) {
        match start.map(|start| start.saturating_duration_since(Instant::now())) {
            Some(Duration::ZERO) => break,
            Some(wait) => thread::park_timeout(wait),
            None => thread::park(),
        }
    }
    // The engines' side sets its flag and then reads this one, so it either stops clasp here or awaits it.
    flags.has_started.store(true, SeqCst);
    if watch.cancelled.iter().any(|flag| flag.load(SeqCst)) {
        return Some(Err(Error::Cancelled));
    }
    tracing::debug!("clasp starts");
    let _loan = threads.lend();
    let result = search(watch, flags.is_alone.clone());
    let has_won = matches!(result, Some(Ok(_)));
    tracing::debug!(has_won, "clasp has ended");
    flags.stop_engines.store(has_won, SeqCst);
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    const POLL: Duration = Duration::from_millis(2);

    fn race(
        head_start: f64,
        threads: &Threads,
        watch: &Watch,
        engines: impl FnOnce(&Watch) -> Result<u8>,
        search: impl Fn(Watch) -> Option<Result<u8>> + Send + 'static,
    ) -> Result<u8> {
        let timer = &ClaspTimer { head_start, ..ClaspTimer::default() };
        Race { listing: Listing::All, timer, threads, watch }.between(
            engines,
            move |watch, _| search(watch),
            |_| (),
        )
    }

    fn at_once(
        engines: impl FnOnce(&Watch) -> Result<u8>,
        search: impl Fn(Watch) -> Option<Result<u8>> + Send + 'static,
    ) -> Result<u8> {
        race(0.0, &Threads::new(2), &Watch::default(), engines, search)
    }

    fn until_stopped(watch: &Watch) -> Result<u8> {
        loop {
            watch.check()?;
            thread::sleep(POLL);
        }
    }

    fn wait_until(holds: impl Fn() -> bool) {
        while !holds() {
            thread::sleep(POLL);
        }
    }

    fn too_wide(_: &Watch) -> Result<u8> {
        Err(Error::MemoryLimit("wide".to_owned()))
    }

    #[test]
    fn clasp_waits_for_its_timer_unless_the_engines_give_up() {
        let (threads, watch) = (&Threads::new(2), &Watch::default());
        let slow = |_: &Watch| {
            thread::sleep(5 * POLL);
            Ok(7)
        };
        assert_eq!(race(1e3, threads, watch, slow, |_| Some(Ok(2))), Ok(7));
        assert_eq!(race(1e3, threads, watch, too_wide, |_| Some(Ok(2))), Ok(2));
    }

    #[test]
    fn the_first_result_stops_the_other_side() {
        assert_eq!(at_once(until_stopped, |_| Some(Ok(2))), Ok(2));

        let threads = &Threads::new(2);
        let engines = |_: &Watch| {
            wait_until(|| threads.available() == 1);
            Ok(1)
        };
        assert_eq!(
            race(0.0, threads, &Watch::default(), engines, |watch| Some(until_stopped(&watch))),
            Ok(1)
        );
        assert_eq!(threads.available(), 2);
    }

    #[test]
    fn one_side_goes_on_when_the_other_fails() {
        let failure = || Some(Err(Error::Clingo("broken".to_owned())));
        assert_eq!(at_once(too_wide, |_| None), too_wide(&Watch::default()));
        let both = at_once(too_wide, move |_| failure());
        assert_eq!(both, Err(Error::MemoryLimit("wide\nsearch failed too: broken".to_owned())));

        let failed = Arc::new(AtomicBool::new(false));
        let seen = failed.clone();
        let search = move |_| {
            seen.store(true, SeqCst);
            failure()
        };
        let engines = |watch: &Watch| {
            wait_until(|| failed.load(SeqCst));
            watch.check().map(|()| 1)
        };
        assert_eq!(at_once(engines, search), Ok(1));
    }

    #[test]
    fn clasp_gives_its_core_back_for_good_once_there_is_too_much_to_list() {
        let threads = &Threads::new(2);
        let engines = |watch: &Watch| {
            wait_until(|| threads.available() == 1);
            watch.evidence.is_past_listing.store(true, SeqCst);
            wait_until(|| threads.available() == 2);
            too_wide(watch)
        };
        let result = race(0.0, threads, &Watch::default(), engines, |watch| Some(until_stopped(&watch)));
        assert_eq!(result, too_wide(&Watch::default()));
    }

    #[test]
    fn clasp_makes_way_for_a_sweep_and_comes_back() {
        let (threads, timer) =
            (&Threads::new(2), &ClaspTimer { head_start: 0.0, comeback: 0.05, listable_bits: 30 });
        let engines = |watch: &Watch| {
            wait_until(|| threads.available() == 1);
            watch.evidence.is_sweeping.store(true, SeqCst);
            until_stopped(watch)
        };
        let has_run = AtomicBool::new(false);
        let search =
            move |watch, _| Some(if has_run.swap(true, SeqCst) { Ok(2) } else { until_stopped(&watch) });
        let race = Race { listing: Listing::All, timer, threads, watch: &Watch::default() };
        assert_eq!(race.between(engines, search, |_| ()), Ok(2));
    }

    #[test]
    fn a_limit_stops_both() {
        let watch = &Watch { deadline: Some(Instant::now() + 10 * POLL), ..Watch::default() };
        let result = race(0.0, &Threads::new(2), watch, until_stopped, |watch| Some(until_stopped(&watch)));
        assert_eq!(result, Err(Error::TimeLimit));
    }
}
