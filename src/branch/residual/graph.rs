//! Which variables and constraints touch each other. A binary clause is just an edge.

use crate::branch::constraints::Constraints;
use crate::lists::Lists;
use crate::program::Atom;

/// A variable, or after those a long clause, a counter or a loop sum.
pub type Node = u32;

pub struct Graph {
    pub first_clause: Node,
    pub first_counter: Node,
    pub first_sum: Node,
    pub neighbours: Lists<Node>,
    /// For each literal, its long clauses.
    pub clauses: Lists<Node>,
    /// For each variable, its counters and loop sums.
    pub sums: Lists<Node>,
}

impl Graph {
    pub fn new(constraints: &Constraints) -> Self {
        let first_clause = constraints.variables as Node;
        let first_counter = first_clause + constraints.clauses.len() as Node;
        let first_sum = first_counter + constraints.counters.len() as Node;
        let mut scopes = Lists::default();
        constraints.clauses.iter().for_each(|clause| scopes.push(clause.iter().map(|l| l.atom().0)));
        let mut add = |variables: &mut dyn Iterator<Item = Atom>| {
            let mut variables: Vec<Atom> = variables.filter(|&v| v != constraints.always.atom()).collect();
            variables.sort_unstable();
            variables.dedup();
            scopes.push(variables.into_iter().map(|variable| variable.0));
        };
        for counter in &constraints.counters {
            let thresholds = counter.thresholds.iter().map(|threshold| threshold.1);
            add(&mut counter.terms.iter().map(|term| term.0).chain(thresholds).map(|literal| literal.atom()));
        }
        for terms in constraints.derivations.iter().take(constraints.loop_sums) {
            let members = terms.iter().filter_map(|term| Some(term.member?.0));
            add(&mut terms.iter().map(|term| term.when.atom()).chain(members));
        }
        let incidences =
            scopes.iter().zip(first_clause..).flat_map(|(scope, node)| scope.iter().map(move |&v| (v, node)));
        let edges =
            constraints.binaries.iter().map(|[a, b]| (a.atom().0, b.atom().0)).chain(incidences.clone());
        let clauses = constraints.clauses.iter().zip(first_clause..);
        Self {
            first_clause,
            first_counter,
            first_sum,
            neighbours: Lists::group(
                constraints.variables + scopes.len(),
                edges.flat_map(|(a, b)| [(a as usize, b), (b as usize, a)]),
            ),
            clauses: Lists::group(
                2 * constraints.variables,
                clauses.flat_map(|(clause, node)| clause.iter().map(move |literal| (literal.index(), node))),
            ),
            sums: Lists::group(
                constraints.variables,
                incidences.filter(|pair| pair.1 >= first_counter).map(|(v, node)| (v as usize, node)),
            ),
        }
    }

    pub fn len(&self) -> usize {
        self.neighbours.len()
    }
}
