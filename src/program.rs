//! The ground program: what every reader makes and every algorithm takes.
//!
//! Readers translate externals, assumptions and clauses into rules, so nothing later knows of them.

use dashu_ratio::RBig;
use serde::{Deserialize, Serialize};

use crate::lists::Lists;

/// An atom, numbered densely from 0. Input numbers are translated once, on reading.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Atom(pub u32);

impl Atom {
    /// A literal adds a sign, and the two highest are the constants.
    const MOST: usize = (1 << 31) - 1;

    /// For whoever adds atoms or variables: the readers' limit leaves room, but helpers have none of their own.
    #[inline]
    pub fn new(index: usize) -> Self {
        assert!(index < Self::MOST, "atoms and helpers are fewer than 2^31");
        Self(index as u32)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub fn positive(self) -> Literal {
        Literal(self.0 << 1)
    }

    #[inline]
    pub fn negative(self) -> Literal {
        !self.positive()
    }
}

/// An atom or its default negation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Literal(u32);

impl Literal {
    /// Stand-ins for a literal whose value is known. No rule of a program holds them.
    pub const TRUE: Self = Self(u32::MAX - 1);
    pub const FALSE: Self = Self(u32::MAX);

    #[inline]
    pub fn is_constant(self) -> bool {
        self >= Self::TRUE
    }

    /// Dense from 0, with a literal next to its negation.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub fn from_index(index: usize) -> Self {
        Self(index as u32)
    }

    /// This literal, or its negation if `positive` is false.
    #[inline]
    pub fn signed(self, positive: bool) -> Self {
        Self(self.0 ^ u32::from(!positive))
    }

    #[inline]
    pub fn atom(self) -> Atom {
        Atom(self.0 >> 1)
    }

    #[inline]
    pub fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }
}

impl std::ops::Not for Literal {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Head {
    /// At least one of the atoms; with none, a constraint.
    Disjunction,
    Choice,
}

/// A rule as it was read: atoms and literals may repeat, and weights of repeated literals add up.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rule<'a> {
    pub kind: Head,
    pub head: &'a [Atom],
    pub body: &'a [Literal],
    /// One weight for each body literal, and the bound that the true ones must reach. `None` for a
    /// conjunction.
    pub sum: Option<(&'a [u32], i64)>,
}

impl<'a> Rule<'a> {
    /// The body's literals with their weights, which are 1 in a conjunction.
    pub fn weighted(&self) -> impl Iterator<Item = (Literal, u64)> + Clone {
        let weight = |index: usize| self.sum.map_or(1, |(weights, _)| u64::from(weights[index]));
        self.body.iter().enumerate().map(move |(index, &literal)| (literal, weight(index)))
    }

    /// The weight that the true literals of [`Self::weighted`] must reach.
    pub fn bound(&self) -> u64 {
        self.sum.map_or(self.body.len() as u64, |(_, bound)| bound.max(0) as u64)
    }

    /// The atoms of head and body, with repeats.
    pub fn atoms(&self) -> impl Iterator<Item = Atom> + Clone + use<'a> {
        self.head.iter().copied().chain(self.body.iter().map(|literal| literal.atom()))
    }
}

/// All minimize statements of one priority.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Level {
    pub priority: i32,
    pub terms: Vec<(Literal, i32)>,
}

/// A `#heuristic` statement that sets a level or a sign. Only domRec reads these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Heuristic {
    pub atom: Atom,
    pub level: Option<i32>,
    pub sign: Option<i32>,
    pub priority: i32,
    pub is_conditional: bool,
}

/// The weights of an atom when true and when false.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Weight {
    pub when_true: RBig,
    pub when_false: RBig,
}

/// What a DIMACS file says beyond its clauses. Variable `v` is atom `v - 1`, chosen freely and shown as `v`.
/// Hidden atoms for parities and a factor follow the variables.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Cnf {
    /// `Some` if the file asks for a weighted count.
    pub weights: Option<Vec<(Atom, Weight)>>,
    /// The atom and the name of each line `c 7 Name`. Prose may look like that, so the atom may not exist.
    pub named: Vec<Atom>,
    pub names: Lists<u8>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Program {
    atoms: u32,
    /// For each rule its kind of head and, with a weight body, its index in `weights` and `bounds`.
    kinds: Vec<(Head, Option<u32>)>,
    heads: Lists<Atom>,
    bodies: Lists<Literal>,
    weights: Lists<u32>,
    bounds: Vec<i64>,
    names: Lists<u8>,
    conditions: Lists<Literal>,
    /// Highest priority first.
    pub minimize: Vec<Level>,
    /// The atoms of all projection statements, if there is one. For CNF they apply unasked.
    pub projection: Option<Vec<Atom>>,
    pub heuristics: Vec<Heuristic>,
    pub cnf: Option<Cnf>,
}

impl Program {
    /// A program of `atoms` atoms and nothing else.
    pub fn with_atoms(atoms: usize) -> Self {
        Self { atoms: Atom::new(atoms).0, ..Self::default() }
    }

    pub fn atom_count(&self) -> usize {
        self.atoms as usize
    }

    pub fn new_atom(&mut self) -> Atom {
        let atom = Atom::new(self.atom_count());
        self.atoms += 1;
        atom
    }

    pub fn add_rule(&mut self, rule: Rule<'_>) {
        let sum = rule.sum.map(|(weights, bound)| {
            assert_eq!(weights.len(), rule.body.len());
            self.weights.push(weights.iter().copied());
            self.bounds.push(bound);
            self.bounds.len() as u32 - 1
        });
        self.kinds.push((rule.kind, sum));
        self.heads.push(rule.head.iter().copied());
        self.bodies.push(rule.body.iter().copied());
    }

    /// The number of atoms, and of their occurrences in rules.
    pub fn size(&self) -> usize {
        self.atom_count() + self.heads.total() + self.bodies.total()
    }

    pub fn rule_count(&self) -> usize {
        self.kinds.len()
    }

    #[inline]
    pub fn rule(&self, index: usize) -> Rule<'_> {
        let (kind, sum) = self.kinds[index];
        let sum = sum.map(|sum| (&self.weights[sum as usize], self.bounds[sum as usize]));
        Rule { kind, head: &self.heads[index], body: &self.bodies[index], sum }
    }

    pub fn rules(&self) -> impl ExactSizeIterator<Item = Rule<'_>> + Clone {
        (0..self.rule_count()).map(|index| self.rule(index))
    }

    /// Adds to the level of `priority`; an empty statement still makes that level.
    #[cfg(test)]
    pub fn add_minimize(&mut self, priority: i32, terms: impl IntoIterator<Item = (Literal, i32)>) {
        let index = self.minimize.partition_point(|level| level.priority > priority);
        if self.minimize.get(index).is_none_or(|level| level.priority != priority) {
            self.minimize.insert(index, Level { priority, terms: Vec::new() });
        }
        self.minimize[index].terms.extend(terms);
    }

    /// Shows `name` in the answer sets where all of `condition` holds.
    pub fn add_output(&mut self, name: &[u8], condition: &[Literal]) {
        self.names.push(name.iter().copied());
        self.conditions.push(condition.iter().copied());
    }

    /// Every output statement as name and condition. A name may occur more than once.
    pub fn outputs(&self) -> impl ExactSizeIterator<Item = (&[u8], &[Literal])> + Clone {
        self.names.iter().zip(self.conditions.iter())
    }
}
