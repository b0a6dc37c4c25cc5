//! From ProbLog's syntax, mixed with clingo's, to clingo's alone. Every statement keeps its line.
//!
//! The `lexer` and `syntax` parse all files, the `survey` looks over them, and `translate` and `body` write
//! the new text and its `legend`.

mod arithmetic;
mod body;
pub(crate) mod foreign;
pub(crate) mod legend;
pub(crate) mod lexer;
mod messages;
mod overflow;
pub(crate) mod spelling;
mod survey;
mod syntax;
mod translate;

use std::borrow::Cow;
use std::ffi::OsString;
use std::fmt::Write;

use rustc_hash::FxHashSet;

use self::legend::{HEAD, Legend, NEED, Place, VALUE, WITNESS, WRAPPED};
use self::lexer::{Fault, Kind, Lexer};
use self::survey::Survey;
use super::grounder;
use super::language::Files;
use crate::error::{Error, Result};
use crate::program::Program;
use crate::watch::Watch;

/// How often the grounder may run for one program: once for each step of a chain of decimal computations.
const ROUNDS: usize = 100;

/// Words of the errors for what only ProbLog's dialect has, and for an integer that the grounder cannot hold.
pub(crate) const NEEDS_PROBLOG: &str = "only in ProbLog's dialect";
pub(crate) const OVERFLOW: &str = "beyond the grounder's 32 bits";

/// Whose meaning these have: `;` outside brackets, `/` and `^` in a comparison, and a name such as `_x`.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Operators {
    #[default]
    Clingo,
    Prolog,
}

/// If the files have ProbLog's syntax, the error for a query that does not take it.
pub(crate) fn refusal(files: &Files) -> Option<Error> {
    let (file, line) = files.texts().find_map(|(name, text)| Some((name, first_problog_line(text)?)))?;
    let cause = "this is ProbLog's syntax. `treeasp infer` gives its probabilities, and `treeasp sample` its \
                 samples; in the library, load it as a `Model`";
    Some(Error::input(file, Some(line), cause))
}

/// Translates and grounds files whose includes have been followed.
pub(crate) fn ground(
    files: &Files,
    operators: Operators,
    constants: &[String],
    given: Option<&[OsString]>,
    warn: &mut dyn FnMut(&str),
    watch: &Watch,
) -> Result<(Program, Legend)> {
    let translation = Translation::new(&Vec::from_iter(files.texts()), operators, constants, watch)?;
    let run = |prelude: &str, warn: &mut dyn FnMut(&str)| {
        let mut texts = translation.texts.clone();
        texts[0].extend(["\n#program base.\n", prelude]);
        let files = files.with_texts(texts.into_iter().map(String::into_bytes));
        grounder::ground(files, &translation.constants, given, warn, watch)
    };
    let program = translation.ground(run, warn)?;
    if !program.outputs().any(|(name, _)| name == WITNESS.as_bytes()) {
        let cause = "a script or a file that only the grounder finds hides atoms; put its #show statements in the program";
        return Err(Error::input(&files.names(), None, cause));
    }
    Ok((program, translation.legend))
}

/// The line of the first thing in `text` that only ProbLog's syntax allows.
fn first_problog_line(text: &[u8]) -> Option<u64> {
    if !["::", "\\+"].iter().any(|mark| memchr::memmem::find(text, mark.as_bytes()).is_some()) {
        return None;
    }
    let text = String::from_utf8_lossy(text);
    // Theory atoms may define any operator.
    let mut tokens =
        Lexer::new(&text).map_while(Result::ok).take_while(|token| !token.is_any(&["#theory", "&"]));
    tokens.find(|token| token.is_any(&["::", "\\+"])).map(|token| token.line.into())
}

pub(super) struct Translation {
    /// One for each file.
    pub texts: Vec<String>,
    /// Each `name=term`.
    pub constants: Vec<String>,
    /// What all files need, to be grounded with them.
    prelude: String,
    legend: Legend,
    warnings: Vec<String>,
}

impl Translation {
    /// Takes the name and content of every file of a program, included ones too.
    pub fn new(
        files: &[(&str, &[u8])],
        operators: Operators,
        constants: &[String],
        watch: &Watch,
    ) -> Result<Self> {
        let decoded: Vec<Cow<'_, str>> = files.iter().map(|file| String::from_utf8_lossy(file.1)).collect();
        let mut tokens = Vec::new();
        for ((name, _), text) in files.iter().zip(&decoded) {
            let lexer = if operators == Operators::Prolog { Lexer::prolog(text) } else { Lexer::new(text) };
            let lexed = lexer::tokens(name, lexer, watch)?;
            let damaged =
                lexed.iter().find(|token| matches!(text, Cow::Owned(_)) && token.text.contains('\u{fffd}'));
            if let Some(token) = damaged {
                return Err(Fault::at(token, "the text is not UTF-8; save it as UTF-8").within(name));
            }
            tokens.push(lexed);
        }
        let mut statements = Vec::new();
        for (file, lexed) in tokens.iter().enumerate() {
            let mut rest = &lexed[..];
            while !rest.is_empty() {
                watch.tick(statements.len())?;
                statements.push((
                    file,
                    syntax::statement(&mut rest, operators).map_err(|fault| fault.within(files[file].0))?,
                ));
            }
        }

        let settings = || constants.iter().filter_map(|constant| constant.split_once('='));
        let is_decimal = |term| Lexer::new(term).flatten().any(|token| token.kind == Kind::Decimal);
        let decimal_constants =
            settings().filter(|pair| is_decimal(pair.1)).map(|pair| pair.0.trim()).collect();
        let survey = Survey::new(
            &statements.iter().map(|pair| &pair.1).collect::<Vec<_>>(),
            decimal_constants,
            operators,
            watch,
        )?;
        let mut legend =
            Legend { files: files.iter().map(|file| file.0.to_owned()).collect(), ..Legend::default() };
        let mut outputs: Vec<translate::Output> = files.iter().map(|_| Default::default()).collect();
        let mut bytes = 0;
        for (file, statement) in &statements {
            watch.check()?;
            let (output, name) = (&mut outputs[*file], files[*file].0);
            bytes -= output.text.len();
            translate::statement(statement, *file, &survey, &mut legend, output)
                .map_err(|fault| fault.within(name))?;
            bytes += output.text.len();
            if watch.memory.is_some_and(|limit| 2 * bytes as u64 > limit) {
                return Err(Error::MemoryLimit(format!(
                    "reading {name} needs more memory than the limit allows; raise the limit"
                )));
            }
        }

        let warnings = outputs.iter().zip(files).flat_map(|(output, (name, _))| {
            // A habit shows in many clauses; once is enough.
            let mut causes = FxHashSet::default();
            let new = output.warnings.iter().filter(move |fault| causes.insert(&fault.cause));
            new.map(move |Fault { line, cause }| format!("{name}:{line}: warning: {cause}"))
        });
        let constant = |text: &String| spelling::term(text).unwrap_or_else(|| text.clone());
        Ok(Self {
            warnings: warnings.collect(),
            texts: outputs.into_iter().map(|output| output.text).collect(),
            constants: constants.iter().map(constant).collect(),
            prelude: prelude(&legend, &survey),
            legend,
        })
    }

    /// Runs `ground` until it has the values of all computations that it needs. It must ground
    /// [`Self::texts`] together with the text that it is given, and pass on the grounder's warnings.
    fn ground(
        &self,
        mut ground: impl FnMut(&str, &mut dyn FnMut(&str)) -> Result<Program>,
        warn: &mut dyn FnMut(&str),
    ) -> Result<Program> {
        let (mut prelude, mut known) = (self.prelude.clone(), FxHashSet::<String>::default());
        for round in 1.. {
            let mut warnings = self.warnings.clone();
            let program = ground(&prelude, &mut |text| warnings.extend(messages::warning(text)))
                .map_err(messages::error)?;
            let (mut newest, mut failure) = (None, None);
            for name in program.outputs().filter_map(|(name, _)| str::from_utf8(name).ok()) {
                failure = failure.or_else(|| self.overflow(name));
                if !name.starts_with(NEED) || known.contains(name) {
                    continue;
                }
                let (predicate, mut terms) = spelling::parts(name);
                let Some((_, number)) = legend::numbered(predicate) else { continue };
                let Some(computation) = self.legend.computations.get(number) else { continue };
                match computation.expression.evaluate(&terms).and_then(|value| value.term()) {
                    Ok(value) => {
                        terms.push(&value);
                        _ = writeln!(prelude, "{VALUE}{number}({}).", terms.join(","));
                        known.insert(name.to_owned());
                        newest = Some(computation.place);
                    }
                    // It counts only in the last round: until then, a guard may lack its own value.
                    Err(cause) => {
                        _ = failure.get_or_insert_with(|| self.legend.error(computation.place, cause))
                    }
                }
            }
            match (newest, failure) {
                (Some(place), _) if round == ROUNDS => {
                    let cause = format!(
                        "a chain of computations with decimals is longer than the limit of {ROUNDS} steps"
                    );
                    return Err(self.legend.error(place, cause));
                }
                (Some(_), _) => {}
                (None, Some(failure)) => return Err(failure),
                (None, None) => {
                    let mut seen = FxHashSet::default();
                    warnings.iter().filter(|text| seen.insert(*text)).for_each(|text| warn(text));
                    return Ok(program);
                }
            }
        }
        unreachable!("the rounds end at their limit")
    }

    /// The error, if a guard has shown this name.
    fn overflow(&self, name: &str) -> Option<Error> {
        let [file, line] = spelling::parts(name.strip_prefix(WRAPPED)?).1[..] else { return None };
        let place = Place { file: file.parse().ok()?, line: line.parse().ok()? };
        let cause = format!(
            "an integer is {OVERFLOW}; in ProbLog's dialect, `is` computes with integers of any size"
        );
        Some(self.legend.error(place, cause))
    }
}

fn prelude(legend: &Legend, survey: &Survey<'_>) -> String {
    let mut text = format!("{WITNESS}.\n");
    let heads = legend.annotations.iter().map(|annotation| annotation.probabilities.len()).max().unwrap_or(0);
    (1..heads).for_each(|index| _ = writeln!(text, "{{{HEAD}{index}}}."));
    for (number, computation) in legend.computations.iter().enumerate() {
        _ = writeln!(text, "#defined {VALUE}{number}/{}.", computation.operands + 1);
    }
    text.extend(survey.inhibited.iter().map(translate::inhibition));
    text
}
