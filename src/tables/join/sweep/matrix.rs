//! A table as a matrix of groups by states, and the pass that takes each group through a list of additions.

use std::ops::Range;

use super::additions::Additions;
use crate::allocator::in_large_pages;
use crate::kernel::ones;
use crate::lists::Lists;
use crate::tables::column::Counts;
use crate::tables::join::context::Context;
use crate::tables::join::interner::Interner;
use crate::tables::join::key::Key;
use crate::tables::join::meter::{Abort, Lease};
use crate::tables::join::worker::MOST_ROWS;

/// The memory of a matrix while it is made.
pub const BYTES_PER_ROW: usize = 16;
/// Groups are taken in blocks of this many, so that a word tells which of them have a row.
const BLOCK: usize = 64;
/// Limits are checked after so many rows.
const BATCH: usize = 4096;

/// Two limbs of a count, in four digits of 32 bits with room for carries. One vector instruction adds two such.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Digits([u64; 4]);

impl Digits {
    /// The additions bound their terms so that no digit overflows.
    #[inline(always)]
    fn plus(self, Self(b): Self) -> Self {
        let Self(a) = self;
        Self([
            a[0].wrapping_add(b[0]),
            a[1].wrapping_add(b[1]),
            a[2].wrapping_add(b[2]),
            a[3].wrapping_add(b[3]),
        ])
    }
}

#[derive(Clone, Copy, Default)]
struct Cell {
    row: u32,
    state: u32,
}

/// The rows that one thread has sorted. It numbers their groups and states for itself.
struct Part {
    cells: Lists<Cell>,
    /// For each group of the matrix, its list of cells if it has any.
    lists: Vec<Option<u32>>,
    /// For each of its states, the matrix's number.
    states: Vec<u32>,
}

pub struct Matrix<const W: usize> {
    groups: Vec<Key<W>>,
    pub states: Vec<Key<W>>,
    parts: Vec<Part>,
}

/// Which rows the result has for one block of groups.
struct Presence {
    groups: Range<usize>,
    /// For each output, a bit for each of the groups.
    outputs: Vec<u64>,
    rows: usize,
}

impl<const W: usize> Matrix<W> {
    /// `None` if too few of its cells would have a row.
    pub fn new(context: &Context<'_>, keys: &[Key<W>], touched: Key<W>) -> Result<Option<Self>, Abort> {
        let most_cells = context.tuning.sweeps.most_cells * keys.len();
        let sort = |rows: Range<usize>| -> Result<_, Abort> {
            let (mut groups, mut states) = (Interner::with_capacity(BATCH), Interner::with_capacity(BATCH));
            let mut numbers = Vec::with_capacity(rows.len());
            for batch in keys[rows.clone()].chunks(BATCH) {
                context.watch.check()?;
                for &key in batch {
                    numbers.push([groups.intern(key & !touched), states.intern(key & touched)]);
                }
                if groups.items.len() * states.items.len() > most_cells {
                    return Ok(None);
                }
            }
            let cell = |index: usize| {
                let [group, state] = numbers[index];
                (group as usize, Cell { row: (rows.start + index) as u32, state })
            };
            Ok(Some((
                Lists::group(groups.items.len(), (0..numbers.len()).map(cell)),
                groups.items,
                states.items,
            )))
        };
        let sorted = context.by_ranges(keys.len(), sort).into_iter().collect::<Result<Vec<_>, _>>()?;
        let Some(sorted) = sorted.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };
        let (mut groups, mut states) = (Interner::with_capacity(0), Interner::with_capacity(0));
        let mut parts = Vec::new();
        for (cells, own_groups, own_states) in sorted {
            let mut lists = vec![None; groups.items.len() + own_groups.len()];
            own_groups
                .into_iter()
                .zip(0..)
                .for_each(|(group, list)| lists[groups.intern(group) as usize] = Some(list));
            parts.push(Part {
                cells,
                lists,
                states: own_states.into_iter().map(|state| states.intern(state)).collect(),
            });
        }
        let (groups, states) = (groups.items, states.items);
        Ok((groups.len() * states.len() <= most_cells).then_some(Self { groups, states, parts }))
    }

    /// Shows `visit` each row of a group, with its state.
    #[inline(always)]
    fn each_row(&self, group: usize, mut visit: impl FnMut(usize, usize)) {
        for part in &self.parts {
            if let Some(&Some(list)) = part.lists.get(group) {
                for cell in &part.cells[list as usize] {
                    visit(cell.row as usize, part.states[cell.state as usize] as usize);
                }
            }
        }
    }

    /// The keys and the counts of the table that the additions make, whose outputs have the `states`.
    pub fn apply(
        &self,
        context: &Context<'_>,
        counts: &Counts,
        additions: &Additions,
        states: &[Key<W>],
        lease: &mut Lease<'_>,
    ) -> Result<(Vec<Key<W>>, Counts), Abort> {
        // Knowing the rows beforehand lets each thread write to their final place.
        let threads = context.threads_for(self.groups.len() * self.states.len());
        let block = self.groups.len().div_ceil(4 * threads).min(BLOCK);
        let blocks =
            (0..self.groups.len()).step_by(block).map(|start| start..self.groups.len().min(start + block));
        let presence = |groups| context.watch.check().map(|()| self.presence(groups, additions));
        let blocks = context.in_parallel(threads > 1, blocks.collect(), presence);
        let blocks = blocks.into_iter().collect::<Result<Vec<_>, _>>()?;
        let rows: usize = blocks.iter().map(|block| block.rows).sum();
        let stride = (counts.bits() + additions.growth_bits).div_ceil(64).max(1);
        if rows > MOST_ROWS {
            return Err(Abort::Memory);
        }
        lease.resize(rows * (size_of::<Key<W>>() + 8 * stride))?;
        let (mut keys, mut limbs) =
            (in_large_pages(Vec::with_capacity(rows)), in_large_pages(vec![0; rows * stride]));
        keys.resize(rows, Key::ZERO);
        let (mut keys_left, mut limbs_left) = (&mut keys[..], &mut limbs[..]);
        let mut targets = Vec::new();
        for blocks in blocks.chunks(blocks.len().div_ceil(if threads > 1 { 4 * threads } else { 1 })) {
            let rows: usize = blocks.iter().map(|block| block.rows).sum();
            let target = keys_left.split_off_mut(..rows).zip(limbs_left.split_off_mut(..rows * stride));
            targets.push((blocks, target.expect("the blocks' rows add up")));
        }
        let tops = context.in_parallel(threads > 1, targets, |(blocks, (keys, limbs))| -> Result<_, Abort> {
            let planes =
                vec![vec![Digits::default(); additions.registers]; counts.bits().div_ceil(128).max(1)];
            let mut writer = Writer { planes, keys, limbs, stride, rows: 0, top: 0 };
            for block in blocks {
                for group in block.groups.clone() {
                    context.watch.tick(BATCH / 16 * group)?;
                    context.kernel.run(
                        #[inline(always)]
                        || {
                            self.load(group, counts, &mut writer.planes);
                            writer.write(
                                self.groups[group],
                                additions,
                                states,
                                &block.outputs,
                                group - block.groups.start,
                            );
                        },
                    );
                }
            }
            Ok(writer.top)
        });
        let top = tops.into_iter().try_fold(0u128, |all, top| top.map(|top| all | top))?;
        let bits = 64 * stride.saturating_sub(2) + (u128::BITS - top.leading_zeros()) as usize;
        Ok((keys, Counts::of_limbs(limbs, stride, bits)))
    }

    fn presence(&self, groups: Range<usize>, additions: &Additions) -> Presence {
        let mut registers = vec![0u64; additions.registers];
        for (bit, group) in groups.clone().enumerate() {
            self.each_row(group, |_, state| registers[state] |= 1 << bit);
        }
        additions.run(&mut registers, |first, second| first | second);
        let outputs: Vec<u64> = additions.outputs.iter().map(|&output| registers[output as usize]).collect();
        Presence { groups, rows: outputs.iter().map(|groups| groups.count_ones() as usize).sum(), outputs }
    }

    /// Puts the counts of a group into the inputs of `planes`, each of which takes two limbs.
    #[inline(always)]
    fn load(&self, group: usize, counts: &Counts, planes: &mut [Vec<Digits>]) {
        const LOW: u64 = u32::MAX as u64;
        for (index, plane) in planes.iter_mut().enumerate() {
            let inputs = &mut plane[..self.states.len()];
            inputs.fill(Digits::default());
            self.each_row(
                group,
                #[inline(always)]
                |row, state| {
                    let limbs = counts.row(row);
                    let (low, high) = (limbs[2 * index], limbs.get(2 * index + 1).copied().unwrap_or(0));
                    inputs[state] = Digits([low & LOW, low >> 32, high & LOW, high >> 32]);
                },
            );
        }
    }
}

/// Fills a part of the result.
struct Writer<'r, const W: usize> {
    /// For each two limbs, the registers.
    planes: Vec<Vec<Digits>>,
    keys: &'r mut [Key<W>],
    limbs: &'r mut [u64],
    stride: usize,
    rows: usize,
    /// The union of the two highest limbs of all rows, or of the only one.
    top: u128,
}

impl<const W: usize> Writer<'_, W> {
    /// Takes the group that is loaded through the additions, and writes the outputs that have `bit` in `present`.
    #[inline(always)]
    fn write(
        &mut self,
        group: Key<W>,
        additions: &Additions,
        states: &[Key<W>],
        present: &[u64],
        bit: usize,
    ) {
        for plane in &mut self.planes {
            additions.run(plane, Digits::plus);
        }
        let stride = self.stride;
        for (chunk, present) in present.chunks(64).enumerate() {
            let wanted = (0..present.len())
                .fold(0, |all, index| all | (present[index] >> (bit % 64) & 1) << (index % 64));
            for output in ones(wanted).map(|index| 64 * chunk + index) {
                let (register, limbs) =
                    (additions.outputs[output] as usize, &mut self.limbs[self.rows * stride..][..stride]);
                let mut carry = 0u128;
                for (index, limb) in limbs.iter_mut().enumerate() {
                    if let Some(plane) = self.planes.get(index / 2) {
                        let [low, high] = plane[register].0.as_chunks::<2>().0[index % 2];
                        carry = carry.wrapping_add(u128::from(low)).wrapping_add(u128::from(high) << 32);
                    }
                    (*limb, carry) = (carry as u64, carry >> 64);
                }
                assert!(carry == 0, "a count fits its limbs");
                self.top |= match *limbs {
                    [.., low, high] => u128::from(high) << 64 | u128::from(low),
                    _ => limbs[0].into(),
                };
                self.keys[self.rows] = group | states[output];
                self.rows += 1;
            }
        }
    }
}
