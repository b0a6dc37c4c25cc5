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
    pub tuning: Tuning,
}

impl Default for Settings {
    fn default() -> Self {
        let (threads, tuning) = (Threads::new(1), Tuning::default());
        Self { optimize: true, engine: None, seed: 0, threads, order: None, tuning }
    }
}
