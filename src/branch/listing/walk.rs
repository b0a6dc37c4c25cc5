//! Backtracking over boards, on a stack of its own, so that it can pause at any node and give nodes away.
//!
//! It branches on variables that are projected onto. Where others are hidden, a node must first have a *witness*: a
//! board of solutions that meets it. The last witness often does. Otherwise a *call* looks for one, near the last, and
//! branches on any choice. So a node without solutions is refuted in the order that suits the proof.

use super::board::{Board, Domain, Rules};
use super::table::{SIZES, Table};
use crate::kernel::Kernel;
use crate::program::{Atom, Literal};

/// The work of a pass over a board is its words and this, divided by `WORDS_PER_WORK`.
const WORDS_PER_PASS: u64 = 8;
const WORDS_PER_WORK: u64 = 18;

/// A branch that is not yet counted.
#[derive(Clone, Copy)]
struct Node {
    /// Its cube is so much of [`Walk::path`], and then its `decision`.
    depth: usize,
    decision: Literal,
    /// Its part of the whole, if all options of a choice had equal parts.
    share: f64,
}

#[derive(Clone, Copy, Default)]
pub struct Steps {
    pub work: u64,
    pub decisions: u64,
    pub conflicts: u64,
    /// The variable of the last decision.
    pub decided: Option<Atom>,
    /// That of the nodes that were finished.
    pub share: f64,
}

pub struct Walk {
    nodes: Vec<Node>,
    /// One for each node.
    boards: Vec<u64>,
    path: Vec<Literal>,
    /// The boards that are left of the call for the last node.
    call: Vec<u64>,
    witness: Vec<u64>,
}

impl Walk {
    pub fn new(board: Vec<u64>) -> Self {
        let root = Node { depth: 0, decision: Literal::TRUE, share: 1.0 };
        Self {
            nodes: vec![root],
            witness: vec![0; board.len()],
            boards: board,
            path: Vec::new(),
            call: Vec::new(),
        }
    }

    /// The share of the node that comes next, unless it is done.
    pub fn next_share(&self) -> Option<f64> {
        self.nodes.last().map(|node| node.share)
    }

    /// Gives away the node that would come last, unless it is the only one.
    pub fn split(&mut self) -> Option<Self> {
        let node = (self.nodes.len() > 1).then(|| self.nodes.remove(0))?;
        let (boards, witness) = (self.boards.drain(..self.witness.len()).collect(), self.witness.clone());
        Some(Self {
            nodes: vec![node],
            boards,
            path: self.path[..node.depth].to_vec(),
            call: Vec::new(),
            witness,
        })
    }

    /// The decisions that lead to each node.
    pub fn cubes(&self) -> impl Iterator<Item = impl Iterator<Item = Literal>> {
        self.nodes.iter().map(|node| {
            let decisions = self.path[..node.depth].iter().copied().chain([node.decision]);
            decisions.filter(|&decision| decision != Literal::TRUE)
        })
    }

    /// Goes on for about `work`. Each projection of a solution lies in one board that is given to `leaf`, and all that
    /// lie in such a board have a solution. `leaf` tells its own work.
    pub fn run(
        &mut self,
        table: &Table,
        kernel: Kernel,
        work: u64,
        leaf: &mut dyn FnMut(&[u64]) -> u64,
    ) -> Steps {
        let run = match SIZES.iter().position(|&size| size == table.words()) {
            Some(0) => Self::run_on::<{ SIZES[0] }>,
            Some(1) => Self::run_on::<{ SIZES[1] }>,
            Some(2) => Self::run_on::<{ SIZES[2] }>,
            Some(3) => Self::run_on::<{ SIZES[3] }>,
            _ => Self::run_on::<{ SIZES[4] }>,
        };
        run(self, table, kernel, work, leaf)
    }

    fn run_on<const N: usize>(
        &mut self,
        table: &Table,
        kernel: Kernel,
        work: u64,
        leaf: &mut dyn FnMut(&[u64]) -> u64,
    ) -> Steps {
        kernel.run(
            #[inline(always)]
            || {
                let (mut rules, mut steps, mut of_leaves) = (Rules::<N>::new(table), Steps::default(), 0);
                while steps.work < work && !self.nodes.is_empty() {
                    if !self.call.is_empty() {
                        self.seek(&mut rules, &mut steps);
                    } else if let Some(board) = self.count(table, &mut rules, &mut steps) {
                        of_leaves += leaf(&board);
                    }
                    steps.work = 1 + of_leaves + rules.passes * (N as u64 + WORDS_PER_PASS) / WORDS_PER_WORK;
                }
                steps
            },
        )
    }

    /// A step on the last node. Gives its board if it is a leaf.
    #[inline(always)]
    fn count<const N: usize>(
        &mut self,
        table: &Table,
        rules: &mut Rules<'_, N>,
        steps: &mut Steps,
    ) -> Option<Board<N>> {
        let (board, witness) = (last::<N>(&mut self.boards), &*last::<N>(&mut self.witness));
        if !rules.propagate(board) {
            steps.conflicts += 1;
            self.finish_node::<N>(steps);
            return None;
        }
        if table.has_hidden && !rules.meet(board, witness) {
            self.call.extend_from_slice(board);
            return None;
        }
        let Some(Domain { word, options }) = rules.choose(board, true) else {
            let leaf = *board;
            self.finish_node::<N>(steps);
            return Some(leaf);
        };
        // The first branch has an option of the witness, and the second one of another projection.
        let bit = |options: u64| &table.bits[64 * word + options.trailing_zeros() as usize];
        let option = preferred(options, witness[word]);
        let (own, other) = (bit(option), bit(options & !bit(option).class));
        let digit = table.digits[own.choice as usize][(own.values ^ other.values).trailing_zeros() as usize];
        let is_true = digit.options & option != 0;
        let taken = options & if is_true { digit.options } else { !digit.options };
        fork::<N>(&mut self.boards, word, options, taken);

        let node = self.nodes.last_mut().expect("a walk that goes on has a node");
        self.path.truncate(node.depth);
        self.path.push(node.decision);
        let share = node.share * f64::from(taken.count_ones()) / f64::from(options.count_ones());
        let first =
            Node { depth: self.path.len(), decision: digit.variable.positive().signed(is_true), share };
        *node = Node { decision: !first.decision, share: node.share - share, ..first };
        self.nodes.push(first);
        (steps.decisions, steps.decided) = (steps.decisions + 1, Some(digit.variable));
        None
    }

    /// A step of the call.
    #[inline(always)]
    fn seek<const N: usize>(&mut self, rules: &mut Rules<'_, N>, steps: &mut Steps) {
        let board = last::<N>(&mut self.call);
        if !rules.propagate(board) {
            steps.conflicts += 1;
            self.call.truncate(self.call.len() - N);
            if self.call.is_empty() {
                self.finish_node::<N>(steps);
            }
        } else if let Some(Domain { word, options }) = rules.choose(board, false) {
            fork::<N>(&mut self.call, word, options, preferred(options, self.witness[word]));
        } else {
            self.witness.copy_from_slice(board);
            self.call.clear();
        }
    }

    #[inline(always)]
    fn finish_node<const N: usize>(&mut self, steps: &mut Steps) {
        steps.share += self.nodes.pop().map_or(0.0, |node| node.share);
        self.boards.truncate(self.boards.len() - N);
    }
}

#[inline(always)]
fn last<const N: usize>(boards: &mut [u64]) -> &mut Board<N> {
    boards.last_chunk_mut().expect("there is a board")
}

/// One of the `options`, and one of the `witness` if there is such.
#[inline(always)]
fn preferred(options: u64, witness: u64) -> u64 {
    1 << if options & witness == 0 { options } else { options & witness }.trailing_zeros()
}

/// Divides the `options` of a choice between the last board and a new one, which gets those that are `taken`.
#[inline(always)]
fn fork<const N: usize>(boards: &mut Vec<u64>, word: usize, options: u64, taken: u64) {
    let board = last::<N>(boards);
    let mut first = *board;
    board[word] ^= taken;
    first[word] ^= options ^ taken;
    boards.extend_from_slice(&first);
}
