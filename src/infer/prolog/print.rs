//! Terms as text that reads back as the same term, with no blanks but around operators that are words.

use std::fmt::Write;

use super::number::Number;
use super::operators::{self, ARGUMENT, CLAUSE};
use super::term::{Functor, HIDDEN, Term, Terms, View};

/// The bytes of a term that a message shows.
const BRIEF: usize = 80;

enum Piece<'a> {
    Text(&'a str),
    /// With the highest priority that needs no brackets.
    Term(Term, u16),
    /// What follows the first item of a list.
    Tail(Term),
}

/// The text of a term. The error is its start, if it has more than `most` bytes.
pub fn text(terms: &Terms, term: Term, most: usize) -> Result<String, String> {
    let (mut text, mut pending) = (String::new(), vec![Piece::Term(term, CLAUSE)]);
    while let Some(piece) = pending.pop() {
        match piece {
            Piece::Text(piece) => text.push_str(piece),
            Piece::Tail(Term::NIL) => text.push(']'),
            Piece::Tail(tail) => pending.extend(match terms.pair(tail, Functor::CONS) {
                Some([item, rest]) => [Piece::Tail(rest), Piece::Term(item, ARGUMENT), Piece::Text(",")],
                None => [Piece::Text("]"), Piece::Term(tail, ARGUMENT), Piece::Text("|")],
            }),
            Piece::Term(term, room) => match terms.view(term) {
                View::Variable(index) => _ = write!(text, "X{}", index + 1),
                View::Number(Number::Integer(value)) => _ = write!(text, "{value}"),
                View::Number(Number::Decimal { double, .. }) => _ = write!(text, "{double:?}"),
                View::String(content) => _ = write!(text, "\"{content}\""),
                View::Compound(Functor::CONS, &[first, rest]) => {
                    text.push('[');
                    pending.extend([Piece::Tail(rest), Piece::Term(first, ARGUMENT)]);
                }
                View::Compound(functor, arguments) => {
                    compound(terms, functor, arguments, room, &mut text, &mut pending)
                }
            },
        }
        if text.len() > most {
            text.truncate(text.floor_char_boundary(most));
            return Err(text);
        }
    }
    Ok(text)
}

/// The start of a term, for a message.
pub fn brief(terms: &Terms, term: Term) -> String {
    text(terms, term, BRIEF).unwrap_or_else(|start| start + "...").replace(char::is_control, "\u{fffd}")
}

/// `name/arity`.
pub fn signature(terms: &Terms, functor: Functor) -> String {
    let mut text = String::new();
    push_name(visible(terms.name(functor)), &mut text);
    format!("{text}/{}", terms.arity(functor))
}

/// The name that a hidden one stands for.
fn visible(name: &str) -> &str {
    name.strip_prefix(HIDDEN).map_or(name, |name| name.trim_start_matches(['+', '-']))
}

fn compound<'a>(
    terms: &'a Terms,
    functor: Functor,
    arguments: &[Term],
    room: u16,
    text: &mut String,
    pending: &mut Vec<Piece<'a>>,
) {
    let name = visible(terms.name(functor));
    let is_word = name.starts_with(char::is_alphabetic);
    let mut bracket_above = |priority: u16| {
        if priority > room {
            text.push('(');
            pending.push(Piece::Text(")"));
        }
    };
    match (arguments, operators::infix(name), operators::prefix(name)) {
        (&[left, right], Some(operator), _) => {
            bracket_above(operator.priority);
            let blank = || Piece::Text(if is_word { " " } else { "" });
            // `a<-1` and `a:-1` would be clauses.
            let is_signed = terms.as_number(right).is_some_and(|number| number.double() < 0.0)
                || terms.functor_of(right) == Some(Functor::MINUS);
            let after = if is_signed && matches!(name, "<" | ":") { Piece::Text(" ") } else { blank() };
            pending.extend([Piece::Term(right, operator.right), after, Piece::Text(name), blank()]);
            pending.push(Piece::Term(left, operator.left));
        }
        (&[operand], _, Some(priority)) if !is_word && terms.as_number(operand).is_none() => {
            bracket_above(priority);
            pending.extend([Piece::Term(operand, priority), Piece::Text(name)]);
        }
        _ => {
            if arguments.is_empty() || operators::prefix(name).is_none() {
                push_name(name, text);
            } else {
                text.push_str(name);
            }
            for (index, &argument) in arguments.iter().enumerate().rev() {
                pending.extend((index + 1 == arguments.len()).then_some(Piece::Text(")")));
                pending.extend([
                    Piece::Term(argument, ARGUMENT),
                    Piece::Text(if index == 0 { "(" } else { "," }),
                ]);
            }
        }
    }
}

fn push_name(name: &str, text: &mut String) {
    let is_letter = |character: char| character.is_alphanumeric() || character == '_';
    if name == "[]" || name.starts_with(char::is_lowercase) && name.chars().all(is_letter) {
        text.push_str(name);
    } else {
        _ = write!(text, "'{name}'");
    }
}
