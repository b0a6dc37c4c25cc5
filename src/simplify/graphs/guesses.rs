//! Spares the guess of which members are true, where nothing but their own rules asks.
//!
//! Clauses make a member true if a link joins it to a true one, and it must then be founded. So it is true
//! just if it is connected to the root, and the links decide that. What is left to ask is that the members
//! that must be true are connected. Keeps the count: the variables that go had one value in each solution.

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{Graph, Link};
use super::symmetry::Rules;
use crate::lists::Lists;
use crate::program::Literal;
use crate::simplify::formula::{Formula, Term};

/// Who reads each variable.
pub struct Readers<'a> {
    formula: &'a Formula,
    clauses: Lists<u32>,
    /// How many other constraints, loop rules and queries do.
    others: Vec<u32>,
}

impl<'a> Readers<'a> {
    pub fn new(formula: &'a Formula, observed: &[bool]) -> Self {
        let mut others: Vec<u32> = observed.iter().map(|&is_observed| is_observed.into()).collect();
        let supports = formula.supports.iter().flat_map(|support| support.terms.iter().flatten());
        let counters = formula.counters.iter().flat_map(|counter| {
            counter
                .terms
                .iter()
                .map(|term| &term.0)
                .chain(counter.thresholds.iter().map(|threshold| &threshold.1))
        });
        let rules = formula.loop_rules.iter();
        let rules = rules.flat_map(|rule| rule.when.iter().chain(rule.heads.iter().map(|head| &head.1)));
        let sums = formula.loop_sums.iter().flat_map(|sum| &sum.terms).map(|term| &term.when);
        let literals = supports.chain(counters).chain(rules).chain(sums);
        literals
            .filter(|literal| !literal.is_constant())
            .for_each(|literal| others[literal.atom().index()] += 1);
        let pairs = formula.clauses.iter().zip(0..);
        let pairs =
            pairs.flat_map(|(clause, at)| clause.iter().map(move |literal| (literal.atom().index(), at)));
        Self { formula, clauses: Lists::group(others.len(), pairs), others }
    }

    /// Takes the members' variables out of `graph`, and gives the clauses that go with them.
    pub fn remove_guesses(&self, rules: &Rules, graph: &mut Graph) -> Option<Vec<u32>> {
        let mut uses: FxHashMap<_, u32> = rules.truths.values().map(|truth| (truth.atom(), 0)).collect();
        for literal in rules.arcs.iter().flat_map(|arc| &arc.when) {
            uses.entry(literal.atom()).and_modify(|uses| *uses += 1);
        }
        let is_private = uses.iter().all(|(variable, &uses)| self.others[variable.index()] == uses);
        (is_private && uses.len() == rules.truths.len()).then_some(())?;
        let (mut links, mut closure) = (Vec::new(), FxHashSet::default());
        for link in graph.links.iter().filter(|link| !rules.is_guard(link)) {
            let truths = [Some(link.member), link.other]
                .map(|end| end.map_or(Literal::TRUE, |member| rules.truth(member)));
            let is_truth = |literal: &Literal| link.other.is_some() && truths.contains(literal);
            let when: Term = link.when.iter().copied().filter(|literal| !is_truth(literal)).collect();
            when.iter().all(|literal| !uses.contains_key(&literal.atom())).then_some(())?;
            for [tail, head] in [truths, [truths[1], truths[0]]] {
                if head != Literal::TRUE {
                    let literals = when.iter().map(|&literal| !literal).chain([!tail, head]);
                    let mut clause: Term = literals.filter(|&literal| literal != Literal::FALSE).collect();
                    clause.sort_unstable();
                    closure.insert(clause);
                }
            }
            links.push(Link { when, ..*link });
        }
        let clauses: Vec<u32> =
            uses.keys().flat_map(|variable| &self.clauses[variable.index()]).copied().collect();
        let present: FxHashSet<Term> =
            clauses.iter().map(|&clause| self.formula.clauses[clause as usize].into()).collect();
        (present == closure).then_some(())?;
        let terminals = graph.members.iter().copied().filter(|member| !rules.truths.contains_key(member));
        (graph.links, graph.terminals) = (links, Some(terminals.collect()));
        Some(clauses)
    }
}
