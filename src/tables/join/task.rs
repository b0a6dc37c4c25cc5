//! One task of a stage: it gathers a shard of each input, joins up to the stage's top, and deals the result.
//!
//! Keeps the count: a join is linear in each operand, so any parts of an input may be joined apart and added up
//! later. That is also how a task goes on when its shard does not fit the memory.

use super::context::Context;
use super::deal::{Deal, Dealt};
use super::gather::{Intake, Portion, Supply};
use super::layout::with_words;
use super::meter::Abort;
use crate::error::Result;
use crate::tables::column::Column;

/// A table that an earlier stage has built.
pub struct Operand<'a> {
    pub node: usize,
    /// Whether the task has one shard of it, and not the whole. Two such were dealt alike: a row meets only rows
    /// of its own bucket and lot.
    pub is_sharded: bool,
    pub supply: &'a dyn Supply,
}

pub struct Task<'a> {
    pub operands: &'a [Operand<'a>],
    pub top: usize,
    pub deal: &'a Deal,
    /// Whether rows of different lots are sure to differ at the top.
    pub keeps_apart: bool,
    /// That of the pieces' checksums.
    pub seed: u64,
}

impl Context<'_> {
    /// Hands `emit` the result, in one part unless the memory is short.
    pub fn task(&self, task: &Task<'_>, emit: &mut dyn FnMut(Dealt) -> Result<()>) -> Result<(), Abort> {
        let mut pending = vec![(vec![Portion::WHOLE; task.operands.len()], 0)];
        while let Some((portions, depth)) = pending.pop() {
            let mut intakes = vec![Intake::default(); portions.len()];
            let result = with_words!(self.layout, self.part(task, &portions, &mut intakes));
            self.shelf.clear(self.meter);
            match result {
                Ok(dealt) => emit(dealt)?,
                Err(Abort::Empty) => {}
                Err(Abort::Memory) if depth < self.tuning.stages.most_halvings => {
                    let halves = halves(task.operands, portions, &intakes).ok_or(Abort::Memory)?;
                    pending.extend(halves.map(|half| (half, depth + 1)));
                }
                Err(other) => return Err(other),
            }
        }
        Ok(())
    }

    /// The column of the root, from all its pieces.
    pub fn gather_root(&self, supply: &dyn Supply, seed: u64) -> Result<Column, Abort> {
        with_words!(self.layout, self.root_column(supply, seed))
    }

    fn root_column<const W: usize>(&self, supply: &dyn Supply, seed: u64) -> Result<Column, Abort> {
        let root = self.schedule.nodes.len() - 1;
        Ok(self.gather::<W>(root, supply, seed, &Portion::WHOLE, &mut Intake::default())?.column)
    }

    fn part<const W: usize>(
        &self,
        task: &Task<'_>,
        portions: &[Portion],
        intakes: &mut [Intake],
    ) -> Result<Dealt, Abort> {
        for ((operand, portion), intake) in task.operands.iter().zip(portions).zip(intakes) {
            let table = self.gather::<W>(operand.node, operand.supply, task.seed, portion, intake)?;
            self.shelf.put(self.schedule.first_below(operand.node)..=operand.node, table);
        }
        let table = self.subtree::<W>(task.top)?.expect("a task skips no join");
        let is_apart = task.keeps_apart && portions.iter().all(|portion| portion.step == 1);
        self.deal(task.top, &table, task.deal, is_apart, task.seed)
    }
}

/// Cuts the largest operand in two, if any has two rows.
fn halves(operands: &[Operand<'_>], portions: Vec<Portion>, intakes: &[Intake]) -> Option<[Vec<Portion>; 2]> {
    let divisible = intakes.iter().enumerate().filter(|(_, intake)| intake.rows > 1);
    let (largest, intake) = divisible.max_by_key(|(_, intake)| intake.bytes)?;
    let sharded = || (0..operands.len()).filter(|&index| operands[index].is_sharded);
    // Rows are numbered within the lots, so those stay as they are once a step is taken.
    let by_lots = operands[largest].is_sharded && sharded().all(|index| portions[index].step == 1);
    let (mut first, mut second) = (portions.clone(), portions.clone());
    match intake.lots {
        Some([least, most]) if by_lots && least < most => {
            let middle = least.midpoint(most) + 1;
            sharded().for_each(|index| (first[index].lots.end, second[index].lots.start) = (middle, middle));
        }
        _ => {
            let step = portions[largest].step;
            (first[largest].step, second[largest].step) = (2 * step, 2 * step);
            second[largest].first += step;
        }
    }
    Some([first, second])
}
