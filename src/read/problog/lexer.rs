//! The tokens of clingo's language and of ProbLog's together.

use crate::error::{Error, Result};
use crate::watch::Watch;

/// How deep brackets may nest. The parser recurses on them.
pub const NESTING: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Name,
    /// A name in single quotes.
    Quoted,
    Variable,
    Anonymous,
    Integer,
    /// A number with a point or an exponent.
    Decimal,
    String,
    /// `#` and a word.
    Directive,
    /// From `#script` to `#end`.
    Script,
    Punctuation,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub line: u32,
    /// Whether a blank or a comment comes before it.
    pub is_spaced: bool,
}

impl Token<'_> {
    pub fn is(&self, text: &str) -> bool {
        self.text == text
    }

    pub fn is_any(&self, texts: &[&str]) -> bool {
        texts.contains(&self.text)
    }

    pub fn is_name(&self) -> bool {
        matches!(self.kind, Kind::Name | Kind::Quoted)
    }

    pub fn opens(&self) -> bool {
        matches!(self.text, "(" | "{" | "[")
    }

    pub fn closes(&self) -> bool {
        matches!(self.text, ")" | "}" | "]")
    }
}

/// What is wrong with a text, and where.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub line: u32,
    pub cause: String,
}

pub type Parsed<T> = Result<T, Fault>;

impl Fault {
    pub fn at(token: &Token<'_>, cause: impl Into<String>) -> Self {
        Self { line: token.line, cause: cause.into() }
    }

    pub fn within(self, file: &str) -> Error {
        Error::input(file, Some(self.line.into()), self.cause)
    }
}

/// Longer ones first.
const OPERATORS: &[&str] = &[
    "=:=", "=\\=", "\\==", "=..", "@=<", "@>=", "::", ":-", ":~", "\\+", "\\=", "=<", "<=", ">=", "==", "!=",
    "<>", "//", "**", "..", "->", "@<", "@>",
];

/// Those that clingo would read as two. None is the start of a longer one.
const PROLOG_OPERATORS: &[&str] = &["-->", "<-", "/\\", "\\/", "<<", ">>", "><", "=>"];

pub struct Lexer<'a> {
    /// Whether words and operators are Prolog's where the languages differ.
    is_prolog: bool,
    text: &'a str,
    next: usize,
    line: u32,
    /// Set once a `%*` has found no end, which spares later ones the search.
    has_open_comment: bool,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { is_prolog: false, text, next: 0, line: 1, has_open_comment: false }
    }

    /// Here `_x` is a variable, `0'a` a number, and a name may have any letter but no prime.
    pub fn prolog(text: &'a str) -> Self {
        Self { is_prolog: true, ..Self::new(text) }
    }

    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.next..]
    }

    fn advance(&mut self, len: usize) {
        let taken = &self.text[self.next..self.next + len];
        self.line = self.line.saturating_add(taken.bytes().filter(|&byte| byte == b'\n').count() as u32);
        self.next += len;
    }

    fn fault(&self, cause: impl Into<String>) -> Fault {
        Fault { line: self.line, cause: cause.into() }
    }

    fn skip_blanks(&mut self) -> Parsed<()> {
        loop {
            let rest = self.rest();
            let len = match rest {
                [byte, ..] if byte.is_ascii_whitespace() => 1,
                // In Prolog, a line of stars is a line comment.
                [b'%', b'*', ..] if !self.has_open_comment => block_comment(rest).unwrap_or_else(|| {
                    self.has_open_comment = true;
                    line_len(rest)
                }),
                [b'%', ..] => line_len(rest),
                [b'/', b'*', tail @ ..] => {
                    4 + memchr::memmem::find(tail, b"*/").ok_or_else(|| self.fault("`/*` has no `*/`"))?
                }
                _ => return Ok(()),
            };
            self.advance(len);
        }
    }

    fn token(&mut self) -> Parsed<Option<Token<'a>>> {
        let start = self.next;
        self.skip_blanks()?;
        let (rest, is_spaced) = (self.rest(), self.next > start);
        let before_terms: &[u8] = if self.is_prolog { b"(,;[|=<>+-*/:" } else { b"(,;" };
        let starts_term =
            || is_spaced || start == 0 || before_terms.contains(&self.text.as_bytes()[start - 1]);
        let (kind, len) = match rest {
            [] => return Ok(None),
            [b'(' | b')' | b',' | b';', ..] => (Kind::Punctuation, 1),
            [b':', b':', ..] => (Kind::Punctuation, 2),
            [b'0', b'\'', b' '..=b'~', ..] if self.is_prolog => (Kind::Integer, 3),
            [b'_' | b'a'..=b'z' | b'A'..=b'Z' | 0x80.., ..]
                if self.is_prolog && self.text[self.next..].starts_with(is_letter) =>
            {
                prolog_word(&self.text[self.next..])
            }
            [b'0'..=b'9', ..] => number(rest),
            [b'.', b'0'..=b'9', ..] if starts_term() => number(rest),
            [b'"', ..] => {
                (Kind::String, quoted(rest).ok_or_else(|| self.fault("a string has no closing `\"`"))?)
            }
            [b'\'', ..] => match quoted(rest) {
                Some(len) => (Kind::Quoted, len),
                None if !self.is_prolog && word(rest).0 == Kind::Name => word(rest),
                None => return Err(self.fault("a quoted name has no closing `'`")),
            },
            [b'_' | b'a'..=b'z' | b'A'..=b'Z', ..] => word(rest),
            _ if rest.starts_with(b"#script") => {
                let end = memchr::memmem::find(rest, b"#end");
                (Kind::Script, 4 + end.ok_or_else(|| self.fault("#script has no #end"))?)
            }
            [b'#', tail @ ..] => (Kind::Directive, 1 + word(tail).1),
            [byte, ..] if byte.is_ascii_graphic() => {
                let mut operators = PROLOG_OPERATORS.iter().filter(|_| self.is_prolog).chain(OPERATORS);
                let operator = operators.find(|operator| rest.starts_with(operator.as_bytes()));
                (Kind::Punctuation, operator.map_or(1, |operator| operator.len()))
            }
            _ => {
                let character = self.text[self.next..].chars().next().unwrap_or_default();
                return Err(self.fault(format!(
                    "`{}` (U+{:04X}) may stand only in quotes and comments",
                    character.escape_debug(),
                    u32::from(character)
                )));
            }
        };
        let (line, text) = (self.line, &self.text[self.next..self.next + len]);
        // No other token spans lines.
        if kind == Kind::Script {
            self.advance(len);
        } else {
            self.next += len;
        }
        Ok(Some(Token { kind, text, line, is_spaced }))
    }
}

impl<'a> Iterator for Lexer<'a> {
    type Item = Parsed<Token<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.token().inspect_err(|_| self.next = self.text.len()).transpose()
    }
}

/// All tokens of a file. Their brackets match.
pub fn tokens<'a>(file: &str, lexer: Lexer<'a>, watch: &Watch) -> Result<Vec<Token<'a>>> {
    let (mut tokens, mut open) = (Vec::new(), Vec::<Token<'_>>::new());
    let unclosed =
        |token: &Token<'_>| Fault::at(token, format!("`{}` is not closed", token.text)).within(file);
    for token in lexer {
        watch.tick(tokens.len())?;
        let token = token.map_err(|fault| fault.within(file))?;
        if token.opens() {
            open.push(token);
            if open.len() > NESTING {
                let cause = format!("brackets nest deeper than the limit of {NESTING}");
                return Err(Fault::at(&token, cause).within(file));
            }
        } else if token.closes() {
            match open.pop() {
                Some(last) if matches!((last.text, token.text), ("(", ")") | ("{", "}") | ("[", "]")) => {}
                Some(last) => return Err(unclosed(&last)),
                None => {
                    return Err(Fault::at(&token, format!("`{}` closes nothing", token.text)).within(file));
                }
            }
        } else if let Some(last) = open.last().filter(|_| token.is(".")) {
            return Err(unclosed(last));
        }
        tokens.push(token);
        // The clauses and their translation take about as much again, twice.
        if watch.memory.is_some_and(|limit| 3 * size_of_val(&tokens[..]) as u64 > limit) {
            let cause = format!("reading {file} needs more memory than the limit allows; raise the limit");
            return Err(Error::MemoryLimit(cause));
        }
    }
    open.last().map_or(Ok(tokens), |last| Err(unclosed(last)))
}

fn line_len(text: &[u8]) -> usize {
    memchr::memchr(b'\n', text).unwrap_or(text.len())
}

/// As in clingo, block comments nest, and line comments count inside them.
fn block_comment(text: &[u8]) -> Option<usize> {
    let (mut len, mut depth) = (0, 0usize);
    loop {
        match &text[len..] {
            [] => return None,
            [b'%', b'*', ..] => (len, depth) = (len + 2, depth + 1),
            [b'*', b'%', ..] if depth == 1 => return Some(len + 2),
            [b'*', b'%', ..] => (len, depth) = (len + 2, depth - 1),
            rest @ [b'%', ..] => len += line_len(rest),
            _ => len += 1,
        }
    }
}

fn word(text: &[u8]) -> (Kind, usize) {
    let len = text.iter().take_while(|byte| byte.is_ascii_alphanumeric() || b"_'".contains(byte)).count();
    let kind = match text[..len].iter().find(|byte| !b"_'".contains(byte)) {
        Some(first) if first.is_ascii_lowercase() => Kind::Name,
        None if len == 1 => Kind::Anonymous,
        _ => Kind::Variable,
    };
    (kind, len)
}

fn is_letter(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn prolog_word(text: &str) -> (Kind, usize) {
    let len = text.find(|character| !is_letter(character)).unwrap_or(text.len());
    let kind = match &text[..len] {
        "_" => Kind::Anonymous,
        word if word.starts_with(|first: char| first == '_' || first.is_uppercase()) => Kind::Variable,
        _ => Kind::Name,
    };
    (kind, len)
}

fn number(text: &[u8]) -> (Kind, usize) {
    let digits = |from: usize| from + text[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    if let [b'0', b'x' | b'o' | b'b', tail @ ..] = text {
        return (Kind::Integer, 2 + tail.iter().take_while(|byte| byte.is_ascii_hexdigit()).count());
    }
    let whole = digits(0);
    let mut len = whole;
    if let [b'.', b'0'..=b'9', ..] = text[len..] {
        len = digits(len + 1);
    }
    match text[len..] {
        [b'e' | b'E', b'0'..=b'9', ..] => len = digits(len + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => len = digits(len + 2),
        _ => {}
    }
    (if len == whole { Kind::Integer } else { Kind::Decimal }, len)
}

/// The length of the text in quotes at the start. It ends on its line.
fn quoted(text: &[u8]) -> Option<usize> {
    let mut len = 1;
    loop {
        match text[len..] {
            [] | [b'\n', ..] | [b'\\', b'\n', ..] => return None,
            [b'\\', _, ..] => len += 2,
            [b'\'', b'\'', ..] if text[0] == b'\'' => len += 2,
            [byte, ..] if byte == text[0] => return Some(len + 1),
            _ => len += 1,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(text: &str) -> String {
        Lexer::new(text).map(|token| token.unwrap().text).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn points_end_clauses_make_intervals_and_decimals() {
        assert_eq!(
            texts("2.5e-2::c(1..3).0.5::d. .5::e:-X=1."),
            "2.5e-2 :: c ( 1 .. 3 ) . 0.5 :: d . .5 :: e :- X = 1 ."
        );
    }

    #[test]
    fn primes_are_told_from_quotes() {
        assert_eq!(texts(r"p(X',a'','it''s %','\'')"), r"p ( X' , a'' , 'it''s %' , '\'' )");
    }

    #[test]
    fn comments_of_both_languages_are_skipped() {
        assert_eq!(texts("a %* b %* c *% *% d /* e\n */ f % g\n%****\nh"), "a d f h");
        assert_eq!(Lexer::new("/*\n*/ %*\n*%\na").next().unwrap().unwrap().line, 4);
    }
}
