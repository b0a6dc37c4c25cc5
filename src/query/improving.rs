//! Better and better answer sets. clasp finds them, and the engines look for an optimal one beside it.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};

use super::listing::Truth;
use super::stream::{Found, Stream};
use super::task::Task;
use super::{bound, solving};
use crate::clasp::Clasp;
use crate::error::{Error, Result};
use crate::options::{Algorithm, Options};
use crate::watch::{Phase, Watch};

/// As much as a main thread has.
const STACK_BYTES: usize = 8 << 20;

enum News {
    AnswerSet(Found),
    /// One side has ended, and has shown that the best so far is optimal or that there is none, unless it has failed.
    Ended(Result<()>),
}

struct Improving {
    news: mpsc::Receiver<News>,
    best: Option<Vec<i64>>,
    /// Why a side has given up. The other goes on.
    failure: Option<Error>,
    is_over: Arc<AtomicBool>,
    sides: Vec<JoinHandle<()>>,
}

/// Each answer set costs less than the one before. If the stream ends without an error, its last one is optimal.
pub fn stream(task: &Arc<Task>, options: &Options, watch: &Watch) -> Result<Stream> {
    let ((sender, news), is_over) = (mpsc::channel(), Arc::default());
    let (watch, threads) = (&watch.until(&is_over), options.thread_pool());
    let mut improving = Improving { news, best: None, failure: None, is_over, sides: Vec::new() };
    let clasp = match options.algorithm {
        Algorithm::Search => Some(Clasp::find(options.clingo.as_deref()).ok_or_else(Clasp::missing)?),
        Algorithm::Auto if options.decomposition.is_none() => Clasp::find(options.clingo.as_deref()),
        _ => None,
    };
    if let Some(clasp) = clasp {
        watch.gauge.status().phase = Phase::Clasp;
        let (task, watch, loan) = (task.clone(), watch.clone(), threads.lend());
        improving.start(sender.clone(), move |tell| {
            let _loan = loan;
            by_clasp(&task, &clasp, &watch, tell)
        })?;
    }
    if options.algorithm != Algorithm::Search {
        let (task, watch, settings) =
            (task.clone(), watch.clone(), task.program.settings(options, &threads, watch)?);
        improving.start(sender, move |tell| {
            let (mut stream, _) = solving::by_engine(&task, Some(1), settings, &watch, &watch)?;
            stream.sets.next().transpose()?.into_iter().for_each(tell);
            Ok(())
        })?;
    }
    Ok(Stream { sets: Box::new(improving), looks_ahead: false })
}

fn by_clasp(task: &Task, clasp: &Clasp, watch: &Watch, tell: &dyn Fn(Found)) -> Result<()> {
    let (names, levels, mut truth) = (task.program.original.names(watch)?, task.levels(), Truth::new(task));
    let mut visible = task.visible(Some(names));
    visible.extend(levels.iter().flat_map(|level| &level.terms).map(|term| term.0.atom()));
    let mut found = |atoms: &[_]| {
        truth.with(atoms, |truth| {
            let holds = |literal| truth.holds(literal);
            let cost = bound::cost(levels, holds);
            watch.gauge.known().note_cost(&cost);
            tell(Found { shown: names.select(holds), cost, weight: None, projection: Vec::new() });
        });
    };
    if !clasp.improve(task.ground(), &visible, watch, &mut found)? {
        // All answer sets cost the same.
        let first = clasp.solve(task.ground(), false, None, &visible, Some(1), watch)?.next().transpose()?;
        first.iter().for_each(|set| found(&set.atoms));
    }
    Ok(())
}

impl Improving {
    fn start(
        &mut self,
        sender: mpsc::Sender<News>,
        side: impl FnOnce(&dyn Fn(Found)) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        let run = move || {
            let ended = side(&|found| _ = sender.send(News::AnswerSet(found)));
            _ = sender.send(News::Ended(ended));
        };
        let started = thread::Builder::new().stack_size(STACK_BYTES).spawn(run);
        self.sides
            .push(started.map_err(|error| Error::MemoryLimit(format!("cannot start a thread: {error}")))?);
        Ok(())
    }

    fn stop(&mut self) {
        self.is_over.store(true, SeqCst);
        for panic in self.sides.drain(..).filter_map(|side| side.join().err()) {
            if !thread::panicking() {
                std::panic::resume_unwind(panic);
            }
        }
    }
}

impl Iterator for Improving {
    type Item = Result<Found>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.sides.is_empty() {
            match self.news.recv() {
                Ok(News::AnswerSet(found)) if self.best.as_ref().is_none_or(|best| found.cost < *best) => {
                    self.best = Some(found.cost.clone());
                    return Some(Ok(found));
                }
                Ok(News::AnswerSet(_)) => {}
                Ok(News::Ended(Ok(()))) => {
                    self.stop();
                    self.failure = None;
                }
                Ok(News::Ended(Err(error))) => self.failure = Some(error),
                Err(mpsc::RecvError) => self.stop(),
            }
        }
        self.failure.take().map(Err)
    }
}

/// No child outlives the stream.
impl Drop for Improving {
    fn drop(&mut self) {
        self.stop();
    }
}
