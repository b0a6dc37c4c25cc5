//! Builds a table from the pieces that [`super::deal`] wrote. Rows with equal keys add up, as in a join.

use std::ops::Range;

use super::context::Context;
use super::deal::{FRAME_BYTES, checksum};
use super::family::{self, Builder, Update};
use super::interner::Interner;
use super::key::Key;
use super::layout::FAMILY_BITS;
use super::meter::Abort;
use super::table::{Charged, Table};
use super::worker::MOST_ROWS;
use crate::error::Error;
use crate::tables::column::Column;
use crate::tables::network::Form;
use crate::tables::wire::Reader;

/// Where the pieces of one shard come from.
pub trait Supply {
    /// Shows `visit` runs of whole pieces, the same ones each time.
    fn read(&self, visit: &mut dyn FnMut(&[u8]) -> Result<(), Abort>) -> Result<(), Abort>;
    /// The error for a piece that fails its checksum.
    fn damaged(&self) -> Error;
}

/// Some rows of a shard, for when not all fit the memory: of those in `lots`, each `step`th from the `first`.
#[derive(Clone, Debug)]
pub struct Portion {
    pub lots: Range<u16>,
    pub first: usize,
    pub step: usize,
}

impl Portion {
    pub const WHOLE: Self = Self { lots: 0..256, first: 0, step: 1 };
}

/// What was read of a portion, even if the memory ran out.
#[derive(Clone, Default)]
pub struct Intake {
    pub rows: usize,
    pub bytes: usize,
    /// The least and the greatest lot.
    pub lots: Option<[u16; 2]>,
}

/// A table in the making.
struct Gathering<'u, const W: usize> {
    rows: Interner<Key<W>>,
    column: Option<Column>,
    families: Vec<(&'u Update, Box<dyn Builder + 'u>)>,
    charged: Charged,
    is_checked: bool,
    /// Whether no key can come twice so far, so that `rows` needs no index.
    is_apart: bool,
    /// The pieces so far, each of which adds at most once to a row.
    pieces: u64,
    /// The rows to pass before the portion has its next.
    skip: usize,
}

impl<'a> Context<'a> {
    /// The table of `node`, for a portion of a shard. [`Abort::Empty`] if that has no row.
    pub(super) fn gather<const W: usize>(
        &self,
        node: usize,
        supply: &dyn Supply,
        seed: u64,
        portion: &Portion,
        intake: &mut Intake,
    ) -> Result<Table<'a, W>, Abort> {
        let updates = self.idle_updates(node);
        let builder = |update| {
            let Update { cycle, .. } = *(update as &Update);
            let is_linear = self.network.cycles[cycle as usize] == Form::Linear;
            (
                update,
                family::leaf_builder(update, &self.layout.cycles[cycle as usize], is_linear, self.tuning),
            )
        };
        let mut table = Gathering::<W> {
            rows: Interner::unindexed(0),
            column: None,
            families: updates.iter().map(builder).collect(),
            charged: Charged::new(),
            is_checked: true,
            is_apart: true,
            pieces: 0,
            skip: portion.first,
        };
        let mut lease = self.meter.lease();
        supply.read(&mut |mut run| {
            self.watch.check()?;
            while !run.is_empty() {
                let body = next_piece(&mut run, seed, node).ok_or_else(|| supply.damaged())?;
                self.take_piece(&mut table, Reader(body), portion, intake);
                let families: usize = table.families.iter().map(|family| family.1.bytes()).sum();
                intake.bytes = table.rows.bytes() + table.column.as_ref().map_or(0, Column::bytes) + families;
                lease.resize(if table.rows.items.len() > MOST_ROWS {
                    usize::MAX / 2
                } else {
                    intake.bytes
                })?;
            }
            Ok(())
        })?;
        let Gathering { rows, column, families, charged, is_checked, .. } = table;
        let mut column = column.ok_or(Abort::Empty)?;
        column.finish_sums();
        let pools = families.into_iter().map(|(update, builder)| (update.cycle, builder.finish())).collect();
        let mut table = Table { keys: rows.items, column, pools, charged, is_checked, lease };
        debug_assert!(table.is_valid(self.scope_mask(node)));
        table.account()?;
        Ok(table)
    }

    /// For each cycle that has families in the table of `node`, an update that changes nothing.
    fn idle_updates(&self, node: usize) -> Vec<Update> {
        let mut cycles: Vec<u32> = self.schedule.scopes[node]
            .iter()
            .filter_map(|&vertex| self.network.kind(vertex).cycle())
            .collect();
        cycles.retain(|&cycle| !matches!(self.network.cycles[cycle as usize], Form::Undirected { .. }));
        cycles.sort_unstable();
        cycles.dedup();
        let update = |cycle: u32| {
            let (place, (shared, forgotten, sums)) =
                (self.layout.cycles[cycle as usize].place(), Default::default());
            Update { cycle, place, shared, forgotten, sums, kernel: self.kernel }
        };
        cycles.into_iter().map(update).collect()
    }

    fn take_piece<const W: usize>(
        &self,
        table: &mut Gathering<'_, W>,
        mut piece: Reader<'_>,
        portion: &Portion,
        intake: &mut Intake,
    ) {
        let (rows, is_checked, is_apart, charged): (usize, bool, bool, Charged) = piece.value();
        let wanted = |&lot: &u8| {
            let lot = u16::from(lot);
            if !portion.lots.contains(&lot) {
                return false;
            }
            let is_next = table.skip == 0;
            table.skip = if is_next { portion.step } else { table.skip } - 1;
            if is_next {
                intake.lots =
                    Some(intake.lots.map_or([lot; 2], |[least, most]| [least.min(lot), most.max(lot)]));
            }
            is_next
        };
        let wanted: Vec<bool> = piece.bytes(rows).iter().map(wanted).collect();
        let mut keys: Vec<Key<W>> = Vec::with_capacity(rows);
        for &is_wanted in &wanted {
            let key = Key(piece.array(self.layout.words.clamp(1, W)));
            keys.extend(is_wanted.then_some(key));
        }
        if keys.is_empty() {
            return;
        }
        for _ in 0..table.families.len() {
            let (cycle, count): (u32, usize) = piece.value();
            let family = table.families.iter_mut().find(|family| family.0.cycle == cycle);
            let (Update { place, .. }, builder) = family.expect("the scope fixes the cycles of a table");
            let mut is_named = vec![false; count];
            keys.iter().for_each(|key| is_named[key.from(*place) as u32 as usize] = true);
            let numbers = builder.read(&mut piece, &is_named);
            for key in &mut keys {
                let number = numbers[key.from(*place) as u32 as usize];
                *key = *key & !Key::mask(*place, FAMILY_BITS) | Key::with(*place, number.into());
            }
        }
        let mut part = Column::read(self.goal, &mut piece, rows);
        assert!(piece.0.is_empty(), "a piece is read to its end");
        if keys.len() < rows {
            part.retain(&wanted);
        }
        intake.rows += keys.len();
        if !is_apart && std::mem::take(&mut table.is_apart) {
            table.rows.index_all();
        }
        let (before, mut places) = (table.rows.items.len(), Vec::new());
        if table.is_apart {
            table.rows.items.extend(keys);
        } else {
            places.resize(keys.len(), 0);
            table.rows.intern_all(&keys, &mut places);
        }
        (table.charged, table.is_checked, table.pieces) =
            (charged, table.is_checked && is_checked, table.pieces + 1);
        match &mut table.column {
            Some(column) if table.is_apart => column.gather_new(part, before),
            Some(column) => column.gather(part, &places, table.rows.items.len(), table.pieces),
            // The keys of one piece are distinct, so the first piece's rows are in their places.
            None => table.column = Some(part),
        }
    }
}

/// The body of the first piece of `run`, if it is intact.
fn next_piece<'a>(run: &mut &'a [u8], seed: u64, node: usize) -> Option<&'a [u8]> {
    let [length, sum] = Reader(run.split_off(..FRAME_BYTES)?).array(2);
    run.split_off(..usize::try_from(length).ok()?).filter(|body| checksum(seed, node, body) == sum)
}
