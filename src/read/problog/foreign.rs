//! Tells by its tokens whose dialect a text has: clingo's, or that of another tool, which we refuse by name.

use super::lexer::{Fault, Kind, Lexer, Token};
use crate::error::Error;
use crate::read::Files;

/// The tokens that have no meaning to ProbLog.
const CLINGOS: &[&str] = &["{", "..", "!=", ":~", "<=", "<>", "@"];

/// File, line and text of the first token that only clingo's language has.
pub fn clingo_construct(files: &Files) -> Option<(&str, u32, String)> {
    files.texts().find_map(|(name, text)| {
        let text = String::from_utf8_lossy(text);
        let is_clingos =
            |token: &Token<'_>| matches!(token.kind, Kind::Directive | Kind::Script) || token.is_any(CLINGOS);
        let token = Lexer::new(&text).map_while(Result::ok).find(is_clingos)?;
        Some((name, token.line, if token.kind == Kind::Script { "#script" } else { token.text }.to_owned()))
    })
}

/// The error for the first statement that clingo's reading would misread, or refuse with a misleading cause.
pub fn refusal(files: &Files) -> Option<Error> {
    files.texts().find_map(|(name, text)| {
        let (text, mut statement) = (String::from_utf8_lossy(text), Vec::new());
        for token in Lexer::new(&text).map_while(Result::ok) {
            statement.push(token);
            if token.is(".") {
                if let Some(cause) = cause(&statement) {
                    return Some(Fault::at(&statement[0], cause).within(name));
                }
                statement.clear();
            }
        }
        // The weight of a last weak constraint follows its full stop.
        cause(&statement).map(|cause| Fault::at(&statement[0], cause).within(name))
    })
}

fn cause(statement: &[Token<'_>]) -> Option<String> {
    let is_number = |token: &Token<'_>| matches!(token.kind, Kind::Decimal | Kind::Integer);
    let head = statement.split(|token| token.is_any(&[":-", "{"])).next().unwrap_or_default();
    Some(match statement {
        [open, weight, ..] if open.is("[") && weight.kind == Kind::String => format!(
            "a weight in quotes, {}, is plingo's; give an atom a probability instead, as in `0.3::a.`",
            weight.text.replace(char::is_control, "")
        ),
        [open, _, comma, _, close, colons, ..] if [open, comma, close, colons].map(|token| token.text) == ["[", ",", "]", "::"] => {
            "an interval of probabilities is dPASP's; for `[0.2,0.4]::a.` write `0.2::a; 0.2::open. { a } :- open.` \
             and ask with `--credal`"
                .into()
        }
        [first, ..] if first.is_any(&["#query", "#semantics", "#learn"]) => format!(
            "`{}` is dPASP's; write `query(a).` and `evidence(b).`, and ask for bounds with `--credal`",
            first.text
        ),
        [first, next, ..] if first.is("map") && is_number(next) => {
            "`map` before a fact is PASTA's; write `0.4::a. query(a).` and ask with `--map`".into()
        }
        [first, next, ..] if first.is_any(&["abducible", "decision"]) && next.is_name() => {
            format!("`{}` before an atom is PASTA's; write `?::a.` and ask with `treeasp decide`", first.text)
        }
        [mark, colons, ..] if mark.is("?") && colons.is("::") => "`?::` marks a decision; `treeasp decide` makes it".into(),
        [number, colon, atom, ..] if number.kind == Kind::Decimal && colon.is(":") && atom.is_name() => {
            format!("a probability has two colons; write `{}::{}`", number.text, atom.text)
        }
        [first, ..] if first.is_name() && head.windows(3).any(is_cplint) || head.last_chunk().is_some_and(is_cplint_end) => {
            "`a:0.5` is cplint's, and clingo's dialect would read a condition; write `0.5::a`".into()
        }
        _ => return None,
    })
}

fn is_cplint(tokens: &[Token<'_>]) -> bool {
    tokens[0].is(":") && tokens[1].kind == Kind::Decimal && tokens[2].is_any(&[";", "."])
}

/// The end of a head that has a body.
fn is_cplint_end([colon, number]: &[Token<'_>; 2]) -> bool {
    colon.is(":") && number.kind == Kind::Decimal
}
