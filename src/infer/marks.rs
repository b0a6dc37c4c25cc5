//! Finds what is to be learnt or decided in the text of a program: `t(…)::` and `?::`.
//!
//! A grounder knows neither. They are replaced by numbers, with every clause left on its line, and the ground
//! choices are recognised by their [`Origin`].

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::choices::{Choice, Origin};
use super::model::{Model, Named};
use crate::error::{Error, Result};
use crate::program::{Atom, Literal};
use crate::read::problog::lexer::{Kind, Lexer};
use crate::read::{self, Source};
use crate::watch::Watch;

/// Stands for a marked probability. A grounder may drop a head of probability 0, and this leaves room for all others.
pub const PLACEHOLDER: &str = "0.000000000001";

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub text: &'a str,
    pub line: u32,
    /// Its first byte.
    pub start: usize,
    /// How many brackets are open around it.
    pub depth: u32,
    kind: Kind,
}

impl Token<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn is_name(&self) -> bool {
        matches!(self.kind, Kind::Name | Kind::Quoted)
    }

    pub fn is_variable(&self) -> bool {
        self.kind == Kind::Variable
    }

    pub fn is_anonymous(&self) -> bool {
        self.kind == Kind::Anonymous
    }
}

pub type Tokens<'a> = &'a [Token<'a>];

pub struct Text {
    pub name: String,
    pub text: String,
}

impl Text {
    /// Bytes that are not UTF-8 may stand in comments.
    pub fn read(source: &Source, watch: &Watch) -> Result<Self> {
        let text = String::from_utf8_lossy(&read::text(source, watch)?).into_owned();
        Ok(Self { name: source.name(), text })
    }

    pub fn tokens(&self, watch: &Watch) -> Result<Vec<Token<'_>>> {
        let mut found = Vec::new();
        for token in tokens(&self.name, &self.text) {
            watch.tick(found.len())?;
            let token = token?;
            if token.text.contains('\u{fffd}') {
                return Err(self.error(token.line, "the text is not UTF-8; save it as UTF-8"));
            }
            found.push(token);
        }
        Ok(found)
    }

    pub fn error(&self, line: u32, cause: impl Into<String>) -> Error {
        Error::input(&self.name, Some(line.into()), cause)
    }
}

pub fn tokens<'a>(name: &str, text: &'a str) -> impl Iterator<Item = Result<Token<'a>>> {
    let mut open = 0u32;
    Lexer::new(text).map(move |token| {
        let token = token.map_err(|fault| fault.within(name))?;
        let depth = open.saturating_sub(token.closes().into());
        open = depth + u32::from(token.opens());
        let start = token.text.as_ptr().addr() - text.as_ptr().addr();
        Ok(Token { text: token.text, line: token.line, start, depth, kind: token.kind })
    })
}

/// The bytes from the first token to the last.
pub fn span(tokens: Tokens<'_>) -> Range<usize> {
    tokens.first().map_or(0, |first| first.start)..tokens.last().map_or(0, Token::end)
}

/// The tokens with a blank only between two words.
pub fn spelled<'a>(texts: impl IntoIterator<Item = &'a str>) -> String {
    let is_word = |character: char| character.is_alphanumeric() || character == '_';
    texts.into_iter().fold(String::new(), |all, text| {
        let blank = if all.ends_with(is_word) && text.starts_with(is_word) { " " } else { "" };
        all + blank + text
    })
}

pub fn spelling(tokens: Tokens<'_>) -> String {
    spelled(tokens.iter().map(|token| token.text))
}

/// The name and the arguments of `name(…)`.
pub fn compound(tokens: Tokens<'_>) -> Option<(&str, Vec<Tokens<'_>>)> {
    let [name, open, inner @ .., close] = tokens else { return None };
    let is_compound =
        open.text == "(" && close.text == ")" && inner.iter().all(|token| token.depth > name.depth);
    let arguments = inner.split(|token| token.text == "," && token.depth == name.depth + 1);
    (name.is_name() && is_compound).then(|| (name.text, arguments.collect()))
}

/// What `\+ a`, `\+ (a)`, `not a` or `not(a)` negates.
pub fn negated(tokens: Tokens<'_>) -> Option<Tokens<'_>> {
    match tokens {
        [sign, ..] if !matches!(sign.text, "\\+" | "not") => None,
        [_, open, inner @ .., close] if open.text == "(" && close.text == ")" => Some(inner),
        [_, rest @ ..] if !rest.is_empty() => Some(rest),
        _ => None,
    }
}

/// The statements, each with its full stop if it has one.
pub fn statements(mut rest: Tokens<'_>) -> impl Iterator<Item = Tokens<'_>> {
    std::iter::from_fn(move || {
        let last = if rest.first()?.text == ":~" { "]" } else { "." };
        let end = rest.iter().position(|token| token.text == last && token.depth == 0);
        rest.split_off(..end.map_or(rest.len(), |end| end + 1))
    })
}

/// What stands before the `:-` or the full stop of a statement.
pub fn head(statement: Tokens<'_>) -> Tokens<'_> {
    let ends = |index: &usize| {
        matches!(
            statement[*index..],
            [Token { text: ":-" | "<-" | ".", depth: 0, .. }, ..]
                | [Token { text: "<", depth: 0, .. }, Token { text: "-", .. }, ..]
        )
    };
    &statement[..(0..statement.len()).find(ends).unwrap_or(statement.len())]
}

pub struct Head<'a> {
    /// Neither is empty.
    pub annotation: Tokens<'a>,
    pub atom: Tokens<'a>,
}

/// A clause with `::`.
pub struct Clause<'a> {
    pub tokens: Tokens<'a>,
    pub heads: Vec<Head<'a>>,
    pub origin: Origin,
}

/// The annotated clauses of the file that has the number `file`. Malformed ones are left to the grounder.
pub fn clauses(tokens: Tokens<'_>, file: u32) -> Vec<Clause<'_>> {
    fn annotated(tokens: Tokens<'_>) -> Option<Head<'_>> {
        let mark = tokens.iter().position(|token| token.text == "::" && token.depth == 0)?;
        let (annotation, atom) = (&tokens[..mark], &tokens[mark + 1..]);
        (!annotation.is_empty() && !atom.is_empty()).then_some(Head { annotation, atom })
    }
    let mut clauses: Vec<Clause<'_>> = Vec::new();
    for tokens in statements(tokens) {
        let heads = head(tokens).split(|token| token.text == ";" && token.depth == 0);
        let Some(heads) = heads.map(annotated).collect() else { continue };
        let line = tokens[0].line;
        let rank =
            clauses.last().filter(|last| last.origin.line == line).map_or(0, |last| last.origin.rank + 1);
        clauses.push(Clause { tokens, heads, origin: Origin { file, line, rank } });
    }
    clauses
}

/// The name of each head of the `choices`, in the grounder's order of atoms. A grounder may give a choice atoms of
/// its own, from which rules derive the heads that the user wrote.
pub fn head_names<'a>(model: &Model, choices: impl Iterator<Item = &'a Choice>) -> Vec<(Atom, String)> {
    let heads = FxHashSet::from_iter(choices.flat_map(Choice::heads).map(Atom::positive));
    let named = model.atoms_where(|literal| heads.contains(&literal));
    let mut unnamed = heads;
    named.iter().for_each(|head| _ = unnamed.remove(&head.literal));
    let mut sources = FxHashMap::<Literal, Vec<Atom>>::default();
    for rule in model.ground.program.rules() {
        for (head, source) in rule.head.iter().zip(rule.body.iter().filter(|next| unnamed.contains(next))) {
            sources.entry(head.positive()).or_default().push(source.atom());
        }
    }
    let mut names = Vec::from_iter(named.into_iter().map(|head| (head.literal.atom(), head.text)));
    for Named { text, literal } in model.atoms_where(|literal| sources.contains_key(&literal)) {
        names.extend(sources[&literal].iter().map(|&source| (source, text.clone())));
    }
    names
}

/// Replacements in a text, which do not overlap.
#[derive(Default)]
pub struct Edits(Vec<(Range<usize>, String)>);

impl Edits {
    pub fn replace(&mut self, bytes: Range<usize>, text: impl Into<String>) {
        self.0.push((bytes, text.into()));
    }

    /// The `range` of `text` with the edits, which lie within it. With `keeps_lines`, a replacement gets the line
    /// feeds of what it replaces.
    pub fn apply(mut self, text: &str, range: Range<usize>, keeps_lines: bool) -> String {
        self.0.sort_by_key(|(bytes, _)| (bytes.start, bytes.end));
        let (mut edited, mut copied) = (String::new(), range.start);
        for (bytes, new) in self.0 {
            edited.extend([&text[copied..bytes.start], &new]);
            copied = bytes.end;
            edited.extend(text[bytes].matches('\n').filter(|_| keeps_lines));
        }
        edited + &text[copied..range.end]
    }
}
