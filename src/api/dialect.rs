//! Which reading a text gets: ProbLog's, by our grounder, or clingo's, by the user's.
//!
//! A text without clingo's constructs is ProbLog's. But earlier releases read every text as clingo's, and what
//! they answered is still answered: where ProbLog's reading refuses, clingo's is tried.

use std::ffi::OsString;
use std::sync::{Arc, OnceLock};

use super::model::Model;
use super::options::{Dialect, Options};
use super::program::Program;
use crate::error::{Error, Result};
use crate::infer::prolog::{self, Database, Grounding, Reason, Refusal, Text, Wanted};
use crate::infer::{model, session};
use crate::read::Files;
use crate::read::problog::{self, Operators, foreign};
use crate::watch::Watch;

/// The bytes that clingo may take for a program whose recursion has passed a limit. Its grounding is most often
/// endless too, and the error that names the goal should not wait for all memory to fill.
const TRIAL_MEMORY: u64 = 256 << 20;

/// The files of a model, with what its loading was given.
pub(super) struct Sources {
    pub files: Files,
    pub name: String,
    pub warnings: Vec<String>,
}

/// A program in ProbLog's dialect. It is grounded again for questions that its queries do not cover.
pub(super) struct Prolog {
    sources: Sources,
    database: Database,
    dialect: Dialect,
    /// Its grounding from the facts up, once a question has needed that.
    by_clingo: OnceLock<Model>,
}

pub(super) fn load(mut sources: Sources, options: &Options, watch: &Watch) -> Result<Model> {
    let clingo = options.clingo.as_deref();
    if let (Dialect::Problog, Some(constant)) = (options.dialect, options.constants.first()) {
        return Err(Error::Usage(format!(
            "the constant {constant} cannot be set: ProbLog's dialect has none"
        )));
    }
    if options.dialect == Dialect::Clingo || !options.constants.is_empty() {
        return sources.by_clingo(Operators::Clingo, &options.constants, clingo, None, watch);
    }
    let texts = Vec::from_iter(sources.files.texts().map(|(name, bytes)| Text { name, bytes }));
    let mut database = match prolog::load(&texts, watch) {
        Ok(database) => database,
        Err(refusal) if options.dialect == Dialect::Problog => return Err(sources.reworded(refusal.error)),
        Err(refusal) => return sources.after_refusal(refusal, clingo, watch),
    };
    if options.dialect == Dialect::Auto && !database.is_beyond_clingo {
        sources.warnings.extend(prolog::define_missing(&mut database));
    }
    let program =
        Arc::new(Prolog { sources, database, dialect: options.dialect, by_clingo: OnceLock::new() });
    if let Some(model) = program.with_computed_arguments(clingo, watch)? {
        return Ok(model);
    }
    let grounding = match program.ground(Wanted::default(), watch) {
        Ok(grounding) => grounding,
        Err(refusal) if program.may_be_clingos() => {
            return program.sources.after_refusal(refusal, clingo, watch);
        }
        Err(refusal) => return Err(refusal.error),
    };
    // ProbLog refuses the cycle, so such a program was written for answer sets, and its `;` may mean "and".
    if grounding.has_negative_cycle && program.may_be_clingos() {
        match program.sources.by_clingo(Operators::Clingo, &[], clingo, None, watch) {
            Err(Error::Input { .. } | Error::Clingo(_)) => {}
            result => return result,
        }
    }
    Ok(program.model(grounding))
}

impl Sources {
    fn by_clingo(
        &self,
        operators: Operators,
        constants: &[String],
        clingo: Option<&[OsString]>,
        warning: Option<String>,
        watch: &Watch,
    ) -> Result<Model> {
        if let Some(error) = foreign::refusal(&self.files) {
            return Err(error);
        }
        let mut warnings = Vec::from_iter(self.warnings.iter().cloned().chain(warning));
        let mut warn = |warning: &str| warnings.push(warning.to_owned());
        let (ground, legend) = problog::ground(&self.files, operators, constants, clingo, &mut warn, watch)?;
        Model::of_grounding(Program::new(ground, self.name.clone(), warnings), legend, watch)
    }

    /// The error, or a better one if the text is another tool's.
    fn reworded(&self, error: Error) -> Error {
        if matches!(error, Error::Input { .. }) {
            foreign::refusal(&self.files).unwrap_or(error)
        } else {
            error
        }
    }

    /// clingo's reading of a program that ProbLog's refuses.
    fn after_refusal(&self, refusal: Refusal, clingo: Option<&[OsString]>, watch: &Watch) -> Result<Model> {
        let construct =
            foreign::clingo_construct(&self.files).filter(|_| matches!(refusal.error, Error::Input { .. }));
        if construct.is_none() && refusal.reason != Reason::Clingo {
            let found = self.instead(&refusal, Operators::Clingo, clingo, watch)?;
            return found.ok_or_else(|| self.reworded(refusal.error));
        }
        match (self.by_clingo(Operators::Clingo, &[], clingo, None, watch), construct) {
            (Err(Error::Input { file, line, cause }), Some((name, at, token)))
                if cause.contains(problog::NEEDS_PROBLOG) =>
            {
                Err(Error::Input {
                    file,
                    line,
                    cause: format!("{cause}, but `{token}` at {name}:{at} is clingo's"),
                })
            }
            (Err(Error::Input { cause, .. }), None) if cause.contains(problog::NEEDS_PROBLOG) => {
                Err(refusal.error)
            }
            (result, _) => result,
        }
    }

    /// The grounding from the facts up, with a warning, if there is one.
    fn instead(
        &self,
        refusal: &Refusal,
        operators: Operators,
        clingo: Option<&[OsString]>,
        watch: &Watch,
    ) -> Result<Option<Model>> {
        let (Error::Input { file, line, cause }, false) = (&refusal.error, refusal.reason == Reason::Final)
        else {
            return Ok(None);
        };
        let trial = watch.memory.map_or(TRIAL_MEMORY, |limit| limit.min(TRIAL_MEMORY));
        let memory = if refusal.reason == Reason::Endless { Some(trial) } else { watch.memory };
        let cause = format!(
            "warning: {cause}\nProbLog would stop there, so the program is grounded from the facts up; `--dialect` \
             chooses a reading"
        );
        let warning = Some(Error::input(file, *line, cause).to_string());
        match self.by_clingo(operators, &[], clingo, warning, &Watch { memory, ..watch.clone() }) {
            Err(stop @ (Error::Cancelled | Error::TimeLimit)) => Err(stop),
            result => Ok(result.ok()),
        }
    }
}

impl Prolog {
    fn may_be_clingos(&self) -> bool {
        self.dialect == Dialect::Auto && !self.database.is_beyond_clingo
    }

    /// To ProbLog, `b(X+1)` has a term for its argument. If clingo can compute it, earlier releases did.
    fn with_computed_arguments(&self, clingo: Option<&[OsString]>, watch: &Watch) -> Result<Option<Model>> {
        let Some(place) =
            self.may_be_clingos().then(|| prolog::first_computed_argument(&self.database)).flatten()
        else {
            return Ok(None);
        };
        let cause = "warning: arithmetic in an argument or beside `=` is evaluated, as by clingo; ProbLog keeps it as \
                     a term. Write `is`, or choose with `--dialect`";
        let warning = Some(self.database.error(Some(place), cause).to_string());
        match self.sources.by_clingo(Operators::Prolog, &[], clingo, warning, watch) {
            // As for the pair `a-b`, which has no value.
            Ok(model) if model.warnings().iter().any(|warning| warning.contains("operation undefined")) => {
                Ok(None)
            }
            Ok(model) => Ok(Some(model)),
            Err(Error::Input { cause, .. }) if !cause.contains(problog::OVERFLOW) => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn ground(&self, wanted: Wanted<'_>, watch: &Watch) -> Result<Grounding, Refusal> {
        let nested = |ground, queries: &[_], evidence| session::subquery(ground, queries, evidence, watch);
        prolog::ground(&self.database, wanted, &nested, watch)
    }

    fn model(self: &Arc<Self>, mut grounding: Grounding) -> Model {
        let Sources { name, warnings, .. } = &self.sources;
        let warnings = warnings.iter().cloned().chain(grounding.warnings.drain(..)).collect();
        let program = Program::new(grounding.ground.program.clone(), name.clone(), warnings);
        let model = model::Model::of_prolog(grounding, self.database.files.clone(), name.clone());
        Model { grounding: program, model: Arc::new(model), prolog: Some(self.clone()) }
    }

    /// A model that has what is wanted. Where all atoms cannot be listed, it has those of the queries.
    pub fn covering(
        self: &Arc<Self>,
        mut wanted: Wanted<'_>,
        options: &Options,
        watch: &Watch,
    ) -> Result<Model> {
        wanted.everything &= prolog::is_range_restricted(&self.database);
        let refusal = match self.ground(wanted, watch) {
            Ok(grounding) => return Ok(self.model(grounding)),
            Err(refusal) => refusal,
        };
        if self.may_be_clingos() && matches!(refusal.error, Error::Input { .. }) {
            if let Some(model) = self.by_clingo.get() {
                return Ok(model.clone());
            }
            if let Some(model) =
                self.sources.instead(&refusal, Operators::Prolog, options.clingo.as_deref(), watch)?
            {
                return Ok(self.by_clingo.get_or_init(|| model).clone());
            }
        }
        match refusal.error {
            Error::Input { .. } if wanted.everything => {
                self.covering(Wanted { everything: false, ..wanted }, options, watch)
            }
            error => Err(error),
        }
    }
}
