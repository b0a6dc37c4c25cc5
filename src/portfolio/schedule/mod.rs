//! Shares work and memory between [`Contestant`]s until one has the answer. The [`rule`] decides each round, and
//! [`turns`] puts its turns on threads.
//!
//! A *steady* schedule gives the same winner after the same turns on any number of threads: budgets are fixed before a
//! round, and of those who finish in it the lowest index wins. Otherwise the first to finish does.

mod contestant;
mod rule;
#[cfg(test)]
mod tests;
mod turns;

pub use self::contestant::{Bid, Contestant, Ending, Forecast, Threading, Turn};
pub use self::rule::Rule;
use self::rule::{Account, Memory, Need};
pub use self::turns::Overtime;
use self::turns::{Player, Stage};
use crate::error::{Error, Result};
use crate::threads::Threads;
use crate::watch::Watch;

#[derive(Debug, PartialEq)]
pub enum Round {
    Open,
    /// By the contestant of this index.
    Won(usize),
    /// No contestant has anything left to try.
    Lost,
}

pub struct Scheduler<'a> {
    rule: &'a Rule,
    /// `None` for a steady schedule.
    overtime: Option<&'a Overtime>,
    threads: &'a Threads,
    accounts: Vec<Account>,
    /// For each contestant, why it has retired.
    pub failures: Vec<Option<Error>>,
    /// Whether any contestant has been short of memory.
    pub met_memory_limit: bool,
}

impl<'a> Scheduler<'a> {
    pub fn new(
        contestants: usize,
        rule: &'a Rule,
        overtime: Option<&'a Overtime>,
        threads: &'a Threads,
    ) -> Self {
        let (accounts, failures) = (vec![Account::default(); contestants], vec![None; contestants]);
        Self { rule, overtime, threads, accounts, failures, met_memory_limit: false }
    }

    /// Takes the same contestants each time.
    pub fn round(&mut self, contestants: &mut [&mut dyn Contestant], watch: &Watch) -> Result<Round> {
        watch.check()?;
        let mut bids = self.bids(contestants);
        if bids.iter().all(Option::is_none) {
            return Ok(Round::Lost);
        }
        let decisions = self.rule.decide(&bids, &mut self.accounts);
        for (index, (contestant, decision)) in contestants.iter_mut().zip(&decisions).enumerate() {
            match decision.memory {
                Memory::Keep => {}
                Memory::ShrinkCaches => contestant.shrink_caches(),
                Memory::Release => contestant.release(),
            }
            if let Some(bid) = &mut bids[index] {
                let account = &self.accounts[index];
                tracing::debug!(contestant = contestant.name(), ?bid, ?account, ?decision);
                // One that has not started holds nothing.
                let holds =
                    decision.memory != Memory::Release && (decision.budget.is_some() || account.spent > 0.0);
                *bid = contestant.bid().filter(|_| holds).unwrap_or(Bid { bytes: 0, cache_bytes: 0, ..*bid });
            }
        }

        let bytes = bids.iter().flatten().fold(0, |sum: u64, bid| sum.saturating_add(bid.bytes));
        let mut players = Vec::new();
        for (index, (contestant, decision)) in contestants.iter_mut().zip(&decisions).enumerate() {
            let Some(bid) = bids[index].filter(|_| decision.memory != Memory::Release) else { continue };
            let memory = watch.memory.map(|limit| limit.saturating_sub(bytes - bid.bytes));
            let is_last_chance = self.accounts[index].need == Need::All;
            let watch = Watch { memory, ..watch.clone() };
            players.push(Player::new(index, *contestant, bid, decision, is_last_chance, watch));
        }
        let endings = Stage { threads: self.threads, overtime: self.overtime }.play(players);

        for (contestant, account) in contestants.iter().zip(&mut self.accounts) {
            account.credit -= contestant.spent() - std::mem::replace(&mut account.spent, contestant.spent());
        }
        self.settle(endings, &bids)
    }

    fn bids(&self, contestants: &[&mut dyn Contestant]) -> Vec<Option<Bid>> {
        let live = contestants.iter().zip(&self.failures);
        live.map(|(contestant, failure)| contestant.bid().filter(|_| failure.is_none())).collect()
    }

    /// Takes the endings of a round's turns, by ascending index.
    fn settle(&mut self, endings: Vec<(usize, Result<Ending>)>, bids: &[Option<Bid>]) -> Result<Round> {
        let mut stop = None;
        for (index, ending) in endings {
            match ending {
                Ok(Ending::Paused) => {}
                // In a steady schedule, a lower index that was stopped might have won.
                Ok(Ending::Done) if stop.is_none() || self.overtime.is_some() => {
                    return Ok(Round::Won(index));
                }
                Ok(Ending::Done) => {}
                Err(error @ Error::MemoryLimit(_)) => self.run_short(index, error, bids),
                // The error of one turn cancels the others, and is the one to tell.
                Err(error) if matches!(stop, None | Some(Error::Cancelled)) => stop = Some(error),
                Err(_) => {}
            }
        }
        stop.map_or(Ok(Round::Open), Err)
    }

    fn run_short(&mut self, index: usize, error: Error, bids: &[Option<Bid>]) {
        tracing::debug!(index, need = ?self.accounts[index].need, %error, "short of memory");
        self.met_memory_limit = true;
        let has_cache = |(other, bid): (usize, &Option<Bid>)| {
            other != index && bid.is_some_and(|bid| bid.cache_bytes > 0)
        };
        let need = &mut self.accounts[index].need;
        match need {
            Need::Rest if bids.iter().enumerate().any(has_cache) => *need = Need::Caches,
            Need::Rest | Need::Caches => *need = Need::All,
            Need::All => self.failures[index] = Some(error),
        }
    }
}
