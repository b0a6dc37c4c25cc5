//! A ground program of any size that can be edited rule by rule. Literals are the numbers of aspif.

use std::fmt;

use super::ground::statement;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Term {
    pub literal: i64,
    pub weight: i64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    pub is_choice: bool,
    pub head: Vec<i64>,
    pub body: Vec<Term>,
    /// `None` for a conjunction, whose terms weigh 1.
    pub bound: Option<i64>,
}

#[derive(Clone, Debug)]
pub struct Minimize {
    pub priority: i64,
    pub terms: Vec<Term>,
}

#[derive(Clone, Debug, Default)]
pub struct Aspif {
    /// The highest number of an atom.
    pub atoms: i64,
    pub rules: Vec<Rule>,
    pub minimize: Vec<Minimize>,
    /// The lines of output, projection and edge statements.
    others: Vec<String>,
}

/// The largest weight, bound or cost that aspif has.
pub const MOST_WEIGHT: i64 = i32::MAX as i64;

pub fn unweighted(literals: &[i64]) -> Vec<Term> {
    literals.iter().map(|&literal| Term { literal, weight: 1 }).collect()
}

fn weighted(numbers: &[i64]) -> Vec<Term> {
    numbers.chunks(2).map(|pair| Term { literal: pair[0], weight: pair[1] }).collect()
}

impl Rule {
    pub fn literals(&self) -> Vec<i64> {
        self.body.iter().map(|term| term.literal).collect()
    }
}

impl Aspif {
    pub fn parse(text: &str) -> Self {
        let mut program = Self::default();
        for line in text.lines().skip(1) {
            let numbers = statement(line).1;
            let literals = match &numbers[..] {
                [0] => break,
                [1, kind, size, rest @ ..] => {
                    let (head, body) = rest.split_at(*size as usize);
                    let (bound, body) = match body {
                        [1, bound, _, terms @ ..] => (Some(*bound), weighted(terms)),
                        _ => (None, unweighted(&body[2..])),
                    };
                    let rule = Rule { is_choice: *kind == 1, head: head.to_vec(), body, bound };
                    let literals = [head, &rule.literals()].concat();
                    program.rules.push(rule);
                    literals
                }
                [2, priority, _, terms @ ..] => {
                    program.minimize.push(Minimize { priority: *priority, terms: weighted(terms) });
                    terms.iter().copied().step_by(2).collect()
                }
                [3 | 4, _, literals @ ..] | [8, _, _, _, literals @ ..] => {
                    program.others.push(line.to_owned());
                    literals.to_vec()
                }
                _ => panic!("unexpected statement: {line}"),
            };
            program.atoms = literals.iter().fold(program.atoms, |atoms, literal| atoms.max(literal.abs()));
        }
        program
    }

    pub fn new_atom(&mut self) -> i64 {
        self.atoms += 1;
        self.atoms
    }

    pub fn new_atoms(&mut self, number: usize) -> Vec<i64> {
        (0..number).map(|_| self.new_atom()).collect()
    }

    /// New atoms that are chosen freely.
    pub fn guesses(&mut self, number: usize) -> Vec<i64> {
        let head = self.new_atoms(number);
        self.rules.push(Rule { is_choice: true, head: head.clone(), body: Vec::new(), bound: None });
        head
    }

    pub fn rule(&mut self, head: &[i64], body: &[i64]) {
        self.rules.push(Rule { is_choice: false, head: head.to_vec(), body: unweighted(body), bound: None });
    }

    pub fn sum(&mut self, head: &[i64], bound: i64, body: Vec<Term>) {
        self.rules.push(Rule { is_choice: false, head: head.to_vec(), body, bound: Some(bound) });
    }
}

impl fmt::Display for Aspif {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let write_terms = |out: &mut fmt::Formatter<'_>, terms: &[Term], has_weights: bool| {
            write!(out, " {}", terms.len())?;
            for Term { literal, weight } in terms {
                if has_weights { write!(out, " {literal} {weight}") } else { write!(out, " {literal}") }?;
            }
            writeln!(out)
        };
        writeln!(out, "asp 1 0 0")?;
        for Rule { is_choice, head, body, bound } in &self.rules {
            write!(out, "1 {} {}", u8::from(*is_choice), head.len())?;
            head.iter().try_for_each(|atom| write!(out, " {atom}"))?;
            match bound {
                Some(bound) => write!(out, " 1 {bound}")?,
                None => write!(out, " 0")?,
            }
            write_terms(out, body, bound.is_some())?;
        }
        for Minimize { priority, terms } in &self.minimize {
            write!(out, "2 {priority}")?;
            write_terms(out, terms, true)?;
        }
        self.others.iter().try_for_each(|line| writeln!(out, "{line}"))?;
        writeln!(out, "0")
    }
}
