//! A ground program with probabilistic choices.

use dashu_ratio::RBig;

use crate::program::{Atom, Head, Literal, Program, Rule};

/// The weight of an outcome.
#[derive(Clone, Debug, PartialEq)]
pub enum Chance {
    Fixed(RBig),
    /// One of the numbers that each row of a batch brings.
    Parameter(u32),
}

#[derive(Clone, Debug)]
pub struct Outcome {
    pub head: Option<Atom>,
    pub chance: Chance,
}

/// A ground instance of an annotated clause. Its coin shows one of the outcomes, independently of all other
/// coins. If the body holds, that outcome's head is derived.
#[derive(Clone, Debug)]
pub struct Choice {
    pub body: Vec<Literal>,
    /// Not empty. Fixed chances add up to 1.
    pub outcomes: Vec<Outcome>,
    /// The clause of which this is an instance. With one, there is an outcome for each of its heads, in their
    /// order, even if nothing reads the head; and then one for no head. Learning relies on that.
    pub origin: Option<Origin>,
}

/// Where an annotated clause starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Origin {
    /// An index into the legend's files.
    pub file: u32,
    pub line: u32,
    /// How many annotated clauses start before it on that line.
    pub rank: u32,
}

impl Choice {
    pub fn heads(&self) -> impl Iterator<Item = Atom> + Clone {
        self.outcomes.iter().filter_map(|outcome| outcome.head)
    }
}

#[derive(Clone, Debug, Default)]
pub struct ChoiceProgram {
    pub program: Program,
    pub choices: Vec<Choice>,
    /// One for each atom.
    pub labels: Vec<Label>,
}

/// What the name of an atom suggests. It guides the encoding, and has no bearing on any weight.
#[derive(Clone, Copy, Debug, Default)]
pub struct Label {
    /// Shared by the atoms of one predicate; 0 without a name.
    pub predicate: u32,
    /// The last argument, if that is a number.
    pub number: i32,
}

/// Adds a normal rule or, without a head, a constraint. The body may hold constants.
pub fn add_rule(program: &mut Program, head: Option<Atom>, body: impl IntoIterator<Item = Literal>) {
    add(program, Head::Disjunction, head.as_slice(), body);
}

/// Adds `{ head } :- body.`
pub fn add_choice_rule(program: &mut Program, head: Atom, body: impl IntoIterator<Item = Literal>) {
    add(program, Head::Choice, &[head], body);
}

fn add(program: &mut Program, kind: Head, head: &[Atom], body: impl IntoIterator<Item = Literal>) {
    let body: smallvec::SmallVec<[Literal; 8]> =
        body.into_iter().filter(|&literal| literal != Literal::TRUE).collect();
    if !body.contains(&Literal::FALSE) {
        program.add_rule(Rule { kind, head, body: &body, sum: None });
    }
}

/// Whether the body of the rule decides its head.
pub fn is_normal(rule: &Rule<'_>) -> bool {
    rule.kind == Head::Disjunction && rule.head.len() == 1
}
