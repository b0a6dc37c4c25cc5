//! Estimators on a thread beside exact work.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use crate::error::{Error, Result};
use crate::threads::Threads;
use crate::watch::{Pace, Watch};

/// As much as a main thread has.
const STACK_BYTES: usize = 8 << 20;
/// An estimate has one part in so many of the memory, and bounds that are only kept have one in the other.
const MEMORY_PARTS: u64 = 4;
const SIDE_MEMORY_PARTS: u64 = 16;
/// About the time that it takes to set up the estimators, for each occurrence of an atom in the program.
const SETUP: Duration = Duration::from_nanos(500);

/// Stops the side when dropped, so that a panic leaves nothing running.
struct Stop<'a>(&'a AtomicBool, Option<&'a Pace>);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        self.0.store(true, SeqCst);
        self.1.iter().for_each(|pace| pace.end());
    }
}

/// Runs `exact`, and gives `side` a `share` of one core to keep bounds in case that is stopped. `size` is that of
/// the program. The side has no bearing on the result.
pub fn keeping_bounds<T>(
    share: f64,
    size: usize,
    watch: &Watch,
    side: impl FnOnce(&Watch) + Send,
    exact: impl FnOnce() -> Result<T>,
) -> Result<T> {
    if share <= 0.0 {
        return exact();
    }
    let (is_over, pace) = (Arc::default(), Arc::new(Pace::new(share)));
    let memory = watch.memory.map(|memory| memory / SIDE_MEMORY_PARTS);
    let paced =
        Watch { memory, pace: Some(pace.clone()), gauge: watch.gauge.aside(), ..watch.until(&is_over) };
    let side = || {
        pace.rest(SETUP * u32::try_from(size).unwrap_or(u32::MAX));
        if paced.check().is_ok() {
            side(&paced);
        }
    };
    thread::scope(|scope| {
        let _stop = Stop(&is_over, Some(&pace));
        _ = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, side);
        exact()
    })
}

/// Runs `exact` and `estimators` side by side, each with half of the threads, until either has the result. The
/// estimators get their number of threads, and go on if the other runs out of memory.
pub fn with_estimators<T: Send>(
    threads: &Threads,
    watch: &Watch,
    estimators: impl FnOnce(usize, &Watch) -> Result<Option<T>> + Send,
    exact: impl FnOnce(&Watch) -> Result<T>,
) -> Result<T> {
    let (stops_side, stops_exact) = (Arc::default(), Arc::<AtomicBool>::default());
    let (lanes, memory) = ((threads.count() / 2).max(1), watch.memory.map(|memory| memory / MEMORY_PARTS));
    let _loans = Vec::from_iter((0..lanes).map(|_| threads.lend()));
    let of_side = Watch { memory, gauge: watch.gauge.aside(), ..watch.until(&stops_side) };
    let side = || {
        let result = estimators(lanes, &of_side).ok().flatten();
        stops_exact.store(result.is_some(), SeqCst);
        result
    };
    thread::scope(|scope| {
        let stop = Stop(&stops_side, None);
        let side = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, side);
        let memory = watch.memory.zip(memory).map(|(all, taken)| all - taken);
        let result = exact(&Watch { memory, ..watch.until(&stops_exact) });
        if !matches!(result, Err(Error::MemoryLimit(_))) {
            drop(stop);
        }
        let joined =
            side.ok().map(|side| side.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        result.or_else(|error| joined.flatten().ok_or_else(|| watch.check().err().unwrap_or(error)))
    })
}
