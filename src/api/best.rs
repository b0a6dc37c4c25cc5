//! The most probable worlds of a model.

use super::answers::AnswerSets;
use super::flags::Query;
use super::input::Input;
use super::model::{Loaded, Model};
use super::options::Options;
use super::program::Program;
use super::stats::Stats;
use crate::error::Result;
use crate::infer::prolog::Wanted;
use crate::infer::weighted;
use crate::query::solving;
use crate::query::task::Task;

impl Model {
    /// The worlds that agree with the evidence, the most probable first; at most `limit` of them.
    ///
    /// A world decides each probabilistic clause whose body holds, so two may show the same atoms. Its
    /// [`weight`](crate::AnswerSet::weight) is its probability, not conditioned on the evidence. Under
    /// [`Options::minimal`] the program's evidence comes before the comparison, and [`Options::assume`] after it.
    ///
    /// ```
    /// use treeasp::{Model, Options};
    ///
    /// let model = Model::from_text("0.1::a. 0.2::b. down :- a. down :- b. evidence(down). #show a/0. #show b/0.")?;
    /// let first = model.best(Some(1), &Options::new())?.next().unwrap()?;
    /// assert_eq!((first.to_string(), first.weight().unwrap().to_string()), ("b".into(), "0.18".into()));
    /// # Ok::<(), treeasp::Error>(())
    /// ```
    pub fn best(&self, limit: Option<u64>, options: &Options) -> Result<AnswerSets> {
        Self::check(Query::Solve, &options.clone().best_first())?;
        let watch = &options.watch();
        let whole = self.covering(Wanted { texts: &[], everything: true }, options, watch)?;
        // The session makes constraints of assumptions and the bound, which minimal answer sets must not have.
        let (mut before, mut after) = (options.clone(), Options { best_first: false, ..options.clone() });
        let selecting = if options.is_minimal() { &mut before } else { &mut after };
        (selecting.assumptions, selecting.cost_bound) = (Vec::new(), None);
        before.ignore_minimize = options.drops_minimize();
        whole.in_session(&whole.model.ground, &before, watch, |session| {
            let (ground, weights) = weighted::for_ranking(session)?;
            let program = Program::new(ground, self.grounding.name().to_owned(), Vec::new());
            let after = Options { exact: false, dialect: Default::default(), ..after };
            let task = Task {
                weights: Some(weights),
                is_by_weight: true,
                exact: options.exact,
                ..Task::once(program.original(), Query::Solve, &after, watch)?
            };
            let (stream, stats) = solving::by_engine(&task, limit, session.settings.clone(), watch, watch)?;
            AnswerSets::new(&task, stream, Stats::of_engine(&stats), limit, watch)
        })
    }
}

impl Loaded {
    /// Refuses ProbLog's syntax, as [`Program::load`] does.
    pub fn plain(inputs: &[Input], options: &Options) -> Result<Self> {
        Program::load(inputs, options).map(Self::Plain)
    }

    pub fn answer_sets(&self, limit: Option<u64>, options: &Options) -> Result<AnswerSets> {
        match self {
            Self::Plain(program) => program.answer_sets(limit, options),
            Self::Probabilistic(model) => model.best(limit, options),
        }
    }
}
