//! Probabilities with bounds, and the bounds that exact inference keeps on the side.

use super::estimate::Estimate;
use super::inference::{Inference, NOT_STRATIFIED};
use super::model::Model;
use super::number::Real;
use super::options::Options;
use super::view;
use crate::error::{Error, Result};
use crate::infer::marginals::marginals;
use crate::infer::model::Named;
use crate::infer::session::Session;
use crate::infer::{self, estimate};
use crate::portfolio::{self, Settings};
use crate::program::Literal;
use crate::values::Precision;
use crate::watch::Watch;

/// What a session is made of, so that each thread can have one under a watch of its own.
struct Question<'a> {
    model: &'a infer::model::Model,
    settings: &'a Settings,
    evidence: Vec<Literal>,
    queries: Vec<(String, Literal)>,
    confidence: f64,
}

impl<'a> Question<'a> {
    fn new(session: &Session<'a>, asked: &[Named], options: &Options) -> Self {
        Self {
            model: session.model,
            settings: session.settings,
            evidence: session.evidence.clone(),
            queries: asked.iter().map(|named| (named.text.clone(), named.literal)).collect(),
            confidence: options.wanted_confidence(),
        }
    }

    fn session<'w>(&'w self, watch: &'w Watch) -> Result<Session<'w>> {
        let mut session =
            Session::new(self.model, &self.model.ground, &[], Precision::Rounded, self.settings, watch)?;
        session.evidence.clone_from(&self.evidence);
        Ok(session)
    }

    fn estimate(&self, lanes: usize, watch: &Watch) -> Result<()> {
        estimate::estimate(&self.session(watch)?, &self.queries, self.confidence, lanes)
    }

    fn literals(&self) -> Vec<Literal> {
        self.queries.iter().map(|query| query.1).collect()
    }
}

/// Runs `exact`, and gives a `share` of one core to bounds on the probabilities of `asked` meanwhile.
pub(super) fn keeping_bounds<T>(
    session: &mut Session<'_>,
    asked: &[Named],
    (options, share): (&Options, f64),
    exact: impl FnOnce(&mut Session<'_>) -> Result<T>,
) -> Result<T> {
    // Only a monitor can read the bounds.
    if options.monitor.is_none()
        || options.cost_bound.is_some()
        || options.is_minimal()
        || session.has_costs()
    {
        return exact(session);
    }
    let (question, watch) = (Question::new(session, asked, options), session.watch);
    // Bounds that cannot be had are no failure of the query.
    let side = |watch: &Watch| _ = question.estimate(1, watch);
    portfolio::keeping_bounds(share, question.model.ground.program.size(), watch, side, || exact(session))
}

impl Model {
    /// As [`Self::infer`], but with bounds and an estimate of each probability. They are exact if inference finishes
    /// in time. Otherwise it returns at the time limit, which is 10 seconds by default. All bounds hold together at the
    /// confidence.
    ///
    /// ```
    /// use treeasp::{Method, Model, Options};
    ///
    /// let model = Model::from_text("0.1::burglary. 0.2::quake. alarm :- burglary. alarm :- quake.")?;
    /// let found = model.estimate(&["alarm"], &Options::new())?;
    /// let alarm = found.get("alarm").unwrap();
    /// assert!(alarm.method() == Method::Exact && (alarm.log10_lower() - 0.28f64.log10()).abs() < 1e-12);
    /// # Ok::<(), treeasp::Error>(())
    /// ```
    pub fn estimate(&self, queries: &[&str], options: &Options) -> Result<Inference<Estimate>> {
        let options = &options.clone().for_estimate();
        options.check_estimate()?;
        if options.exact || options.cost_bound.is_some() {
            let flag = if options.exact { "--exact" } else { "a bound in --opt-mode" };
            return Err(Error::Usage(format!("infer --estimate does not take {flag}")));
        }
        self.ask(queries, options, |session, asked| {
            estimate::check(session)?;
            let (question, watch) = (&Question::new(session, &asked, options), session.watch);
            estimate::begin(session, &question.queries, question.confidence);
            // Impossible evidence is an answer too, whoever finds it.
            let estimators = |lanes, watch: &Watch| match question.estimate(lanes, watch) {
                Err(error @ Error::Input { .. }) => Ok(Some(Err(error))),
                ended => ended.map(|()| None),
            };
            let exact = |watch: &Watch| {
                let session = &mut question.session(watch)?;
                Ok(Ok((marginals(session, &question.literals())?, session.stats.clone())))
            };
            let threads = &question.settings.threads;
            let found = match options.tuning.estimate.engines {
                true => portfolio::with_estimators(threads, watch, estimators, exact),
                false => estimators(threads.count(), watch).and_then(|found| found.ok_or(Error::TimeLimit)),
            };
            let (values, evidence) = match found.flatten() {
                Ok((found, stats)) => {
                    session.stats = stats;
                    let exactly =
                        |value| Estimate::exactly(Real::new(value, false).log10(), question.confidence);
                    (found.probabilities.into_iter().map(exactly).collect(), exactly(found.evidence))
                }
                Err(Error::TimeLimit | Error::MemoryLimit(_)) => {
                    Estimate::of_probabilities(&watch.gauge.known()).expect("the first bounds are posted")
                }
                Err(error) => return Err(error),
            };
            let mut inference = Inference::new(session, asked, values, evidence);
            if !session.is_stratified() {
                inference.warn(session, NOT_STRATIFIED);
            }
            Ok(inference)
        })
    }

    /// As [`Program::explain`](crate::Program::explain), for the count behind the probabilities of the queries.
    pub fn explain(&self, queries: &[&str], options: &Options) -> Result<String> {
        self.ask(queries, options, |session, asked| {
            let literals = Vec::from_iter(asked.iter().map(|named| named.literal));
            let program = estimate::counted_program(session, &literals)?;
            let (options, share) = view::keeping_bounds(options);
            let profile =
                |session: &mut Session<'_>| view::profile(&program, session.settings, session.watch);
            let profile = keeping_bounds(session, &asked, (&options, share), profile)?;
            Ok(view::page(&program, &profile, (&session.model.name, "infer --estimate"), session.watch))
        })
    }
}
