//! A loaded program with probabilities. Its questions are in `inference.rs` and `circuit.rs`.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use super::answers::AnswerSets;
use super::compiled::Compiled;
use super::dialect::{self, Prolog, Sources};
use super::flags::Query;
use super::input::Input;
use super::options::{Dialect, Options};
use super::program::Program;
use super::stats::Stats;
use crate::error::{Error, Result};
use crate::infer::choices::ChoiceProgram;
use crate::infer::model::{self, Named};
use crate::infer::prolog::Wanted;
use crate::infer::sample;
use crate::infer::session::Session;
use crate::query::bound;
use crate::query::stream::Stream;
use crate::query::task::{Extended, Task};
use crate::read::problog::legend::Legend;
use crate::read::{self, Opened, Source, problog};
use crate::values::Precision;
use crate::watch::Watch;

/// A program with probabilistic facts and clauses, queries and evidence. Clones are cheap.
///
/// Its text is ProbLog's, or has `::` beside clingo's language; see [`Dialect`]. To its questions, [`Options::assume`] adds evidence.
///
/// ```
/// use treeasp::{Model, Options};
///
/// let model = Model::from_text("0.1::burglary. 0.2::quake. alarm :- burglary. alarm :- quake. query(quake).")?;
/// let found = model.infer(&[], &Options::new().assume("alarm").exact())?;
/// assert_eq!(found.get("quake").unwrap().to_string(), "5/7");
/// assert_eq!(found.evidence().to_string(), "7/25");
/// # Ok::<(), treeasp::Error>(())
/// ```
#[derive(Clone)]
pub struct Model {
    /// As the grounder gave it.
    pub(crate) grounding: Program,
    pub(super) model: Arc<model::Model>,
    /// The program, if only its queries and evidence are grounded.
    pub(super) prolog: Option<Arc<Prolog>>,
}

/// A program of either kind, for the command that samples both.
#[doc(hidden)]
pub enum Loaded {
    Plain(Program),
    Probabilistic(Model),
}

impl Loaded {
    /// Inputs without ProbLog's syntax are read just as [`Program::load`] does.
    pub fn new(inputs: &[Input], options: &Options) -> Result<Self> {
        Self::load(inputs, options.dialect == Dialect::Problog, options)
    }

    fn load(inputs: &[Input], is_model: bool, options: &Options) -> Result<Self> {
        let (watch, mut warnings) = (options.watch(), Vec::new());
        let sources: Vec<Source> = inputs.iter().map(|input| Source::clone(&input.0)).collect();
        let name = inputs.iter().map(Input::name).collect::<Vec<_>>().join(" ");
        let mut warn = |warning: &str| warnings.push(warning.to_owned());
        let ground = match read::open(&sources, &options.constants, &mut warn, &watch)? {
            Opened::Compiled(file, bytes) if !is_model => {
                return Ok(Self::Plain(Program::of_compiled(Compiled::read(&bytes, &file, &watch)?)));
            }
            Opened::Text(files) if is_model || problog::refusal(&files).is_some() => {
                return dialect::load(Sources { files, name, warnings }, options, &watch)
                    .map(Self::Probabilistic);
            }
            other => options.ground(other, &mut warn, &watch)?,
        };
        Ok(Self::Plain(Program::new(ground, name, warnings)))
    }

    pub fn program(&self) -> &Program {
        match self {
            Self::Plain(program) | Self::Probabilistic(Model { grounding: program, .. }) => program,
        }
    }

    pub fn warnings(&self) -> &[String] {
        self.program().warnings()
    }

    pub fn samples(&self, number: u64, options: &Options) -> Result<AnswerSets> {
        match self {
            Self::Plain(program) => program.samples(number, options),
            Self::Probabilistic(model) => model.samples(number, options),
        }
    }
}

impl Model {
    /// Grounds any number of inputs in their [`Dialect`], or reads one in aspif or smodels format.
    pub fn load(inputs: &[Input], options: &Options) -> Result<Self> {
        match Loaded::load(inputs, true, options)? {
            Loaded::Probabilistic(model) => Ok(model),
            Loaded::Plain(program) if program.is_cnf() => {
                Err(Error::input(program.name(), None, "a CNF has no queries; ask for its marginals instead"))
            }
            Loaded::Plain(program) => Self::of_grounding(program, Legend::default(), &options.watch()),
        }
    }

    /// [`Self::load`] on one text, with the default options.
    pub fn from_text(text: &str) -> Result<Self> {
        Self::load(&[Input::text(text)], &Options::new())
    }

    pub(super) fn of_grounding(grounding: Program, legend: Legend, watch: &Watch) -> Result<Self> {
        let (names, name) = (grounding.names(watch)?.clone(), grounding.name().to_owned());
        let model = Arc::new(model::Model::new(grounding.ground(), names, legend, name, watch)?);
        Ok(Self { grounding, model, prolog: None })
    }

    /// This model or a larger grounding of its program, which has what is wanted and the caller's evidence.
    pub(super) fn covering(
        &self,
        wanted: Wanted<'_>,
        options: &Options,
        watch: &Watch,
    ) -> Result<Cow<'_, Self>> {
        let texts = Vec::from_iter(
            wanted.texts.iter().copied().chain(options.assumptions.iter().map(String::as_str)),
        );
        match &self.prolog {
            Some(prolog) if wanted.everything || !texts.iter().all(|text| self.model.covers(text)) => {
                prolog.covering(Wanted { texts: &texts, ..wanted }, options, watch).map(Cow::Owned)
            }
            _ => Ok(Cow::Borrowed(self)),
        }
    }

    /// What the translation and the grounder warned of.
    pub fn warnings(&self) -> &[String] {
        self.grounding.warnings()
    }

    /// `number` independent samples of the answer sets that agree with the evidence, each by its probability.
    pub fn samples(&self, number: u64, options: &Options) -> Result<AnswerSets> {
        Self::check(Query::Sample, options)?;
        let watch = &options.watch();
        let whole = self.covering(Wanted { texts: &[], everything: true }, options, watch)?;
        whole.in_session(&whole.model.ground, options, watch, |session| {
            let (ground, weights) = sample::weighted_program(session)?;
            let program = Program::new(ground, self.grounding.name().to_owned(), Vec::new());
            let task = Task {
                weights: Some(weights),
                optimize: session.settings.optimize,
                ..Task::once(program.original(), Query::Sample, &Options::new(), watch)?
            };
            let (selection, stats) = task.select(Some(program.names(watch)?), session.settings, watch)?;
            let (selection, seed) = (session.possible(selection)?, options.seed.unwrap_or(0));
            let stream = Stream::samples(&task, &selection, seed, watch)?;
            AnswerSets::new(&task, stream, Stats::of_engine(&stats), Some(number), watch)
        })
    }

    pub(crate) fn inner(&self) -> &model::Model {
        &self.model
    }

    pub(super) fn literals(&self, texts: &[impl AsRef<str>], watch: &Watch) -> Result<Vec<Named>> {
        let mut literals = Vec::new();
        for text in texts {
            literals.extend(self.model.literals(text.as_ref(), watch)?);
        }
        Ok(literals)
    }

    /// The caller's queries, or else the program's, or else what its `#show` statements select.
    pub(super) fn asked(&self, queries: &[&str], watch: &Watch) -> Result<Vec<Named>> {
        let model::Model { queries: stated, legend, .. } = &*self.model;
        if !queries.is_empty() {
            return self.literals(queries, watch);
        }
        // A program that came ground shows only what was selected.
        let selects = legend.shown.is_some() || legend.files.is_empty();
        let has_queries = legend.requests.iter().any(|request| request.is_query);
        Ok(if selects && !has_queries { self.model.shown() } else { stated.clone() })
    }

    pub(super) fn in_session<T>(
        &self,
        ground: &ChoiceProgram,
        options: &Options,
        watch: &Watch,
        work: impl FnOnce(&mut Session<'_>) -> Result<T>,
    ) -> Result<T> {
        if options.decomposition.is_some() {
            return Err(Error::Usage("a program with probabilities does not take --td".to_owned()));
        }
        let settings =
            Extended::new(self.grounding.original()).settings(options, &options.thread_pool(), watch)?;
        let precision = if options.exact { Precision::Exact } else { Precision::Rounded };
        let bounded = options.cost_bound.as_ref().map(|most| {
            let mut ground = ground.clone();
            bound::at_most(&mut ground.program, most);
            ground.labels.resize(ground.program.atom_count(), Default::default());
            ground
        });
        let ground = bounded.as_ref().unwrap_or(ground);
        work(&mut Session::new(&self.model, ground, &options.assumptions, precision, &settings, watch)?)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let model::Model { name, ground, queries, .. } = &*self.model;
        write!(formatter, "Model({name}: {} choices, {} queries)", ground.choices.len(), queries.len())
    }
}
