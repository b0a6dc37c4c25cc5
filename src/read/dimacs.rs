//! DIMACS CNF, with the `c t`, `c p show` and `c p weight` lines of the Model Counting Competition.
//!
//! Every variable is chosen freely and every clause is a constraint, so the answer sets are the models.

use std::collections::BTreeMap;
use std::io::Write;

use dashu_ratio::RBig;

use super::builder::Builder;
use super::limits;
use super::lines::Lines;
use super::number::{footprint, number};
use super::tokens::{MAX, Parsed, Tokens, literal, quote};
use crate::error::{Error, Result};
use crate::program::{Atom, Cnf, Head, Literal, Program, Rule, Weight};

pub fn read(lines: &mut Lines<'_>) -> Result<Program> {
    let mut parser = Parser::default();
    while let Some((number, line)) = lines.numbered()? {
        parser.line = number;
        let parsed = match line.trim_ascii_end() {
            // SATLIB's files end in `%` and a `0` that is no clause.
            b"%" => break,
            [b'c', ..] => parser.comment(Tokens(line)),
            [b'p', ..] => parser.header(Tokens(line)),
            [b'a' | b'e', b' ' | b'\t', ..] => Err("quantifiers (QDIMACS) are not supported".into()),
            _ => parser.clauses(Tokens(line)),
        };
        parsed.map_err(|cause| lines.error(cause))?;
        parser.builder.check(lines)?;
    }
    lines.skip_rest()?;
    parser.finish(lines)
}

/// A value and the line that gave it.
type Located<T> = (T, u64);

#[derive(Default)]
struct Parser {
    builder: Builder,
    line: u64,
    /// The declared numbers of variables and of clauses.
    header: Option<Located<(usize, usize)>>,
    clauses: usize,
    /// The negated literals of the clause that has not ended yet.
    open: Vec<Literal>,
    projected: bool,
    shows: bool,
    weighted: bool,
    weights: BTreeMap<Literal, Located<RBig>>,
    /// The highest variable in `c p` lines, which may stand before the header.
    highest: Located<usize>,
}

impl Parser {
    fn header(&mut self, mut tokens: Tokens<'_>) -> Parsed {
        if self.header.is_some() {
            return Err("there is a second `p` line".into());
        }
        match tokens.nth(1) {
            Some(b"cnf") => {}
            kind => {
                return Err(format!(
                    "the format {} is not supported, only `cnf`",
                    quote(kind.unwrap_or_default())
                ));
            }
        }
        let variables = tokens.integer("a number of variables within the limit", 0..=limits::ATOMS as i64)?;
        let clauses = tokens.integer("a number of clauses within the limit", 0..=limits::RULES as i64)?;
        self.header = Some(((variables as usize, clauses as usize), self.line));
        tokens.end()
    }

    fn clauses(&mut self, mut tokens: Tokens<'_>) -> Parsed {
        let variables = self.header.ok_or("expected the line `p cnf` before the clauses")?.0.0 as i64;
        let before = self.open.len();
        while !tokens.is_done() {
            match tokens.integer("a literal of a declared variable", -variables..=variables)? {
                0 => {
                    self.builder.constraint(&self.open);
                    self.open.clear();
                    self.clauses += 1;
                }
                number => self.open.push(!literal(number)),
            }
        }
        self.builder.charge(4 * self.open.len().saturating_sub(before));
        Ok(())
    }

    fn comment(&mut self, mut tokens: Tokens<'_>) -> Parsed {
        match [tokens.next(), tokens.next(), tokens.next()] {
            [Some(b"c"), Some(b"t"), Some(task @ (b"mc" | b"wmc" | b"pmc" | b"pwmc" | b"wpmc"))] => {
                self.projected |= task.contains(&b'p');
                self.weighted |= task.contains(&b'w');
                Ok(())
            }
            [Some(b"c"), Some(b"t"), Some(task)]
                if tokens.is_done() && task.windows(2).any(|pair| pair == b"mc") =>
            {
                Err(format!("the task {} is not supported, only mc, wmc, pmc and pwmc", quote(task)))
            }
            [Some(b"c"), Some(b"p"), Some(b"show")] => self.show(tokens),
            [Some(b"c"), Some(b"p"), Some(b"weight")] => self.weight(tokens),
            _ => Ok(()),
        }
    }

    fn show(&mut self, mut tokens: Tokens<'_>) -> Parsed {
        self.shows = true;
        self.builder.project(&[]);
        while let variable @ 1.. = tokens.integer("a variable or the final 0", 0..=MAX)? {
            self.mention(literal(variable).atom());
            self.builder.project(&[literal(variable).atom()]);
        }
        tokens.end()
    }

    fn weight(&mut self, mut tokens: Tokens<'_>) -> Parsed {
        let literal = tokens.literal()?;
        let weight = number(&String::from_utf8_lossy(tokens.next().ok_or("expected a weight")?))?;
        if !tokens.is_done() {
            tokens.integer("the final 0", 0..=0)?;
        }
        self.weighted = true;
        self.mention(literal.atom());
        self.builder.charge(2 * footprint(&weight));
        let (first, line) = self.weights.entry(literal).or_insert_with(|| (weight.clone(), self.line));
        if *first != weight {
            return Err(format!("line {line} gives this literal another weight"));
        }
        tokens.end()
    }

    fn mention(&mut self, atom: Atom) {
        if atom.index() >= self.highest.0 {
            self.highest = (atom.index() + 1, self.line);
        }
    }

    fn finish(mut self, lines: &Lines<'_>) -> Result<Program> {
        let at = |line, cause| Error::input(&lines.name, Some(line), cause);
        let ((variables, clauses), header) =
            self.header.ok_or_else(|| lines.error("there is no line `p cnf`"))?;
        if !self.open.is_empty() {
            return Err(lines.error("the last clause does not end with 0"));
        }
        if self.clauses < clauses {
            return Err(lines.error(format!(
                "the file is cut off after {} of the {clauses} declared clauses",
                self.clauses
            )));
        }
        if let (variable, line) = self.highest
            && variable > variables
        {
            return Err(at(line, format!("variable {variable} is above the {variables} declared ones")));
        }
        if variables > limits::UNUSED_VARIABLES {
            let unused = variables - self.builder.atom_count(lines.watch)?;
            if unused > limits::UNUSED_VARIABLES {
                let limit = limits::UNUSED_VARIABLES;
                return Err(at(
                    header,
                    format!("{unused} declared variables are never used, more than the limit of {limit}"),
                ));
            }
        }

        let mut name = Vec::new();
        for atom in (0..variables as u32).map(Atom) {
            lines.watch.tick(atom.index())?;
            name.clear();
            write!(name, "{}", atom.0 + 1).expect("a vector takes any bytes");
            self.builder.rule(Rule { kind: Head::Choice, head: &[atom], body: &[], sum: None });
            self.builder.output(&name, &[atom.positive()]);
            if self.projected && !self.shows {
                self.builder.project(&[atom]);
            }
            self.builder.check(lines)?;
        }

        let mut weights = Vec::new();
        while let Some((literal, (given, line))) = self.weights.pop_first() {
            lines.watch.tick(weights.len())?;
            let other = match self.weights.remove(&!literal) {
                Some((other, _)) => other,
                None if (RBig::ZERO..=RBig::ONE).contains(&given) => RBig::ONE - &given,
                None => {
                    return Err(at(
                        line,
                        "this weight is not between 0 and 1, so the opposite literal needs one too".into(),
                    ));
                }
            };
            let (when_true, when_false) = if literal.is_positive() { (given, other) } else { (other, given) };
            weights.push((literal.atom(), Weight { when_true, when_false }));
        }
        // Every variable occurs in its choice, so none is renumbered.
        let mut program = self.builder.finish(lines)?;
        program.cnf = Some(Cnf { weights: self.weighted.then_some(weights) });
        Ok(program)
    }
}
