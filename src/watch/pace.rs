//! Holds work on the side to a share of the time, by making it rest whenever it consults its watch.

use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Work goes on for about this long between two rests.
const STINT: Duration = Duration::from_millis(2);

#[derive(Debug)]
pub(crate) struct Pace {
    share: f64,
    start: Instant,
    state: Mutex<State>,
    ended: Condvar,
}

#[derive(Debug, Default)]
struct State {
    rested: Duration,
    is_over: bool,
}

impl Pace {
    pub fn new(share: f64) -> Self {
        Self { share, start: Instant::now(), state: Mutex::default(), ended: Condvar::new() }
    }

    /// If the work so far and so much `ahead` are more than the share of the time, waits until they are less.
    pub fn rest(&self, ahead: Duration) {
        let state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let elapsed = self.start.elapsed();
        let work = elapsed.saturating_sub(state.rested) + ahead;
        if work.as_secs_f64() <= self.share * elapsed.as_secs_f64() {
            return;
        }
        let due = Duration::try_from_secs_f64((work + STINT).as_secs_f64() / self.share);
        let wait = due.unwrap_or(Duration::MAX).saturating_sub(elapsed);
        let waited = self.ended.wait_timeout_while(state, wait, |state| !state.is_over);
        waited.unwrap_or_else(PoisonError::into_inner).0.rested += self.start.elapsed() - elapsed;
    }

    /// Ends this rest and all later ones.
    pub fn end(&self) {
        self.state.lock().unwrap_or_else(PoisonError::into_inner).is_over = true;
        self.ended.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_waits_until_it_is_its_share_of_the_time() {
        let pace = Pace::new(0.1);
        pace.rest(Duration::from_millis(3));
        assert!(pace.start.elapsed() >= Duration::from_millis(30));
        std::thread::scope(|scope| {
            scope.spawn(|| pace.rest(Duration::from_secs(1_000_000)));
            pace.end();
        });
    }
}
