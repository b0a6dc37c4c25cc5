//! Improves a tree by simulated annealing over rotations, as is done for tensor networks (Kalachev,
//! Panteleev and Yung 2021). A rotation changes one scope only, so each move is cheap to judge.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::estimate::{Entry, Model, Scratch, Size, power};
use super::schedule::{Node, Schedule};
use super::tree::Tree;
use crate::error::Result;
use crate::tables::network::Network;
use crate::watch::Watch;

const LEAF: [u32; 2] = [u32::MAX; 2];
/// Passes over the costly nodes between two looks at which nodes those are.
const PASSES: usize = 8;
/// A move at a node with more vertices than this counts as several.
const USUAL_SCOPE: usize = 24;
const COLD: f64 = 0.01;

struct Annealer<'a> {
    model: &'a Model,
    children: Vec<[u32; 2]>,
    scopes: Vec<Vec<Entry>>,
    sizes: Vec<Size>,
    work: Vec<f64>,
    scratch: Scratch,
    /// The scopes of the two joins of a move.
    inner: Vec<Entry>,
    outer: Vec<Entry>,
}

/// The best tree seen in about `moves` moves, while the temperature falls from `heat`.
pub fn anneal(
    (network, model): (&Network, &Model),
    schedule: &Schedule,
    moves: u64,
    heat: f64,
    seed: u64,
    watch: &Watch,
) -> Result<Tree> {
    let mut annealer = Annealer::new(network, model, schedule, watch)?;
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let surprises: [f64; 64] = std::array::from_fn(|quantile| -libm::log2((quantile as f64 + 0.5) / 64.0));
    let mut best = (f64::INFINITY, Vec::new());
    let (mut done, mut costly) = (0, Vec::new());
    loop {
        let total: f64 = annealer.work.iter().sum();
        if total < best.0 {
            best.0 = total;
            best.1.clone_from(&annealer.children);
        }
        // Work below this floor does not matter, so moves are not spent on it.
        let floor = total / (annealer.work.len() + 1000) as f64;
        costly.clear();
        costly.extend((0..annealer.work.len()).filter(|&node| annealer.work[node] > floor / 2.0));
        if done >= moves || costly.is_empty() {
            return Ok(tree_of(schedule, &best.1));
        }
        for _ in 0..PASSES {
            let temperature = heat * libm::pow(COLD / heat, done as f64 / moves as f64);
            // A move is taken with the chance (old work / new work) ^ (1 / temperature).
            let tolerances = surprises.map(|surprise| power((surprise * temperature) as f32));
            for (step, &node) in costly.iter().enumerate().rev() {
                watch.tick(step)?;
                let bits = random.next_u64();
                annealer.try_rotation(node, bits as usize, floor, tolerances[(bits >> 58) as usize]);
            }
            let vertices: usize =
                costly.iter().map(|&node| annealer.scopes[node].len().max(USUAL_SCOPE)).sum();
            done += (vertices / USUAL_SCOPE + annealer.work.len() / 512 + 1) as u64;
            if done >= moves {
                break;
            }
        }
    }
}

fn tree_of(schedule: &Schedule, children: &[[u32; 2]]) -> Tree {
    let leaves = schedule.nodes.len().div_ceil(2) as u32;
    let mut next = leaves..;
    let number = |node: &Node| if let Node::Leaf(leaf) = *node { leaf } else { next.next().unwrap_or(0) };
    let numbers: Vec<u32> = schedule.nodes.iter().map(number).collect();
    let joins = children.iter().filter(|&&children| children != LEAF);
    Tree { leaves, joins: joins.map(|children| children.map(|child| numbers[child as usize])).collect() }
}

impl<'a> Annealer<'a> {
    fn new(network: &Network, model: &'a Model, schedule: &Schedule, watch: &Watch) -> Result<Self> {
        let children = |(index, node): (u32, &Node)| {
            if let Node::Join { left } = *node { [left, index - 1] } else { LEAF }
        };
        let children: Vec<_> = (0..).zip(&schedule.nodes).map(children).collect();
        let (mut scopes, mut sizes, mut work) = (Vec::new(), Vec::new(), Vec::new());
        schedule.walk(network, model, watch, |node, scope, size, (_, node_work)| {
            scopes.push(scope.to_vec());
            sizes.push(size);
            work.push(if children[node] == LEAF { 0.0 } else { node_work });
        })?;
        Ok(Self {
            model,
            children,
            scopes,
            sizes,
            work,
            scratch: model.scratch(),
            inner: Vec::new(),
            outer: Vec::new(),
        })
    }

    /// Turns ((a, b), c) into ((a, c), b), if that multiplies the two joins' work by less than `tolerance`.
    fn try_rotation(&mut self, node: usize, choice: usize, floor: f64, tolerance: f64) {
        let mut side = choice & 1;
        if self.children[self.children[node][side] as usize] == LEAF {
            side ^= 1;
        }
        let [inner, c] = [side, side ^ 1].map(|side| self.children[node][side] as usize);
        if self.children[inner] == LEAF {
            return;
        }
        let [a, b] = [choice >> 1 & 1, !choice >> 1 & 1].map(|side| self.children[inner][side] as usize);
        let Self { model, scopes, sizes, scratch, inner: candidate, outer, work, .. } = self;
        let allowed = (work[inner] + work[node] + floor) * tolerance - floor;
        let (pairs, size) = model.join((&scopes[a], sizes[a]), (&scopes[c], sizes[c]), candidate, scratch);
        if power(pairs) > 2.0 * allowed {
            return;
        }
        let size = model.with_rows(candidate, size, scratch);
        let inner_work = model.work(sizes[a], sizes[c], pairs, size);
        if inner_work > allowed {
            return;
        }
        let (pairs, _) = model.join((candidate, size), (&scopes[b], sizes[b]), outer, scratch);
        let outer_work = model.work(size, sizes[b], pairs, sizes[node]);
        if inner_work + outer_work <= allowed {
            std::mem::swap(&mut scopes[inner], candidate);
            (sizes[inner], work[inner], work[node]) = (size, inner_work, outer_work);
            self.children[inner] = [a as u32, c as u32];
            self.children[node] = [inner as u32, b as u32];
        }
    }
}
