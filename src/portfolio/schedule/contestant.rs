//! What the scheduler knows of those who compete for work. Work is counted in pairs of rows, or what takes as long.

use crate::error::Result;
use crate::watch::Watch;

pub trait Contestant: Send {
    /// For the log.
    fn name(&self) -> &'static str;

    /// `None` if it has nothing to do, for now or for good.
    fn bid(&self) -> Option<Bid>;

    /// An [`Error::MemoryLimit`](crate::Error::MemoryLimit) says that it is short of memory. It is then asked again
    /// with more, until it has had all.
    fn run(&mut self, turn: &Turn<'_>) -> Result<Ending>;

    /// The work of all its turns.
    fn spent(&self) -> f64;

    /// Gives up [`Bid::cache_bytes`], and keeps its progress.
    fn shrink_caches(&mut self) {}

    /// Gives up all the memory that it can, even if it must then start again.
    fn release(&mut self) {}
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Bid {
    /// The work that its next step takes whole; 0 if it can stop at any time.
    pub step: f64,
    /// Its weight, unless its forecast earns it more.
    pub prior: f64,
    pub forecast: Option<Forecast>,
    pub threading: Threading,
    /// The budget that it has saved from earlier turns, by which the next may be longer than its own budget.
    pub savings: f64,
    /// The memory that it holds or is about to fill, and how much of that [`Contestant::shrink_caches`] frees.
    pub bytes: u64,
    pub cache_bytes: u64,
}

/// The work that a contestant expects to take to the answer, and how much of that it has had.
#[derive(Clone, Copy, Debug)]
pub struct Forecast {
    pub whole: f64,
    pub done: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Threading {
    #[default]
    Serial,
    /// It spreads over the threads that are not lent.
    Parallel,
    /// It takes [`Turn::threads`], and heeds [`Turn::goes_on`]. So it can fill the time that another's turn overruns.
    Elastic,
}

pub struct Turn<'a> {
    pub budget: f64,
    /// More work than this in one step is not worth it, by the others' forecasts.
    pub largest_step: f64,
    /// Whether it has been short of memory, and now has all that there is.
    pub is_last_chance: bool,
    /// Its share of the threads, which grows as other turns end.
    pub threads: &'a (dyn Fn() -> usize + Sync),
    /// Turns false to end the turn before its budget is spent.
    pub goes_on: &'a (dyn Fn() -> bool + Sync),
    /// Its limit on memory is what the others leave.
    pub watch: &'a Watch,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Paused,
    /// It holds the answer.
    Done,
}
