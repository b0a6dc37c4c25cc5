//! Peels off the vertices of low degree, which in a tree-like program are nearly all of them. What is left
//! is the core, the only part on which goatd's slower heuristics need to run.

use std::collections::VecDeque;

use goatd::Graph;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use crate::error::Result;
use crate::lists::Lists;
use crate::tables::network::Vertex;
use crate::watch::Watch;

/// Longer lists of neighbours are searched once for each pair of vertices.
const SHORT: usize = 24;
/// A vertex with this many neighbours is a hub.
const HUB: u32 = 32;
/// On fewer vertices a greedy order is quick, hubs or not.
const LARGE_CORE: usize = 1000;
const PEELED: u32 = u32::MAX;

pub struct Core {
    /// In the order of their elimination.
    pub peeled: Vec<Vertex>,
    /// The network's number for each vertex of `graph`.
    pub vertices: Vec<Vertex>,
    pub graph: Graph,
}

struct Adjacency {
    /// May still list peeled vertices.
    neighbours: Vec<SmallVec<[Vertex; 6]>>,
    degrees: Vec<u32>,
    known_edges: FxHashSet<(Vertex, Vertex)>,
}

impl Adjacency {
    #[inline]
    fn connect_all(&mut self, clique: &[Vertex]) {
        for (index, &a) in clique.iter().enumerate() {
            for &b in &clique[..index] {
                let lists = [a, b].map(|vertex| &self.neighbours[vertex as usize]);
                let (shorter, other) =
                    if lists[0].len() <= lists[1].len() { (lists[0], b) } else { (lists[1], a) };
                let is_known = shorter.len() > SHORT && !self.known_edges.insert((a.min(b), a.max(b)));
                if !is_known && !shorter.contains(&other) {
                    for (end, other) in [(a as usize, b), (b as usize, a)] {
                        self.neighbours[end].push(other);
                        self.degrees[end] += 1;
                    }
                }
            }
        }
    }

    /// Returns the neighbours.
    #[inline]
    fn eliminate(&mut self, vertex: Vertex) -> SmallVec<[Vertex; 6]> {
        self.degrees[vertex as usize] = PEELED;
        let mut clique = std::mem::take(&mut self.neighbours[vertex as usize]);
        clique.retain(|other| self.degrees[*other as usize] != PEELED);
        for &other in &clique {
            self.degrees[other as usize] -= 1;
            let list = &mut self.neighbours[other as usize];
            if let Some(index) = list.iter().take(SHORT).position(|&neighbour| neighbour == vertex) {
                list.swap_remove(index);
            }
        }
        self.connect_all(&clique);
        clique
    }

    /// Eliminates the trees that are left without the hubs, from their leaves up. A large decision tree over few
    /// variables is one, and its thousands of vertices would use up the time of any greedy order.
    fn peel_trees(&mut self, peeled: &mut Vec<Vertex>, watch: &Watch) -> Result<()> {
        let is_hub: Vec<bool> = self.degrees.iter().map(|&degree| degree >= HUB).collect();
        let mut queue: VecDeque<Vertex> = (0..is_hub.len() as u32).collect();
        while let Some(vertex) = queue.pop_front() {
            if is_hub[vertex as usize] || self.degrees[vertex as usize] > SHORT as u32 {
                continue;
            }
            let is_plain =
                |other: &&Vertex| !is_hub[**other as usize] && self.degrees[**other as usize] != PEELED;
            let mut plain = self.neighbours[vertex as usize].iter().filter(is_plain);
            if let (Some(&parent), None) = (plain.next(), plain.next()) {
                watch.tick(peeled.len())?;
                peeled.push(vertex);
                self.eliminate(vertex);
                queue.push_back(parent);
            }
        }
        Ok(())
    }
}

impl Core {
    /// Eliminates vertices of up to `most` neighbours, the lowest degree first. Among equals the oldest goes
    /// first, so that a long strip is eaten from both ends and gives two threads a half each.
    pub fn new(count: usize, cliques: &Lists<Vertex>, most: u32, watch: &Watch) -> Result<Self> {
        let mut graph = Adjacency {
            neighbours: vec![SmallVec::new(); count],
            degrees: vec![0; count],
            known_edges: FxHashSet::default(),
        };
        for (leaf, scope) in cliques.iter().enumerate() {
            watch.tick(leaf)?;
            graph.connect_all(scope);
        }
        let mut queues = vec![VecDeque::new(); most as usize + 1];
        let enqueue = |queues: &mut [VecDeque<Vertex>], vertex: Vertex, degree: u32| {
            queues.get_mut(degree as usize).into_iter().for_each(|queue| queue.push_back(vertex));
        };
        (0..).zip(&graph.degrees).for_each(|(vertex, &degree)| enqueue(&mut queues, vertex, degree));
        let mut peeled = Vec::with_capacity(count);
        while let Some((degree, vertex)) =
            (0..).zip(&mut queues).find_map(|(degree, queue)| Some((degree, queue.pop_front()?)))
        {
            if graph.degrees[vertex as usize] != degree {
                continue;
            }
            watch.tick(peeled.len())?;
            peeled.push(vertex);
            let clique = graph.eliminate(vertex);
            clique.iter().for_each(|&other| enqueue(&mut queues, other, graph.degrees[other as usize]));
        }
        if most > 2 && count - peeled.len() > LARGE_CORE {
            graph.peel_trees(&mut peeled, watch)?;
        }
        let is_left: Vec<bool> = graph.degrees.iter().map(|&degree| degree != PEELED).collect();
        let numbers = crate::tables::column::numbering(&is_left);
        let vertices: Vec<Vertex> = (0..count as u32).filter(|&vertex| is_left[vertex as usize]).collect();
        let edges = vertices.iter().flat_map(|&vertex| {
            let later = graph.neighbours[vertex as usize].iter().filter(|&&other| is_left[other as usize]);
            later.filter(move |&&other| other > vertex).map(move |&other| (vertex as usize, other as usize))
        });
        let graph = Graph::new(vertices.len() as u32, edges.map(|(a, b)| (numbers[a], numbers[b])));
        Ok(Self { peeled, vertices, graph })
    }
}
