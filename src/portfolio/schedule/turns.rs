//! Puts the turns of one round on threads: side by side if threads are free, and else one after another.
//!
//! Counted work can be far from the time that it takes. So unless the schedule is steady, an elastic contestant works
//! *overtime* beside a turn that is overdue, and pays for that from its later credit.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::contestant::{Bid, Contestant, Ending, Threading, Turn};
use super::rule::Decision;
use crate::error::{Error, Result};
use crate::threads::Threads;
use crate::watch::{PAIRS_PER_SECOND, Watch};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Overtime {
    /// A turn is overdue after this many times what its work should take on one core. It gets longer by the square
    /// root of how much more it weighs than whoever would work beside it, who would take half of its threads.
    pub patience: f64,
    /// No overtime starts with a larger step than this. Its set-up would cost an easy program too much memory.
    pub largest_step: f64,
}

impl Default for Overtime {
    fn default() -> Self {
        Self { patience: 1.5, largest_step: 1.5e7 }
    }
}

/// A contestant with what the round gives it.
pub struct Player<'a> {
    index: usize,
    contestant: &'a mut dyn Contestant,
    bid: Bid,
    /// `None` if it has no turn, or has had it.
    budget: Option<f64>,
    weight: f64,
    largest_step: f64,
    is_last_chance: bool,
    watch: Watch,
    ending: Result<Ending>,
}

impl<'a> Player<'a> {
    pub fn new(
        index: usize,
        contestant: &'a mut dyn Contestant,
        bid: Bid,
        decision: &Decision,
        is_last_chance: bool,
        watch: Watch,
    ) -> Self {
        let Decision { budget, weight, largest_step, .. } = *decision;
        Self {
            index,
            contestant,
            bid,
            budget,
            weight,
            largest_step,
            is_last_chance,
            watch,
            ending: Ok(Ending::Paused),
        }
    }

    /// Whether it has ended the round for those with a higher index.
    fn is_decisive(&self) -> bool {
        !matches!(self.ending, Ok(Ending::Paused) | Err(Error::MemoryLimit(_)))
    }
}

pub struct Stage<'a> {
    pub threads: &'a Threads,
    /// `None` for a steady schedule.
    pub overtime: Option<&'a Overtime>,
}

/// What the turns that run at one time share.
struct Heat {
    lanes: usize,
    /// One for each turn, by ascending index.
    stops: Vec<Arc<AtomicBool>>,
    /// The turns that are on a thread now.
    active: AtomicUsize,
    /// The turns that are not elastic and have not ended.
    open: Mutex<usize>,
    closed: Condvar,
    /// When overtime starts.
    due: Option<Instant>,
}

impl Stage<'_> {
    /// Gives each contestant's index with how its turn ended.
    pub fn play(&self, mut players: Vec<Player<'_>>) -> Vec<(usize, Result<Ending>)> {
        let lanes = self.threads.available();
        while let Some(next) = players.iter().position(|player| player.budget.is_some())
            && !players.iter().any(Player::is_decisive)
        {
            let has_turn = |position: usize, player: &Player<'_>| {
                player.budget.is_some() && (lanes > 1 || position == next)
            };
            let mut heat = Vec::new();
            for (position, player) in players.iter_mut().enumerate() {
                if has_turn(position, player) {
                    heat.push((player.budget.take(), player));
                } else if self.may_work_overtime(player) {
                    heat.push((None, player));
                }
            }
            self.run_heat(heat, lanes);
        }
        players.into_iter().map(|player| (player.index, player.ending)).collect()
    }

    fn may_work_overtime(&self, player: &Player<'_>) -> bool {
        self.overtime.is_some_and(|overtime| player.bid.step <= overtime.largest_step)
            && self.threads.count() > 1
            && player.bid.threading == Threading::Elastic
            && player.ending.is_ok()
    }

    /// Takes the players that run at one time, with their budgets. The first with one runs on this thread.
    fn run_heat(&self, players: Vec<(Option<f64>, &mut Player<'_>)>, lanes: usize) {
        let rigid = players.iter().filter(|(_, player)| player.bid.threading != Threading::Elastic);
        let work = |(budget, player): &(Option<f64>, &mut Player<'_>)| match player.bid.threading {
            // It leaves the other lanes idle.
            Threading::Serial if lanes > 1 => 0.0,
            _ if player.bid.step > 0.0 => player.bid.step,
            _ => budget.unwrap_or(0.0) + player.bid.savings,
        };
        let heaviest = |is_elastic: bool| {
            let alike = players
                .iter()
                .filter(|(_, player)| (player.bid.threading == Threading::Elastic) == is_elastic);
            alike.map(|(_, player)| player.weight).fold(0.0, f64::max)
        };
        let lead =
            if heaviest(true) > 0.0 { (heaviest(false) / heaviest(true)).max(1.0).sqrt() } else { 1.0 };
        let seconds = lead * rigid.clone().map(work).fold(0.0, f64::max) / PAIRS_PER_SECOND;
        let wait =
            self.overtime.and_then(|overtime| Duration::try_from_secs_f64(overtime.patience * seconds).ok());
        let heat = &Heat {
            lanes,
            stops: players.iter().map(|_| Arc::default()).collect(),
            active: AtomicUsize::new(players.iter().filter(|(budget, _)| budget.is_some()).count()),
            open: Mutex::new(rigid.count()),
            closed: Condvar::new(),
            due: wait.and_then(|wait| Instant::now().checked_add(wait)),
        };
        let host = players.iter().position(|(budget, _)| budget.is_some());
        std::thread::scope(|scope| {
            let mut hosted = None;
            for (position, (budget, player)) in players.into_iter().enumerate() {
                if Some(position) == host {
                    hosted = Some((position, budget, player));
                    continue;
                }
                // Without a thread the turn is lost, but its credit is not.
                let (is_rigid, has_turn) = (player.bid.threading != Threading::Elastic, budget.is_some());
                let take = move || self.take_turn(heat, position, budget, player, false);
                if std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, take).is_err() {
                    heat.active.fetch_sub(has_turn.into(), SeqCst);
                    heat.close(is_rigid);
                }
            }
            hosted
                .into_iter()
                .for_each(|(position, budget, player)| self.take_turn(heat, position, budget, player, true));
        });
    }

    fn take_turn(
        &self,
        heat: &Heat,
        position: usize,
        budget: Option<f64>,
        player: &mut Player<'_>,
        is_host: bool,
    ) {
        let mut exit = Exit { heat, is_rigid: player.bid.threading != Threading::Elastic, stops: 0.. };
        let watch = &player.watch.until(&heat.stops[position]);
        let threads = &|| (heat.lanes / heat.active.load(SeqCst).max(1)).max(1);
        let mut run = |budget: f64, goes_on: &(dyn Fn() -> bool + Sync), is_host: bool| {
            let _loans: Vec<_> =
                (0..if is_host { 0 } else { threads() }).map(|_| self.threads.lend()).collect();
            let Player { largest_step, is_last_chance, .. } = *player;
            let ending = player.contestant.run(&Turn {
                budget,
                largest_step,
                is_last_chance,
                threads,
                goes_on,
                watch,
            });
            heat.active.fetch_sub(1, SeqCst);
            ending
        };
        let mut ending = budget.map_or(Ok(Ending::Paused), |budget| run(budget, &|| true, is_host));
        if !exit.is_rigid && ending == Ok(Ending::Paused) && self.threads.count() > 1 && heat.is_overdue() {
            heat.active.fetch_add(1, SeqCst);
            ending = run(f64::INFINITY, &|| heat.is_open(), false);
        }
        player.ending = ending;
        exit.stops = match player.ending {
            _ if !player.is_decisive() => heat.stops.len()..,
            Ok(_) | Err(Error::Cancelled) if self.overtime.is_none() => position..,
            _ => 0..,
        };
    }
}

/// As much as the main thread has, since some passes recurse.
const STACK_BYTES: usize = 8 << 20;

/// Ends a turn, also one that panics: that stops all others.
struct Exit<'a> {
    heat: &'a Heat,
    is_rigid: bool,
    /// The positions of the turns to stop.
    stops: std::ops::RangeFrom<usize>,
}

impl Drop for Exit<'_> {
    fn drop(&mut self) {
        self.heat.stops[self.stops.clone()].iter().for_each(|stop| stop.store(true, SeqCst));
        self.heat.close(self.is_rigid);
    }
}

impl Heat {
    fn close(&self, is_rigid: bool) {
        *self.open.lock().unwrap_or_else(PoisonError::into_inner) -= usize::from(is_rigid);
        self.closed.notify_all();
    }

    fn is_open(&self) -> bool {
        *self.open.lock().unwrap_or_else(PoisonError::into_inner) > 0
    }

    /// Waits until the rigid turns have ended or are overdue.
    fn is_overdue(&self) -> bool {
        let Some(due) = self.due else { return false };
        let (open, wait) = (self.open.lock().unwrap_or_else(PoisonError::into_inner), due - Instant::now());
        self.closed.wait_timeout_while(open, wait, |open| *open > 0).is_ok_and(|(open, _)| *open > 0)
    }
}
