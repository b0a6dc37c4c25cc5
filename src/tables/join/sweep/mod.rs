//! A sweep: some joins in a row of one large table with small ones, whose transitions are worked out once.
//!
//! Such joins read and change only some bits of a key, its *state*. The other bits are its *group*. So the table is
//! a [`matrix`] of groups by states, and the joins do the same to every group. They are run once, on the distinct
//! states alone, and written down as [`additions`], which each group then goes through without a look at any key.
//!
//! Keeps the count: a join is linear in the counts, and a count of 0 stands for a row that is not there.

mod additions;
mod matrix;
mod tuning;

use self::additions::Draft;
use self::matrix::Matrix;
pub use self::tuning::Sweeping;
use super::binary::{Joined, Operand};
use super::context::Context;
use super::interner::Interner;
use super::key::Key;
use super::meter::{Abort, Meter};
use super::scratch::Scratch;
use super::shelf::Shelf;
use super::table::{Charged, Table};
use crate::tables::plan::{Measure, Node};
use crate::tables::tuning::Tuning;

/// The number of states is judged by so many rows for each state that is allowed.
const SAMPLE_FACTOR: usize = 4;

/// A join whose first operand is the table that the step before has built. Its second is the node just before it.
#[derive(Clone, Copy)]
struct Step<const W: usize> {
    join: usize,
    /// The bits that it or an earlier step reads or changes.
    touched: Key<W>,
}

/// What some joins do to the states.
struct Transitions<const W: usize> {
    additions: Draft,
    joins: usize,
    /// Those after the last join.
    states: Vec<Key<W>>,
    charged: Charged,
    /// That of the joins, on the states.
    work: u64,
}

pub(super) enum Swept<'a, const W: usize> {
    /// The table of a later node.
    To(Operand<'a, W>),
    /// The joins before this node are better made one by one.
    NotBefore(usize),
}

impl<'a> Context<'a> {
    /// Whether a table is worth a look. Trials measure each join, and values other than counts are not added up so.
    #[inline]
    pub(super) fn may_sweep<const W: usize>(&self, table: &Table<'a, W>) -> bool {
        table.keys.len() >= self.tuning.sweeps.least_rows
            && self.tuning.sweeps.is_on
            && table.column.plain_counts().is_some()
            && self.node_limit == u64::MAX
            && self.log.measures.is_none()
    }

    /// Takes `main` through some joins on its way to `root`. Small tables that it builds in vain go on the shelf.
    pub(super) fn sweep<const W: usize>(
        &self,
        main: &Operand<'a, W>,
        root: usize,
        scratch: &mut Scratch<W>,
    ) -> Result<Swept<'a, W>, Abort> {
        let (tuning, keys) = (&self.tuning.sweeps, &main.table.keys);
        let most_states = (keys.len() / tuning.least_groups).min(tuning.most_states).max(1);
        let mut steps = self.steps(main, root);
        steps.truncate(steps.partition_point(|step| has_few_states(keys, step.touched, most_states)));
        let rows = self.schedule.sizes[main.node].rows;
        let pairs: f32 = steps.iter().map(|step| libm::exp2f(self.schedule.pairs[step.join] - rows)).sum();
        if steps.is_empty() || pairs < tuning.least_pairs {
            return Ok(Swept::NotBefore(main.node + 2));
        }
        let mut sides = Vec::new();
        let swept = self.take_steps(main, &steps, most_states, &mut sides, scratch);
        tracing::debug!(
            node = main.node,
            rows = keys.len(),
            joins = steps.len(),
            is_made = matches!(swept, Ok(Some(_))),
            "sweep"
        );
        let used = if let Ok(Some(swept)) = &swept { swept.node } else { 0 };
        for Operand { node, table } in sides.into_iter().filter(|side| side.node > used) {
            self.shelf.put(self.schedule.first_below(node)..=node, *table);
        }
        match swept {
            Ok(Some(swept)) => Ok(Swept::To(swept)),
            Ok(None) | Err(Abort::Memory) => Ok(Swept::NotBefore(steps[steps.len() / 2].join + 1)),
            Err(other) => Err(other),
        }
    }

    /// The joins from `main` up whose second operands are small. Cycles have no part in them.
    fn steps<const W: usize>(&self, main: &Operand<'a, W>, root: usize) -> Vec<Step<W>> {
        let (schedule, tuning) = (self.schedule, &self.tuning.sweeps);
        let is_plain =
            |node: usize| schedule.scopes[node].iter().all(|&v| self.network.kind(v).cycle().is_none());
        let (mut steps, mut touched) = (Vec::new(), Key::ZERO);
        let (mut first, mut is_checked) = (main.node, main.table.is_checked);
        while steps.len() < tuning.most_joins && is_plain(first) {
            let is_parent =
                |&node: &usize| matches!(schedule.nodes[node], Node::Join { left } if left as usize == first);
            let Some(join) = (first + 2..=root).take(tuning.most_side_nodes).find(is_parent) else { break };
            if schedule.sizes[join - 1].rows > tuning.most_side_bits || !is_plain(join - 1) {
                break;
            }
            // Fewer checks are due if the second operand turns out to have had its own.
            let checks = self.checks::<W>(
                join,
                [(&schedule.scopes[first], is_checked), (&schedule.scopes[join - 1], false)],
            );
            touched |= self.scope_mask(join - 1);
            checks.rejects.iter().for_each(|pattern| touched |= pattern.mask);
            checks.raises.iter().for_each(|&(pattern, flag)| touched |= pattern.mask | flag);
            steps.push(Step { join, touched });
            (first, is_checked) = (join, true);
        }
        steps
    }

    /// `None` if a sweep does not pay. Leaves the second operands that it has built in `sides`.
    fn take_steps<const W: usize>(
        &self,
        main: &Operand<'a, W>,
        steps: &[Step<W>],
        most_states: usize,
        sides: &mut Vec<Operand<'a, W>>,
        scratch: &mut Scratch<W>,
    ) -> Result<Option<Operand<'a, W>>, Abort> {
        let (tuning, rows) = (&self.tuning.sweeps, main.table.keys.len());
        if !self.meter.affords(scratch.unreported + (rows * steps.len()) as u64) {
            return Err(Abort::Paused);
        }
        let mut lease = self.meter.lease();
        lease.resize(matrix::BYTES_PER_ROW * rows)?;
        let touched = steps[steps.len() - 1].touched;
        let Some(matrix) = Matrix::new(self, &main.table.keys, touched)? else { return Ok(None) };
        let transitions =
            self.transitions(main, &matrix.states, steps, tuning.growth * most_states, sides)?;
        if transitions.joins == 0 {
            return Ok(None);
        }
        let work = (transitions.work as f64 * rows as f64 / matrix.states.len() as f64) as u64;
        self.pay(work, scratch)?;
        let counts = main.table.column.plain_counts().expect("only counts are swept");
        let mut lease = self.meter.lease();
        let (keys, counts) =
            matrix.apply(self, counts, &transitions.additions.finish(), &transitions.states, &mut lease)?;
        if keys.is_empty() {
            return Err(Abort::Empty);
        }
        let (steps, column) = (&steps[..transitions.joins], main.table.column.with_counts(counts));
        let node = steps[steps.len() - 1].join;
        let table =
            Table { keys, column, pools: Vec::new(), charged: transitions.charged, is_checked: true, lease };
        debug_assert!(table.is_valid(self.scope_mask(node)));
        let rows = Some(table.keys.len() as u64);
        self.log.record(Measure { node: node as u32, rows, pairs: work, time: Default::default() });
        steps.iter().for_each(|step| self.advance(step.join..step.join + 1));
        Ok(Some(Operand { node, table: Box::new(table) }))
    }

    /// Runs the joins on `states`, for as long as those stay within `most_states` and the additions within theirs.
    fn transitions<const W: usize>(
        &self,
        main: &Operand<'a, W>,
        states: &[Key<W>],
        steps: &[Step<W>],
        most_states: usize,
        sides: &mut Vec<Operand<'a, W>>,
    ) -> Result<Transitions<W>, Abort> {
        let (meter, shelf) = (&Meter::new(u64::MAX, usize::MAX), &Shelf::default());
        // The steps count on each table having had its checks. The states are too few for arrays to pay.
        let tuning = &Tuning { early_pairs: 0, ..self.tuning.clone() };
        let node_limit = (most_states * self.tuning.sweeps.growth) as u64;
        let progress = 0.0..0.0;
        let context =
            Context { meter, shelf, tuning, node_limit, progress, threads: None, array_bits: 0, ..*self };
        let recording = |node: usize, keys: &[Key<W>], charged: &Charged, is_checked: bool| {
            let (keys, column, charged) = (keys.to_vec(), main.table.column.recording(), charged.clone());
            Operand {
                node,
                table: Box::new(Table {
                    keys,
                    column,
                    pools: Vec::new(),
                    charged,
                    is_checked,
                    lease: meter.lease(),
                }),
            }
        };
        let (additions, charged) = (Draft::new(states.len()), main.table.charged.clone());
        let mut done = Transitions { additions, joins: 0, states: states.to_vec(), charged, work: 0 };
        let (mut first, mut scratch) = (main.node, Scratch::new(Vec::new()));
        for &Step { join, .. } in steps {
            let table = self.subtree::<W>(join - 1)?.expect("no join is skipped");
            sides.push(Operand { node: join - 1, table });
            let side = &sides[done.joins].table;
            let operands = [
                recording(first, &done.states, &done.charged, done.joins > 0 || main.table.is_checked),
                recording(join - 1, &side.keys, &side.charged, side.is_checked),
            ];
            let Joined::Visited { table: Some(table), pairs } =
                context.join(join, operands, None, &mut scratch)?
            else {
                break;
            };
            let Table { keys, column, charged, .. } = *table;
            let record = column.into_records().pop().expect("a finished join has its record");
            let factors = side.column.plain_counts().expect("all columns of a run have one goal");
            if keys.len() > most_states
                || !done.additions.push(&record, factors, self.tuning.sweeps.most_additions)
            {
                break;
            }
            done.work += pairs + done.states.len() as u64;
            (first, done.joins, done.states, done.charged) = (join, done.joins + 1, keys, charged);
        }
        Ok(done)
    }
}

/// Whether a sample of the keys has at most so many states.
fn has_few_states<const W: usize>(keys: &[Key<W>], touched: Key<W>, most: usize) -> bool {
    let mut states = Interner::with_capacity(most);
    // Rows come in regular runs, which a fixed stride could be in step with.
    let row = |index: u64| {
        ((u128::from(index.wrapping_mul(0x9e37_79b9_7f4a_7c15)) * keys.len() as u128) >> 64) as usize
    };
    (0..(SAMPLE_FACTOR * most) as u64)
        .all(|index| (states.intern(keys[row(index)] & touched) as usize) < most)
}
