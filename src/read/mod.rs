//! From files to a [`Program`].
//!
//! A source is unpacked and decoded (`source`), cut into `lines`, and told apart by its first ones
//! (`format`). `aspif`, `smodels` and `dimacs` parse it as it streams in, into a `builder`. clingo's language
//! goes through the `grounder`, whose output is aspif, unless it is a long `propositional` text.
//! ProbLog's syntax is first translated by `problog`.

mod acyclicity;
mod aspif;
mod builder;
mod dimacs;
mod format;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod grounder;
mod language;
mod limits;
mod lines;
mod number;
pub(crate) mod problog;
mod propositional;
mod row;
mod scripts;
mod smodels;
mod source;
pub(crate) mod stored;
#[cfg(test)]
mod tests;
mod tokens;
mod unpack;
mod weights;

use std::ffi::OsString;

use format::Format;
pub(crate) use grounder::ground;
pub(crate) use language::Files;
use lines::Lines;
pub(crate) use number::number;
pub(crate) use source::Source;
pub(crate) use weights::{Target, weights};

use crate::clingo::{Clingo, Role};
use crate::error::{Error, Result};
use crate::program::Program;
use crate::watch::Watch;

#[cfg(test)]
pub(crate) fn read(
    sources: &[Source],
    constants: &[String],
    grounder: Option<&[OsString]>,
    warn: &mut dyn FnMut(&str),
    watch: &Watch,
) -> Result<Program> {
    open(sources, constants, warn, watch)?
        .past_grounder(constants, grounder, watch)?
        .into_ground(constants, grounder, warn, watch)
}

/// What sources hold.
#[expect(clippy::large_enum_variant, reason = "there is one for each run")]
pub(crate) enum Opened {
    Ground(Program),
    /// With the files that they include.
    Text(Files),
    /// The name and the bytes of a file that `compile` wrote.
    Compiled(String, Vec<u8>),
}

impl Opened {
    /// Reads a long text that leaves a grounder nothing to do. Its atoms get other numbers than the grounder's, by which
    /// graphs and decompositions go.
    pub fn past_grounder(
        self,
        constants: &[String],
        grounder: Option<&[OsString]>,
        watch: &Watch,
    ) -> Result<Self> {
        if let Self::Text(files) = &self
            && files.bytes() >= propositional::LEAST_BYTES
            && constants.is_empty()
            && let Some(program) = propositional::read(files.texts().map(|(_, text)| text), watch)?
            && !Clingo::find(Role::Grounder, grounder).as_ref().is_some_and(Clingo::has_options)
        {
            return Ok(Self::Ground(program));
        }
        Ok(self)
    }

    /// Grounds text with `constants` (`name=term`). `grounder` overrides the look-up of clingo.
    pub fn into_ground(
        self,
        constants: &[String],
        grounder: Option<&[OsString]>,
        warn: &mut dyn FnMut(&str),
        watch: &Watch,
    ) -> Result<Program> {
        match self {
            Self::Ground(program) => Ok(program),
            Self::Text(files) => match problog::refusal(&files) {
                Some(refusal) => Err(refusal),
                None => ground(files, constants, grounder, warn, watch),
            },
            Self::Compiled(name, _) => Err(Error::input(&name, None, "a compiled file has no probabilities")),
        }
    }
}

/// Reads one ground source, or any number in clingo's language. `warn` takes the warnings.
pub(crate) fn open(
    sources: &[Source],
    constants: &[String],
    warn: &mut dyn FnMut(&str),
    watch: &Watch,
) -> Result<Opened> {
    if sources.iter().filter(|source| matches!(source, Source::Stdin)).count() > 1 {
        return Err(Error::Usage("standard input can be read only once".into()));
    }
    let mut files = Files::default();
    for source in sources {
        let (mut lines, verbatim) = source.open(watch)?;
        let parse: Option<Parser<_>> = match Format::detect(&mut lines)? {
            Format::Aspif => Some(|lines, _| aspif::read(lines, None)),
            Format::Smodels => Some(smodels::read),
            Format::Dimacs => Some(dimacs::read),
            Format::Compiled => None,
            Format::Language => {
                lines.hold(files.bytes())?;
                let text = lines.into_text()?;
                if text.is_empty() && !matches!(source, Source::Bytes { .. }) {
                    // As a failed export or a failed command before a pipe leaves it.
                    warn(&format!("{}: warning: the input is empty", source.name()));
                }
                files.add(source, text, verbatim, watch)?;
                continue;
            }
        };
        if sources.len() > 1 {
            let cause = "this file is already ground, and cannot be combined with other files";
            return Err(Error::input(&source.name(), None, cause));
        }
        if let Some(constant) = constants.first() {
            let name = source.name();
            return Err(Error::Usage(format!(
                "the constant {constant} cannot be set: {name} is already ground"
            )));
        }
        return Ok(match parse {
            Some(parse) => Opened::Ground(parse(&mut lines, warn)?),
            None => Opened::Compiled(source.name(), lines.into_text()?),
        });
    }
    if sources.is_empty() {
        return Ok(Opened::Ground(Program::default()));
    }
    files.follow_includes(watch)?;
    Ok(Opened::Text(files))
}

/// Whether the source needs no grounder. Reads its start, which standard input and pipes then lack.
pub(crate) fn is_ground(source: &Source, watch: &Watch) -> Result<bool> {
    Ok(Format::detect(&mut source.open(watch)?.0)? != Format::Language)
}

/// The whole source, unpacked and decoded.
pub(crate) fn text(source: &Source, watch: &Watch) -> Result<Vec<u8>> {
    source.open(watch)?.0.into_text()
}

/// Reads one format, and hands its warnings to the second argument.
type Parser<T> = fn(&mut Lines<'_>, &mut dyn FnMut(&str)) -> T;
