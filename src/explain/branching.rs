//! Where the work of the branch engine went.

use std::collections::BTreeMap;

use serde::Serialize;

use super::predicates::{Predicates, atom_of};
use crate::portfolio::BranchProfile;

const LISTED: usize = 8;

#[derive(Serialize)]
pub(super) struct Branching {
    has_answered: bool,
    decisions: u64,
    conflicts: u64,
    components: u64,
    cache_hits: u64,
    seconds: f64,
    /// Those of most decisions first.
    predicates: Vec<Decided>,
}

#[derive(Serialize)]
struct Decided {
    label: String,
    share: f64,
}

impl Branching {
    pub fn new(BranchProfile { stats, decided, tally }: &BranchProfile, predicates: &Predicates<'_>) -> Self {
        let mut counts = BTreeMap::<_, usize>::new();
        decided.iter().for_each(|origin| {
            *counts.entry(atom_of(origin).map(|atom| predicates.of(atom))).or_default() += 1
        });
        let mut counts = Vec::from_iter(counts);
        counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let listed = counts.into_iter().take(LISTED).map(|(predicate, count)| Decided {
            label: predicate
                .map_or_else(|| "rule bodies".to_owned(), |predicate| predicates.label(predicate)),
            share: count as f64 / decided.len() as f64,
        });
        Self {
            has_answered: tally.is_some(),
            decisions: stats.decisions,
            conflicts: stats.conflicts,
            components: stats.components,
            cache_hits: stats.cache_hits,
            seconds: stats.time.as_secs_f64(),
            predicates: listed.collect(),
        }
    }
}
