//! For each shown atom, the answer sets that hold it.

use std::fmt;
use std::sync::Arc;

use super::count::Count;
use super::flags::Query;
use super::number::{Natural, Real};
use super::options::Options;
use super::program::Program;
use super::stats::Stats;
use crate::error::{Error, Result};
use crate::query::names::{Name, Names};
use crate::query::sums::Sums;
use crate::query::task::Task;
use crate::query::{dispatch, estimating, listing};
use crate::watch::Watch;

/// The marginals of all shown atoms; under projection, of those that the projection decides.
#[derive(Clone, Debug)]
pub struct Marginals {
    total: Count,
    counts: Vec<Natural>,
    weights: Option<Vec<Real>>,
    names: Arc<Names>,
    /// The names that have a marginal, in ascending order.
    asked: Vec<Name>,
    exact: bool,
}

impl Marginals {
    pub(super) fn new(task: &Task, sums: Sums, stats: Stats, watch: &Watch) -> Result<Self> {
        let names = task.program.original.names(watch)?.clone();
        let reals =
            |weights: Vec<_>| weights.into_iter().map(|weight| Real::new(weight, task.exact)).collect();
        Ok(Self {
            total: Count::of_task(task, sums.total, stats),
            counts: sums.counts.into_iter().map(Natural).collect(),
            weights: sums.weights.map(reals),
            names,
            asked: task.asked.iter().map(|asked| asked.0).collect(),
            exact: task.exact,
        })
    }

    /// The count of all answer sets.
    pub fn total(&self) -> &Count {
        &self.total
    }

    /// The atoms, in the order in which the ground program shows them.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Marginal<'_>> {
        (0..self.asked.len()).map(|index| Marginal { all: self, index })
    }

    /// The marginal of one atom.
    pub fn get(&self, atom: &str) -> Option<Marginal<'_>> {
        let index = self.asked.binary_search(&self.names.find(atom)?).ok()?;
        Some(Marginal { all: self, index })
    }
}

/// One atom of [`Marginals`].
#[derive(Clone, Copy)]
pub struct Marginal<'a> {
    all: &'a Marginals,
    index: usize,
}

impl<'a> Marginal<'a> {
    /// The atom's name.
    pub fn atom(&self) -> &'a str {
        self.all.names.text(self.all.asked[self.index])
    }

    /// The number of answer sets that hold the atom.
    pub fn count(&self) -> &'a Natural {
        &self.all.counts[self.index]
    }

    /// With weights: the weight of the answer sets that hold the atom.
    pub fn weight(&self) -> Option<&'a Real> {
        Some(&self.all.weights.as_ref()?[self.index])
    }

    /// The atom's share of the total weight or, without weights, of the count. `None` if that is 0.
    pub fn probability(&self) -> Option<Real> {
        let total = self.all.total();
        match self.weight().zip(total.weight()) {
            Some((weight, total)) => weight.share_of(total),
            None => (*total.count() != 0)
                .then(|| Real::ratio(self.count().0.clone().into(), total.count().0.clone(), self.all.exact)),
        }
    }

    /// Whether some answer set holds the atom.
    pub fn is_brave(&self) -> bool {
        *self.count() != 0
    }

    /// Whether there are answer sets and all of them hold the atom.
    pub fn is_cautious(&self) -> bool {
        self.is_brave() && self.count() == self.all.total().count()
    }
}

impl fmt::Debug for Marginal<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Marginal({}: {})", self.atom(), self.count())
    }
}

impl Program {
    /// The count and probability of every shown atom, for the cost of a few counts.
    ///
    /// ```
    /// use treeasp::{Options, Program};
    ///
    /// let marginals = Program::from_text("1 { a; b }.")?.marginals(&Options::new().exact())?;
    /// let a = marginals.get("a").unwrap();
    /// assert_eq!(a.probability().unwrap().to_string(), "2/3");
    /// assert!(a.is_brave() && !a.is_cautious());
    /// # Ok::<(), treeasp::Error>(())
    /// ```
    pub fn marginals(&self, options: &Options) -> Result<Marginals> {
        if let Some(compiled) = self.compiled() {
            return compiled.marginals(options);
        }
        let watch = options.watch();
        let task = Arc::new(Task::once(self.original(), Query::Marginals, options, &watch)?);
        let engine = |threads: &_, watch: &Watch| {
            let (chosen, stats) = estimating::with_bounds(&task, options, threads, watch, |settings| {
                task.choose(None, settings, watch)
            })?;
            match chosen.sums(&task, watch) {
                // An error of the engine would leave the query to clasp. This one is its result.
                Err(error @ Error::MemoryLimit(_)) if chosen.is_beyond_listing(watch) => Ok(Err(error)),
                sums => Ok(Ok((sums?, Stats::of_engine(&stats)))),
            }
        };
        let shared = task.clone();
        let search = move |search| Ok(Ok((listing::sum(&shared, &search)?, Stats::of_search())));
        let (sums, stats) = dispatch::run(options, &watch, engine, search)??;
        Marginals::new(&task, sums, stats, &watch)
    }
}
