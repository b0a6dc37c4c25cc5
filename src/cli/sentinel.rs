//! What goes on beside a run: signals, the progress bar, and a last resort for the limits. A run stops by itself
//! at its time limit unless it is stuck, writing to a full pipe, say. It keeps to its memory limit by estimates,
//! which the sentinel holds against what the process really takes.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGABRT, SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

use super::output;
use super::status::{self, OUT_OF_MEMORY, note};
use super::stop::{Fallback, LastWords, Reporter};
use crate::unstable::{self, ProcessLimits, Standing};
use crate::{Error, Monitor};

const TICK: Duration = Duration::from_millis(100);
/// Shorter runs show no bar.
const QUIET: Duration = Duration::from_secs(1);
/// How long a run has to stop by itself.
const GRACE: Duration = Duration::from_millis(600);
const STEPS: u64 = 1000;

struct State {
    /// What the bar says; `None` hides it.
    task: Option<&'static str>,
    bar: Option<ProgressBar>,
    reporter: Reporter,
    is_over: bool,
}

pub(super) struct Sentinel {
    pub monitor: Monitor,
    state: Arc<Mutex<State>>,
}

struct Guard {
    monitor: Monitor,
    state: Arc<Mutex<State>>,
    start: Instant,
    limits: ProcessLimits,
}

impl Sentinel {
    pub fn start(reporter: Reporter, limits: ProcessLimits) -> Self {
        let (monitor, start) = (reporter.monitor.clone(), reporter.start);
        for signal in [SIGINT, SIGTERM] {
            // Without a handler the signal still ends the run.
            _ = signal_hook::flag::register(signal, monitor.cancel_flag().clone());
        }
        // A file that passes `ulimit -f` then fails the write, and can be taken back.
        _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
        if unstable::can_be_refused() {
            // Rust says that an allocation failed, and then aborts.
            let always = Arc::new(AtomicBool::new(true));
            _ = signal_hook::flag::register_conditional_shutdown(SIGABRT, OUT_OF_MEMORY.into(), always);
        }
        let state = Arc::new(Mutex::new(State { task: None, bar: None, reporter, is_over: false }));
        let guard = Guard { monitor: monitor.clone(), state: state.clone(), start, limits };
        _ = thread::Builder::new().spawn(move || guard.stand());
        Self { monitor, state }
    }

    /// Runs `work` under a bar, which is gone again before anything is printed.
    pub fn during<T>(&self, task: &'static str, work: impl FnOnce() -> T) -> T {
        lock(&self.state).task = Some(task);
        let result = work();
        let mut state = lock(&self.state);
        state.task = None;
        state.bar.take().inspect(|bar| bar.finish_and_clear());
        result
    }

    /// Has `last_words` written if a limit or a signal stops the run.
    pub fn on_stop(&self, last_words: LastWords) {
        lock(&self.state).reporter.last_words = Some(last_words);
    }

    /// Has what `fallback` gives written if a limit or a signal stops the run. At a limit, that is a success.
    pub fn fall_back(&self, fallback: Fallback) {
        lock(&self.state).reporter.fallback = Some(fallback);
    }

    /// Gives the exit status.
    pub fn report(&self, error: &Error) -> u8 {
        // Not under the lock, since the write may block and the guard must still end the process.
        let mut reporter = lock(&self.state).reporter.take();
        reporter.report(error)
    }
}

impl Drop for Sentinel {
    fn drop(&mut self) {
        lock(&self.state).is_over = true;
    }
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Guard {
    fn stand(&self) {
        let (mut stop, mut next_tick) = (None, TICK);
        loop {
            // The run looks too, but not within a step that takes much at once.
            match self.limits.ceiling.as_ref().map_or(Ok(TICK), |ceiling| ceiling.check()) {
                Ok(pause) => thread::sleep(pause.min(TICK)),
                Err(reason) => return self.end_process(reason),
            }
            if self.start.elapsed() < next_tick {
                continue;
            }
            if next_tick == TICK && !ignores_hangup() {
                _ = signal_hook::flag::register(SIGHUP, self.monitor.cancel_flag().clone());
            }
            next_tick = self.start.elapsed() + TICK / 2;
            stop = stop.or_else(|| Some((self.reason_to_stop()?, Instant::now())));
            match &stop {
                Some((reason, since)) if since.elapsed() >= GRACE => return self.end_process(reason.clone()),
                _ if lock(&self.state).is_over => return,
                _ => self.draw(),
            }
        }
    }

    fn reason_to_stop(&self) -> Option<Error> {
        if self.monitor.cancel_flag().load(Relaxed) {
            return Some(Error::Cancelled);
        }
        self.limits.deadline.is_some_and(|deadline| Instant::now() >= deadline).then_some(Error::TimeLimit)
    }

    fn draw(&self) {
        let mut state = lock(&self.state);
        if let Some(task) = state.task.filter(|_| self.start.elapsed() > QUIET && io::stderr().is_terminal())
        {
            let bar = state.bar.get_or_insert_with(|| new_bar(self.start));
            self.monitor.take_notice().inspect(|notice| bar.suspend(|| note(notice)));
            let Standing { activity, known, time_left, .. } = self.monitor.standing();
            let time_left = time_left.map(|time| format!("; tables would take {time}"));
            bar.set_prefix(format!("{}{}", activity.unwrap_or(task), time_left.unwrap_or_default()));
            if let Some(known) = known {
                bar.set_style(style("\nso far: {msg}"));
                bar.set_message(known);
            }
            bar.set_position((self.monitor.progress() * STEPS as f64) as u64);
        }
    }

    /// Returns only if the run is over. The lock is kept, so that the run cannot report its own end too.
    fn end_process(&self, reason: Error) {
        let mut state = lock(&self.state);
        if state.is_over {
            return;
        }
        self.monitor.cancel();
        state.bar.iter().for_each(ProgressBar::finish_and_clear);
        let (mut reporter, status) = (state.reporter.take(), status::of_error(&reason));
        // The writes may block for good.
        let (done, wait) = mpsc::channel();
        _ = thread::Builder::new().spawn(move || {
            output::abandon();
            _ = done.send(reporter.report(&reason));
        });
        std::process::exit(wait.recv_timeout(2 * TICK).unwrap_or(status).into())
    }
}

/// Whether the run may be under `nohup`, which a handler would undo.
fn ignores_hangup() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask =
        status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_none_or(|mask| mask >> (SIGHUP - 1) & 1 == 1)
}

/// `more` is the template of further lines.
fn style(more: &str) -> ProgressStyle {
    let template = format!("{{prefix}} {{wide_bar}} {{percent:>3}}% {{elapsed_precise}}{more}");
    ProgressStyle::with_template(&template).expect("the template is valid")
}

fn new_bar(start: Instant) -> ProgressBar {
    ProgressBar::new(STEPS).with_elapsed(start.elapsed()).with_style(style(""))
}
