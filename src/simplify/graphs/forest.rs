//! Reads "connected, with no more links than that takes" as "connected, without a cycle".
//!
//! It takes a link for each member to connect all to the root, and one more just if links close a cycle. A
//! row's partition shows that at once, while a counter would run through the whole graph.

use rustc_hash::FxHashMap;

use super::graph::Graph;
use crate::program::{Atom, Literal};
use crate::simplify::formula::Counter;

/// A sum of variables and a constant.
#[derive(Default)]
struct Linear {
    weights: FxHashMap<Atom, i64>,
    constant: i64,
}

impl Linear {
    fn add(&mut self, literal: Literal, weight: i64) {
        if literal == Literal::TRUE || !literal.is_positive() {
            self.constant += weight;
        }
        if literal != Literal::TRUE {
            *self.weights.entry(literal.atom()).or_default() +=
                if literal.is_positive() { weight } else { -weight };
        }
    }
}

/// Marks the graphs that are forests, and gives the counters that said so.
pub fn find(graphs: &mut [Graph], counters: &[Counter]) -> Vec<usize> {
    let is_eligible =
        |graph: &Graph| graph.terminals.is_none() && graph.links.iter().all(|link| link.when.len() <= 1);
    let mut graph_of = FxHashMap::default();
    for (index, graph) in graphs.iter().enumerate().filter(|(_, graph)| is_eligible(graph)) {
        graph_of
            .extend(graph.links.iter().flat_map(|link| &link.when).map(|literal| (literal.atom(), index)));
    }
    let mut found = Vec::new();
    for (index, counter) in counters.iter().enumerate().filter(|(_, counter)| counter.thresholds.is_empty()) {
        let touched = counter.terms.iter().map(|term| graph_of.get(&term.0.atom()).copied());
        let Some(mut touched) = touched.collect::<Option<Vec<_>>>() else { continue };
        touched.sort_unstable();
        touched.dedup();
        if counts_links(counter, touched.iter().map(|&graph| &graphs[graph])) {
            touched.iter().for_each(|&graph| graphs[graph].is_forest = true);
            found.push(index);
        }
    }
    found
}

/// Whether the counter says that no more links hold than there are members, and allows that many.
fn counts_links<'a>(counter: &Counter, graphs: impl Iterator<Item = &'a Graph> + Clone) -> bool {
    // Most counters are at one vertex, and must not each cost a pass over the graph.
    if graphs.clone().map(|graph| graph.links.len()).sum::<usize>() > 8 * counter.terms.len() {
        return false;
    }
    let mut excess = Linear::default();
    counter.terms.iter().for_each(|&(literal, weight)| excess.add(literal, weight));
    for graph in graphs {
        graph
            .links
            .iter()
            .for_each(|link| excess.add(link.when.first().copied().unwrap_or(Literal::TRUE), -1));
        excess.constant += graph.members.len() as i64;
    }
    excess.weights.values().all(|&weight| weight == 0)
        && counter.upper == excess.constant
        && counter.lower <= counter.upper
}
