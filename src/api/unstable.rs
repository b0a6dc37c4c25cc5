//! What the command needs beyond the documented interface, which it otherwise keeps to. All of this is hidden
//! from the docs, and may change in any release.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use dashu_int::UBig;

use super::answers::AnswerSet;
use super::compiled::Compiled;
use super::consequences::Consequences;
use super::count::Count;
use super::frequencies::Frequency;
pub use super::job::{Job, Searched, StageOutline};
use super::marginals::Marginal;
pub use super::model::Loaded;
use super::model::Model;
use super::number::Natural;
use super::program::Program;
use super::share::Share;
use super::stats::Stats;
pub use crate::explain::page_of_stop;
pub use crate::memory::{Ceiling, LEAST_LIMIT, can_be_refused, peak};
pub use crate::options::flags::{FLAGS, Flag, Query, Value};
use crate::options::input::Input;
use crate::options::monitor::Monitor;
use crate::options::{Algorithm, Options};
pub use crate::query::task::WITHOUT_COUNTS;
use crate::watch::Phase;

/// The options that decide how a result is printed.
pub struct Asked {
    pub algorithm: Algorithm,
    pub is_exact: bool,
    pub is_best_first: bool,
    pub ignores_minimize: bool,
}

/// The limits of a command, which hold for its whole process and not for each call of the library.
pub struct ProcessLimits {
    pub deadline: Option<Instant>,
    pub ceiling: Option<Arc<Ceiling>>,
    /// Whether the memory limit was below [`LEAST_LIMIT`].
    pub was_raised: bool,
}

/// Where a call stands, at one moment.
pub struct Standing {
    /// All of it in one line.
    pub description: String,
    pub phase: &'static str,
    /// The phase, once that is past reading.
    pub activity: Option<&'static str>,
    pub is_on_circuit: bool,
    pub width: Option<usize>,
    pub forecast: Option<String>,
    /// The forecast as a time alone.
    pub time_left: Option<String>,
    /// The bounds and the best cost so far.
    pub known: Option<String>,
    /// It is certain that there are at least so many answer sets, optimal or not.
    pub answer_sets: Natural,
    pub best_cost: Option<Vec<i64>>,
    /// The work of each engine, in pairs of rows or what takes as long.
    pub work: Vec<(&'static str, f64)>,
    /// How long ago the engines began.
    pub solving: Option<Duration>,
}

#[doc(hidden)]
impl Options {
    pub fn asked(&self) -> Asked {
        Asked {
            algorithm: self.algorithm,
            is_exact: self.exact,
            is_best_first: self.best_first,
            ignores_minimize: self.ignore_minimize,
        }
    }

    /// These options for a side question, which may take `patience`, and at most half the time that is left.
    pub fn hurried(&self, patience: Duration) -> Self {
        let now = Instant::now();
        let half = self.deadline.map_or(patience, |deadline| deadline.saturating_duration_since(now) / 2);
        Self { deadline: Some(now + half.min(patience)), ..self.clone() }
    }

    /// These options for loading a program that will get `query` alone.
    pub fn loading_for(&self, query: Query) -> Self {
        let has_vertices = query == Query::Decompose || self.decomposition.is_some();
        Self { may_renumber: !has_vertices, ..self.clone() }
    }

    pub fn has_assumptions(&self) -> bool {
        !self.assumptions.is_empty()
    }

    /// These options without the decomposition, which serves for compiling alone.
    pub fn after_compiling(&self) -> Self {
        Self { decomposition: None, ..self.clone().without_minimal() }
    }

    /// The weights file and the decomposition.
    pub fn inputs(&self) -> impl Iterator<Item = &Input> {
        self.weights_file.iter().chain(&self.decomposition)
    }

    /// Makes the limits hold for the whole process, which began at `start`.
    pub fn limit_process(&mut self, start: Instant) -> ProcessLimits {
        let was_raised = self.memory_limit.is_some_and(|limit| limit < LEAST_LIMIT);
        self.deadline = self.time_limit.and_then(|limit| start.checked_add(limit));
        self.memory_limit = self.memory_limit.map(|limit| limit.max(LEAST_LIMIT));
        let limit = self.memory_limit.or_else(crate::memory::default_limit);
        if let Some(limit) = limit {
            crate::allocator::fit_kept_blocks(limit, self.thread_count());
        }
        self.ceiling = limit.map(|limit| Arc::new(Ceiling::new(limit)));
        ProcessLimits { deadline: self.deadline, ceiling: self.ceiling.clone(), was_raised }
    }
}

#[doc(hidden)]
impl Monitor {
    /// The flag that [`Self::cancel`] sets, for a signal handler.
    pub fn cancel_flag(&self) -> &Arc<AtomicBool> {
        &self.cancelled
    }

    /// Leaves a line for the display, which prints it above its bar.
    pub fn announce(&self, line: String) {
        self.notify(line);
    }

    pub fn standing(&self) -> Standing {
        let (status, known) = (self.status(), self.known());
        let bits = known.count_bits.max(usize::from(known.best_cost.is_some()));
        Standing {
            description: status.to_string(),
            phase: status.phase.name(),
            activity: status.activity(),
            is_on_circuit: status.phase == Phase::Circuit,
            width: status.width,
            forecast: status.forecast_text(),
            time_left: status.forecast_time(),
            known: known.text(),
            answer_sets: Natural((UBig::ONE << bits) >> 1),
            best_cost: known.best_cost,
            work: known.work,
            solving: status.began.map(|began| began.elapsed()),
        }
    }
}

#[doc(hidden)]
impl Stats {
    /// The counts of work by name, for `--stats`.
    pub fn figures(&self) -> &[(&'static str, u64)] {
        &self.figures
    }

    /// The time of each phase, for `--stats`.
    pub fn phases(&self) -> &[(&'static str, Duration)] {
        &self.phases
    }
}

#[doc(hidden)]
impl Count {
    pub fn is_projected(&self) -> bool {
        self.is_projected
    }
}

#[doc(hidden)]
impl<'a> Marginal<'a> {
    /// The marginal without its count.
    pub fn frequency(&self) -> Frequency<'a> {
        let (is_brave, is_cautious) = (self.is_brave(), self.is_cautious());
        Frequency { atom: self.atom(), probability: self.probability(), is_brave, is_cautious }
    }
}

#[doc(hidden)]
impl Share {
    pub fn is_of_cnf(&self) -> bool {
        self.is_cnf
    }

    pub fn stats(&self) -> &Stats {
        &self.stats
    }
}

#[doc(hidden)]
impl Consequences {
    /// The consequences as one answer set, as clingo prints them; `None` if there is no answer set.
    pub fn into_set(self) -> Option<AnswerSet> {
        self.set
    }
}

#[doc(hidden)]
impl Compiled {
    /// The program, which answers from this circuit.
    pub fn into_program(self) -> Program {
        Program::of_compiled(self)
    }
}

#[doc(hidden)]
impl Program {
    /// Whether this is a CNF with weights of its own.
    pub fn has_stated_weights(&self) -> bool {
        self.ground().cnf.as_ref().is_some_and(|cnf| cnf.weights.is_some())
    }
}

#[doc(hidden)]
impl Model {
    pub fn grounding(&self) -> &Program {
        &self.grounding
    }
}
