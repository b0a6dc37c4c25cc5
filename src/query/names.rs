//! The shown names of a program: when each holds, and how a user's spelling finds it.

use std::borrow::Cow;
use std::fmt::Write;
use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Literal, Program};
use crate::symbol;
use crate::watch::Watch;

/// A distinct shown name, numbered in the order of first appearance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Name(u32);

/// When a name is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shown {
    Always,
    If(Literal),
    /// If all of one of its conditions holds.
    IfAny,
}

#[derive(Debug, Default)]
pub(crate) struct Names {
    /// All names back to back, and where each lies.
    text: String,
    spans: Vec<(usize, usize)>,
    index: HashTable<Name>,
    shown: Vec<Shown>,
    /// For each name its output statements, and for each statement its condition.
    statements: Lists<u32>,
    conditions: Lists<Literal>,
    /// The second names of a CNF's variables; `None` for one that two variables share.
    aliases: FxHashMap<String, Option<Name>>,
}

impl Names {
    pub fn new(program: &Program, watch: &Watch) -> Result<Self> {
        let mut names = Self { index: HashTable::with_capacity(program.outputs().len()), ..Self::default() };
        let mut owners = Vec::with_capacity(program.outputs().len());
        for (statement, (bytes, condition)) in program.outputs().enumerate() {
            watch.tick(statement)?;
            let shown = match *condition {
                [] => Shown::Always,
                [literal] => Shown::If(literal),
                _ => Shown::IfAny,
            };
            let text = printable(bytes);
            let name = names.exactly(&text).unwrap_or_else(|| names.push(&text, shown));
            let known = &mut names.shown[name.0 as usize];
            if *known != shown && *known != Shown::Always {
                *known = if shown == Shown::Always { shown } else { Shown::IfAny };
            }
            owners.push((name.0 as usize, statement as u32));
            names.conditions.push(condition.iter().copied());
        }
        names.statements = Lists::group(names.spans.len(), owners.into_iter());
        for (atom, alias) in program.cnf.iter().flat_map(|cnf| cnf.named.iter().zip(cnf.names.iter())) {
            if let Some(name) = names.exactly(&(u64::from(atom.0) + 1).to_string()) {
                let known = names.aliases.entry(normal_form(&printable(alias))).or_insert(Some(name));
                *known = known.filter(|&known| known == name);
            }
        }
        Ok(names)
    }

    /// What the comments of a CNF call its variables. The first comment on each counts.
    pub fn labels(&self, program: &Program) -> FxHashMap<Name, String> {
        let mut labels = FxHashMap::default();
        for (atom, label) in program.cnf.iter().flat_map(|cnf| cnf.named.iter().zip(cnf.names.iter())) {
            if let Some(name) = self.exactly(&(u64::from(atom.0) + 1).to_string()) {
                labels.entry(name).or_insert_with(|| printable(label).into_owned());
            }
        }
        labels
    }

    fn push(&mut self, text: &str, shown: Shown) -> Name {
        let name = Name(self.spans.len() as u32);
        self.spans.push((self.text.len(), self.text.len() + text.len()));
        self.text.push_str(text);
        self.shown.push(shown);
        let rehash = |name: &Name| {
            let (start, end) = self.spans[name.0 as usize];
            FxBuildHasher.hash_one(&self.text[start..end])
        };
        self.index.insert_unique(FxBuildHasher.hash_one(text), name, rehash);
        name
    }

    pub fn all(&self) -> impl ExactSizeIterator<Item = Name> + use<> {
        (0..self.spans.len() as u32).map(Name)
    }

    pub fn text(&self, name: Name) -> &str {
        let (start, end) = self.spans[name.0 as usize];
        &self.text[start..end]
    }

    pub fn shown(&self, name: Name) -> Shown {
        self.shown[name.0 as usize]
    }

    pub fn conditions(&self, name: Name) -> impl Iterator<Item = &[Literal]> {
        self.statements[name.0 as usize].iter().map(|&statement| &self.conditions[statement as usize])
    }

    /// The atoms that decide whether `name` is shown, with repeats.
    pub fn atoms(&self, name: Name) -> impl Iterator<Item = Atom> {
        let is_open = self.shown(name) != Shown::Always;
        self.conditions(name).filter(move |_| is_open).flatten().map(|literal| literal.atom())
    }

    /// The names that an answer set shows.
    pub fn select(&self, holds: impl Fn(Literal) -> bool) -> Vec<Name> {
        // Without a branch on the truth value, which no processor can predict.
        let mut selected = vec![Name(0); self.shown.len()];
        let mut length = 0;
        for (name, &shown) in self.all().zip(&self.shown) {
            selected[length] = name;
            length += usize::from(match shown {
                Shown::Always => true,
                Shown::If(literal) => holds(literal),
                Shown::IfAny => self.conditions(name).any(|all| all.iter().all(|&literal| holds(literal))),
            });
        }
        selected.truncate(length);
        selected
    }

    fn exactly(&self, text: &str) -> Option<Name> {
        self.index.find(FxBuildHasher.hash_one(text), |&name| self.text(name) == text).copied()
    }

    /// The name that a user spells `text`.
    pub fn find(&self, text: &str) -> Option<Name> {
        self.exactly(text).or_else(|| self.exactly(text.trim())).or_else(|| {
            let normal = normal_form(text);
            self.exactly(&normal).or_else(|| *self.aliases.get(&normal)?)
        })
    }

    /// The name in `atom` or `not atom`, and whether it is to hold. CNF may also say `-7`.
    pub fn literal<'a>(&self, text: &'a str, is_cnf: bool) -> Result<(Name, bool), &'a str> {
        let trimmed = text.trim();
        let negated = trimmed.strip_prefix("not").filter(|rest| rest.starts_with(char::is_whitespace));
        let (atom, is_positive) = match negated.or(trimmed.strip_prefix('-').filter(|_| is_cnf)) {
            Some(atom) => (atom.trim(), false),
            None => (text, true),
        };
        self.find(atom).map(|name| (name, is_positive)).ok_or(atom)
    }

    /// Says that `text` is no shown atom, and which ones are near it.
    pub fn unknown_atom(&self, text: &str, watch: &Watch) -> Result<String> {
        let normal = normal_form(text);
        if self.aliases.contains_key(&normal) {
            return Ok(format!(
                "unknown atom `{text}`: several variables have that name, so give the number"
            ));
        }
        let all = self.all().map(|name| self.text(name)).chain(self.aliases.keys().map(String::as_str));
        let near = nearest(&normal, all, watch)?;
        Ok(format!("unknown atom `{text}`{near} (an atom must be shown, and must survive grounding)"))
    }

    /// Says that no shown atom has the signature `text`, and which signatures are near it.
    pub fn unknown_signature(&self, text: &str, watch: &Watch) -> Result<String> {
        let mut all: Vec<_> = self.all().filter_map(|name| signature(self.text(name))).collect();
        all.dedup();
        all.sort_unstable();
        all.dedup();
        let all: Vec<String> = all.iter().map(|(name, arity)| format!("{name}/{arity}")).collect();
        let near = nearest(text, all.iter().map(String::as_str), watch)?;
        Ok(format!("no shown atom has the signature `{text}`{near}"))
    }
}

/// Bytes that are not UTF-8 become `\xNN`, so that different names stay different.
fn printable(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map(Cow::Borrowed).unwrap_or_else(|_| {
        let mut text = String::new();
        for chunk in bytes.utf8_chunks() {
            text.push_str(chunk.valid());
            chunk.invalid().iter().for_each(|byte| _ = write!(text, "\\x{byte:02x}"));
        }
        Cow::Owned(text)
    })
}

/// Each character of a term, and whether it is part of a quoted string.
fn scan(text: &str) -> impl Iterator<Item = (char, bool)> {
    let (mut quoted, mut escaped) = (false, false);
    text.chars().map(move |character| {
        let was_quoted = quoted;
        quoted ^= character == '"' && !escaped;
        escaped = quoted && character == '\\' && !escaped;
        (character, quoted || was_quoted)
    })
}

/// A term as clingo prints it: without blanks outside strings. A blank between two words stays, so
/// that `p(1 2)` is not taken for `p(12)`.
fn normal_form(text: &str) -> String {
    let is_word = |character: char| character.is_alphanumeric() || character == '_';
    let (mut normal, mut after_blank) = (String::new(), false);
    for (character, quoted) in scan(text) {
        let is_blank = character.is_whitespace() && !quoted;
        if !is_blank {
            if after_blank && is_word(character) && normal.ends_with(is_word) {
                normal.push(' ');
            }
            normal.push(character);
        }
        after_blank = is_blank;
    }
    normal
}

/// Whether `text` can name a predicate, which may be classically negated.
pub(crate) fn is_predicate(text: &str) -> bool {
    let text = text.strip_prefix('-').unwrap_or(text);
    text.trim_start_matches(['_', '\'']).starts_with(|first: char| first.is_ascii_lowercase())
        && text.chars().all(|character| character.is_ascii_alphanumeric() || "_'".contains(character))
}

/// The predicate and arity of an atom; `None` for another kind of term.
pub(crate) fn signature(text: &str) -> Option<(&str, usize)> {
    Some(symbol::signature(text)).filter(|(predicate, _)| is_predicate(predicate))
}

/// `; did you mean …?` with up to three of `candidates`, or nothing if none is near `text`.
fn nearest<'a>(text: &str, candidates: impl Iterator<Item = &'a str>, watch: &Watch) -> Result<String> {
    // Edit distance is quadratic in the length.
    const LONGEST: usize = 200;
    let reach = (text.len() / 3).max(2);
    let mut near = Vec::new();
    for (step, candidate) in candidates.enumerate() {
        watch.tick(step)?;
        if text.len() <= LONGEST && candidate.len().abs_diff(text.len()) <= reach {
            near.push((strsim::osa_distance(text, candidate), candidate));
        }
    }
    let least = near.iter().map(|pair| pair.0).min().filter(|&least| least <= reach);
    let best = near.iter().filter(|pair| Some(pair.0) == least).take(3);
    let best: Vec<String> = best.map(|pair| format!("`{}`", pair.1)).collect();
    Ok(if best.is_empty() { String::new() } else { format!("; did you mean {}?", best.join(" or ")) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normalises_outside_strings() {
        assert_eq!(normal_form(" - p( 1, f( a ) )"), "-p(1,f(a))");
        assert_eq!(normal_form(r#"p("a \" b\\", 2)"#), r#"p("a \" b\\",2)"#);
        assert_eq!(normal_form("p(1  2)"), "p(1 2)");
    }

    #[test]
    fn finds_signatures() {
        assert_eq!(signature("a"), Some(("a", 0)));
        assert_eq!(signature(r#"-p(f(1,2),"x,(",(3,))"#), Some(("-p", 3)));
        assert_eq!([signature("(1,2)"), signature("7"), signature(r#""s(1)""#)], [None; 3]);
    }

    #[test]
    fn keeps_names_apart_that_are_not_utf8() {
        assert_eq!([printable(b"p(\xe9)"), printable(b"p(\xe8)")], [r"p(\xe9)", r"p(\xe8)"]);
    }
}
