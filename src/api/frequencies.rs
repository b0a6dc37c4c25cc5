//! Marginals without their exact counts.

use std::sync::Arc;

use super::flags::Query;
use super::number::Real;
use super::options::Options;
use super::program::Program;
use super::stats::Stats;
use crate::error::Result;
use crate::query::names::{Name, Names};
use crate::query::sums::Fractions;
use crate::query::task::Task;
use crate::query::{dispatch, estimating, listing};
use crate::watch::Watch;

/// The probabilities of [`Marginals`](crate::Marginals) without the counts, whose digits grow with the square
/// of the program.
#[derive(Clone, Debug)]
pub struct Frequencies {
    /// For each name, in ascending order: its weight, and whether it is brave and cautious.
    rows: Vec<(Name, Real, [bool; 2])>,
    total: Real,
    is_weighted: bool,
    cost: Vec<i64>,
    names: Arc<Names>,
    stats: Stats,
}

/// One atom of [`Frequencies`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Frequency<'a> {
    /// The atom's name.
    pub atom: &'a str,
    /// As [`Marginal::probability`](crate::Marginal::probability).
    pub probability: Option<Real>,
    /// Whether some answer set holds the atom.
    pub is_brave: bool,
    /// Whether there are answer sets and all of them hold the atom.
    pub is_cautious: bool,
}

impl Frequencies {
    pub(super) fn new(task: &Task, fractions: Fractions, stats: Stats, watch: &Watch) -> Result<Self> {
        let parts = task.asked.iter().zip(fractions.parts).zip(fractions.holds);
        Ok(Self {
            rows: parts.map(|((asked, part), holds)| (asked.0, Real::new(part, task.exact), holds)).collect(),
            total: Real::new(fractions.total, task.exact),
            is_weighted: task.weights.is_some(),
            cost: fractions.cost,
            names: task.program.original.names(watch)?.clone(),
            stats: stats.with_warnings(task),
        })
    }

    /// The atoms, in the order in which the ground program shows them.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Frequency<'_>> {
        (0..self.rows.len()).map(|index| self.row(index))
    }

    /// The frequency of one atom.
    pub fn get(&self, atom: &str) -> Option<Frequency<'_>> {
        Some(self.row(self.rows.binary_search_by_key(&self.names.find(atom)?, |row| row.0).ok()?))
    }

    /// As [`Count::optimum`](crate::Count::optimum).
    pub fn optimum(&self) -> Option<&[i64]> {
        (!self.cost.is_empty()).then_some(&self.cost)
    }

    /// As [`Count::weight`](crate::Count::weight).
    pub fn weight(&self) -> Option<&Real> {
        self.is_weighted.then_some(&self.total)
    }

    /// How the frequencies came about.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    fn row(&self, index: usize) -> Frequency<'_> {
        let (name, ref part, [is_brave, is_cautious]) = self.rows[index];
        Frequency {
            atom: self.names.text(name),
            probability: part.share_of(&self.total),
            is_brave,
            is_cautious,
        }
    }
}

impl Program {
    /// The probability of every shown atom, to 20 digits, in time and space that are linear in the circuit.
    ///
    /// ```
    /// use treeasp::{Options, Program};
    ///
    /// let frequencies = Program::from_text("{ p(1..20000) }.")?.frequencies(&Options::new())?;
    /// assert_eq!(frequencies.get("p(7)").unwrap().probability.unwrap().to_f64(), 0.5);
    /// # Ok::<(), treeasp::Error>(())
    /// ```
    pub fn frequencies(&self, options: &Options) -> Result<Frequencies> {
        if let Some(compiled) = self.compiled() {
            return compiled.frequencies(options);
        }
        let watch = options.watch();
        let task = Arc::new(Task::once(self.original(), Query::Marginals, options, &watch)?);
        let engine = |threads: &_, watch: &Watch| {
            let (chosen, stats) = estimating::with_bounds(&task, options, threads, watch, |settings| {
                task.choose(None, settings, watch)
            })?;
            Ok((chosen.fractions(&task, watch)?, Stats::of_engine(&stats)))
        };
        let shared = task.clone();
        let search = move |search| Ok((listing::sum(&shared, &search)?.into(), Stats::of_search()));
        let (fractions, stats) = dispatch::run(options, &watch, engine, search)?;
        Frequencies::new(&task, fractions, stats, &watch)
    }
}
