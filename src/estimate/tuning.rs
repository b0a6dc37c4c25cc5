//! The off switches and thresholds of the estimators. None bears on whether a bound holds.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tuning {
    /// Whether the exact engines run beside the estimators, in an estimate.
    pub engines: bool,
    /// The estimators stop after this much work, which makes their result depend on the seed alone.
    pub most_work: f64,
    /// The share of one core that keeps bounds beside an exact query; 0 is off.
    pub side_share: f64,
    /// The weight of each method among the others; 0 is off.
    pub sampling: f64,
    pub hashing: f64,
    pub darts: f64,
    pub relaxation: f64,
    /// Whether the worlds of a stratified program with probabilities are drawn.
    pub worlds: bool,
    /// Whether sampled tables are among the strategies. Their first run waits for so much work for each occurrence of an
    /// atom, which is what their plans take. A join has at least `least_pairs`, since a node costs as much by itself.
    pub tables: bool,
    pub table_setup: f64,
    pub least_pairs: usize,
    /// The only strategy of sampling, by its index, if there is no choice.
    pub strategy: Option<usize>,
    /// Whether any strategy looks ahead, and the most updates of a message that it may take to prepare that.
    pub lookahead: bool,
    pub belief_updates: usize,
    /// Whether variables that others define are left out of the support.
    pub definitions: bool,
    /// The work of the deep passes on a CNF or a projection, which then have fewer variables to hash.
    pub deep_effort: u64,
    /// The work of the first run of each strategy, about a millisecond.
    pub first_run: f64,
    /// A strategy gets so many times the work of the next best, and the best at most so many times that of any.
    pub lead: f64,
    pub most_lead: f64,
    /// A run takes up to this share of its strategy's work so far while the runs scatter, and the other once they
    /// agree.
    /// Large runs scatter less, and many runs give a closer lower bound.
    pub noisy_growth: f64,
    pub steady_growth: f64,
    /// Runs agree if their logarithms deviate by less than this.
    pub steady_deviation: f64,
    /// The most paths of a run, which take some hundred bytes each.
    pub most_paths: usize,
    /// No option is less likely than the best by more than e^this, and this share of the copies of paths is dealt
    /// evenly. So a path that promises little still has a chance.
    pub most_handicap: f64,
    pub even_share: f64,
    /// Stages get shorter or longer until the share of the paths that still count after one is in this range. Each
    /// walks through the past of all paths, so they are at most about `most_stages`.
    pub counting_share: [f64; 2],
    pub most_stages: usize,
    /// Whether paths in a fixed order are compared at the same position, rather than after equally many steps.
    pub by_position: bool,
    /// The power to which each change in a path's promise is taken.
    pub trust: f64,
    /// The solutions that a cell of a hash is meant to have. Its count then deviates by an eighth.
    pub cell_size: f64,
    /// Cells take too long beyond so many parities, or so many variables in them.
    pub most_parities: usize,
    pub most_hashed: usize,
    /// The most bits of a key of the relaxation.
    pub most_key_bits: u32,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            engines: true,
            most_work: f64::MAX,
            side_share: 0.02,
            sampling: 1.0,
            hashing: 1.0,
            darts: 0.05,
            relaxation: 0.08,
            worlds: true,
            tables: true,
            table_setup: 20.0,
            least_pairs: 32,
            strategy: None,
            lookahead: true,
            belief_updates: 3_000_000,
            definitions: true,
            deep_effort: 10_000_000,
            first_run: 5e4,
            lead: 5.0,
            most_lead: 40.0,
            noisy_growth: 0.8,
            steady_growth: 0.12,
            steady_deviation: 0.35,
            most_paths: 100_000,
            most_handicap: 7.0,
            even_share: 0.01,
            counting_share: [0.4, 0.7],
            most_stages: 128,
            by_position: true,
            trust: 1.0,
            cell_size: 64.0,
            most_parities: 128,
            most_hashed: 4096,
            most_key_bits: 20,
        }
    }
}
