//! Orders that sweep across the graph from one end to the other.
//!
//! A sweep adds one small table at a time to a single large one. On meshes that beats every branching tree,
//! where two large tables meet, even at a larger width. Greedy orders do not find it.

use crate::error::Result;
use crate::lists::Lists;
use crate::tables::network::{Network, Vertex};
use crate::watch::Watch;

const LANDMARKS: usize = 4;
/// How many of the narrowest sweeps are turned into trees.
const FINALISTS: usize = 3;
const FAR: u32 = u32::MAX;

/// The length of its front, and its order.
type Sweep = (f64, Vec<Vertex>);

struct Mesh<'a> {
    network: &'a Network,
    leaves: Lists<u32>,
    /// Vertices of far higher degree than the rest. They would make all distances short, and go last.
    is_hub: Vec<bool>,
}

/// The input's own order, and sweeps between each two of a few vertices that lie far apart. Leaves out those
/// that are far wider than a known tree of `width`.
pub fn sweeps(network: &Network, width: usize, watch: &Watch) -> Result<Vec<Vec<Vertex>>> {
    let mesh = Mesh::new(network);
    let input_order = mesh.input_order();
    let is_narrow = |front: f64| front < 1.5 * width as f64 + 2.0;
    let Some(mut orders) = mesh.sweeps(watch)? else { return Ok(Vec::new()) };
    orders.retain(|order| is_narrow(order.0));
    let input_order = is_narrow(mesh.front(&input_order)).then_some(input_order);
    let finalists = orders.into_iter().take(FINALISTS).map(|order| order.1).chain(input_order);
    Ok(finalists.flat_map(|order| [mesh.meeting_halfway(order.clone()), order]).collect())
}

/// The sweep with the shortest front, however long that is.
pub fn narrowest_sweep(network: &Network, watch: &Watch) -> Result<Option<Vec<Vertex>>> {
    Ok(Mesh::new(network).sweeps(watch)?.into_iter().flatten().next().map(|order| order.1))
}

/// The order in which the program was written, which often follows its meaning.
pub fn input_order(network: &Network) -> Vec<Vertex> {
    Mesh::new(network).input_order()
}

impl<'a> Mesh<'a> {
    fn new(network: &'a Network) -> Self {
        let leaves = network.scopes.transpose(network.kinds.len());
        let most = 24 + 8 * leaves.total() / leaves.len().max(1);
        Self { network, is_hub: leaves.iter().map(|of_vertex| of_vertex.len() > most).collect(), leaves }
    }

    /// The sweeps between each two landmarks, by their ascending [fronts](Self::front). `None` without a vertex.
    fn sweeps(&self, watch: &Watch) -> Result<Option<Vec<Sweep>>> {
        let Some(start) = self.in_largest_component() else { return Ok(None) };
        let mut distances = vec![self.distances(start)];
        for _ in 0..LANDMARKS {
            watch.check()?;
            // The square root favours a vertex that is far from all landmarks over one that is very far from some.
            let known = &distances[usize::from(distances.len() > 1)..];
            let remoteness =
                |vertex: usize| known.iter().map(|distances| (distances[vertex] as f32).sqrt()).sum::<f32>();
            let reached = (0..self.is_hub.len()).filter(|&vertex| known[0][vertex] != FAR);
            let landmark = reached.max_by(|&a, &b| remoteness(a).total_cmp(&remoteness(b))).unwrap_or(start);
            distances.push(self.distances(landmark));
        }
        let mut orders = Vec::new();
        for (index, from) in distances.iter().enumerate().skip(1) {
            for to in &distances[index + 1..] {
                watch.check()?;
                // Vertices with the same difference of distances form a front, and the sum orders each front.
                let fronts = from.iter().zip(to).map(|(&from, &to)| {
                    if from == FAR {
                        (f64::MIN, 0.0)
                    } else {
                        (f64::from(from) - f64::from(to), f64::from(from + to))
                    }
                });
                let order = self.sorted(&fronts.collect::<Vec<_>>());
                orders.push((self.front(&order), order));
            }
        }
        orders.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(Some(orders))
    }

    fn neighbours(&self, vertex: usize) -> impl Iterator<Item = usize> {
        let all = self.leaves[vertex].iter().flat_map(|&leaf| &self.network.scopes[leaf as usize]);
        all.map(|&other| other as usize).filter(|&other| !self.is_hub[other])
    }

    /// Fills in the distances of the vertices that `start` reaches, and tells how many they are.
    fn explore(&self, start: usize, distances: &mut [u32]) -> usize {
        let mut queue = vec![start];
        distances[start] = 0;
        let mut next = 0;
        while let Some(&vertex) = queue.get(next) {
            next += 1;
            for other in self.neighbours(vertex) {
                if distances[other] == FAR {
                    distances[other] = distances[vertex] + 1;
                    queue.push(other);
                }
            }
        }
        next
    }

    fn distances(&self, start: usize) -> Vec<u32> {
        let mut distances = vec![FAR; self.is_hub.len()];
        self.explore(start, &mut distances);
        distances
    }

    fn in_largest_component(&self) -> Option<usize> {
        let mut distances = vec![FAR; self.is_hub.len()];
        let vertices = (0..self.is_hub.len()).filter(|&vertex| !self.is_hub[vertex]);
        let components =
            vertices.map(|v| (if distances[v] == FAR { self.explore(v, &mut distances) } else { 0 }, v));
        components.max().map(|(_, start)| start)
    }

    /// Variables as the input numbers them, and other vertices with their latest variable.
    fn input_order(&self) -> Vec<Vertex> {
        let position = |vertex: usize| {
            let variables = self.neighbours(vertex).filter(|&other| other < self.network.variables);
            if vertex < self.network.variables {
                (vertex as f64, 0.0)
            } else {
                (variables.max().unwrap_or(0) as f64, 1.0)
            }
        };

        self.sorted(&(0..self.is_hub.len()).map(position).collect::<Vec<_>>())
    }

    /// The same sweep from both ends: the counts stay half as long, and two threads can take a half each.
    fn meeting_halfway(&self, mut order: Vec<Vertex>) -> Vec<Vertex> {
        let swept = order.partition_point(|&vertex| !self.is_hub[vertex as usize]);
        order[swept / 2..swept].reverse();
        order
    }

    /// A soft maximum of how many vertices wait next to the swept part.
    fn front(&self, order: &[Vertex]) -> f64 {
        let mut is_seen = vec![false; order.len()];
        let (mut seen, mut sum) = (0, 0.0);
        for (swept, &vertex) in order.iter().enumerate().filter(|(_, vertex)| !self.is_hub[**vertex as usize])
        {
            for other in self.neighbours(vertex as usize) {
                seen += usize::from(!std::mem::replace(&mut is_seen[other], true));
            }
            sum += f64::from_bits((1023 + (seen - swept).min(900) as u64) << 52);
        }
        libm::log2(sum / order.len() as f64)
    }

    fn sorted(&self, positions: &[(f64, f64)]) -> Vec<Vertex> {
        let mut order: Vec<Vertex> = (0..positions.len() as u32).collect();
        order.sort_by(|&a, &b| {
            let ((a, a_hub), (b, b_hub)) = (
                (positions[a as usize], self.is_hub[a as usize]),
                (positions[b as usize], self.is_hub[b as usize]),
            );
            a_hub.cmp(&b_hub).then(a.0.total_cmp(&b.0)).then(a.1.total_cmp(&b.1))
        });
        order
    }
}
