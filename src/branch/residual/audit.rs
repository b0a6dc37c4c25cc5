//! Works out from scratch what [`Residual`] keeps up step by step. Debug builds compare the two.

use std::collections::BTreeSet;

use super::fingerprint::{Fingerprint, mix};
use super::{Node, Residual, Summary};
use crate::branch::propagate::Propagator;
use crate::program::{Atom, Literal};

impl Residual<'_> {
    /// Panics unless `summary` is that of the component at hand, which is propagated and reduced.
    pub fn audit(&self, summary: Summary, propagator: &Propagator<'_>) {
        let graph = &self.structure.graph;
        let variables: Vec<Node> =
            (0..graph.first_clause).filter(|&node| propagator.is_open(Atom(node))).collect();
        assert_eq!(variables.len(), summary.size as usize, "the size of a component");
        assert!(variables.iter().all(|&variable| self.is_live(variable)), "an open variable is live");

        let neighbours = variables.iter().flat_map(|&variable| &graph.neighbours[variable as usize]);
        let neighbours: BTreeSet<Node> = neighbours.copied().filter(|&node| self.is_live(node)).collect();
        let mut parts: Vec<Fingerprint> =
            variables.iter().map(|&variable| self.structure.fingerprints.nodes[variable as usize]).collect();
        let mut shortened = BTreeSet::new();
        for node in neighbours {
            if node < graph.first_clause {
                assert!(propagator.is_open(Atom(node)), "no binary clause leaves a component");
            } else if node < graph.first_counter {
                // Clauses that say the same count once, but only among those that were foreseen to.
                let may_repeat = self.structure.fingerprints.may_repeat[(node - graph.first_clause) as usize];
                shortened.extend(
                    self.shortened(node, propagator).map(|open| (open, (!may_repeat).then_some(node))),
                );
            } else if node < graph.first_sum {
                parts.push(self.counter_summand(node, propagator).expect("a live counter asks something"));
            } else {
                parts.push(self.loop_sum_summand(node, propagator).expect("a live loop sum asks something"));
            }
        }
        let of_clause = |(clause, _): &(Vec<Literal>, _)| {
            mix(clause
                .iter()
                .map(|&literal| self.structure.fingerprints.of(literal))
                .fold(0, u128::wrapping_add))
        };
        parts.extend(shortened.iter().map(of_clause));
        assert_eq!(parts.into_iter().fold(0, u128::wrapping_add), summary.key, "the key of a component");
    }

    /// The open literals of a live clause, unless it has all its literals.
    fn shortened(&self, clause: Node, propagator: &Propagator<'_>) -> Option<Vec<Literal>> {
        let literals = &self.constraints.clauses[(clause - self.structure.graph.first_clause) as usize];
        let open: Vec<Literal> =
            literals.iter().copied().filter(|&literal| !propagator.is_false(literal)).collect();
        assert!(open.len() > 1, "propagation leaves no unit clause");
        assert!(
            open.iter().all(|literal| propagator.is_open(literal.atom())),
            "a live clause lies in one component"
        );
        (open.len() < literals.len()).then_some(open)
    }
}
