//! The pass from the leaves to the root, which frees each table once its parent has it. It goes on from the
//! tables that an earlier pass has left on the shelf.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::binary::{Joined, Operand};
use super::context::Context;
use super::layout::with_words;
use super::meter::Abort;
use super::scratch::Scratch;
use super::sweep::Swept;
use super::table::Table;
use crate::tables::column::Column;
use crate::tables::plan::{Measure, Node};

impl<'a> Context<'a> {
    /// The root's column, of one row.
    pub fn root(&self) -> Result<Column, Abort> {
        with_words!(self.layout, self.root_with())
    }

    fn root_with<const W: usize>(&self) -> Result<Column, Abort> {
        Ok(self.subtree::<W>(self.schedule.nodes.len() - 1)?.ok_or(Abort::Work)?.column)
    }

    /// The table of `root`, or `None` if a node below it was skipped. A walk that stops shelves its tables.
    pub(super) fn subtree<const W: usize>(&self, root: usize) -> Result<Option<Box<Table<'a, W>>>, Abort> {
        let mut stack = Vec::new();
        let walked = self.with_scratch(|scratch| self.walk(root, &mut stack, scratch));
        if let Err(Abort::Paused | Abort::Memory) = walked {
            for Operand { node, table } in stack.drain(..).flatten() {
                self.shelf.put(self.schedule.first_below(node)..=node, *table);
            }
        }
        walked.map(|()| stack.pop().flatten().map(|operand| operand.table))
    }

    fn walk<const W: usize>(
        &self,
        root: usize,
        stack: &mut Vec<Option<Operand<'a, W>>>,
        scratch: &mut Scratch<W>,
    ) -> Result<(), Abort> {
        let (schedule, postponed, mut edges) = (self.schedule, self.shelf.postponed(), Vec::new());
        let mut node = schedule.first_below(root);
        let (mut reported, mut shelved) = (node, self.shelf.next(node));
        // Forks take a fixed share of the work each, which bounds the depth of this recursion.
        let forks = self.threads.is_some_and(|threads| threads.count() > 1);
        let fork = (forks && !self.is_sequential)
            .then(|| schedule.fork_below(root, self.tuning.fork_work))
            .flatten();
        let mut next_sweep = node;
        while node <= root {
            if let Some(Some(main)) = stack.last_mut()
                && node >= next_sweep
                && self.may_sweep(&main.table)
            {
                self.advance(reported..node);
                match self.sweep(main, root, scratch)? {
                    Swept::To(swept) => (node, *main) = (swept.node + 1, swept),
                    Swept::NotBefore(later) => next_sweep = later,
                }
                (reported, shelved) = (node, self.shelf.next(node));
                continue;
            }
            let done =
                shelved.as_ref().filter(|subtree| *subtree.start() == node).map(|subtree| *subtree.end());
            let fork = fork.filter(|&(fork, _)| schedule.first_below(fork) == node && done < Some(fork));
            if fork.is_some() || done.is_some() {
                self.advance(reported..node);
                if let Some((fork, left)) = fork {
                    self.fork([left, fork - 1], stack)?;
                    node = fork;
                } else if let Some(done) = done {
                    stack.push(Some(Operand { node: done, table: self.shelf.take(node, self.meter) }));
                    node = done + 1;
                }
                (reported, shelved) = (node, self.shelf.next(node));
                continue;
            }
            let began = self.log.is_timed.then(Instant::now);
            let joined = match schedule.nodes[node] {
                Node::Leaf(leaf) => {
                    Joined::Visited { table: Some(self.leaf(node, leaf as usize, &mut edges)?), pairs: 0 }
                }
                Node::Join { .. } => match (stack.pop().flatten(), stack.pop().flatten()) {
                    (Some(second), Some(first)) => {
                        self.join(node, [first, second], postponed.get(&node).copied(), scratch)?
                    }
                    _ => Joined::Visited { table: None, pairs: 0 },
                },
            };
            let (table, pairs) = match joined {
                Joined::Visited { table, pairs } => (table, pairs),
                Joined::Postponed { operands, cause } => {
                    stack.extend(operands.map(Some));
                    self.advance(reported..node);
                    return Err(cause);
                }
            };
            debug_assert!(table.as_ref().is_none_or(|table| table.is_valid(self.scope_mask(node))));
            let rows = table.as_ref().map(|table| table.keys.len() as u64);
            if rows == Some(0) {
                return Err(Abort::Empty);
            }
            self.log.record(Measure {
                node: node as u32,
                rows,
                pairs,
                time: began.map_or(Duration::ZERO, |began| began.elapsed()),
            });
            stack.push(table.map(|table| Operand { node, table }));
            if pairs > 256 || node >= reported + 256 || node == root {
                self.watch.check()?;
                self.advance(reported..node + 1);
                reported = node + 1;
            }
            node += 1;
        }
        Ok(())
    }

    /// Builds the tables of two `children` side by side, and pushes those that get done.
    fn fork<const W: usize>(
        &self,
        children: [usize; 2],
        stack: &mut Vec<Option<Operand<'a, W>>>,
    ) -> Result<(), Abort> {
        let threads = self.threads.expect("only threads fork");
        let (left, right) =
            threads.fork(|| self.subtree::<W>(children[0]), || self.subtree::<W>(children[1]));
        let mut result = Ok(());
        for (node, subtree) in children.into_iter().zip([left, right]) {
            match subtree {
                Ok(table) => stack.push(table.map(|table| Operand { node, table })),
                // A pause would hide why the other side has stopped.
                Err(abort) if matches!(result, Ok(()) | Err(Abort::Paused)) => result = Err(abort),
                Err(_) => {}
            }
        }
        result
    }

    pub(super) fn advance(&self, nodes: Range<usize>) {
        const WHOLE: f64 = (1u64 << 40) as f64;
        if !self.progress.is_empty() {
            let share = (self.schedule.work_of(nodes) / self.schedule.work() * WHOLE) as u64;
            let done = (self.log.done.fetch_add(share, Relaxed) + share) as f64 / WHOLE;
            self.watch.gauge.set_done(self.progress.start + done * (self.progress.end - self.progress.start));
        }
    }
}
