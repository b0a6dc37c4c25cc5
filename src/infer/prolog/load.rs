//! From files to a database: sentences are read, directives followed, and then the clauses added.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::clauses::{self, Written};
use super::database::Database;
use super::parse::{Parser, Sentence};
use super::refusal::{Reason, Refusal};
use super::term::{Functor, Term, View};
use super::{library, print, shape};
use crate::error::Error;
use crate::read::problog::legend::Place;
use crate::read::problog::lexer::Token;
use crate::read::{self, Source};
use crate::watch::Watch;

/// Directives that change no result here, some of them cplint's.
const IDLE: &[&str] = &[
    "style_check",
    "set_prolog_flag",
    "nocache",
    "pita",
    "begin_lpad",
    "end_lpad",
    "write",
    "writeln",
    "writenl",
    "nl",
];

/// A file of the program, decoded.
#[derive(Clone, Copy)]
pub struct Text<'a> {
    /// Its path, if it has one.
    pub name: &'a str,
    pub bytes: &'a [u8],
}

/// A file whose sentences are being taken.
struct Reading {
    file: usize,
    folder: PathBuf,
    sentences: std::vec::IntoIter<Sentence>,
    /// What its last directive consults, last first.
    consulted: Vec<(String, Place)>,
}

struct Loader<'a> {
    database: Database,
    written: Vec<Written>,
    seen: FxHashSet<PathBuf>,
    watch: &'a Watch,
}

pub fn load(texts: &[Text<'_>], watch: &Watch) -> Result<Database, Refusal> {
    let mut loader =
        Loader { database: library::database(), written: Vec::new(), seen: FxHashSet::default(), watch };
    loader.seen.extend(texts.iter().filter_map(|text| Path::new(text.name).canonicalize().ok()));
    // The given files come first among the names, as they do for clingo's reading.
    let mut open = texts.iter().map(|text| loader.parse(text)).collect::<Result<Vec<_>, _>>()?;
    open.reverse();
    while let Some(reading) = open.last_mut() {
        if let Some((name, place)) = reading.consulted.pop() {
            let consulted = loader.consult(&reading.folder, &name, place)?;
            open.extend(consulted);
        } else if let Some(sentence) = reading.sentences.next() {
            let place = Place { file: reading.file, line: sentence.line };
            match loader.database.terms.view(sentence.term) {
                View::Compound(Functor::DIRECTIVE, &[goals]) => {
                    reading.consulted = loader.directive(goals, place)?
                }
                _ => loader.written.push(Written { sentence, place: Some(place) }),
            }
        } else {
            open.pop();
        }
    }
    clauses::add_all(&mut loader.database, loader.written, watch)?;
    loader.database.is_beyond_clingo |= shape::calls_builtin(&loader.database);
    Ok(loader.database)
}

impl Loader<'_> {
    fn parse(&mut self, &Text { name, bytes }: &Text<'_>) -> Result<Reading, Refusal> {
        let text = String::from_utf8_lossy(bytes);
        let room =
            self.watch.memory.map_or(usize::MAX, |limit| limit.saturating_sub(bytes.len() as u64) as usize);
        let (mut parser, mut sentences) = (Parser::new(&text, &mut self.database.terms), Vec::new());
        parser.is_damaged = matches!(text, std::borrow::Cow::Owned(_));
        loop {
            match parser.sentence(room / (4 * size_of::<Token<'_>>())) {
                Ok(Some(sentence)) => sentences.push(sentence),
                Ok(None) => break,
                Err(fault) => {
                    let reason = if parser.met_pool { Reason::Clingo } else { Reason::Fault };
                    return Err(Refusal { error: fault.within(name), reason });
                }
            }
            self.watch.tick(sentences.len())?;
            // The clauses take about as much again, and each grounding copies the terms.
            if 2 * (parser.terms().bytes() + size_of_val(&sentences[..])) > room {
                let cause =
                    format!("reading {name} needs more memory than the limit allows; raise the limit");
                return Err(Error::MemoryLimit(cause).into());
            }
        }
        self.database.is_beyond_clingo |= parser.is_beyond_clingo;
        self.database.files.push(name.to_owned());
        let folder = Path::new(name).parent().map(Path::to_owned).unwrap_or_default();
        let file = self.database.files.len() - 1;
        Ok(Reading { file, folder, sentences: sentences.into_iter(), consulted: Vec::new() })
    }

    /// Looks beside the file that asks, and then in the working directory. A file is read once.
    fn consult(&mut self, folder: &Path, name: &str, place: Place) -> Result<Option<Reading>, Refusal> {
        let with_ending = format!("{name}.pl");
        let paths = [folder.join(name), folder.join(&with_ending), name.into(), with_ending.into()];
        let Some(path) = paths.into_iter().find(|path| path.is_file()) else {
            return Err(self.refuse(place, format!("there is no file `{name}` to consult")));
        };
        if !self.seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone())) {
            return Ok(None);
        }
        let source = Source::Path(path.clone());
        let bytes = read::text(&source, self.watch)?;
        if bytes.contains(&0) {
            return Err(Error::input(
                &source.name(),
                None,
                "a zero byte: the file is damaged or is not text",
            )
            .into());
        }
        self.parse(&Text { name: &source.name(), bytes: &bytes }).map(Some)
    }

    fn refuse(&self, place: Place, cause: String) -> Refusal {
        Refusal { error: self.database.error(Some(place), cause), reason: Reason::Final }
    }

    /// Follows a directive, and gives the files that it consults, last first.
    fn directive(&mut self, goals: Term, place: Place) -> Result<Vec<(String, Place)>, Refusal> {
        let (mut all, last) = self.database.terms.chain(goals, Functor::AND);
        all.push(last);
        let mut files = Vec::new();
        for goal in all {
            let terms = &self.database.terms;
            match terms.parts(goal).unwrap_or_default() {
                (".", _) => self.modules(goal, None, place, &mut files)?,
                ("consult" | "ensure_loaded" | "include" | "use_module", &[modules]) => {
                    self.modules(modules, None, place, &mut files)?
                }
                ("use_module", &[module, imports]) => {
                    self.modules(module, Some(imports), place, &mut files)?
                }
                ("unknown", &[mode]) if matches!(terms.parts(mode), Some(("fail" | "error", []))) => {
                    self.database.unknown_fails = matches!(terms.parts(mode), Some(("fail", _)));
                }
                ("dynamic", &[signatures]) if self.is_declaration(signatures) => {
                    for functor in self.signatures(signatures) {
                        self.database.clauses_mut(functor);
                    }
                }
                ("load_external", [_]) => return Err(self.refuse(place, EXTERNALS.to_owned())),
                ("table" | "discontiguous", &[last]) | ("module", &[_, last])
                    if self.is_declaration(last) => {}
                (name, _) if IDLE.contains(&name) => {}
                _ => {
                    let cause = format!(
                        "the directive `{}` is not supported; to rule out worlds, state evidence",
                        print::brief(terms, goal)
                    );
                    return Err(Refusal { reason: Reason::Clingo, ..self.refuse(place, cause) });
                }
            }
        }
        self.database.is_beyond_clingo = true;
        Ok(files.into_iter().rev().map(|name| (name, place)).collect())
    }

    /// `:- table(T), broken(T).` is a constraint, and `:- table(path/2).` is none.
    fn is_declaration(&self, argument: Term) -> bool {
        matches!(self.database.terms.parts(argument), Some(("/" | "," | "." | "[]", _)))
    }

    /// The functors of `a/1, b/2` or `[a/1, b/2]`.
    fn signatures(&mut self, term: Term) -> Vec<Functor> {
        let terms = &mut self.database.terms;
        let link = terms.functor_of(term).filter(|&functor| functor == Functor::CONS).unwrap_or(Functor::AND);
        let (items, last) = terms.chain(term, link);
        let functor = |item| {
            let ("/", &[name, arity]) = terms.parts(item)? else { return None };
            let arity = u16::try_from(terms.as_number(arity)?.as_integer()?).ok()?;
            Some(terms.with_arity(terms.functor_of(name)?, arity.into()))
        };
        items.into_iter().chain([last]).filter_map(functor).collect()
    }

    /// Imports the libraries among `modules`, one or a list, and adds the others to `files`.
    fn modules(
        &mut self,
        modules: Term,
        imports: Option<Term>,
        place: Place,
        files: &mut Vec<String>,
    ) -> Result<(), Refusal> {
        let (items, last) = self.database.terms.chain(modules, Functor::CONS);
        for module in items.into_iter().chain(Some(last).filter(|&last| last != Term::NIL)) {
            let terms = &self.database.terms;
            let text = |term| match terms.view(term) {
                View::String(text) => text.to_owned(),
                View::Compound(functor, []) => terms.name(functor).to_owned(),
                _ => print::brief(terms, term),
            };
            let (name, is_library) = match terms.parts(module) {
                Some(("library", &[name])) => (text(name), true),
                _ => (text(module), false),
            };
            if name.ends_with(".py") {
                return Err(self.refuse(place, format!("`{name}`: {EXTERNALS}")));
            }
            let (imported, _) = terms.chain(imports.unwrap_or(Term::NIL), Functor::CONS);
            if imported.iter().any(|&item| matches!(terms.parts(item), Some(("as", _)))) {
                return Err(self.refuse(place, "an import cannot be renamed with `as`".to_owned()));
            }
            if is_library {
                library::import(&mut self.database, &name);
            } else {
                files.push(name);
            }
        }
        Ok(())
    }
}

const EXTERNALS: &str = "Python externals are not supported; state their results as facts";
