//! The atoms that some answer set holds, or that all do.

use std::sync::Arc;

use super::answers::AnswerSet;
use super::flags::Query;
use super::options::Options;
use super::program::Program;
use super::stats::Stats;
use crate::error::{Error, Result};
use crate::query::consequences::{self, Concluded};
use crate::query::dispatch;
use crate::query::task::Task;
use crate::watch::Watch;

/// Which consequences to draw.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reasoning {
    /// The shown atoms that some answer set holds.
    Brave,
    /// The shown atoms that all answer sets hold.
    Cautious,
}

impl std::str::FromStr for Reasoning {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "brave" => Ok(Self::Brave),
            "cautious" => Ok(Self::Cautious),
            _ => Err(Error::Usage(format!("`{text}` is no kind of consequence: expected brave or cautious"))),
        }
    }
}

/// Brave or cautious consequences; under projection, among the atoms that the projection decides.
#[derive(Clone, Debug)]
pub struct Consequences {
    /// `None` if there is no answer set.
    pub(crate) set: Option<AnswerSet>,
    stats: Stats,
}

impl Consequences {
    pub(super) fn new(task: &Task, concluded: Concluded, stats: Stats, watch: &Watch) -> Result<Self> {
        let names = task.program.original.names(watch)?.clone();
        Ok(Self { set: concluded.map(|(shown, cost)| AnswerSet { names, shown, cost, weight: None }), stats })
    }

    /// Whether there is an answer set. Without one there are no consequences of either kind.
    pub fn is_satisfiable(&self) -> bool {
        self.set.is_some()
    }

    /// The consequences, each once.
    pub fn atoms(&self) -> impl Iterator<Item = &str> {
        self.set.iter().flat_map(AnswerSet::atoms)
    }

    /// Whether `atom` is among [`Self::atoms`].
    pub fn contains(&self, atom: &str) -> bool {
        self.set.as_ref().is_some_and(|set| set.contains(atom))
    }

    /// As [`Count::optimum`](crate::Count::optimum).
    pub fn optimum(&self) -> Option<&[i64]> {
        self.set.as_ref().map(AnswerSet::cost).filter(|cost| !cost.is_empty())
    }

    /// How the consequences came about.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }
}

impl Program {
    /// The consequences of the answer sets. They need no count, so clasp often finds them at once.
    ///
    /// ```
    /// use treeasp::{Options, Program, Reasoning};
    ///
    /// let program = Program::from_text("a; b. c :- a. c :- b.")?;
    /// let cautious = program.consequences(Reasoning::Cautious, &Options::new())?;
    /// assert!(cautious.atoms().eq(["c"]));
    /// # Ok::<(), treeasp::Error>(())
    /// ```
    pub fn consequences(&self, reasoning: Reasoning, options: &Options) -> Result<Consequences> {
        if let Some(compiled) = self.compiled() {
            return compiled.consequences(reasoning, options);
        }
        let (watch, is_brave) = (options.watch(), reasoning == Reasoning::Brave);
        let task = Arc::new(Task::once(self.original(), Query::Consequences, options, &watch)?);
        let engine = |threads: &_, watch: &Watch| {
            let (selection, stats) =
                task.select(None, &task.program.settings(options, threads, watch)?, watch)?;
            Ok((consequences::of_selection(&task, &selection, is_brave, watch)?, Stats::of_engine(&stats)))
        };
        let shared = task.clone();
        let search =
            move |search| Ok((consequences::by_search(&shared, is_brave, &search)?, Stats::of_search()));
        let (concluded, stats) = dispatch::run_for_few(options, &watch, engine, search)?;
        Consequences::new(&task, concluded, stats, &watch)
    }
}
