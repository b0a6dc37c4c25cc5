//! Greedy elimination orders for variables that functions tie together.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use crate::error::Result;
use crate::lists::Lists;
use crate::simplify::components::strong_components;
use crate::watch::Watch;

/// For each variable, the sorted variables that share a function with it.
pub type Neighbours = Vec<Vec<u32>>;

pub fn neighbours<'a>(variables: usize, scopes: impl Iterator<Item = &'a [u32]>) -> Neighbours {
    let mut graph = vec![Vec::new(); variables];
    for scope in scopes {
        for &variable in scope {
            graph[variable as usize].extend(scope.iter().filter(|&&other| other != variable));
        }
    }
    for list in &mut graph {
        list.sort_unstable();
        list.dedup();
    }
    graph
}

/// For each node of an undirected graph, a number below `nodes` that it shares with just its component.
pub fn components(nodes: usize, edges: &[[usize; 2]], watch: &Watch) -> Result<Vec<u32>> {
    let both = edges.iter().flat_map(|&[a, b]| [(a, b as u32), (b, a as u32)]);
    strong_components(&Lists::group(nodes, both), watch)
}

/// A tree decomposition with a bag for each variable: the variable and its separator.
pub struct Elimination {
    /// The variables, each before those of its separator.
    pub order: Vec<u32>,
    /// For each variable, its place in the order.
    pub ranks: Vec<u32>,
    /// For each variable, its neighbours when it was eliminated.
    pub separators: Neighbours,
}

impl Elimination {
    /// Always takes the variable of the least `cost`, and of those the last. A cost may depend on the edges
    /// among the variable's neighbours. `None` once a cost is `u64::MAX`.
    pub fn greedy(
        mut graph: Neighbours,
        cost: impl Fn(&Neighbours, u32) -> u64,
        watch: &Watch,
    ) -> Result<Option<Self>> {
        let variables = 0..graph.len() as u32;
        let mut costs = Vec::from_iter(variables.clone().map(|variable| cost(&graph, variable)));
        let mut queue = BTreeSet::from_iter(costs.iter().copied().zip(variables.map(Reverse)));
        let (mut order, mut ranks, mut touched) = (Vec::<u32>::new(), vec![0; graph.len()], Vec::new());
        while let Some((least, Reverse(variable))) = queue.pop_first() {
            watch.check()?;
            if least == u64::MAX {
                return Ok(None);
            }
            let separator = std::mem::take(&mut graph[variable as usize]);
            for &other in &separator {
                let list = &mut graph[other as usize];
                list.remove(list.partition_point(|&next| next < variable));
            }
            // What is left of the last separator is a clique already.
            let is_clique = order.last().map(|&last| &graph[last as usize]).is_some_and(|last| {
                last.len() == separator.len() + 1 && last.binary_search(&variable).is_ok()
            });
            if !is_clique {
                fill(&mut graph, &separator, &mut touched);
            }
            touched.extend(&separator);
            touched.sort_unstable();
            touched.dedup();
            for other in touched.drain(..) {
                let old = std::mem::replace(&mut costs[other as usize], cost(&graph, other));
                queue.remove(&(old, Reverse(other)));
                queue.insert((costs[other as usize], Reverse(other)));
            }
            ranks[variable as usize] = order.len() as u32;
            order.push(variable);
            graph[variable as usize] = separator;
        }
        Ok(Some(Self { order, ranks, separators: graph }))
    }

    /// Of the variables of a bag or a function, the one that is eliminated first.
    pub fn first_of(&self, scope: &[u32]) -> Option<u32> {
        scope.iter().copied().min_by_key(|&variable| self.ranks[variable as usize])
    }

    pub fn parent(&self, variable: u32) -> Option<u32> {
        self.first_of(&self.separators[variable as usize])
    }
}

/// Makes `clique` one. `touched` gets the variables that have a new edge between two neighbours.
fn fill(graph: &mut Neighbours, clique: &[u32], touched: &mut Vec<u32>) {
    for (index, &a) in clique.iter().enumerate() {
        for &b in &clique[..index] {
            let Err(place) = graph[a as usize].binary_search(&b) else { continue };
            let mut lists = [&graph[a as usize], &graph[b as usize]];
            lists.sort_by_key(|list| list.len());
            touched.extend(lists[0].iter().filter(|next| lists[1].binary_search(next).is_ok()));
            graph[a as usize].insert(place, b);
            let list = &mut graph[b as usize];
            list.insert(list.partition_point(|&next| next < a), a);
        }
    }
}
