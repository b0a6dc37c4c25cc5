//! The formula's constraints on graphs: some vertices must be connected to a root, perhaps without a cycle.
//!
//! The passes before have brought paths, tours, trees and connectivity to one form: pairs of opposite loop rules,
//! with a counter of the edges for a tree. This last step reads that form, and cuts that a saturation checks. The
//! formula then has each such constraint twice, and an engine takes one of the two. The tables take the [`Graph`],
//! whose rows are partitions. The branch engine takes the loop rules, clauses and counters, which propagate.

mod cuts;
mod forest;
mod graph;
mod guesses;
mod symmetry;

use std::cell::OnceCell;

use serde::{Deserialize, Serialize};

use self::cuts::Clause;
pub use self::graph::{Graph, Link, MOST_SWITCHES};
use self::guesses::Readers;
use self::symmetry::Rules;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Literal};
use crate::simplify::formula::{Formula, LoopRule, Term};
use crate::simplify::loops::connected_cycles;
use crate::simplify::tuning::LoopPasses;
use crate::watch::Watch;

/// The graphs of a compact formula, and what they stand in for.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Graphs {
    pub all: Vec<Graph>,
    /// For each atom its cycle, and for each cycle whether a graph replaces its rules and sums.
    pub cycles: Vec<u32>,
    pub is_replaced: Vec<bool>,
    /// Indices into the formula, in order.
    pub replaced_clauses: Vec<u32>,
    pub replaced_counters: Vec<usize>,
    /// Conjunctions that must not hold.
    pub rejected: Vec<Term>,
    /// The literals that said whether a member is true, and that the graphs leave false.
    pub spared: Vec<Literal>,
}

impl Graphs {
    /// The `observed` variables keep their meaning.
    pub fn new(formula: &Formula, observed: &[bool], tuning: &LoopPasses, watch: &Watch) -> Result<Self> {
        let (cycles, count) = connected_cycles(formula);
        let mut found = Self { is_replaced: vec![false; count], ..Self::default() };
        let cycle = |atom: Atom| cycles[atom.index()] as usize;
        let atoms = (0..cycles.len() as u32).map(Atom).filter(|atom| formula.is_cyclic[atom.index()]);
        let members = Lists::group(count, atoms.map(|atom| (cycle(atom), atom)));
        let rules = formula.loop_rules.iter().enumerate().map(|(at, rule)| (cycle(rule.heads[0].0), at));
        let sums = formula.loop_sums.iter().enumerate();
        let sums =
            sums.filter_map(|(at, sum)| Some((cycle(sum.terms.iter().find_map(|term| term.member)?.0), at)));
        let (rules, sums, readers) = (Lists::group(count, rules), Lists::group(count, sums), OnceCell::new());
        for cycle in (0..count).filter(|_| tuning.graphs) {
            watch.tick(if rules[cycle].len() > 256 { 0 } else { cycle })?;
            let (members, loop_rules) =
                (&members[cycle], rules[cycle].iter().map(|&rule| &formula.loop_rules[rule]));
            let is_linear = loop_rules.clone().all(|rule| rule.heads.len() == 1 && rule.body.len() <= 1);
            let graph = if is_linear && sums[cycle].is_empty() {
                let rules = linear_rules(formula, loop_rules);
                let readers = || readers.get_or_init(|| Readers::new(formula, observed));
                found.symmetric(members, &rules, tuning.lazy_members.then_some(readers))
            } else {
                let sums = sums[cycle].iter().map(|&sum| Clause::of_sum(&formula.loop_sums[sum]));
                let clauses = loop_rules.map(Clause::of_rule).chain(sums).collect::<Option<_>>();
                clauses.and_then(|clauses| cuts::connectivity(members, clauses))
            };
            found.is_replaced[cycle] = graph.is_some();
            found.all.extend(graph);
        }
        found.replaced_counters = forest::find(&mut found.all, &formula.counters);
        found.replaced_clauses.sort_unstable();
        Ok(Self { cycles, ..found })
    }

    fn symmetric<'a>(
        &mut self,
        members: &[Atom],
        rules: &Rules,
        readers: Option<impl Fn() -> &'a Readers<'a>>,
    ) -> Option<Graph> {
        let (links, unmet) = rules.links()?;
        let mut graph = Graph { members: members.into(), links, ..Graph::default() };
        let readers = readers.filter(|_| unmet.is_empty() && !rules.truths.is_empty());
        if let Some(clauses) = readers.and_then(|readers| readers().remove_guesses(rules, &mut graph)) {
            self.replaced_clauses.extend(clauses);
            // Either value would do for a variable that nothing reads.
            let truths = members.iter().filter_map(|member| rules.truths.get(member));
            self.spared.extend(truths);
        }
        self.rejected.extend(unmet.iter().map(|pair| Term::from_slice(pair)));
        Some(graph)
    }
}

fn linear_rules<'a>(formula: &Formula, loop_rules: impl Iterator<Item = &'a LoopRule>) -> Rules {
    let mut rules = Rules::default();
    for LoopRule { when, heads, body } in loop_rules {
        let (member, other) = (heads[0].0, body.first().copied());
        let truth: Literal = formula.atoms.literal(member.positive());
        if other.is_none() && when[..] == [!truth] {
            rules.truths.insert(member, truth);
        }
        if other != Some(member) {
            rules.arcs.push(Link { member, other, when: when.clone() });
        }
    }
    rules
}
