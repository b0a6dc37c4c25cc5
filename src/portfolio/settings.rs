//! How to answer. Nothing here changes a count.

use super::tuning::Tuning;
use crate::threads::Threads;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    Tables,
    Branch,
}

#[derive(Clone, Debug)]
pub struct Settings {
    /// Whether minimize statements count.
    pub optimize: bool,
    /// The only engine that may answer, if there is no choice.
    pub engine: Option<Engine>,
    pub seed: u64,
    pub threads: Threads,
    /// The vertices of a given decomposition in the order in which they are forgotten: atoms, then rules.
    pub order: Option<Vec<u32>>,
    /// Whether the count is the user's, so that what the engines know of it is worth telling at a stop.
    pub posts_count: bool,
    pub tuning: Tuning,
}

impl Default for Settings {
    fn default() -> Self {
        let (threads, tuning) = (Threads::new(1), Tuning::default());
        Self { optimize: true, engine: None, seed: 0, threads, order: None, posts_count: false, tuning }
    }
}
