//! Improves a tree by simulated annealing over rotations, as is done for tensor networks (Kalachev,
//! Panteleev and Yung 2021). A rotation changes one scope only, so each move is cheap to judge.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::estimate::{Entry, Model, Scratch, Size, power};
use super::pieces::Pieces;
use super::schedule::{Node, post_order};
use super::tree::{MOST_VERTICES, Tree};
use crate::error::Result;
use crate::watch::Watch;

/// One move takes as long as this many pairs of rows.
pub const MOVE_WORK: f64 = 24.0;
const LEAF: [u32; 2] = [u32::MAX; 2];
/// To set the temperature of a pass takes as long as so many moves.
const PASS_MOVES: u64 = 2;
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

/// The best tree over `pieces` that is seen in about `moves` moves from `start`, while the temperature falls from `heat`,
/// and its work. `None` if the start is too wide to run.
pub fn anneal(
    (pieces, model): (&Pieces<'_>, &Model),
    start: &Tree,
    moves: u64,
    heat: f64,
    seed: u64,
    watch: &Watch,
) -> Result<Option<(Tree, f64)>> {
    let nodes = post_order(start).0;
    let Some(mut annealer) = Annealer::new(pieces, model, &nodes, watch)? else { return Ok(None) };
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let surprises: [f64; 64] = std::array::from_fn(|quantile| -libm::log2((quantile as f64 + 0.5) / 64.0));
    // Cheap joins get as many moves as dear ones: a dear join can only lose a subtree that they have brought near it.
    let joins = Vec::from_iter((0..nodes.len()).rev().filter(|&node| annealer.children[node] != LEAF));
    let (mut best, mut done) = ((annealer.work.iter().sum(), annealer.children.clone()), 0);
    while done < moves && !joins.is_empty() {
        let temperature = heat * libm::pow(COLD / heat, done as f64 / moves as f64);
        // A move is taken with the chance (old work / new work) ^ (1 / temperature).
        let tolerances = surprises.map(|surprise| power((surprise * temperature) as f32));
        let mut vertices = 0;
        for (step, &node) in joins.iter().enumerate() {
            watch.tick(step)?;
            let bits = random.next_u64();
            annealer.try_rotation(node, bits as usize, tolerances[(bits >> 58) as usize]);
            vertices += annealer.scopes[node].len().max(USUAL_SCOPE);
        }
        done += (vertices / USUAL_SCOPE) as u64 + PASS_MOVES;
        let total: f64 = annealer.work.iter().sum();
        if total < best.0 {
            best.0 = total;
            best.1.clone_from(&annealer.children);
        }
    }
    Ok(Some((tree_of(&nodes, &best.1), best.0)))
}

fn tree_of(nodes: &[Node], children: &[[u32; 2]]) -> Tree {
    let leaves = nodes.len().div_ceil(2) as u32;
    let mut next = leaves..;
    let number = |node: &Node| if let Node::Leaf(leaf) = *node { leaf } else { next.next().unwrap_or(0) };
    let numbers: Vec<u32> = nodes.iter().map(number).collect();
    let joins = children.iter().filter(|&&children| children != LEAF);
    Tree { leaves, joins: joins.map(|children| children.map(|child| numbers[child as usize])).collect() }
}

impl<'a> Annealer<'a> {
    fn new(pieces: &Pieces<'_>, model: &'a Model, nodes: &[Node], watch: &Watch) -> Result<Option<Self>> {
        let (mut children, mut work, mut scratch) = (Vec::new(), Vec::new(), model.scratch());
        let (mut scopes, mut sizes, mut outer) = (Vec::<Vec<Entry>>::new(), Vec::new(), Vec::new());
        for (index, node) in nodes.iter().enumerate() {
            watch.tick(if outer.len() > 64 { 16 * index } else { index })?;
            match *node {
                Node::Leaf(piece) => {
                    children.push(LEAF);
                    scopes.push(pieces.scopes[piece as usize].to_vec());
                    sizes.push(pieces.sizes[piece as usize]);
                    work.push(0.0);
                }
                Node::Join { left } => {
                    let [a, b] = [left as usize, index - 1].map(|child| (&scopes[child][..], sizes[child]));
                    let (pairs, size) = model.join(a, b, &mut outer, &mut scratch);
                    if outer.len() > MOST_VERTICES {
                        return Ok(None);
                    }
                    let size = model.with_rows(&outer, size, &mut scratch);
                    work.push(model.work(a.1, b.1, pairs, size));
                    children.push([left, index as u32 - 1]);
                    scopes.push(outer.clone());
                    sizes.push(size);
                }
            }
        }
        Ok(Some(Self { model, children, scopes, sizes, work, scratch, inner: Vec::new(), outer }))
    }

    /// Turns ((a, b), c) into ((a, c), b), if that multiplies the two joins' work by less than `tolerance`.
    fn try_rotation(&mut self, node: usize, choice: usize, tolerance: f64) {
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
        let allowed = (work[inner] + work[node]) * tolerance;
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
