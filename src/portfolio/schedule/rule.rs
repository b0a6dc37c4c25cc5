//! Who gets how much work and memory in a round. The rule reads bids and accounts alone: no clock, no thread count.
//!
//! This is stride scheduling (Waldspurger and Weihl 1995) in rounds of growing size.
//!
//! 1. **Weight.** A contestant weighs its prior, or what its forecast earns: little while the work that is left lies
//!    far above the work spent, most once it comes near, and less again as the contestant overruns.
//! 2. **Floor.** None weighs less than 1 / `spread` of the heaviest.
//! 3. **Credit.** A round deals `growth` times the work so far as credit, by weight. A contestant runs for its credit,
//!    or saves up until it can pay for its next step.
//! 4. **Horizon.** None takes a step of more than `largest_step` of the total that another's forecast promises.
//! 5. **Memory.** One that has run short waits until it is the heaviest. Then the others' caches shrink, and if it
//!    runs short again, they give up their state and wait.
//!
//! **Guarantee.** Let a contestant need the work W alone, and let memory suffice. Whatever the others claim, it is held
//! back by the horizon only until W / `largest_step` is spent, and by the floor it then gets at least one unit for
//! every `spread` that each other one gets. An overdraft at most doubles another's work, and the last round adds
//! `growth`. [`Rule::worst_factor`] is the bound on the total that follows. With a true forecast the total is
//! near W instead: the others have their say only while little of W is spent.

use serde::{Deserialize, Serialize};

use super::contestant::{Bid, Forecast};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rule {
    /// The work of the first round, some milliseconds, and of later ones as a share of all work so far.
    pub first_round: f64,
    pub growth: f64,
    /// A forecast earns the weight 1 once this share of the work that it has left is spent, by anyone.
    pub parity: f64,
    /// Past parity the weight rises steeply, by this power. Before it, it falls slowly, by the other one, since a
    /// forecast from afar may be off by powers of ten.
    pub near_power: f64,
    pub far_power: f64,
    /// The most that a forecast earns, and the most by which weights differ.
    pub spread: f64,
    /// No step may take more than this share of the total work that another contestant forecasts.
    pub largest_step: f64,
}

impl Default for Rule {
    fn default() -> Self {
        Self {
            first_round: 5e5,
            growth: 0.5,
            parity: 0.1,
            near_power: 2.0,
            far_power: 0.5,
            spread: 32.0,
            largest_step: 0.25,
        }
    }
}

/// What the scheduler remembers of a contestant.
#[derive(Clone, Copy, Debug, Default)]
pub struct Account {
    pub credit: f64,
    pub spent: f64,
    pub need: Need,
}

/// The memory that a contestant has proved to need.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Need {
    /// What the others leave.
    #[default]
    Rest,
    /// Also that of their caches.
    Caches,
    All,
}

/// What a round holds for one contestant.
#[derive(Clone, Copy, Debug, Default)]
pub struct Decision {
    /// 0 if it sits the round out.
    pub weight: f64,
    /// `None` if it gets no turn.
    pub budget: Option<f64>,
    pub largest_step: f64,
    pub memory: Memory,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Memory {
    #[default]
    Keep,
    ShrinkCaches,
    /// It gives up its state, and waits.
    Release,
}

impl Rule {
    /// The total work is at most this many times that of the best of so many `contestants` alone, besides the first
    /// round.
    #[cfg(test)]
    pub fn worst_factor(&self, contestants: usize) -> f64 {
        let others = 2.0 * self.spread * (contestants - 1) as f64;
        (1.0 + self.growth) * (1.0 / self.largest_step + 1.0 + others)
    }

    /// Adds the credit of one round to the `accounts`, and decides the round. There is a bid and a decision for each.
    pub fn decide(&self, bids: &[Option<Bid>], accounts: &mut [Account]) -> Vec<Decision> {
        let spent: f64 = accounts.iter().map(|account| account.spent).sum();
        let weigh = |bid: &Option<Bid>| Decision {
            weight: bid.map_or(0.0, |bid| self.weight(&bid, spent)),
            ..Decision::default()
        };
        let mut decisions: Vec<Decision> = bids.iter().map(weigh).collect();
        share_memory(accounts, &mut decisions);
        self.apply_horizon(bids, spent, &mut decisions);

        let floor = decisions.iter().map(|decision| decision.weight).fold(0.0, f64::max) / self.spread;
        let running = decisions.iter_mut().filter(|decision| decision.weight > 0.0);
        let weights: f64 = running
            .map(|decision| {
                decision.weight = decision.weight.max(floor);
                decision.weight
            })
            .sum();
        let round = self.first_round.max(self.growth * spent);
        for ((decision, account), bid) in decisions.iter_mut().zip(accounts).zip(bids) {
            let Some(bid) = bid.filter(|_| decision.weight > 0.0) else { continue };
            account.credit += round * decision.weight / weights;
            // Steps tend to double. An overdraft of the work so far lets such a step run beside the others' turns.
            let can_pay = account.credit > 0.0 && bid.step <= account.credit + account.spent;
            decision.budget = can_pay.then_some(account.credit);
        }
        decisions
    }

    fn weight(&self, bid: &Bid, spent: f64) -> f64 {
        let earned = match bid.forecast {
            None => 0.0,
            // An overrun forecast ends up worth as much as none.
            Some(Forecast { whole, done }) if done >= whole => {
                (self.spread * libm::pow(whole / done, self.near_power)).max(1.0)
            }
            Some(Forecast { whole, done }) => {
                let nearness = spent / (self.parity * (whole - done));
                let power = if nearness > 1.0 { self.near_power } else { self.far_power };
                libm::pow(nearness, power).min(self.spread)
            }
        };
        earned.max(bid.prior).max(f64::MIN_POSITIVE)
    }

    /// The contestant with the nearest forecast is never held back, so someone always runs.
    fn apply_horizon(&self, bids: &[Option<Bid>], spent: f64, decisions: &mut [Decision]) {
        let left = |index: usize| {
            let forecast = bids[index]?.forecast.filter(|_| decisions[index].weight > 0.0)?;
            (forecast.done < forecast.whole).then_some((index, forecast.whole - forecast.done))
        };
        let nearest = (0..bids.len()).filter_map(left).min_by(|a, b| a.1.total_cmp(&b.1));
        for (index, (decision, bid)) in decisions.iter_mut().zip(bids).enumerate() {
            decision.largest_step = match nearest {
                Some((leader, left)) if leader != index => self.largest_step * (spent + left),
                _ => f64::INFINITY,
            };
            if bid.is_some_and(|bid| bid.step > decision.largest_step) {
                decision.weight = 0.0;
            }
        }
    }
}

/// The heaviest contestant gets the memory that it needs. Others that have run short must wait.
fn share_memory(accounts: &[Account], decisions: &mut [Decision]) {
    let by_weight = |&a: &usize, &b: &usize| decisions[b].weight.total_cmp(&decisions[a].weight);
    let Some(heaviest) = (0..decisions.len()).min_by(by_weight) else { return };
    for (index, (decision, account)) in decisions.iter_mut().zip(accounts).enumerate() {
        decision.memory = match (accounts[heaviest].need, account.need) {
            _ if index == heaviest => Memory::Keep,
            (Need::All, _) | (_, Need::Caches | Need::All) => Memory::Release,
            (Need::Caches, Need::Rest) => Memory::ShrinkCaches,
            (Need::Rest, Need::Rest) => Memory::Keep,
        };
        if decision.memory == Memory::Release {
            decision.weight = 0.0;
        }
    }
}
