//! A loaded program. Its queries are in the files named after them.

use std::fmt;
use std::sync::Arc;

use super::compiled::Compiled;
use super::input::Input;
use super::options::Options;
use crate::error::{Error, Result};
use crate::program;
use crate::query::names::Names;
use crate::query::original::Original;
use crate::read::{self, Opened, Source};
use crate::watch::Watch;

/// A ground program or a CNF. Clones are cheap and share it.
///
/// Each query works from scratch; to ask many, [`compile`](Self::compile) first. With a minimize
/// statement, every query is about the optimal answer sets.
#[derive(Clone)]
pub struct Program {
    original: Arc<Original>,
    warnings: Arc<[String]>,
    /// The circuit of a compiled file, which then answers the queries.
    compiled: Option<Arc<Compiled>>,
}

impl Program {
    /// Reads one input in aspif, smodels or DIMACS format, or grounds any number in clingo's language
    /// with the user's clingo. A file that [`Compiled::to_bytes`] wrote answers as that [`Compiled`] does.
    pub fn load(inputs: &[Input], options: &Options) -> Result<Self> {
        let copies: Vec<Source>;
        let sources = if let [input] = inputs {
            std::slice::from_ref(&*input.0)
        } else {
            copies = inputs.iter().map(|input| Source::clone(&input.0)).collect();
            &copies
        };
        let mut warnings = Vec::new();
        let mut warn = |warning: &str| warnings.push(warning.to_owned());
        let watch = options.watch();
        let ground = match read::open(sources, &options.constants, &mut warn, &watch)? {
            Opened::Compiled(file, bytes) => {
                return Compiled::read(&bytes, &file, &watch).map(Self::of_compiled);
            }
            other => options.ground(other, &mut warn, &watch)?,
        };
        let name = inputs.iter().map(Input::name).collect::<Vec<_>>().join(" ");
        Ok(Self::new(ground, name, warnings))
    }

    /// [`Self::load`] on one text, with the default options.
    pub fn from_text(text: &str) -> Result<Self> {
        Self::load(&[Input::text(text)], &Options::new())
    }

    pub(crate) fn new(ground: program::Program, name: String, warnings: Vec<String>) -> Self {
        Self { original: Arc::new(Original::new(ground, name)), warnings: warnings.into(), compiled: None }
    }

    pub(super) fn of_compiled(compiled: Compiled) -> Self {
        let original = compiled.program.original.clone();
        Self { original, warnings: Arc::default(), compiled: Some(Arc::new(compiled)) }
    }

    pub(super) fn compiled(&self) -> Option<&Compiled> {
        self.compiled.as_deref()
    }

    /// Refuses a compiled file for `what`, which would work on its rules and pass over what compiling settled.
    pub(super) fn refuse_compiled(&self, what: &str) -> Result<()> {
        match self.compiled {
            Some(_) => Err(Error::Usage(format!("{what} takes the program itself, not a compiled file"))),
            None => Ok(()),
        }
    }

    /// The names that the comments of a CNF give its variables, as in `c 7 Camera`, each after the variable.
    pub fn variable_names(&self) -> Vec<(&str, String)> {
        let names = self.names(&Watch::default()).expect("only a limit can stop this");
        let mut labels = names.labels(self.ground());
        names.all().filter_map(|name| Some((names.text(name), labels.remove(&name)?))).collect()
    }

    /// What the grounder warned of.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The number of atoms, shown or not.
    pub fn atom_count(&self) -> usize {
        self.ground().atom_count()
    }

    /// The number of ground rules.
    pub fn rule_count(&self) -> usize {
        self.ground().rule_count()
    }

    /// The atoms and terms that an answer set may show, each once, in the order of the ground program.
    pub fn shown_atoms(&self) -> impl ExactSizeIterator<Item = &str> {
        let names = self.names(&Watch::default()).expect("only a limit can stop this");
        names.all().map(|name| names.text(name))
    }

    /// The ground program, for [`Self::from_bytes`] in this release or any later one.
    pub fn to_bytes(&self) -> Vec<u8> {
        match self.compiled() {
            Some(compiled) => compiled.to_bytes(),
            None => read::stored::write(self.ground(), self.name(), self.warnings()),
        }
    }

    /// Refuses bytes that are damaged or in a newer format. The checksum guards against accidents, not
    /// forgery: take them only from those you trust.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        if bytes.starts_with(read::stored::COMPILED) {
            return Compiled::from_bytes(bytes).map(Self::of_compiled);
        }
        read::stored::read(bytes).map(|(ground, name, warnings)| Self::new(ground, name, warnings))
    }

    pub(crate) fn original(&self) -> &Arc<Original> {
        &self.original
    }

    #[doc(hidden)]
    pub fn is_cnf(&self) -> bool {
        self.original.is_cnf()
    }

    pub(crate) fn ground(&self) -> &Arc<program::Program> {
        self.original.ground()
    }

    pub(crate) fn name(&self) -> &str {
        self.original.name()
    }

    pub(crate) fn names(&self, watch: &Watch) -> Result<&Arc<Names>> {
        self.original.names(watch)
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "Program({}: {} atoms, {} rules)",
            self.name(),
            self.atom_count(),
            self.rule_count()
        )
    }
}
