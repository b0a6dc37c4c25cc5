//! A line of the weights file, cut into cells.
//!
//! A CSV parser does not fit: a typed `edge(1,2),0.9` has two cells, not three.

use super::tokens::{Parsed, quote};

const MARKS: [char; 3] = [',', ';', '|'];
/// The width of a spreadsheet, which may save every empty cell.
const MOST_CELLS: usize = 16_384;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Separator {
    Blanks,
    /// A run of tabs, as when they line up columns.
    Tabs,
    Mark(char),
}

impl Separator {
    /// What follows the first cell.
    pub fn detect(text: &str) -> Parsed<Self> {
        let rest = cell(text, |character| character.is_whitespace() || MARKS.contains(&character))?.1;
        Ok(match rest.trim_start().chars().next() {
            Some(mark) if MARKS.contains(&mark) => Self::Mark(mark),
            _ if rest.chars().take_while(|gap| gap.is_whitespace()).any(|gap| gap == '\t') => Self::Tabs,
            _ => Self::Blanks,
        })
    }

    /// The cells without their quotes, a comment or empty ones at the end.
    pub fn split(self, text: &str) -> Parsed<Vec<String>> {
        let ends = |character: char| match self {
            Self::Blanks => character.is_whitespace(),
            Self::Tabs => character == '\t',
            Self::Mark(mark) => character == mark,
        };
        let is_padding = |character: char| character.is_whitespace() && self != Self::Mark(character);
        let (mut cells, mut rest) = (Vec::new(), text.trim_end());
        while !rest.is_empty() {
            if cells.len() == MOST_CELLS {
                return Err(format!("the line has more than {MOST_CELLS} cells"));
            }
            let (content, tail) = cell(rest.trim_start_matches(is_padding), ends)?;
            cells.push(content.trim().to_owned());
            if tail
                .char_indices()
                .take_while(|gap| gap.1.is_whitespace())
                .any(|gap| is_comment(&tail[gap.0..]))
            {
                break;
            }
            rest = tail.trim_start_matches(is_padding);
            if let Self::Mark(mark) = self
                && !rest.is_empty()
            {
                rest = rest
                    .strip_prefix(mark)
                    .ok_or_else(|| format!("expected {mark:?} before {}", quote(rest)))?;
            }
        }
        while cells.last().is_some_and(String::is_empty) {
            cells.pop();
        }
        Ok(cells)
    }
}

/// Where in a term a character stands.
#[derive(Default)]
pub struct Nesting {
    depth: usize,
    in_string: bool,
    escaped: bool,
}

impl Nesting {
    pub fn step(&mut self, character: char) {
        match character {
            _ if self.escaped => self.escaped = false,
            '\\' => self.escaped = self.in_string,
            '"' => self.in_string = !self.in_string,
            '(' if !self.in_string => self.depth += 1,
            ')' if !self.in_string => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
    }

    pub fn is_outside(&self) -> bool {
        self.depth == 0 && !self.in_string
    }

    pub fn is_among_arguments(&self) -> bool {
        self.depth > 0 && !self.in_string
    }
}

/// The cell at the start of `text`, and the rest. It does not end inside brackets or a string.
fn cell(text: &str, ends: impl Fn(char) -> bool) -> Parsed<(String, &str)> {
    if text.starts_with('"') {
        return unquote(text);
    }
    let mut nesting = Nesting::default();
    for (index, character) in text.char_indices() {
        if nesting.is_outside() && (ends(character) || is_comment(&text[index..])) {
            return Ok((text[..index].into(), &text[index..]));
        }
        nesting.step(character);
    }
    if nesting.is_outside() {
        Ok((text.into(), ""))
    } else {
        Err(format!("a bracket or quote is not closed in {}", quote(text)))
    }
}

/// The content of the quoted cell at the start of `text`, and the rest.
fn unquote(text: &str) -> Parsed<(String, &str)> {
    let (mut cell, mut rest) = (String::new(), &text[1..]);
    loop {
        let (part, tail) =
            rest.split_once('"').ok_or_else(|| format!("a quote is not closed in {}", quote(text)))?;
        cell.push_str(part);
        let Some(tail) = tail.strip_prefix('"') else { return Ok((cell, tail)) };
        cell.push('"');
        rest = tail;
    }
}

/// Whether `text` is a blank and then a comment. A `%` that no word follows belongs to its number, as in
/// `90 %`, and a `#` that no blank follows is a spreadsheet's error, such as `#N/A`.
fn is_comment(text: &str) -> bool {
    let is_remark = |rest: &str| {
        rest.chars()
            .take(80)
            .take_while(|&next| next != '\t' && !MARKS.contains(&next))
            .any(char::is_alphabetic)
    };
    text.strip_prefix(char::is_whitespace)
        .is_some_and(|rest| rest.starts_with("# ") || rest.strip_prefix('%').is_some_and(is_remark))
}
