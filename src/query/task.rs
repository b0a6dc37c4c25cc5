//! A query in the algorithms' terms: names become literals, options become atoms and settings.

use std::sync::Arc;

use super::chosen::Chosen;
pub(crate) use super::extended::Extended;
use super::minimal::{self, Route};
use super::names::{Name, Names};
use super::original::Original;
use super::preference::Preference;
use super::projection::{Onto, asked, onto};
use super::selection::Selection;
use super::sums::{Fractions, Sums};
use super::{bound, distribution, weighting};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::options::flags::Query;
use crate::portfolio::{self, Request, Settings};
use crate::program::{self, Atom, Level, Literal, Weight};
use crate::question::Stats;
use crate::simplify::Needs;
use crate::values::{Precision, Sum};
use crate::watch::{Phase, Watch};

/// The advice when the marginals' counts, which are as long as the count itself, do not fit the memory.
pub const WITHOUT_COUNTS: &str = "The exact count of each atom takes far more memory than its probability. \
    `marginals --no-counts` leaves the counts out, as do `probabilities` in Python and `frequencies` in Rust";

#[derive(Clone)]
pub(crate) struct Task {
    pub program: Extended,
    pub optimize: bool,
    /// The greatest cost that counts.
    pub bound: Option<Vec<i64>>,
    /// Whether the query goes through the costs in order. It then heeds the bound itself, and needs no rules for it.
    pub is_by_cost: bool,
    /// Whether the query lists the heaviest answer sets first.
    pub is_by_weight: bool,
    /// Set if the query is about minimal answer sets.
    pub route: Option<Route>,
    pub assumptions: Vec<Literal>,
    pub projection: Option<Vec<Atom>>,
    pub weights: Option<Vec<(Atom, Weight)>>,
    pub exact: bool,
    /// The names whose marginals or consequences are wanted.
    pub asked: Vec<(Name, Literal)>,
    pub warnings: Vec<String>,
}

impl Task {
    /// The task of a single query. Its assumptions and its bound become constraints, which simplify the program.
    pub fn once(program: &Arc<Original>, query: Query, options: &Options, watch: &Watch) -> Result<Self> {
        options.check(query)?;
        Ok(Self::new(Extended::new(program), query, options, watch)?.constrained())
    }

    /// The same task of a compiled program, in which every name already has its literal. It keeps all that a
    /// later query may ask for: each name, or each that the projection decides.
    pub fn asking_all(mut self, names: &Names) -> Self {
        let mut onto = self.projection.as_ref().map(|projection| {
            let mut onto = Onto { atoms: vec![false; self.ground().atom_count()], is_shown: false };
            projection.iter().for_each(|atom| onto.atoms[atom.index()] = true);
            onto
        });
        self.asked = asked(&mut self.program, onto.as_mut(), names);
        self.projection = onto.map(Onto::into_atoms);
        self
    }

    /// The same task, with its assumptions and its bound as constraints; but those would change which answer sets are
    /// minimal.
    pub fn constrained(mut self) -> Self {
        if self.route.is_some() {
            return self;
        }
        for literal in std::mem::take(&mut self.assumptions) {
            bound::forbid(Arc::make_mut(&mut self.program.ground), &[!literal]);
        }
        if let Some(most) = self.bound.as_ref().filter(|_| !self.is_by_cost) {
            bound::at_most(Arc::make_mut(&mut self.program.ground), most);
        }
        self
    }

    /// Looks at names only if an option or the query needs them.
    pub fn new(mut program: Extended, query: Query, options: &Options, watch: &Watch) -> Result<Self> {
        watch.check()?;
        let original = program.original.clone();
        let assumptions = assumptions(&mut program, options, watch)?;
        let mut warnings = Vec::new();
        if options.is_minimal() {
            program.preference = Preference::new(&mut program, options, &mut warnings, watch)?;
        }
        let mut onto = onto(&mut program, options.projection, watch)?;
        let weights = match query {
            Query::Solve if !options.best_first => None,
            Query::Consequences | Query::Explain | Query::Explore => None,
            _ => weighting::weights(&mut program, onto.as_mut(), options, &mut warnings, watch)?,
        };
        if let (Query::Costs | Query::Solve, Some(weights)) = (query, &weights) {
            distribution::check_signs(if options.best_first { "--best" } else { "costs" }, weights)?;
        }
        let is_by_weight = options.best_first && weights.is_some();
        if options.best_first && !is_by_weight && options.drops_minimize() {
            return Err(Error::Usage(
                "--best needs the costs that --opt-mode=ignore drops, or weights".to_owned(),
            ));
        }
        let asked = match query {
            Query::Marginals | Query::Consequences | Query::Explore => {
                asked(&mut program, onto.as_mut(), original.names(watch)?)
            }
            _ => Vec::new(),
        };
        if let (Query::Costs, Some(onto)) = (query, &onto)
            && cost_atoms(&original.ground().minimize).any(|atom| !onto.atoms[atom.index()])
        {
            let cause = "costs cannot project away an atom with a cost: a projection would have several";
            return Err(Error::Usage(cause.to_owned()));
        }
        let is_by_cost = query == Query::Costs || options.best_first && !is_by_weight;
        Ok(Self {
            route: program.preference.is_some().then(|| Route::new(options, query == Query::Sample)),
            program,
            optimize: !options.ignore_minimize && !is_by_cost,
            bound: options.cost_bound.clone(),
            is_by_cost,
            is_by_weight,
            assumptions,
            // A name that the projection decides occurs with it as without it.
            projection: onto.filter(|_| query != Query::Consequences).map(Onto::into_atoms),
            weights,
            exact: options.exact,
            asked,
            warnings,
        })
    }

    /// Only the answer sets that are optimal under these count.
    pub fn levels(&self) -> &[Level] {
        if self.optimize { &self.ground().minimize } else { &[] }
    }

    /// Whether the answer sets differ in cost, and the query may want to know it.
    pub fn has_varying_costs(&self) -> bool {
        !self.optimize && (self.is_by_cost || self.bound.is_some())
    }

    /// Whether each projection has just one cost, as each answer set has.
    pub fn projects_all_costs(&self) -> bool {
        self.projection.as_ref().is_none_or(|projection| {
            let projected: rustc_hash::FxHashSet<Atom> = projection.iter().copied().collect();
            cost_atoms(&self.ground().minimize).all(|atom| projected.contains(&atom))
        })
    }

    pub(super) fn varying_cost_atoms(&self) -> impl Iterator<Item = Atom> {
        cost_atoms(if self.has_varying_costs() { &self.ground().minimize } else { &[] })
    }

    pub fn ground(&self) -> &Arc<program::Program> {
        &self.program.ground
    }

    pub(super) fn precision(&self) -> Precision {
        if self.exact { Precision::Exact } else { Precision::Rounded }
    }

    /// The atoms that the query looks at, with those that decide `names`.
    pub fn visible(&self, names: Option<&Names>) -> Vec<Atom> {
        let mut atoms = self.projection.clone().unwrap_or_default();
        atoms.extend(self.weights.iter().flatten().map(|pair| pair.0));
        atoms.extend(self.asked.iter().map(|pair| pair.1.atom()).chain(self.varying_cost_atoms()));
        atoms.extend(names.into_iter().flat_map(|names| names.all().flat_map(|name| names.atoms(name))));
        atoms.sort_unstable();
        atoms.dedup();
        atoms
    }

    /// The request for the count and the weight of a task without assumptions.
    pub fn request(&self, settings: &Settings) -> Request<'_> {
        assert!(self.route.is_none(), "no engine knows which answer sets are minimal");
        let needs = Needs { projection: self.projection.clone(), ..Needs::default() };
        let weights = self.weights.as_deref().map(|weights| (weights, self.precision()));
        Request { needs, weights, levels: self.levels(), ..Request::count(self.ground(), settings) }
    }

    /// `watch`, less the memory that the weights take.
    fn rest_of(&self, watch: &Watch) -> Watch {
        let bytes = self.weights.iter().flatten().map(|pair| weighting::bytes(&pair.1)).sum();
        Watch { memory: watch.memory.map(|memory| memory.saturating_sub(bytes)), ..watch.clone() }
    }

    pub fn count(&self, settings: &Settings, watch: &Watch) -> Result<(Sum, Stats)> {
        if self.route.is_some() {
            let (chosen, stats) = self.choose(None, settings, watch)?;
            return Ok((chosen.sums(self, watch)?.total, stats));
        }
        let (request, watch) = (self.request(settings), &self.rest_of(watch));
        let solved = match self.around_sum(&request, None, settings, watch)? {
            Some((solved, sum @ Some(_))) => {
                let stats = solved.stats.clone();
                return Ok((
                    Chosen { selection: Selection::new(solved), sum }.sums(self, watch)?.total,
                    stats,
                ));
            }
            Some((solved, None)) => solved,
            None => portfolio::solve(&request, settings, watch)?,
        };
        Ok((Sum { tally: solved.answer.tally, weight: solved.answer.weight }, solved.stats))
    }

    /// What a circuit must tell for this query, and of `names`.
    pub fn needs(&self, names: Option<&Names>) -> Needs {
        let weighted = self.weights.iter().flatten().map(|pair| pair.0);
        let asked = self.asked.iter().map(|pair| pair.1.atom());
        Needs {
            kept: weighted.chain(asked).chain(self.varying_cost_atoms()).collect(),
            shown: names
                .into_iter()
                .flat_map(|names| names.all().flat_map(|name| names.atoms(name)))
                .collect(),
            projection: self.projection.clone(),
            ..Needs::default()
        }
    }

    /// The answer sets of a task without assumptions. They can tell which of `names` they show.
    pub fn select(
        &self,
        names: Option<&Names>,
        settings: &Settings,
        watch: &Watch,
    ) -> Result<(Selection, Stats)> {
        let needs = self.needs(names);
        if self.route.is_some() {
            return minimal::select(self, needs, settings, &self.rest_of(watch));
        }
        let request = Request { needs, record: true, weights: None, ..self.request(settings) };
        let solved = portfolio::solve(&request, settings, &self.rest_of(watch))?;
        watch.gauge.status().phase = Phase::Circuit;
        let stats = solved.stats.clone();
        Ok((Selection::new(solved), stats))
    }

    pub fn sums(&self, selection: &Selection, watch: &Watch) -> Result<Sums> {
        let literals: Vec<Literal> = self.asked.iter().map(|asked| asked.1).collect();
        let (tally, counts) = selection.marginals(&literals, watch).map_err(|error| match error {
            Error::MemoryLimit(cause) if !literals.is_empty() => {
                Error::MemoryLimit(format!("{cause}\n{WITHOUT_COUNTS}"))
            }
            error => error,
        })?;
        let weights =
            self.weights.as_ref().map(|given| selection.weights(&literals, given, self.precision(), watch));
        let (weight, weights) = weights.transpose()?.unzip();
        Ok(Sums { total: Sum { tally, weight }, counts, weights })
    }

    pub fn fractions(&self, selection: &Selection, watch: &Watch) -> Result<Fractions> {
        let literals: Vec<Literal> = self.asked.iter().map(|asked| asked.1).collect();
        let weights = self.weights.as_deref().unwrap_or_default();
        let (total, parts) = selection.weights(&literals, weights, self.precision(), watch)?;
        let both: Vec<Literal> = literals.iter().flat_map(|&literal| [literal, !literal]).collect();
        let occurs = selection.occurring(&both, watch)?.unwrap_or_else(|| vec![false; both.len()]);
        let holds = occurs.chunks(2).map(|occurs| [occurs[0], occurs[0] && !occurs[1]]).collect();
        Ok(Fractions { total, parts, holds, cost: selection.cost().to_vec() })
    }
}

fn cost_atoms(levels: &[Level]) -> impl Iterator<Item = Atom> {
    levels.iter().flat_map(|level| &level.terms).map(|term| term.0.atom())
}

fn assumptions(program: &mut Extended, options: &Options, watch: &Watch) -> Result<Vec<Literal>> {
    let original = program.original.clone();
    let literal = |text: &String| {
        let names = original.names(watch)?;
        match names.literal(text, original.is_cnf()) {
            Ok((name, is_positive)) => Ok(program.literal(names, name).signed(is_positive)),
            Err(atom) => Err(Error::Usage(names.unknown_atom(atom, watch)?)),
        }
    };
    options.assumptions.iter().map(literal).collect()
}
