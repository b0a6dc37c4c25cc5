//! Products, as in `:- a(X), b(Y).`: each of some literals with each of some rests. The search is the greedy
//! one of bounded variable addition (Manthey, Heule and Biere 2012), with all candidates ranked at once.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::index::Index;
use crate::error::Result;
use crate::program::Literal;
use crate::watch::Watch;

/// The search gives up after this many steps for each entry of the index.
const STEPS: usize = 24;

pub struct Product {
    /// Sorted.
    pub literals: Vec<Literal>,
    /// The rows that hold the first literal.
    pub rows: Vec<u32>,
}

/// Covers products of at least `least` literals and as many rests.
pub fn products(index: &mut Index, least: usize, watch: &Watch) -> Result<Vec<Product>> {
    let mut entries: Vec<(Literal, u32, u32)> = Vec::new();
    for (completions, rest) in index.rests.iter().zip(0..).filter(|pair| pair.0.len() >= least) {
        entries.extend(completions.iter().map(|&(literal, row)| (literal, rest, row)));
    }
    entries.sort_unstable();
    let mut seeds: Vec<_> = entries.chunk_by(|a, b| a.0 == b.0).filter(|seed| seed.len() >= least).collect();
    seeds.sort_by_key(|seed| Reverse(seed.len()));
    let (mut steps, mut found) = (STEPS * entries.len() + 10_000, Vec::new());
    for seed in seeds {
        while steps > 0 {
            let open = seed.iter().filter(|entry| !index.is_covered[entry.2 as usize]);
            let rests: Vec<u32> = open.map(|entry| entry.1).collect();
            let cost = rests.iter().map(|&rest| index.rests[rest as usize].len()).sum();
            steps = steps.saturating_sub(cost);
            watch.tick(if cost > 256 { 0 } else { steps })?;
            let Some((literals, rests)) = largest(index, rests, least) else { break };
            let rows =
                |literal| rests.iter().filter_map(|&rest| open_row(index, rest, literal)).collect::<Vec<_>>();
            let (first, all): (_, Vec<u32>) =
                (rows(literals[0]), literals.iter().flat_map(|&l| rows(l)).collect());
            all.into_iter().for_each(|row| index.is_covered[row as usize] = true);
            found.push(Product { literals, rows: first });
        }
    }
    Ok(found)
}

fn open_row(index: &Index, rest: u32, literal: Literal) -> Option<u32> {
    let completions = &index.rests[rest as usize];
    let row = completions[completions.binary_search_by_key(&literal, |entry| entry.0).ok()?].1;
    (!index.is_covered[row as usize]).then_some(row)
}

/// The literals and those of `rests` that save the most rows.
fn largest(index: &Index, mut rests: Vec<u32>, least: usize) -> Option<(Vec<Literal>, Vec<u32>)> {
    if rests.len() < least {
        return None;
    }
    let mut shares = FxHashMap::<Literal, usize>::default();
    for &(literal, row) in rests.iter().flat_map(|&rest| &index.rests[rest as usize]) {
        *shares.entry(literal).or_default() += usize::from(!index.is_covered[row as usize]);
    }
    let mut ranked: Vec<_> = shares.into_iter().filter(|pair| pair.1 >= least).collect();
    ranked.sort_unstable_by_key(|&(literal, share)| (Reverse(share), literal));
    let (all, mut literals, mut best) = (rests.clone(), Vec::new(), None);
    for (literal, _) in ranked {
        let fewer: Vec<u32> =
            rests.iter().copied().filter(|&r| open_row(index, r, literal).is_some()).collect();
        // A literal that loses half of the rests belongs to another product.
        if fewer.len() >= least.max(rests.len() / 2 + 1) {
            rests = fewer;
            literals.push(literal);
            let saved = (literals.len() - 1) * (rests.len() - 1);
            best = best.max((literals.len() >= least).then_some((saved, literals.len())));
        }
    }
    literals.truncate(best?.1);
    literals.sort_unstable();
    let rests =
        all.into_iter().filter(|&r| literals.iter().all(|&l| open_row(index, r, l).is_some())).collect();
    Some((literals, rests))
}
