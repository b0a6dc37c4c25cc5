//! aspif, the format between gringo and clasp: a header, one statement a line, and a line `0`.

use rustc_hash::FxHashMap;

use super::builder::{Builder, External};
use super::lines::Lines;
use super::tokens::{MAX, Parsed, Tokens, literal, quote};
use crate::error::Result;
use crate::program::{Atom, Head, Heuristic, Literal, Program, Rule};

pub const CUT_OFF: &str = "the program is cut off: aspif ends with a line `0`";
pub const THEORY: &str = "theory atoms are not supported";
pub const STEP: &str = "a second solving step (multi-shot solving) is not supported";

type Printer<'a> = &'a mut dyn FnMut(&[u8]);

/// `banner` is given for a grounder's output, and takes what a wrapper around it prints before the header. From the
/// header on, every line is a statement or an error.
pub fn read(lines: &mut Lines<'_>, mut banner: Option<Printer<'_>>) -> Result<Program> {
    let mut parser = Parser { is_from_grounder: banner.is_some(), ..Parser::default() };
    let (mut started, mut ended) = (false, false);
    while let Some(line) = lines.next()? {
        if !started
            && !line.starts_with(b"asp ")
            && let Some(banner) = &mut banner
        {
            banner(line);
            continue;
        }
        let parsed = if !started {
            started = true;
            header(Tokens(line)).map(|version| parser.version = version)
        } else if !ended {
            parser.statement(Tokens(line)).map(|last| ended = last)
        } else if line[0].is_ascii_digit() {
            Err(STEP.into())
        } else {
            Err(Tokens(line).expected("the end of the file after the line `0`"))
        };
        parsed.map_err(|cause| lines.error(cause))?;
        parser.builder.check(lines)?;
    }
    if !ended {
        return Err(lines.error(CUT_OFF));
    }
    parser.builder.finish(lines)
}

/// The major version.
fn header(mut tokens: Tokens<'_>) -> Parsed<usize> {
    tokens.next();
    let version = (tokens.size("a major version")?, tokens.size("a minor version")?);
    if !matches!(version, (1 | 2, 0)) {
        return Err(format!("aspif version {}.{} is not supported, only 1.0 and 2.0", version.0, version.1));
    }
    tokens.size("a revision")?;
    // `python -m clingo` also tags programs that have only one step.
    match tokens.find(|&tag| tag != b"incremental") {
        None => Ok(version.0),
        Some(b"symbols") => {
            Err("the tag `symbols`, which clingo 6 writes, is not supported; ground with clingo 5".into())
        }
        Some(tag) => Err(format!("the tag {} is not supported, only `incremental`", quote(tag))),
    }
}

/// A length, a blank and that many bytes.
fn string<'a>(tokens: &mut Tokens<'a>) -> Parsed<&'a [u8]> {
    let len = tokens.size("the length of a string")?;
    let parts = match tokens.0.strip_prefix(b" ") {
        Some(rest) => rest.split_at_checked(len),
        None => (len == 0).then_some((&[][..], tokens.0)),
    };
    match parts {
        Some((text, rest)) if len == 0 || rest.first().is_none_or(u8::is_ascii_whitespace) => {
            tokens.0 = rest;
            Ok(text)
        }
        _ => Err(format!("expected a string of {len} bytes; a change of encoding can cause this")),
    }
}

#[derive(Default)]
struct Parser {
    builder: Builder,
    version: usize,
    is_from_grounder: bool,
    /// The terms that version 2 declares, by their number.
    declared: FxHashMap<usize, Box<[u8]>>,
    atoms: Vec<Atom>,
    literals: Vec<Literal>,
    weights: Vec<u32>,
    terms: Vec<(Literal, i32)>,
}

impl Parser {
    /// Parses one statement, and tells whether it was the final `0`.
    fn statement(&mut self, mut tokens: Tokens<'_>) -> Parsed<bool> {
        let tokens = &mut tokens;
        match tokens.integer("a statement type", 0..=10)? {
            0 => return tokens.end().map(|()| true),
            1 => self.rule(tokens)?,
            2 => {
                let priority = tokens.signed("a priority")?;
                let count = tokens.size("a number of literals")?;
                tokens.list(count, &mut self.terms, |tokens| {
                    Ok((tokens.literal()?, tokens.signed("a weight")?))
                })?;
                self.builder.minimize(priority, self.terms.iter().copied());
            }
            3 => {
                self.atoms(tokens)?;
                self.builder.project(&self.atoms);
            }
            4 if self.version == 2 => self.output(tokens)?,
            4 => {
                let name = string(tokens)?;
                self.literals(tokens)?;
                self.builder.output(name, &self.literals);
            }
            5 => {
                let values = [External::Free, External::True, External::False, External::Released];
                // A grounder writes atom 0 where a script assigns an external that the program lacks.
                let atom = tokens.integer("an atom", i64::from(!self.is_from_grounder)..=MAX)?;
                let value = values[tokens.integer("a truth value", 0..=3)? as usize];
                if atom > 0 {
                    self.builder.external(literal(atom).atom(), value);
                }
            }
            6 => {
                self.literals(tokens)?;
                // An assumption filters answer sets and supports nothing, just as a constraint.
                self.literals.iter().for_each(|&literal| self.builder.constraint(&[!literal]));
            }
            7 => {
                let (modifier, atom) = (tokens.integer("a heuristic modifier", 0..=5)?, tokens.atom()?);
                let (bias, priority) = (tokens.signed("a bias")?, tokens.signed("a priority")?);
                self.literals(tokens)?;
                // `level`, `sign`, `factor`, `init`, `true` and `false`.
                let level = [Some(bias), None, None, None, Some(bias), Some(bias)][modifier as usize];
                let sign = [None, Some(bias), None, None, Some(1), Some(-1)][modifier as usize];
                if level.or(sign).is_some() {
                    let is_conditional = !self.literals.is_empty();
                    self.builder.heuristic(Heuristic { atom, level, sign, priority, is_conditional });
                }
            }
            8 => {
                let (source, target) = (tokens.signed("a node")?, tokens.signed("a node")?);
                self.literals(tokens)?;
                self.builder.edge(source as u32, target as u32, &self.literals);
            }
            9 => return Err(THEORY.into()),
            _ => return Ok(false),
        }
        tokens.end().map(|()| false)
    }

    /// Version 2 shows an atom (0), declares a term (1), or shows a term under a condition (2).
    fn output(&mut self, tokens: &mut Tokens<'_>) -> Parsed {
        match tokens.integer("an output type", 0..=2)? {
            0 => {
                // As for clingo's observers, atom 0 stands for a fact.
                let atom = tokens.integer("an atom", 0..=MAX)?;
                self.builder.output(string(tokens)?, (atom > 0).then(|| literal(atom)).as_slice());
            }
            1 => {
                let (term, text) = (tokens.size("the number of a term")?, string(tokens)?);
                self.builder.charge(96 + text.len());
                if **self.declared.entry(term).or_insert_with(|| text.into()) != *text {
                    return Err(format!("term {term} is already declared with another text"));
                }
            }
            _ => {
                let term = tokens.size("the number of a term")?;
                self.literals(tokens)?;
                let text = self.declared.get(&term).ok_or_else(|| format!("term {term} is not declared"))?;
                self.builder.output(text, &self.literals);
            }
        }
        Ok(())
    }

    #[inline]
    fn rule(&mut self, tokens: &mut Tokens<'_>) -> Parsed {
        let kind = if tokens.integer("a head type", 0..=1)? == 0 { Head::Disjunction } else { Head::Choice };
        self.atoms(tokens)?;
        let sum = if tokens.integer("a body type", 0..=1)? == 0 {
            self.literals(tokens)?;
            None
        } else {
            let bound = tokens.signed("a bound")?;
            let count = tokens.size("a number of literals")?;
            self.weights.clear();
            tokens.list(count, &mut self.literals, |tokens| {
                let literal = tokens.literal()?;
                self.weights.push(tokens.integer("a body weight", 0..=MAX)? as u32);
                Ok(literal)
            })?;
            Some((&self.weights[..], bound.into()))
        };
        self.builder.rule(Rule { kind, head: &self.atoms, body: &self.literals, sum });
        Ok(())
    }

    #[inline(always)]
    fn atoms(&mut self, tokens: &mut Tokens<'_>) -> Parsed {
        let count = tokens.size("a number of atoms")?;
        tokens.list(count, &mut self.atoms, Tokens::atom)
    }

    #[inline(always)]
    fn literals(&mut self, tokens: &mut Tokens<'_>) -> Parsed {
        let count = tokens.size("a number of literals")?;
        tokens.list(count, &mut self.literals, Tokens::literal)
    }
}
