//! Names for what clingo's language lacks, and the way back to the user's spelling.
//!
//! A quoted name and a decimal number each become an identifier. All that the translation makes up starts
//! with [`MADE_UP`], which programs may not use.

use std::borrow::Cow;
use std::fmt::Write;

use dashu_base::{Sign, UnsignedAbs};
use dashu_int::UBig;
use dashu_ratio::RBig;

use super::lexer::{Fault, Kind, Lexer, Parsed, Token};
use crate::read;

pub const MADE_UP: &str = "_t'";
pub const MADE_UP_VARIABLE: &str = "_T'";
const QUOTED: &str = "_t'q";
const DECIMAL: &str = "_t'd";

/// The identifier for a name with or without quotes. As in Prolog, `'a'` is `a`.
pub fn name<'a>(token: &Token<'a>) -> Cow<'a, str> {
    if token.kind != Kind::Quoted {
        return token.text.into();
    }
    let inner = &token.text[1..token.text.len() - 1];
    let is_plain = inner.starts_with(|first: char| first.is_ascii_lowercase())
        && inner.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if is_plain && inner != "not" {
        return inner.into();
    }
    let mut name = QUOTED.to_owned();
    for byte in inner.replace("''", "\\'").bytes() {
        if byte.is_ascii_alphanumeric() {
            name.push(byte.into());
        } else {
            _ = write!(name, "_{byte:02x}");
        }
    }
    name.into()
}

/// The term for a number that is not an integer of the grounder's.
pub fn decimal(value: &RBig) -> String {
    let sign = if value.sign() == Sign::Negative { "-" } else { "" };
    format!("{sign}{DECIMAL}{}_{}", value.numerator().unsigned_abs(), value.denominator())
}

/// The value of a term that [`decimal`] made.
pub fn decimal_value(term: &str) -> Option<RBig> {
    let magnitude = term.strip_prefix('-');
    let (above, below) = magnitude.unwrap_or(term).strip_prefix(DECIMAL)?.split_once('_')?;
    let below = below.parse::<UBig>().ok().filter(|below| !below.is_zero())?;
    let value = RBig::from_parts(above.parse().ok()?, below);
    Some(if magnitude.is_some() { -value } else { value })
}

/// A token in clingo's language.
pub fn token<'a>(token: &Token<'a>) -> Parsed<Cow<'a, str>> {
    let text = token.text;
    Ok(match token.kind {
        Kind::Name | Kind::Variable if text.starts_with(MADE_UP) || text.starts_with(MADE_UP_VARIABLE) => {
            return Err(Fault::at(
                token,
                format!("names that start with `{}` are reserved", &text[..MADE_UP.len()]),
            ));
        }
        Kind::Quoted => name(token),
        Kind::Decimal => decimal(&read::number(text).map_err(|cause| Fault::at(token, cause))?).into(),
        // The grounder would wrap it around.
        Kind::Integer if text.bytes().all(|byte| byte.is_ascii_digit()) && text.parse::<i32>().is_err() => {
            return Err(Fault::at(
                token,
                format!("an integer is beyond the grounder's limit of {}", i32::MAX),
            ));
        }
        // Prolog's `_1` and `__`.
        Kind::Variable if !text.trim_start_matches(['_', '\'']).starts_with(char::is_uppercase) => {
            format!("{MADE_UP_VARIABLE}u{text}").into()
        }
        _ => Cow::Borrowed(match text {
            "\\+" => " not ",
            "\\=" | "\\==" | "=\\=" => "!=",
            "=:=" => "=",
            "=<" | "@=<" => "<=",
            "@<" | "@>" | "@>=" => &text[1..],
            _ => text,
        }),
    })
}

/// A run of tokens in clingo's language, on one line.
pub fn tokens(tokens: &[Token<'_>]) -> Parsed<String> {
    let mut text = String::new();
    for each in tokens {
        if each.is_spaced && !text.is_empty() {
            text.push(' ');
        }
        text.push_str(&token(each)?);
    }
    Ok(text)
}

/// A term that the user wrote, in clingo's language.
pub fn term(text: &str) -> Option<String> {
    tokens(&Lexer::new(text).collect::<Parsed<Vec<_>>>().ok()?).ok()
}

/// An atom that the user wrote as the grounder would print it, if it has nothing but names and numbers.
pub fn ground_atom(text: &str) -> Option<String> {
    let all = Lexer::new(text).collect::<Parsed<Vec<_>>>().ok()?;
    let (mut atom, mut depth, mut follows_term) = (String::new(), 0usize, false);
    for (index, each) in all.iter().enumerate() {
        follows_term = match (each.kind, each.text, follows_term) {
            (Kind::Name | Kind::Quoted, _, false) => true,
            (Kind::Integer | Kind::Decimal | Kind::String, _, false) if depth > 0 => true,
            (_, "-", false) if index == 0 || !all[index - 1].is("-") => false,
            (_, "(", _) if follows_term && all[index - 1].is_name() || !follows_term && depth > 0 => {
                depth += 1;
                false
            }
            (_, ",", true) if depth > 0 => false,
            (_, ")", true) => {
                depth = depth.checked_sub(1)?;
                true
            }
            _ => return None,
        };
        atom.push_str(&token(each).ok()?);
    }
    (follows_term && depth == 0).then_some(atom)
}

/// A text of the grounder's, with quoted names and decimals as the user would write them.
pub fn restore(text: &str) -> Cow<'_, str> {
    if !text.contains(MADE_UP) {
        return text.into();
    }
    let is_letter = |character: char| character.is_ascii_alphanumeric() || "_'".contains(character);
    let (mut restored, mut rest, mut is_in_string) = (String::new(), text, false);
    while let Some(first) = rest.chars().next() {
        let len = match first {
            '\\' if rest[1..].starts_with(['"', '\\']) => 2,
            _ if is_letter(first) => rest.find(|character| !is_letter(character)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let word;
        (word, rest) = rest.split_at(len);
        is_in_string ^= word == "\"";
        restored.push_str(restore_word(word).filter(|_| !is_in_string).as_deref().unwrap_or(word));
    }
    restored.into()
}

fn restore_word(word: &str) -> Option<String> {
    if let Some(value) = decimal_value(word) {
        return Some(format!("{:?}", value.to_f64().value()));
    }
    let mut parts = word.strip_prefix(QUOTED)?.split('_');
    let mut bytes = parts.next()?.as_bytes().to_vec();
    for part in parts {
        let (code, plain) = part.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(code, 16).ok()?);
        bytes.extend(plain.bytes());
    }
    Some(format!("'{}'", String::from_utf8(bytes).ok()?))
}

/// Whether a ground atom is one that the translation made up, and not the user's.
pub fn is_made_up(atom: &str) -> bool {
    let atom = atom.trim_start_matches('-');
    atom.starts_with(MADE_UP) && !atom.starts_with(QUOTED)
}

/// The predicate of a ground atom, and its arguments.
pub fn parts(atom: &str) -> (&str, Vec<&str>) {
    let Some((predicate, rest)) = atom.split_once('(') else { return (atom, Vec::new()) };
    let (mut arguments, mut start, mut depth) = (Vec::new(), 0, 0);
    let (mut is_in_string, mut is_escaped) = (false, false);
    for (index, byte) in rest.bytes().enumerate() {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' if is_in_string => is_escaped = true,
            b'"' => is_in_string = !is_in_string,
            _ if is_in_string => {}
            b'(' => depth += 1,
            b',' | b')' if depth == 0 => {
                arguments.push(&rest[std::mem::replace(&mut start, index + 1)..index])
            }
            b')' => depth -= 1,
            _ => {}
        }
    }
    (predicate, arguments)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_come_back() {
        for text in ["open('North Gate',-0.25,2.0)", r"'Zürich_1'('it\'s')", r#"p("_t'd1_2\"",0.5)"#] {
            assert_eq!(restore(&term(text).unwrap()), text);
        }
        assert_eq!(term("p('a', 0.50, 'it''s')"), term(r"p(a, 5e-1, 'it\'s')"));
    }

    #[test]
    fn atoms_split_at_their_outer_commas() {
        assert_eq!(parts(r#"-p(f(1,2),"x,\")",(3,))"#), ("-p", vec!["f(1,2)", r#""x,\")""#, "(3,)"]));
    }
}
