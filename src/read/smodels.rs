//! The smodels (lparse) format, with clasp's extensions for disjunctions and externals.

use super::aspif::STEP;
use super::builder::{Builder, External};
use super::lines::Lines;
use super::tokens::{MAX, Parsed, Tokens};
use crate::error::Result;
use crate::program::{Atom, Head, Literal, Program, Rule};

/// The parts of a file, in their order.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Part {
    #[default]
    Rules,
    Symbols,
    BeforeTrue,
    True,
    BeforeFalse,
    False,
    BeforeExternals,
    Externals,
    Models,
    End,
}

impl Part {
    fn awaits(self) -> &'static str {
        match self {
            Self::Rules => "the `0` after the rules",
            Self::Symbols => "the `0` after the symbol table",
            Self::BeforeTrue => "`B+`",
            Self::BeforeFalse => "`B-`",
            Self::True | Self::False | Self::Externals => "the `0` after a list of atoms",
            Self::BeforeExternals | Self::Models => "the number of answer sets",
            Self::End => "the end of the file",
        }
    }
}

pub fn read(lines: &mut Lines<'_>, warn: &mut dyn FnMut(&str)) -> Result<Program> {
    let (mut parser, mut first_edge) = (Parser::default(), None);
    while let Some((number, line)) = lines.numbered()? {
        if parser.part == Part::Symbols && Tokens(line).nth(1).is_some_and(is_edge) {
            first_edge.get_or_insert(number);
        }
        parser.line(line.trim_ascii_end()).map_err(|cause| lines.error(cause))?;
        parser.builder.check(lines)?;
    }
    if parser.part != Part::End {
        return Err(lines.error(format!("the smodels program is cut off before {}", parser.part.awaits())));
    }
    if let Some(line) = first_edge {
        warn(&format!(
            "{}:{line}: warning: this symbol is taken as a plain atom, so answer sets with a cycle of such edges \
             count too. If it stands for `#edge`, ground to aspif, which keeps the acyclicity",
            lines.name
        ));
    }
    parser.builder.finish(lines)
}

/// Whether clasp's `--parse-ext` reads this symbol as an edge: gringo writes the first form, and lp2acyc the second.
fn is_edge(name: &[u8]) -> bool {
    name.starts_with(b"_edge(") || name.starts_with(b"_acyc_")
}

#[derive(Default)]
struct Parser {
    builder: Builder,
    part: Part,
    /// Each minimize statement is a level above those before it.
    priority: i32,
    head: Vec<Atom>,
    body: Vec<Literal>,
    weights: Vec<u32>,
}

impl Parser {
    fn line(&mut self, line: &[u8]) -> Parsed {
        let mut tokens = Tokens(line);
        self.part = match (self.part, line) {
            (Part::Rules, b"0") => Part::Symbols,
            (Part::Symbols, b"0") => Part::BeforeTrue,
            (Part::BeforeTrue, b"B+") => Part::True,
            (Part::True, b"0") => Part::BeforeFalse,
            (Part::BeforeFalse, b"B-") => Part::False,
            (Part::False, b"0") => Part::BeforeExternals,
            (Part::BeforeExternals, b"E") => Part::Externals,
            (Part::Externals, b"0") => Part::Models,
            (Part::BeforeExternals | Part::Models, _) => {
                tokens.size(self.part.awaits())?;
                tokens.end()?;
                Part::End
            }
            (Part::End, [b'0'..=b'9', ..]) => return Err(STEP.into()),
            (Part::BeforeTrue | Part::BeforeFalse | Part::End, _) => {
                return Err(tokens.expected(self.part.awaits()));
            }
            (Part::Rules, _) => return self.rule(&mut tokens).and_then(|()| tokens.end()),
            (Part::Symbols, _) => {
                let atom = tokens.atom()?;
                if tokens.is_done() {
                    return Err(tokens.expected("the name of the atom"));
                }
                self.builder.output(tokens.0.trim_ascii_start(), &[atom.positive()]);
                return Ok(());
            }
            (Part::True | Part::False | Part::Externals, _) => {
                let atom = tokens.atom()?;
                match self.part {
                    Part::True => self.builder.constraint(&[atom.negative()]),
                    Part::False => self.builder.constraint(&[atom.positive()]),
                    _ => self.builder.external(atom, External::Free),
                }
                return tokens.end();
            }
        };
        Ok(())
    }

    fn rule(&mut self, tokens: &mut Tokens<'_>) -> Parsed {
        let code = tokens.size("a rule type")?;
        let heads = match code {
            1 | 2 | 5 => 1,
            3 | 8 => tokens.integer("a number of head atoms", 1..=MAX)? as usize,
            6 => tokens.integer("the 0 of a minimize statement", 0..=0)? as usize,
            90 => return tokens.integer("the 0 of a step", 0..=0).map(drop),
            91 => {
                let values = [External::False, External::True, External::Free];
                self.builder
                    .external(tokens.atom()?, values[tokens.integer("a truth value", 0..=2)? as usize]);
                return Ok(());
            }
            92 => return tokens.atom().map(|atom| self.builder.external(atom, External::Released)),
            _ => return Err(format!("smodels has no rule type {code}")),
        };
        tokens.list(heads, &mut self.head, Tokens::atom)?;

        // A weight rule has its bound before the sizes, a cardinality rule after them.
        let mut bound = if code == 5 { Some(tokens.integer("a bound", 0..=MAX)?) } else { None };
        let size = tokens.size("a number of literals")?;
        let negative = tokens.integer("a number of negative literals", 0..=size as i64)? as usize;
        if code == 2 {
            bound = Some(tokens.integer("a bound", 0..=MAX)?);
        }
        tokens.list(size, &mut self.body, |tokens| tokens.atom().map(Atom::positive))?;
        self.body[..negative].iter_mut().for_each(|literal| *literal = !*literal);
        match code {
            2 => tokens.list(size, &mut self.weights, |_| Ok(1))?,
            5 | 6 => tokens.list(size, &mut self.weights, |tokens| Ok(tokens.size("a weight")? as u32))?,
            _ => {}
        }

        if code == 6 {
            let terms =
                self.body.iter().zip(&self.weights).map(|(&literal, &weight)| (literal, weight as i32));
            self.builder.minimize(self.priority, terms);
            self.priority += 1;
        } else {
            let kind = if code == 3 { Head::Choice } else { Head::Disjunction };
            let sum = bound.map(|bound| (&self.weights[..], bound));
            self.builder.rule(Rule { kind, head: &self.head, body: &self.body, sum });
        }
        Ok(())
    }
}
