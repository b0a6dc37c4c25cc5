//! Writing aspif.

use crate::program::{Atom, Head, Literal, Rule};

/// The text of a program that has not ended yet. Atom `i` gets the number `i + 1`.
#[derive(Clone)]
pub(crate) struct Aspif(Vec<u8>);

impl Aspif {
    pub fn new() -> Self {
        Self(b"asp 1 0 0".to_vec())
    }

    /// The whole program as it stands, with nothing done about clasp's faults.
    #[cfg(any(test, fuzzing))]
    pub fn of(program: &crate::program::Program) -> Vec<u8> {
        let mut text = Self::new();
        program.rules().for_each(|rule| text.rule(rule));
        program.minimize.iter().for_each(|level| text.minimize(level.priority, &level.terms));
        program.projection.iter().for_each(|atoms| text.project(atoms));
        program.outputs().for_each(|(name, condition)| text.output(name, condition));
        text.end()
    }

    pub fn rule(&mut self, rule: Rule<'_>) {
        self.0.extend(if rule.kind == Head::Choice { b"\n1 1" } else { b"\n1 0" });
        self.atoms(rule.head);
        if let Some((weights, bound)) = rule.sum {
            self.number(1);
            self.number(bound);
            self.terms(rule.body.iter().zip(weights).map(|(&literal, &weight)| (literal, weight.into())));
        } else {
            self.number(0);
            self.literals(rule.body);
        }
    }

    pub fn minimize(&mut self, priority: i32, terms: &[(Literal, i32)]) {
        self.0.extend(b"\n2");
        self.number(priority.into());
        self.terms(terms.iter().map(|&(literal, weight)| (literal, weight.into())));
    }

    pub fn project(&mut self, atoms: &[Atom]) {
        self.0.extend(b"\n3");
        self.atoms(atoms);
    }

    /// `#heuristic atom. [1,false]`
    pub fn false_first(&mut self, atom: Atom) {
        self.0.extend(b"\n7 5");
        self.literal(atom.positive());
        self.0.extend(b" 1 0 0");
    }

    pub fn output(&mut self, name: &[u8], condition: &[Literal]) {
        self.0.extend(b"\n4");
        self.number(name.len() as i64);
        self.0.push(b' ');
        self.0.extend(name);
        self.literals(condition);
    }

    pub fn end(mut self) -> Vec<u8> {
        self.0.extend(b"\n0\n");
        self.0
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    fn atoms(&mut self, atoms: &[Atom]) {
        self.number(atoms.len() as i64);
        atoms.iter().for_each(|atom| self.literal(atom.positive()));
    }

    fn literals(&mut self, literals: &[Literal]) {
        self.number(literals.len() as i64);
        literals.iter().for_each(|&literal| self.literal(literal));
    }

    fn terms(&mut self, terms: impl ExactSizeIterator<Item = (Literal, i64)>) {
        self.number(terms.len() as i64);
        for (literal, weight) in terms {
            self.literal(literal);
            self.number(weight);
        }
    }

    fn literal(&mut self, literal: Literal) {
        let number = i64::from(literal.atom().0) + 1;
        self.number(if literal.is_positive() { number } else { -number });
    }

    fn number(&mut self, number: i64) {
        self.0.push(b' ');
        self.0.extend(itoa::Buffer::new().format(number).as_bytes());
    }
}
