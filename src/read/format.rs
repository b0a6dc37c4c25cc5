//! Telling formats apart by content. No start that is taken as ground is valid in clingo's language.

use super::lines::Lines;
use super::stored::COMPILED;
use super::tokens::Tokens;
use crate::error::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Aspif,
    Smodels,
    Dimacs,
    Compiled,
    Language,
}

impl Format {
    pub fn detect(lines: &mut Lines<'_>) -> Result<Self> {
        lines.peek(|lines| {
            let Some(mut line) = lines.next()? else { return Ok(Self::Language) };
            if line.starts_with(COMPILED) {
                return Ok(Self::Compiled);
            }
            let mut words = Tokens(line);
            if words.next() == Some(b"asp") && words.next().is_some_and(is_number) {
                return Ok(Self::Aspif);
            }
            if Tokens(line).all(is_number) {
                // A lone `0` ends an empty list of rules if a symbol table follows, and else is a bound.
                let is_smodels = Tokens(line).nth(1).is_some()
                    || line.trim_ascii() == b"0"
                        && lines.next()?.and_then(|line| Tokens(line).next()).is_some_and(is_number);
                return Ok(if is_smodels { Self::Smodels } else { Self::Language });
            }
            while line[0] == b'c' || is_weight(line) {
                let Some(next) = lines.next()? else { return Ok(Self::Language) };
                line = next;
            }
            let mut words = Tokens(line);
            let is_dimacs = words.next() == Some(b"p")
                && words
                    .next()
                    .is_some_and(|kind| kind.ends_with(b"cnf") && kind.iter().all(u8::is_ascii_lowercase))
                && words.next().is_some_and(is_number);
            Ok(if is_dimacs { Self::Dimacs } else { Self::Language })
        })
    }
}

/// Whether this is `w <variable> <weight>`.
fn is_weight(line: &[u8]) -> bool {
    let mut words = Tokens(line);
    words.next() == Some(b"w") && words.next().is_some_and(is_number)
}

fn is_number(word: &[u8]) -> bool {
    word.iter().all(u8::is_ascii_digit)
}
