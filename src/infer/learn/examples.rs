//! Examples: what was seen of some atoms, in each of many independent worlds.

use rustc_hash::FxHashMap;

use super::table;
use crate::error::{Error, Result};
use crate::infer::marks::{self, Text, Token, Tokens};
use crate::infer::model::Model;
use crate::program::Literal;
use crate::watch::Watch;

/// An index into the atoms of all examples, and whether it was seen to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Observation {
    pub atom: u32,
    pub holds: bool,
}

/// A line of one of the files of examples.
#[derive(Clone, Copy, Debug)]
pub struct Mention {
    pub file: usize,
    pub line: u32,
}

pub struct Example {
    /// Sorted, and not empty.
    pub observations: Vec<Observation>,
    /// How often it occurs.
    pub copies: u64,
    /// Where it does first, and which example of that file it is there, from 1.
    pub mention: Mention,
    pub number: u64,
}

#[derive(Default)]
pub struct Examples {
    files: Vec<String>,
    /// Each atom without blanks, and where it occurs first.
    pub atoms: Vec<(String, Mention)>,
    /// Equal examples are one.
    pub distinct: Vec<Example>,
    atom_numbers: FxHashMap<String, u32>,
    example_numbers: FxHashMap<Vec<Observation>, usize>,
    /// The examples of the latest file so far.
    read: u64,
}

impl Examples {
    /// Adds a file of either kind.
    pub fn read(&mut self, mut file: Text, watch: &Watch) -> Result<()> {
        self.files.push(file.name.clone());
        self.read = 0;
        let before = self.count();
        let (text, breaks) = without_dashes(&file.text);
        if has_clauses(&text, !breaks.is_empty()) {
            file.text = text;
            self.read_blocks(&file, &breaks, watch)?;
        } else {
            table::read(&file, self, watch)?;
        }
        if self.count() == before {
            return Err(Error::input(&file.name, None, "no example in this file observes anything"));
        }
        Ok(())
    }

    /// How many examples observe something.
    pub fn count(&self) -> u64 {
        self.distinct.iter().map(|example| example.copies).sum()
    }

    /// `breaks` are the lines between the examples.
    fn read_blocks(&mut self, file: &Text, breaks: &[u32], watch: &Watch) -> Result<()> {
        let tokens = file.tokens(watch)?;
        let block = |token: &Token<'_>| breaks.partition_point(|&line| line < token.line);
        for tokens in tokens.chunk_by(|a, b| block(a) == block(b)) {
            watch.check()?;
            let mut observations = Vec::new();
            for statement in marks::statements(tokens) {
                let line = statement[0].line;
                let (atom, holds) = evidence(statement).map_err(|cause| file.error(line, cause))?;
                observations.extend(
                    holds.map(|holds| Observation { atom: self.atom(marks::spelling(atom), line), holds }),
                );
            }
            self.add(observations, tokens[0].line);
        }
        Ok(())
    }

    pub(super) fn atom(&mut self, text: String, line: u32) -> u32 {
        let mention = Mention { file: self.files.len() - 1, line };
        *self.atom_numbers.entry(text).or_insert_with_key(|text| {
            self.atoms.push((text.clone(), mention));
            self.atoms.len() as u32 - 1
        })
    }

    pub(super) fn add(&mut self, mut observations: Vec<Observation>, line: u32) {
        self.read += 1;
        observations.sort_unstable();
        observations.dedup();
        if !observations.is_empty() {
            let (mention, number) = (Mention { file: self.files.len() - 1, line }, self.read);
            let index = *self.example_numbers.entry(observations).or_insert_with_key(|observations| {
                self.distinct.push(Example {
                    observations: observations.clone(),
                    copies: 0,
                    mention,
                    number,
                });
                self.distinct.len() - 1
            });
            self.distinct[index].copies += 1;
        }
    }

    /// For each file, queries that have its atoms grounded. Each stands on the atom's line, for messages.
    pub fn queries(&self) -> Vec<Text> {
        let mut texts =
            Vec::from_iter(self.files.iter().map(|name| Text { name: name.clone(), text: String::new() }));
        let mut lines = vec![1; texts.len()];
        for (atom, Mention { file, line }) in &self.atoms {
            let feeds = line - std::mem::replace(&mut lines[*file], *line);
            texts[*file].text += &format!("{}query({atom}). ", "\n".repeat(feeds as usize));
        }
        texts
    }

    /// The literal of each atom. One whose name the `program` lacks is a typo, and any other that cannot hold is false.
    pub fn literals(&self, model: &Model, program: Tokens<'_>, watch: &Watch) -> Result<Vec<Literal>> {
        let names =
            rustc_hash::FxHashSet::from_iter(program.iter().map(|token| token.text.trim_matches('\'')));
        let literal = |(atom, mention): &(String, Mention)| match model.literal(atom, watch) {
            Err(Error::Usage(cause)) => {
                let name =
                    atom.trim_start_matches('-').split('(').next().unwrap_or_default().trim_matches('\'');
                if names.contains(name) { Ok(Literal::FALSE) } else { Err(self.error(*mention, cause)) }
            }
            found => Ok(found?.literal),
        };
        let asked = FxHashMap::from_iter(model.queries.iter().map(|query| (&query.text[..], query.literal)));
        let possible = |atom: &str| asked.get(atom).copied().filter(|&literal| literal != Literal::FALSE);
        self.atoms.iter().map(|atom| possible(&atom.0).map_or_else(|| literal(atom), Ok)).collect()
    }

    pub fn error(&self, Mention { file, line }: Mention, cause: impl Into<String>) -> Error {
        Error::input(&self.files[file], Some(line.into()), cause)
    }
}

/// The text with its lines of dashes emptied, and their numbers.
fn without_dashes(text: &str) -> (String, Vec<u32>) {
    let (mut rest, mut breaks) = (String::with_capacity(text.len()), Vec::new());
    for (number, line) in (1..).zip(text.lines()) {
        if line.trim_start().starts_with("---") {
            breaks.push(number);
        } else {
            rest.push_str(line);
        }
        rest.push('\n');
    }
    (rest, breaks)
}

/// Whether the text starts with a clause. A title above a table may end in a full stop too.
fn has_clauses(text: &str, has_breaks: bool) -> bool {
    const LONGEST: usize = 1000;
    let tokens = Vec::from_iter(marks::tokens("", text).take(LONGEST).map_while(Result::ok));
    match marks::statements(&tokens).next() {
        Some([Token { text: "evidence" | "observe", .. }, Token { text: "(", .. }, .., stop]) => {
            has_breaks || stop.text == "."
        }
        Some([atom @ .., stop]) => stop.text == "." && is_ground_atom(atom),
        _ => false,
    }
}

/// Whether the tokens spell an atom without variables.
pub(super) fn is_ground_atom(tokens: Tokens<'_>) -> bool {
    let atom = tokens.split_first().filter(|(sign, _)| sign.text == "-").map_or(tokens, |(_, rest)| rest);
    let is_open = |token: &Token<'_>| {
        token.is_variable() || token.is_anonymous() || matches!(token.text, "." | ".." | ";")
    };
    (matches!(atom, [name] if name.is_name()) || marks::compound(atom).is_some()) && !atom.iter().any(is_open)
}

/// The atom of a statement, and its value if one was seen.
fn evidence(statement: Tokens<'_>) -> Result<(Tokens<'_>, Option<bool>), String> {
    let head = marks::head(statement);
    let arguments = match (marks::compound(head), &statement[head.len()..]) {
        (Some(("evidence" | "observe", arguments)), [stop]) if stop.text == "." && arguments.len() <= 2 => {
            arguments
        }
        _ => {
            return Err(
                "an example has only facts such as `evidence(a, true).` and `evidence(b, false).`".to_owned()
            );
        }
    };
    let value = match arguments.get(1).map(|value| marks::spelling(value)).as_deref() {
        None | Some("true") => Some(true),
        Some("false") => Some(false),
        Some("none") => None,
        Some(other) => return Err(format!("evidence is `true` or `false`, not `{other}`")),
    };
    let negated = marks::negated(arguments[0]);
    let atom = negated.unwrap_or(arguments[0]);
    if !is_ground_atom(atom) {
        return Err(format!("`{}` is not a ground atom such as `p(1,a)`", marks::spelling(atom)));
    }
    Ok((atom, value.map(|value| value == negated.is_none())))
}
