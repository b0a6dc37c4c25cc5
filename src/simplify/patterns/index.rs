//! Conjunctions, indexed by what is left of each without one literal.

use std::hash::Hasher;

use rustc_hash::{FxHashMap, FxHasher};

use crate::error::Result;
use crate::lists::Lists;
use crate::program::Literal;
use crate::watch::Watch;

/// A pattern's rows grow in number with a power of their length, so longer ones are in none.
pub const LONGEST: usize = 8;

/// Sorted conjunctions. Two are alike only if their tags are equal too.
#[derive(Default)]
pub struct Rows {
    pub literals: Lists<Literal>,
    pub tags: Vec<u32>,
    /// The rule or clause behind each.
    pub owners: Vec<u32>,
}

impl Rows {
    /// Those of `all`, as (owner, tag, literals), whose literals each occur `least` times among them.
    pub fn busy<I: ExactSizeIterator<Item = Literal> + Clone>(
        variables: usize,
        least: usize,
        all: impl Iterator<Item = (usize, u32, I)> + Clone,
    ) -> Self {
        let (all, mut counts) = (all.filter(|row| row.2.len() <= LONGEST), vec![0u32; 2 * variables]);
        all.clone().flat_map(|row| row.2).for_each(|literal| counts[literal.index()] += 1);
        let mut rows = Self::default();
        for (owner, tag, literals) in all {
            if literals.clone().all(|literal| counts[literal.index()] as usize >= least) {
                rows.literals.push(literals);
                rows.tags.push(tag);
                rows.owners.push(owner as u32);
            }
        }
        rows
    }

    pub fn without(&self, row: u32, left_out: Literal) -> impl Iterator<Item = Literal> {
        self.literals[row as usize].iter().copied().filter(move |&literal| literal != left_out)
    }

    fn hash(&self, row: u32, left_out: Literal) -> u64 {
        hash(self.tags[row as usize], self.without(row, left_out))
    }

    fn is(&self, row: u32, tag: u32, literals: &[Literal]) -> bool {
        self.tags[row as usize] == tag && self.literals[row as usize] == *literals
    }
}

fn hash(tag: u32, literals: impl Iterator<Item = Literal>) -> u64 {
    let mut hasher = FxHasher::default();
    hasher.write_u32(tag);
    literals.for_each(|literal| hasher.write_usize(literal.index()));
    hasher.finish()
}

/// Hashes only propose: rows are compared in full, and a collision at worst hides a pattern.
pub struct Index {
    pub rows: Rows,
    by_hash: FxHashMap<u64, u32>,
    /// For each row, the first that equals it. Only those are indexed.
    firsts: Vec<u32>,
    /// For each rest, the literals that complete it, in order, each with the row that this makes.
    pub(super) rests: Lists<(Literal, u32)>,
    /// For each row, its literals that could be swapped, each with the rest.
    pub(super) swaps: Lists<(Literal, u32)>,
    pub(super) is_covered: Vec<bool>,
}

impl Index {
    /// Keeps the rests that `least` literals complete. A literal is swapped only if `is_loose` in its row.
    pub fn new(
        rows: Rows,
        least: usize,
        is_loose: impl Fn(u32, Literal) -> bool,
        watch: &Watch,
    ) -> Result<Self> {
        let (mut by_hash, mut firsts, mut entries) = (FxHashMap::default(), Vec::new(), Vec::new());
        by_hash.reserve(rows.tags.len());
        for (row, (literals, &tag)) in (0u32..).zip(rows.literals.iter().zip(&rows.tags)) {
            watch.tick(row as usize)?;
            let first = *by_hash.entry(rows.hash(row, Literal::TRUE)).or_insert(row);
            firsts.push(if rows.is(first, tag, literals) { first } else { row });
            if first == row {
                let loose = literals.iter().filter(|&&literal| is_loose(tag, literal));
                entries.extend(loose.map(|&literal| (rows.hash(row, literal), literal, row)));
            }
        }
        entries.sort_unstable();
        watch.check()?;
        let mut rests = Lists::default();
        for group in entries.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() >= least) {
            let (_, first_literal, first) = group[0];
            rests.push(group.iter().map(|entry| (entry.1, entry.2)).filter(|&(literal, row)| {
                rows.tags[row as usize] == rows.tags[first as usize]
                    && rows.without(row, literal).eq(rows.without(first, first_literal))
            }));
        }
        let swaps = (rests.iter().zip(0u32..)).flat_map(|(completions, rest)| {
            completions.iter().map(move |&(literal, row)| (row as usize, (literal, rest)))
        });
        let swaps = Lists::group(firsts.len(), swaps);
        Ok(Self { is_covered: vec![false; firsts.len()], rows, by_hash, firsts, rests, swaps })
    }

    pub fn find(&self, tag: u32, literals: &[Literal]) -> Option<u32> {
        let row = *self.by_hash.get(&hash(tag, literals.iter().copied()))?;
        self.rows.is(row, tag, literals).then_some(row)
    }

    /// For each of so many owners, whether a pattern that was found says what its row says.
    pub fn covered(&self, owners: usize) -> Vec<bool> {
        let mut is_covered = vec![false; owners];
        for (&owner, &first) in self.rows.owners.iter().zip(&self.firsts) {
            is_covered[owner as usize] = self.is_covered[first as usize];
        }
        is_covered
    }
}
