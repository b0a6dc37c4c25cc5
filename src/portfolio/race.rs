//! The portfolio that the paper's conclusion proposes: dynamic programming wins on low width, search on
//! few answer sets. The engine runs on the caller's thread. clasp joins it once the engine finds the
//! work large or gives up, and the first complete result stops the other side.

use std::ffi::OsString;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use crate::clasp::Clasp;
use crate::error::{Error, Result};
use crate::threads::Threads;
use crate::watch::{Gauge, Phase, Watch};

const POLL: Duration = Duration::from_millis(4);
/// From this forecast on, another solver may well be faster.
const NOTICEABLE: f64 = 1e7;
/// Below this, it is only worth a thread while the answer sets may be few.
const BRIEF: f64 = 2e9;
/// With counts of more bits, no search that lists answer sets will end within a brief run.
const LISTABLE_BITS: u64 = 40;
/// clasp stays out while the branch engine has accounted for more answer sets than this for each second so far.
const MOST_LISTED: f64 = 1e6;
/// It also stays out while the branch engine thrives, but that proves nothing, so only for this long.
const THRIVING_TIME: Duration = Duration::from_secs(15);

/// An engine that is done by then has spared a process.
const HEAD_START: Duration = Duration::from_millis(20);

/// When search joins an engine that has not given up.
#[derive(Clone, Copy, PartialEq)]
pub enum Start {
    IfHard,
    /// Also after [`HEAD_START`].
    Soon,
}

/// What the search side works with.
#[derive(Clone)]
pub struct ClaspJob {
    pub clasp: Clasp,
    pub watch: Watch,
    /// Set once no engine runs beside it.
    pub is_alone: Arc<AtomicBool>,
}

/// Runs `search` with no engine beside it.
pub fn search_alone<T>(
    clingo: Option<&[OsString]>,
    watch: &Watch,
    search: impl Fn(ClaspJob) -> Result<T>,
) -> Result<T> {
    let clasp = Clasp::find(clingo).ok_or_else(Clasp::missing)?;
    watch.gauge.status().phase = Phase::Clasp;
    search(ClaspJob { clasp, watch: watch.clone(), is_alone: Arc::new(AtomicBool::new(true)) })
}

/// Runs `engine` on `threads`, one of which goes to `search` while that is wanted. No child outlives an error.
pub fn side_by_side<T: Send + 'static>(
    start: Start,
    clingo: Option<Vec<OsString>>,
    threads: &Threads,
    watch: &Watch,
    engine: impl FnOnce(&Watch) -> Result<T>,
    search: impl Fn(ClaspJob) -> Result<T> + Send + Sync + 'static,
    on_giving_up: impl FnOnce(&Error),
) -> Result<T> {
    let search = move |watch, is_alone| {
        Clasp::find(clingo.as_deref()).map(|clasp| search(ClaspJob { clasp, watch, is_alone }))
    };
    race(start, threads, watch, engine, search, on_giving_up)
}

/// Whether the engine sees no early end to its work. A better decomposition can change that.
fn is_hard(gauge: &Gauge, time: Duration) -> bool {
    let work = gauge.status().forecast.unwrap_or(0.0);
    let is_listable =
        (gauge.least_bits.load(SeqCst) as f64).exp2() < MOST_LISTED * (1.0 + time.as_secs_f64());
    let is_outdone = gauge.is_thriving.load(SeqCst) && time < THRIVING_TIME;
    work > NOTICEABLE
        && is_listable
        && !is_outdone
        && (work >= BRIEF || gauge.count_bits.load(SeqCst) <= LISTABLE_BITS)
}

/// What the two sides of a race tell each other.
#[derive(Clone, Default)]
struct Flags {
    stop_engine: Arc<AtomicBool>,
    stop_search: Arc<AtomicBool>,
    is_alone: Arc<AtomicBool>,
    /// Set while clasp runs, or its result may hold a running one.
    is_searching: Arc<AtomicBool>,
}

/// Stops the search when dropped, so that a panic of the engine leaves nothing running.
struct Stop(Option<Arc<AtomicBool>>);

impl Drop for Stop {
    fn drop(&mut self) {
        self.0.iter().for_each(|flag| flag.store(true, SeqCst));
    }
}

/// `search` gives `None` if there is no clasp.
fn race<T: Send + 'static>(
    start: Start,
    threads: &Threads,
    watch: &Watch,
    engine: impl FnOnce(&Watch) -> Result<T>,
    search: impl Fn(Watch, Arc<AtomicBool>) -> Option<Result<T>> + Send + Sync + 'static,
    on_giving_up: impl FnOnce(&Error),
) -> Result<T> {
    let flags = Flags::default();
    let shared = (watch.until(&flags.stop_search), flags.clone(), threads.clone());
    let Ok(beside) =
        thread::Builder::new().spawn(move || supervise(start, &shared.0, &shared.1, &shared.2, &search))
    else {
        return engine(watch);
    };
    let join = || {
        beside.thread().unpark();
        beside.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    };
    let mut stop = Stop(Some(flags.stop_search.clone()));
    let mut last_phase = None;
    let error = match engine(&watch.until(&flags.stop_engine)) {
        Err(error @ Error::MemoryLimit(_)) => {
            flags.is_alone.store(true, SeqCst);
            last_phase = Some(std::mem::replace(&mut watch.gauge.status().phase, Phase::Clasp));
            on_giving_up(&error);
            error
        }
        Err(error) if flags.stop_engine.load(SeqCst) => error,
        result => {
            drop(stop);
            // An easy program does not wait for the thread; a running clasp must be gone on return.
            if flags.is_searching.load(SeqCst) {
                join();
            }
            return result;
        }
    };
    let searched = join();
    if let (Some(phase), None | Some(Err(Error::MemoryLimit(_) | Error::Clingo(_)))) = (last_phase, &searched)
    {
        // The error is to be the engine's.
        watch.gauge.status().phase = phase;
    }
    match (searched, error) {
        (Some(Ok(result)), _) => {
            // The result may be a stream that still looks at the flag.
            stop.0 = None;
            Ok(result)
        }
        (Some(Err(limit @ (Error::Cancelled | Error::TimeLimit))), _) => Err(limit),
        (Some(Err(failure)), Error::MemoryLimit(text)) => {
            Err(Error::MemoryLimit(format!("{text}\nsearch failed too: {failure}")))
        }
        (_, error) => Err(error),
    }
}

/// Runs `search` while it is wanted. The engine may find a better decomposition and no longer want it.
fn supervise<T: Send>(
    start: Start,
    watch: &Watch,
    flags: &Flags,
    threads: &Threads,
    search: &(impl Fn(Watch, Arc<AtomicBool>) -> Option<Result<T>> + Sync),
) -> Option<Result<T>> {
    let begun = Instant::now();
    let is_due = || start == Start::Soon && begun.elapsed() > HEAD_START;
    let is_wanted = || is_hard(&watch.gauge, begun.elapsed()) || flags.is_alone.load(SeqCst) || is_due();
    while !flags.stop_search.load(SeqCst) {
        if !is_wanted() {
            thread::park_timeout(POLL);
            continue;
        }
        // The engine's side sets the flag and then reads `is_searching`, so it either stops or awaits this.
        flags.is_searching.store(true, SeqCst);
        if flags.stop_search.load(SeqCst) {
            break;
        }
        let _loan = threads.lend();
        let (is_unwanted, is_done) = (Arc::new(AtomicBool::new(false)), AtomicBool::new(false));
        let own_watch = Watch { gauge: Arc::default(), ..watch.until(&is_unwanted) };
        let result = thread::scope(|scope| {
            let watcher = scope.spawn(|| {
                while !is_done.load(SeqCst) && is_wanted() {
                    thread::park_timeout(POLL);
                }
                is_unwanted.store(!is_done.load(SeqCst), SeqCst);
            });
            let result = search(own_watch, flags.is_alone.clone());
            is_done.store(true, SeqCst);
            watcher.thread().unpark();
            result
        });
        if !is_unwanted.load(SeqCst) {
            // `is_searching` stays set over a result, which may hold a running clasp.
            let has_won = matches!(result, Some(Ok(_)));
            flags.is_searching.store(has_won, SeqCst);
            flags.stop_engine.store(has_won, SeqCst);
            return result;
        }
        drop(result);
        flags.is_searching.store(false, SeqCst);
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn until_stopped(watch: &Watch) -> Result<u8> {
        watch.gauge.status().forecast = Some(BRIEF);
        loop {
            watch.check()?;
            thread::sleep(POLL);
        }
    }

    fn too_wide(_: &Watch) -> Result<u8> {
        Err(Error::MemoryLimit("wide".to_owned()))
    }

    /// Forecasts much work, and gives `result` once the search has set `started`.
    fn after(started: &AtomicBool, watch: &Watch, result: u8) -> Result<u8> {
        watch.gauge.status().forecast = Some(BRIEF);
        while !started.load(SeqCst) {
            thread::sleep(POLL);
        }
        watch.check().map(|()| result)
    }

    #[test]
    fn an_easy_program_starts_no_search() {
        let started = Arc::new(AtomicBool::new(false));
        let seen = started.clone();
        let search = move |_, _| Some(Ok(u8::from(seen.swap(true, SeqCst))));
        let engine = |_: &Watch| {
            thread::sleep(5 * POLL);
            Ok(7)
        };
        assert_eq!(race(Start::IfHard, &Threads::new(2), &Watch::default(), engine, search, |_| ()), Ok(7));
        assert!(!started.load(SeqCst));
    }

    #[test]
    fn an_eager_search_needs_no_forecast() {
        let silent = |watch: &Watch| loop {
            watch.check()?;
            thread::sleep(POLL);
        };
        let search = |_, _| Some(Ok(2));
        assert_eq!(race(Start::Soon, &Threads::new(2), &Watch::default(), silent, search, |_| ()), Ok(2));
    }

    #[test]
    fn the_first_result_stops_the_other_side() {
        assert_eq!(
            race(
                Start::IfHard,
                &Threads::new(2),
                &Watch::default(),
                until_stopped,
                |_, _| Some(Ok(2)),
                |_| ()
            ),
            Ok(2)
        );

        let running = Arc::new(AtomicBool::new(false));
        let seen = running.clone();
        let search = move |watch, _| {
            seen.store(true, SeqCst);
            let result = until_stopped(&watch);
            seen.store(false, SeqCst);
            Some(result)
        };
        assert_eq!(
            race(
                Start::IfHard,
                &Threads::new(2),
                &Watch::default(),
                |watch| after(&running, watch, 1),
                search,
                |_| ()
            ),
            Ok(1)
        );
        assert!(!running.load(SeqCst));
    }

    #[test]
    fn one_side_goes_on_when_the_other_fails() {
        let failure = || Some(Err(Error::Clingo("broken".to_owned())));
        assert_eq!(
            race(Start::IfHard, &Threads::new(2), &Watch::default(), too_wide, |_, _| Some(Ok(2)), |_| ()),
            Ok(2)
        );
        assert_eq!(
            race(Start::IfHard, &Threads::new(2), &Watch::default(), too_wide, |_, _| None, |_| ()),
            too_wide(&Watch::default())
        );
        let both =
            race(Start::IfHard, &Threads::new(2), &Watch::default(), too_wide, move |_, _| failure(), |_| ());
        assert_eq!(both, Err(Error::MemoryLimit("wide\nsearch failed too: broken".to_owned())));

        let failed = Arc::new(AtomicBool::new(false));
        let seen = failed.clone();
        let search = move |_, _| {
            seen.store(true, SeqCst);
            failure()
        };
        assert_eq!(
            race(
                Start::IfHard,
                &Threads::new(2),
                &Watch::default(),
                |watch| after(&failed, watch, 1),
                search,
                |_| ()
            ),
            Ok(1)
        );
    }

    #[test]
    fn search_pauses_while_the_work_looks_small() {
        let threads = Threads::new(2);
        let engine = |watch: &Watch| {
            for is_hard in [true, false, true, false] {
                watch.gauge.status().forecast = is_hard.then_some(BRIEF);
                while (threads.available() == 1) != is_hard {
                    thread::sleep(POLL);
                }
            }
            Ok(1)
        };
        assert_eq!(
            race(
                Start::IfHard,
                &threads,
                &Watch::default(),
                engine,
                |watch, _| Some(until_stopped(&watch)),
                |_| ()
            ),
            Ok(1)
        );
    }

    #[test]
    fn a_limit_stops_both() {
        let watch = Watch { deadline: Some(Instant::now() + 10 * POLL), ..Watch::default() };
        assert_eq!(
            race(
                Start::IfHard,
                &Threads::new(2),
                &watch,
                until_stopped,
                |watch, _| Some(until_stopped(&watch)),
                |_| ()
            ),
            Err(Error::TimeLimit)
        );
    }
}
