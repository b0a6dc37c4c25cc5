//! Boolean functions of a few members as truth tables: every operation is one short vector loop.

use hashbrown::HashTable;

use super::functions::{FALSE, Function, Functions, Operation, POINTS, TRUE, WORD_SLOTS, exists_in_word};
use super::pool::Slot;
use crate::tables::wire::{Reader, put_rows};

pub struct TruthTables {
    /// The words of one table, a power of two.
    words: usize,
    stored: Vec<u64>,
    /// The two constants, then `used - 2` drafts, then room for more.
    drafts: Vec<u64>,
    used: usize,
    index: HashTable<(u32, Function)>,
    operations: u64,
}

/// Sums over independent lanes, so that it runs as a vector loop too.
#[inline(always)]
fn hash(table: &[u64]) -> u32 {
    let mix = |(word, key): (&u64, u64)| {
        let keyed = word ^ key.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        ((keyed >> 32) * (keyed & 0xffff_ffff)).wrapping_add(keyed.rotate_left(29))
    };
    let sum = table.iter().zip(1..table.len() as u64 + 1).map(mix).fold(0, u64::wrapping_add);
    ((sum ^ sum >> 31).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32) as u32
}

fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl TruthTables {
    pub fn new(members: usize, expected: usize) -> Self {
        let words = 1 << members.saturating_sub(WORD_SLOTS.into());
        let mut drafts = vec![0; 8 * words];
        drafts[words..2 * words].fill(u64::MAX);
        let stored = drafts[..2 * words].to_vec();
        Self { words, stored, drafts, used: 2, index: HashTable::with_capacity(expected), operations: 0 }
    }

    #[inline(always)]
    fn table(&self, stored: Function) -> &[u64] {
        &self.stored[stored as usize * self.words..][..self.words]
    }

    /// Has `fill` write a new table, given all earlier ones. It returns the union of the words it wrote.
    #[inline(always)]
    fn draft(&mut self, fill: impl FnOnce(&mut [u64], &[u64]) -> u64) -> Function {
        let start = self.used * self.words;
        if start == self.drafts.len() {
            self.drafts.resize(2 * start, 0);
        }
        self.operations += 1;
        let (earlier, rest) = self.drafts.split_at_mut(start);
        if fill(&mut rest[..self.words], earlier) == 0 {
            return FALSE;
        }
        self.used += 1;
        self.used as Function - 1
    }
}

#[inline(always)]
fn write(table: &mut [u64], words: impl Iterator<Item = u64>) -> u64 {
    let mut any = 0;
    for (slot, word) in table.iter_mut().zip(words) {
        *slot = word;
        any |= word;
    }
    any
}

impl Functions for TruthTables {
    fn for_parent(&self) -> Self {
        Self::new(self.words.ilog2() as usize + usize::from(WORD_SLOTS), self.stored.len() / self.words)
    }

    #[inline(always)]
    fn import(&mut self, other: &Self, _: &mut Vec<Function>, function: Function) -> Function {
        if function <= TRUE {
            function
        } else {
            self.draft(|table, _| write(table, other.table(function).iter().copied()))
        }
    }

    fn literal(&mut self, slot: Slot, inside: bool) -> Function {
        let points = |index: usize| match slot.checked_sub(WORD_SLOTS) {
            Some(bit) => (index as u64 >> bit & 1).wrapping_neg(),
            None => POINTS[usize::from(slot)],
        };
        self.draft(|table, _| {
            write(table, (0..).map(|index| if inside { points(index) } else { !points(index) }))
        })
    }

    #[inline(always)]
    fn apply(&mut self, operation: Operation, left: Function, right: Function) -> Function {
        if let Some(result) = operation.shortcut(left, right) {
            return result;
        }
        self.draft(
            #[inline(always)]
            |table, earlier| {
                let (left, right) =
                    (&earlier[left as usize * table.len()..], &earlier[right as usize * table.len()..]);
                write(table, left.iter().zip(right).map(|(&left, &right)| operation.on_words(left, right)))
            },
        )
    }

    #[inline(always)]
    fn exists(&mut self, function: Function, slot: Slot) -> Function {
        if function <= TRUE {
            return function;
        }
        self.draft(
            #[inline(always)]
            |table, earlier| {
                let old = &earlier[function as usize * table.len()..][..table.len()];
                match slot.checked_sub(WORD_SLOTS) {
                    Some(bit) => write(
                        table,
                        (0..old.len()).map(|index| old[index] | old[(index ^ 1 << bit) & (old.len() - 1)]),
                    ),
                    None => write(table, old.iter().map(|&word| exists_in_word(word, slot))),
                }
            },
        )
    }

    #[inline(always)]
    fn holds_alone(&self, function: Function, slot: Slot) -> bool {
        let point = 1usize << slot;
        self.drafts[function as usize * self.words + point / 64] >> (point % 64) & 1 == 1
    }

    fn stored_holds_alone(&self, function: Function, slot: Slot) -> bool {
        let point = 1usize << slot;
        self.table(function)[point / 64] >> (point % 64) & 1 == 1
    }

    fn write(&self, functions: &[Function], out: &mut Vec<u8>) {
        put_rows(out, &self.stored, self.words, self.words, functions);
    }

    fn read(&mut self, input: &mut Reader<'_>, count: usize) -> Vec<Function> {
        let function = |_| {
            self.drop_drafts();
            let draft = self.draft(|table, _| write(table, input.words(table.len())));
            self.store(draft)
        };
        (0..count).map(function).collect()
    }

    #[inline]
    fn implies(&self, function: Function, others: impl Iterator<Item = Function> + Clone) -> bool {
        let allowed = |index: usize| others.clone().fold(0, |any, other| any | self.table(other)[index]);
        self.table(function).iter().enumerate().all(|(index, &word)| word == 0 || word & !allowed(index) == 0)
    }

    #[inline(always)]
    fn store(&mut self, function: Function) -> Function {
        let draft = &self.drafts[function as usize * self.words..][..self.words];
        if draft.iter().fold(u64::MAX, |all, word| all & word) == u64::MAX {
            return TRUE;
        }
        let hash = hash(draft);
        let differs =
            |known: Function| self.table(known).iter().zip(draft).fold(0, |any, (a, b)| any | a ^ b) != 0;
        if let Some(&(_, known)) =
            self.index.find(spread(hash), |&(known_hash, known)| known_hash == hash && !differs(known))
        {
            return known;
        }
        let number = (self.stored.len() / self.words) as Function;
        self.stored.extend_from_slice(draft);
        self.index.insert_unique(spread(hash), (hash, number), |entry| spread(entry.0));
        number
    }

    fn drop_drafts(&mut self) {
        self.used = 2;
    }

    fn freeze(&mut self) {
        self.drafts = Vec::new();
        self.index = HashTable::new();
    }

    fn work(&self) -> u64 {
        self.operations * (8 + self.words as u64) / 32
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.stored[..]) + size_of_val(&self.drafts[..]) + self.index.allocation_size()
    }
}
