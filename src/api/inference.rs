//! Probabilities, most probable explanations and credal bounds.

use super::flags::Query;
use super::model::Model;
use super::number::Real;
use super::options::Options;
use super::stats::Stats;
use crate::error::Result;
use crate::infer::maximize::map;
use crate::infer::model::Named;
use crate::infer::prolog::{self, Wanted};
use crate::infer::session::Session;
use crate::infer::{credal, marginals, mpe};
use crate::program::Literal;
use crate::read::problog::spelling;

pub(super) const NOT_STRATIFIED: &str = "the program is not stratified, so a world may have several answer sets or \
                                         none. Each has the weight of its world, and the weights are normalised";

/// A value for each query: a probability, a pair of bounds, or a truth value.
#[derive(Clone, Debug)]
pub struct Inference<T, E = T> {
    values: Vec<(String, T)>,
    evidence: E,
    warnings: Vec<String>,
    stats: Stats,
}

impl<T, E> Inference<T, E> {
    /// Each query with its value, in the order of asking. Queries are spelled without blanks.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &T)> {
        self.values.iter().map(|(query, value)| (query.as_str(), value))
    }

    /// The value of one query. It takes time in proportion to their number.
    pub fn get(&self, query: &str) -> Option<&T> {
        let normal = |text: &str| prolog::normal_form(text).or_else(|| spelling::ground_atom(text));
        let exactly = self.iter().find(|pair| pair.0 == query);
        let found = exactly.or_else(|| {
            let wanted = normal(query)?;
            self.iter().find(|pair| normal(pair.0).is_some_and(|text| text == wanted))
        });
        found.map(|pair| pair.1)
    }

    /// The probability of the evidence, or its bounds; 1 if there is none.
    pub fn evidence(&self) -> &E {
        &self.evidence
    }

    /// Where the program goes beyond what ProbLog defines, and what was taken as its meaning.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// How the widest of the counts came about.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    pub(super) fn new(
        session: &Session<'_>,
        asked: Vec<Named>,
        values: impl IntoIterator<Item = T>,
        evidence: E,
    ) -> Self {
        let values = asked.into_iter().map(|named| named.text).zip(values).collect();
        let mut inference = Self {
            values,
            evidence,
            warnings: session.warnings.clone(),
            stats: Stats::of_engine(&session.stats),
        };
        if session.has_costs() {
            inference.warn(session, "only the optimal answer sets count, over all worlds together");
        }
        if inference.values.is_empty() && session.evidence.is_empty() {
            inference.warn(session, "nothing is asked; state a query, as in `query(alarm).`");
        }
        inference
    }

    pub(super) fn warn(&mut self, session: &Session<'_>, cause: &str) {
        self.warnings.push(format!("{}: warning: {cause}", session.model.name));
    }
}

impl Model {
    /// The probability of each query given the evidence: the weight of the answer sets with both, over that of
    /// those with the evidence. Evidence of probability 0 is an error.
    ///
    /// `queries` are atoms or signatures `name/arity`. With none, those of the program are taken.
    pub fn infer(&self, queries: &[&str], options: &Options) -> Result<Inference<Real>> {
        self.ask(queries, options, |session, asked| {
            let exact = |session: &mut Session<'_>| marginals::marginals(session, &literals(&asked));
            let found = super::estimated::keeping_bounds(session, &asked, options.side_share(), exact)?;
            let real = |value| Real::new(value, options.exact);
            let mut inference =
                Inference::new(session, asked, found.probabilities.into_iter().map(real), real(found.evidence));
            if !session.is_stratified() {
                let cause = "the program is not stratified, so a world may have several answer sets or none. Each \
                             answer set has the weight of its world, and the weights are normalised; credal bounds \
                             assume nothing about that";
                inference.warn(session, cause);
            }
            Ok(inference)
        })
    }

    /// The lower and the upper probability of each query given the evidence, over all ways to share out the
    /// probability of each world among its answer sets. Every world must have one.
    pub fn credal(&self, queries: &[&str], options: &Options) -> Result<Inference<[Real; 2]>> {
        self.ask(queries, options, |session, asked| {
            let found = credal::bounds(session, &literals(&asked))?;
            let reals = |pair: [_; 2]| pair.map(|value| Real::new(value, options.exact));
            Ok(Inference::new(
                session,
                asked,
                found.probabilities.into_iter().map(reals),
                reals(found.evidence),
            ))
        })
    }

    /// The most probable explanation of the evidence: whether each query holds in it, and its probability. It
    /// sets all coins that the queries and the evidence read. With no query, it tells of the heads of those.
    pub fn mpe(&self, queries: &[&str], options: &Options) -> Result<(Inference<bool, Real>, Real)> {
        self.ask(queries, options, |session, asked| {
            let asked = if asked.is_empty() { mpe::causes(session)? } else { asked };
            let (found, real) = (mpe::explain(session, &literals(&asked))?, |value| Real::new(value, options.exact));
            let mut inference = Inference::new(session, asked, found.holds, real(found.evidence));
            if !session.is_stratified() {
                let cause = "the program is not stratified; this is one answer set of the most probable world that \
                             has one with the evidence";
                inference.warn(session, cause);
            }
            Ok((inference, real(found.probability)))
        })
    }

    /// The most probable joint state of the queries, with all else summed out: whether each holds in it, and its
    /// probability together with the evidence. With no query, it takes the atoms that [`Self::mpe`] tells of.
    pub fn map(&self, queries: &[&str], options: &Options) -> Result<(Inference<bool, Real>, Real)> {
        self.ask(queries, options, |session, asked| {
            let asked = if asked.is_empty() { mpe::causes(session)? } else { asked };
            let found = map::most_probable(session, &literals(&asked))?;
            let mut inference =
                Inference::new(session, asked, found.holds, Real::new(found.evidence, options.exact));
            if !session.is_stratified() {
                inference.warn(session, NOT_STRATIFIED);
            }
            Ok((inference, Real::new(found.probability, options.exact)))
        })
    }

    pub(super) fn ask<T>(
        &self,
        queries: &[&str],
        options: &Options,
        work: impl FnOnce(&mut Session<'_>, Vec<Named>) -> Result<T>,
    ) -> Result<T> {
        options.check(Query::Infer)?;
        let watch = options.watch();
        let model = self.covering(Wanted { texts: queries, everything: false }, options, &watch)?;
        let (mut asked, mut seen) = (model.asked(queries, &watch)?, rustc_hash::FxHashSet::default());
        asked.retain(|named| seen.insert(named.text.clone()));
        model.in_session(&model.inner().ground, options, &watch, |session| {
            let is_new = |warning: &&String| !self.warnings().contains(warning);
            session.warnings.extend(model.warnings().iter().filter(is_new).cloned());
            work(session, asked)
        })
    }
}

fn literals(asked: &[Named]) -> Vec<Literal> {
    asked.iter().map(|named| named.literal).collect()
}
