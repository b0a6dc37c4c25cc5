//! "At least k of these", written as all its tuples: `p(X), p(Y), p(Z), X < Y, Y < Z`.

use std::cmp::Reverse;

use super::index::{Index, LONGEST};
use crate::error::Result;
use crate::program::Literal;
use crate::simplify::formula::Term;
use crate::watch::Watch;

/// The search gives up after this many steps for each entry of the index.
const STEPS: usize = 16;
/// A rest is passed over after it has been part of so many failed seeds.
const FAILURES: u8 = 3;

/// The rows of `guard` with each `size` of the `literals`.
pub struct Tuples {
    pub row: u32,
    pub guard: Term,
    pub size: usize,
    /// Sorted.
    pub literals: Vec<Literal>,
}

/// Covers the tuples of sets of at least `least` literals.
pub fn tuples(index: &mut Index, least: usize, watch: &Watch) -> Result<Vec<Tuples>> {
    let (mut steps, mut found) = (STEPS * index.rests.total() + 10_000, Vec::new());
    let mut failures = vec![0u8; index.rests.len()];
    for row in 0..index.swaps.len() {
        let swaps = &index.swaps[row];
        let fresh = swaps.iter().filter(|swap| failures[swap.1 as usize] < FAILURES).count();
        if index.is_covered[row] || fresh < 2 || steps == 0 {
            continue;
        }
        let cost = swaps.iter().map(|swap| index.rests[swap.1 as usize].len()).sum();
        steps = steps.saturating_sub(cost);
        watch.tick(if cost > 256 { 0 } else { row })?;
        match grow(index, row as u32, least, &mut steps) {
            Some((tuples, rows)) => {
                rows.into_iter().for_each(|row| index.is_covered[row as usize] = true);
                found.push(tuples);
            }
            None => swaps.iter().for_each(|swap| {
                failures[swap.1 as usize] = failures[swap.1 as usize].saturating_add(1);
            }),
        }
    }
    Ok(found)
}

/// The literals of the row that take turns, and the other literals that can take the place of each.
fn candidates(index: &Index, row: u32) -> Option<(Vec<Literal>, Vec<Literal>)> {
    const _: () = assert!(LONGEST <= u8::BITS as usize);
    let swaps = &index.swaps[row as usize];
    let mut places: Vec<(Literal, u8)> = Vec::new();
    for (place, &(_, rest)) in swaps.iter().enumerate() {
        places.extend(index.rests[rest as usize].iter().map(|entry| (entry.0, 1 << place)));
    }
    places.sort();
    let masks = places.chunk_by(|a, b| a.0 == b.0).filter(|same_literal| same_literal.len() > 1);
    let mut masks: Vec<(u8, Literal)> =
        masks.map(|same_literal| (same_literal.iter().map(|p| p.1).sum(), same_literal[0].0)).collect();
    masks.sort_unstable();
    let most = masks
        .chunk_by(|a, b| a.0 == b.0)
        .min_by_key(|same_mask| Reverse((same_mask.len(), same_mask[0].0.count_ones())))?;
    let members = swaps.iter().enumerate().filter(|pair| most[0].0 >> pair.0 & 1 == 1).map(|pair| pair.1.0);
    Some((members.collect(), most.iter().map(|pair| pair.1).collect()))
}

fn grow(index: &Index, row: u32, least: usize, steps: &mut usize) -> Option<(Tuples, Vec<u32>)> {
    let (mut literals, candidates) = candidates(index, row)?;
    let (size, tag) = (literals.len(), index.rows.tags[row as usize]);
    // Few tuples of many literals, such as a parity's, are better left as they are.
    let least = least.max((2 * size).min(least + size - 2)).max(size + 1);
    if size + candidates.len() < least {
        return None;
    }
    let guard: Term =
        index.rows.literals[row as usize].iter().copied().filter(|l| !literals.contains(l)).collect();
    let mut rows = vec![row];
    for next in candidates {
        let (known, mut partial) = (rows.len(), guard.clone());
        partial.push(next);
        let fits = all_subsets(&literals, size - 1, &mut partial, &mut |tuple| {
            let mut sorted = tuple.clone();
            sorted.sort_unstable();
            *steps = steps.saturating_sub(1);
            index.find(tag, &sorted).filter(|_| *steps > 0).map(|row| rows.push(row)).is_some()
        });
        if fits { literals.push(next) } else { rows.truncate(known) }
    }
    literals.sort_unstable();
    (literals.len() >= least).then_some((Tuples { row, guard, size, literals }, rows))
}

/// Whether `holds` of `partial` with every `size` of `pool` added.
fn all_subsets(
    pool: &[Literal],
    size: usize,
    partial: &mut Term,
    holds: &mut impl FnMut(&Term) -> bool,
) -> bool {
    if size == 0 {
        return holds(partial);
    }
    (size - 1..pool.len()).rev().all(|last| {
        partial.push(pool[last]);
        let all = all_subsets(&pool[..last], size - 1, partial, holds);
        partial.pop();
        all
    })
}
