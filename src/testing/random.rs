//! Random programs, as plain lists of rules so that they shrink well.

use std::fmt;

use proptest::collection::vec;
use proptest::prelude::*;

use crate::program::{Atom, Head, Literal, Program, Rule};

#[derive(Clone)]
pub struct PlainRule {
    pub choice: bool,
    pub head: Vec<u32>,
    /// Atom, whether it is positive, and its weight (used only with a bound).
    pub body: Vec<(u32, bool, u32)>,
    pub bound: Option<i64>,
}

/// One line for each rule, also in the report of a failure.
impl fmt::Debug for PlainRule {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.choice { "choice" } else { "disjunction" };
        write!(out, "{kind} {:?} :- {:?} {:?}", self.head, self.bound, self.body)
    }
}

#[derive(Clone, Debug)]
pub struct Plain {
    pub atoms: u32,
    pub rules: Vec<PlainRule>,
    /// Priority, atom, whether it is positive, and weight.
    pub minimize: Vec<(i32, u32, bool, i32)>,
}

impl Plain {
    /// Atom numbers are taken modulo `atoms`. Atom `i` is shown as `a(i)`.
    pub fn program(&self) -> Program {
        let atom = |number: u32| Atom(number % self.atoms);
        let literal =
            |number, positive| if positive { atom(number).positive() } else { atom(number).negative() };
        let mut program = Program::default();
        for number in 0..self.atoms {
            let atom = program.new_atom();
            program.add_output(format!("a({number})").as_bytes(), &[atom.positive()]);
        }
        for rule in &self.rules {
            let head: Vec<Atom> = rule.head.iter().map(|&number| atom(number)).collect();
            let body: Vec<Literal> = rule.body.iter().map(|term| literal(term.0, term.1)).collect();
            let weights: Vec<u32> = rule.body.iter().map(|term| term.2).collect();
            let kind = if rule.choice { Head::Choice } else { Head::Disjunction };
            let sum = rule.bound.map(|bound| (&weights[..], bound));
            program.add_rule(Rule { kind, head: &head, body: &body, sum });
        }
        for &(priority, number, positive, weight) in &self.minimize {
            program.add_minimize(priority, [(literal(number, positive), weight)]);
        }
        program
    }
}

pub fn rule() -> impl Strategy<Value = PlainRule> {
    let term = || (0..60u32, prop::bool::weighted(0.75), prop_oneof![3 => Just(1), 2 => 0..5u32]);
    let shaped = move |choice, head: std::ops::Range<usize>, body: std::ops::Range<usize>, weighted| {
        let bound = if weighted { (-1..7i64).prop_map(Some).boxed() } else { Just(None).boxed() };
        (vec(0..60u32, head), vec(term(), body), bound).prop_map(move |(head, body, bound)| PlainRule {
            choice,
            head,
            body,
            bound,
        })
    };
    prop_oneof![
        4 => shaped(true, 1..4, 0..1, false),
        2 => shaped(true, 0..4, 0..4, false),
        10 => shaped(false, 1..2, 1..3, false),
        2 => shaped(false, 1..2, 0..7, false),
        3 => shaped(false, 2..4, 0..3, false),
        1 => shaped(false, 2..7, 0..4, false),
        2 => shaped(false, 0..1, 2..5, false),
        3 => shaped(false, 1..2, 1..7, true),
        1 => shaped(false, 0..4, 1..7, true),
        1 => shaped(true, 1..3, 1..7, true),
    ]
}

/// Programs of up to `atoms` atoms and `rules` rules of every kind; half of them minimize.
pub fn programs(atoms: u32, rules: usize) -> impl Strategy<Value = Plain> {
    let minimize = prop_oneof![Just(Vec::new()), vec((-1..2, 0..60u32, any::<bool>(), -3..4), 1..7)];
    (1..=atoms, vec(rule(), 0..=rules), minimize).prop_map(|(atoms, rules, minimize)| Plain {
        atoms,
        rules,
        minimize,
    })
}
