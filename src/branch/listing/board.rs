//! The steps on a board, each on all fields of a word at once. A guard takes the borrow of a subtraction, so that no
//! field disturbs the next.

use std::array::from_fn;

use super::table::Table;
use crate::kernel::ones;

pub type Board<const N: usize> = [u64; N];

/// A table, for boards of `N` words.
pub struct Rules<'a, const N: usize> {
    table: &'a Table,
    lows: Board<N>,
    guards: Board<N>,
    rows: &'a [Board<N>],
    /// The passes over a board so far.
    pub passes: u64,
}

/// The options that are left of a choice, in their word.
#[derive(Clone, Copy)]
pub struct Domain {
    pub word: usize,
    pub options: u64,
}

/// The guards of the fields in which `bits` has an option.
#[inline(always)]
pub fn occupied(bits: u64, lows: u64, guards: u64) -> u64 {
    (bits | guards).wrapping_sub(lows) & guards
}

/// Takes the lowest option from each field.
#[inline(always)]
pub fn thinned(bits: u64, lows: u64, guards: u64) -> u64 {
    bits & (bits | guards).wrapping_sub(lows)
}

impl<'a, const N: usize> Rules<'a, N> {
    #[inline(always)]
    pub fn new(table: &'a Table) -> Self {
        let (lows, guards) = (from_fn(|word| table.lows[word]), from_fn(|word| table.guards[word]));
        Self { table, lows, guards, rows: table.rows.as_chunks().0, passes: 0 }
    }

    #[inline(always)]
    fn occupied(&self, word: usize, bits: u64) -> u64 {
        occupied(bits, self.lows[word], self.guards[word])
    }

    #[inline(always)]
    fn thinned(&self, word: usize, bits: u64) -> u64 {
        thinned(bits, self.lows[word], self.guards[word])
    }

    /// Whether the boards have a common option for each choice.
    #[inline(always)]
    pub fn meet(&self, first: &Board<N>, second: &Board<N>) -> bool {
        let mut wiped = 0;
        for word in 0..N {
            wiped |= self.guards[word] ^ self.occupied(word, first[word] & second[word]);
        }
        wiped == 0
    }

    /// Takes each last option, until every open choice has several. Tells whether all choices keep an option.
    #[inline(always)]
    pub fn propagate(&mut self, board: &mut Board<N>) -> bool {
        loop {
            let (before, mut forced, mut wiped, mut words) = (*board, [0; N], 0, 0u64);
            for word in 0..N {
                let bits = before[word];
                wiped |= self.guards[word] ^ self.occupied(word, bits);
                forced[word] = bits & (self.guards[word] ^ self.occupied(word, self.thinned(word, bits)));
                words |= u64::from(forced[word] != 0) << word;
            }
            self.passes += 2;
            if wiped != 0 {
                return false;
            }
            if words == 0 {
                match self.apply_clauses(board) {
                    Some(true) => continue,
                    other => return other.is_some(),
                }
            }
            let mut after = before;
            for word in ones(words) {
                for guard in ones(forced[word]) {
                    let option = (before[word] & !(u64::MAX << guard)).ilog2() as usize;
                    let row = &self.rows[64 * word + option];
                    for other in 0..N {
                        after[other] &= row[other];
                    }
                    self.passes += 1;
                }
            }
            *board = after;
        }
    }

    /// Narrows each choice that alone can meet a clause. Tells whether there was one, unless a clause fails.
    #[inline(always)]
    fn apply_clauses(&mut self, board: &mut Board<N>) -> Option<bool> {
        let mut has_narrowed = false;
        self.passes += (4 * self.table.clauses.len() / N) as u64;
        'clauses: for clause in self.table.clauses.iter() {
            let mut only = None;
            for &(word, options) in clause {
                let guards = self.occupied(word, board[word] & options);
                if guards != 0
                    && (only.replace((word, options, guards)).is_some() || !guards.is_power_of_two())
                {
                    continue 'clauses;
                }
            }
            let (word, options, guard) = only?;
            let lost = board[word] & self.table.bits[64 * word + guard.ilog2() as usize].field & !options;
            board[word] ^= lost;
            has_narrowed |= lost != 0;
        }
        Some(has_narrowed)
    }

    /// The open choice to branch on, of a propagated board; if `is_counting`, one whose options differ in their
    /// projection. It has the fewest options, and among those the ones that exclude most.
    ///
    /// A choice that is found to exclude nothing is closed with all its options. Keeps the count: exclusion is mutual,
    /// so each of them goes with whatever the other choices take.
    #[inline(always)]
    pub fn choose(&mut self, board: &mut Board<N>, is_counting: bool) -> Option<Domain> {
        let Table { bits, counted, in_clauses, .. } = self.table;
        let (mut rest, mut waiting, mut pairs) = ([0; N], [0; N], [0; N]);
        for word in 0..N {
            rest[word] = self.thinned(word, self.thinned(word, board[word]));
            let open = board[word] & self.guards[word];
            waiting[word] = if is_counting { open & counted[word] } else { open };
            for guard in ones(open & !self.occupied(word, rest[word])) {
                pairs[word] |= board[word] & bits[64 * word + guard].field;
            }
        }
        let (mut best, mut most) = (None, 0.0);
        // Each round takes the choices with one more option.
        while best.is_none() && waiting != [0; N] {
            let (mut smallest, mut words) = ([0; N], 0u64);
            for word in 0..N {
                smallest[word] = waiting[word] & !self.occupied(word, rest[word]);
                waiting[word] ^= smallest[word];
                rest[word] = self.thinned(word, rest[word]);
                words |= u64::from(smallest[word] != 0) << word;
            }
            self.passes += 2;
            for word in ones(words) {
                for guard in ones(smallest[word]) {
                    let options = board[word] & bits[64 * word + guard].field;
                    if is_counting
                        && options & !bits[64 * word + options.trailing_zeros() as usize].class == 0
                    {
                        continue;
                    }
                    let mut score = 1.0;
                    for option in ones(options) {
                        score *= f64::from(self.effect(64 * word + option, board, &pairs));
                    }
                    if score == 1.0 && in_clauses[word] >> guard & 1 == 0 {
                        board[word] ^= 1 << guard;
                    } else if score > most {
                        (best, most) = (Some(Domain { word, options }), score);
                    }
                }
            }
        }
        best
    }

    /// 1 more than the options that the option of a `bit` excludes. One of `pairs` forces another, and counts thrice.
    #[inline(always)]
    fn effect(&mut self, bit: usize, board: &Board<N>, pairs: &Board<N>) -> u32 {
        let (row, mut effect) = (&self.rows[bit], 1u32);
        for word in 0..N {
            let excluded = !(row[word] | self.guards[word]);
            let forcing = (pairs[word] & excluded).count_ones();
            effect = effect.wrapping_add((board[word] & excluded).count_ones()).wrapping_add(forcing << 1);
        }
        self.passes += 2;
        effect
    }
}
