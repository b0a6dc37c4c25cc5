//! The off switches and thresholds of the search. None changes a result.

use serde::{Deserialize, Serialize};

use crate::kernel::Vectors;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tuning {
    /// Whether definitions that nothing reads are dropped.
    pub relevance: bool,
    pub components: bool,
    pub learning: bool,
    /// Whether atoms that no rule can reach are made false. If not, the check for minimality finds them.
    pub unfounded: bool,
    /// Whether an atom on a cycle is dropped that only one other can derive, and that only that other reads.
    pub dead_ends: bool,
    /// The learnt clauses that are kept at first, by a search without and with SAT calls. Those learn mostly what
    /// holds under one projection.
    pub learnt_clauses: usize,
    pub learnt_clauses_of_calls: usize,
    /// How many reasons deep a literal of a learnt clause is followed, to show that the others imply it.
    pub minimization_depth: u32,
    /// Whether the glue of a learnt clause is measured again when a conflict rests on it.
    pub glue_updates: bool,
    /// Whether the components below a projection go to SAT calls.
    pub sat_calls: bool,
    /// A SAT call also comes before a decision on a projected variable, while the calls that met no conflict have
    /// taken less than this share of the work.
    pub probe_share: f64,
    /// The conflicts of a SAT call before its first restart.
    pub restart_conflicts: u64,
    /// A conflict of a SAT call counts so many times as much as the one before.
    pub activity_growth: f64,
    /// A search is listing projections once so many calls have found a model after a conflict, and such calls take
    /// half its work.
    pub listing_models: u64,
    /// Whether a branch is cut once it costs more than one that is counted.
    pub cost_limits: bool,
    /// Whether pure hidden literals and blocked clauses are removed. That needs SAT calls.
    pub pure_literals: bool,
    /// The most pairs of opposed clauses of a literal on which clauses may be blocked.
    pub blocked_pairs: usize,
    /// The most bytes of a cache, whatever the memory limit.
    pub cache_bytes: usize,
    /// The work of the first turn of each order, and before the first restart.
    pub first_turn: u64,
    /// A scout counts components of up to this size, each of which takes a moment.
    pub scouted_size: u32,
    pub layers: Layering,
    pub listing: ListingTuning,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ListingTuning {
    /// Whether choices are listed and not searched, however many solutions they have.
    pub is_forced: bool,
    pub(crate) vectors: Vectors,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Layering {
    pub is_on: bool,
    /// Whether any program with two steps is swept, and first of all.
    pub is_forced: bool,
    /// Guesses that are no alternatives make a layer of so many. A state has up to 2^this moves there.
    pub most_guesses: usize,
    /// A sweep gives up at so many states, since sorting them cannot pause.
    pub most_states: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            relevance: true,
            components: true,
            learning: true,
            unfounded: true,
            dead_ends: true,
            learnt_clauses: 8000,
            learnt_clauses_of_calls: 3000,
            minimization_depth: 24,
            glue_updates: true,
            sat_calls: true,
            probe_share: 0.1,
            restart_conflicts: 1000,
            activity_growth: 1.03,
            listing_models: 16,
            cost_limits: true,
            pure_literals: true,
            blocked_pairs: 400,
            cache_bytes: usize::MAX,
            first_turn: 500_000,
            scouted_size: 24,
            layers: Layering { is_on: true, is_forced: false, most_guesses: 4, most_states: 1 << 23 },
            listing: ListingTuning { is_forced: false, vectors: Vectors::Avx2 },
        }
    }
}

#[cfg(test)]
impl Tuning {
    /// Each technique off, at its default, or forced on the smallest programs.
    pub fn any() -> impl proptest::strategy::Strategy<Value = Self> {
        use proptest::prelude::*;
        use proptest::sample::select;
        let switches = prop::array::uniform(prop::bool::weighted(0.85));
        let cache = prop_oneof![3 => Just(usize::MAX), 1 => Just(20_000)];
        let learning = (select(&[2, 8000][..]), select(&[0, 1, 24][..]), select(&[1, 1000][..]));
        let projection = (
            select(&[0.0, 0.1, 1e9][..]),
            select(&[0, 4, 400, 400][..]),
            select(&[0, 16][..]),
            (prop::bool::weighted(0.4), select(&[Vectors::Portable, Vectors::Avx2][..])),
        );
        let layers = (
            prop::bool::weighted(0.85),
            prop::bool::weighted(0.4),
            1..5usize,
            select(&[4, 1 << 23, 1 << 23][..]),
        )
            .prop_map(|(is_on, is_forced, most_guesses, most_states)| Layering {
                is_on,
                is_forced,
                most_guesses,
                most_states,
            });
        (switches, learning, projection, cache, prop_oneof![1..300u64, Just(500_000)], layers).prop_map(
            |(
                switches,
                learning,
                (probe_share, blocked_pairs, listing_models, (is_forced, vectors)),
                cache_bytes,
                first_turn,
                layers,
            )| {
                let (learnt_clauses, minimization_depth, restart_conflicts) = learning;
                let [
                    relevance,
                    components,
                    learning,
                    unfounded,
                    glue_updates,
                    sat_calls,
                    pure_literals,
                    cost_limits,
                    dead_ends,
                ] = switches;
                Self {
                    relevance,
                    components,
                    learning,
                    unfounded,
                    learnt_clauses,
                    learnt_clauses_of_calls: learnt_clauses,
                    minimization_depth,
                    glue_updates,
                    sat_calls,
                    probe_share,
                    listing: ListingTuning { is_forced, vectors },
                    restart_conflicts,
                    listing_models,
                    dead_ends,
                    cost_limits,
                    pure_literals,
                    blocked_pairs,
                    cache_bytes,
                    first_turn,
                    layers,
                    ..Self::default()
                }
            },
        )
    }
}
