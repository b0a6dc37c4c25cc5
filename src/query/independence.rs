//! A weight p whose negation weighs 1 - p by default reads as a probability. It is one only for an atom that
//! is chosen freely and on its own. This finds the atoms for which the rules say otherwise.
//!
//! A constraint on what follows from the choices is no such case: it is how a count asks for a probability.

use crate::program::{Atom, Head, Literal, Program, Rule};

/// The grounder puts at most this many rules between an aggregate and its constraint.
const DEPTH: usize = 3;

/// Why an atom's weight is no probability.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dependence {
    /// Rules decide whether it holds, or whether it may.
    Derived,
    /// A constraint reads it together with another weighted atom.
    Constrained,
}

/// The position of the first of the `weighted` atoms that is no independent free choice.
pub fn first_dependent(program: &Program, weighted: &[Atom]) -> Option<(usize, Dependence)> {
    let shapes = Shapes::new(program);
    let is_free = shapes.free_atoms();
    if let Some(position) = weighted.iter().position(|atom| !is_free[atom.index()]) {
        return Some((position, Dependence::Derived));
    }
    let mut is_weighted = vec![false; program.atom_count()];
    weighted.iter().for_each(|atom| is_weighted[atom.index()] = true);
    let atom = shapes.constrained_atom(&is_weighted)?;
    Some((weighted.iter().position(|&other| other == atom)?, Dependence::Constrained))
}

struct Shapes<'a> {
    program: &'a Program,
    is_fact: Vec<bool>,
    /// For each atom, the number of rules with it in the head.
    definitions: Vec<u32>,
}

impl<'a> Shapes<'a> {
    fn new(program: &'a Program) -> Self {
        let atoms = program.atom_count();
        let mut shapes = Self { program, is_fact: vec![false; atoms], definitions: vec![0; atoms] };
        for rule in program.rules() {
            rule.head.iter().for_each(|atom| shapes.definitions[atom.index()] += 1);
            if let (Head::Disjunction, [atom], 0) = (rule.kind, rule.head, rule.bound()) {
                shapes.is_fact[atom.index()] = true;
            }
        }
        shapes
    }

    /// The body without facts.
    fn open(&self, rule: Rule<'a>) -> impl Iterator<Item = Literal> {
        rule.body.iter().copied().filter(|l| !l.is_positive() || !self.is_fact[l.atom().index()])
    }

    /// For each atom, whether only `{a}.`, `a | b.` or `a :- not b. b :- not a.` can make it true.
    fn free_atoms(&self) -> Vec<bool> {
        let atoms = self.program.atom_count();
        let (mut guesses, mut unless) = (vec![0; atoms], vec![None; atoms]);
        let is_defined_once = |atom: &Atom| self.definitions[atom.index()] == 1;
        for rule in self.program.rules().filter(|rule| rule.sum.is_none()) {
            let mut open = self.open(rule);
            match (rule.kind, rule.head, open.next(), open.next()) {
                (Head::Choice, head, None, _) => head.iter().for_each(|atom| guesses[atom.index()] += 1),
                (Head::Disjunction, pair @ [_, _], None, _) if pair.iter().all(is_defined_once) => {
                    pair.iter().for_each(|atom| guesses[atom.index()] += 1);
                }
                (Head::Disjunction, [atom], Some(only), None)
                    if !only.is_positive() && is_defined_once(atom) =>
                {
                    unless[atom.index()] = Some(only.atom().index());
                }
                _ => {}
            }
        }
        let is_free = |atom: usize| {
            let is_in_even_loop =
                unless[atom].is_some_and(|other| other != atom && unless[other] == Some(atom));
            is_in_even_loop || guesses[atom] > 0 && guesses[atom] == self.definitions[atom]
        };
        (0..atoms).map(is_free).collect()
    }

    /// A weighted atom that a constraint, or an aggregate in one, reads beside another and nothing else. The
    /// two sides of one guess exclude each other as by a constraint.
    fn constrained_atom(&self, is_weighted: &[bool]) -> Option<Atom> {
        let tied = |rule: Rule<'a>| {
            let first = self.open(rule).next()?.atom();
            let is_direct = self.open(rule).all(|literal| is_weighted[literal.atom().index()]);
            (is_direct && self.open(rule).any(|literal| literal.atom() != first)).then_some(first)
        };
        let mut carried: Vec<Option<Atom>> = vec![None; self.program.atom_count()];
        for _ in 0..DEPTH {
            for rule in self.program.rules().filter(|rule| rule.kind == Head::Disjunction) {
                let is_carried = self.open(rule).all(|literal| carried[literal.atom().index()].is_some());
                let below =
                    self.open(rule).next().filter(|_| is_carried).and_then(|l| carried[l.atom().index()]);
                match (rule.head, below) {
                    ([], _) if below.or(tied(rule)).is_some() => return below.or(tied(rule)),
                    ([atom], None)
                        if is_weighted[atom.index()]
                            && self.open(rule).any(|literal| is_weighted[literal.atom().index()]) =>
                    {
                        return Some(*atom);
                    }
                    ([atom], _) if self.definitions[atom.index()] == 1 => {
                        carried[atom.index()] = below.or(tied(rule).filter(|_| rule.sum.is_some()));
                    }
                    ([atom, other], _) if is_weighted[atom.index()] && is_weighted[other.index()] => {
                        return Some(*atom);
                    }
                    _ => {}
                }
            }
        }
        None
    }
}
