//! The scheduler with fake contestants, which only count their work.

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

#[derive(Clone, Debug, Default)]
struct Fake {
    /// The work that it takes alone.
    needs: f64,
    /// What it says that it needs.
    claims: Option<f64>,
    prior: f64,
    /// Whether it works in whole steps that double, or can stop at any time.
    takes_steps: bool,
    /// The memory that it takes, the part of that which it could do without, and what it must have to run.
    bytes: u64,
    cache_bytes: u64,
    least_bytes: u64,
    done: f64,
    lost: f64,
    budgets: Vec<f64>,
}

impl Fake {
    fn needing(needs: f64) -> Self {
        Self { needs, prior: 1.0, ..Self::default() }
    }

    fn claiming(needs: f64, claims: f64) -> Self {
        Self { needs, claims: Some(claims), ..Self::default() }
    }

    fn step(&self) -> f64 {
        if self.takes_steps { self.done.max(1e5).min(self.needs - self.done) } else { 0.0 }
    }
}

impl Contestant for Fake {
    fn name(&self) -> &'static str {
        "fake"
    }

    fn bid(&self) -> Option<Bid> {
        let Self { prior, bytes, cache_bytes, done, .. } = *self;
        let forecast = self.claims.map(|whole| Forecast { whole, done });
        Some(Bid { step: self.step(), prior, forecast, bytes, cache_bytes, ..Bid::default() })
    }

    fn run(&mut self, turn: &Turn<'_>) -> Result<Ending> {
        if turn.watch.memory.is_some_and(|memory| memory < self.least_bytes) {
            return Err(Error::MemoryLimit("short".to_owned()));
        }
        self.budgets.push(turn.budget);
        self.done = self.needs.min(self.done + if self.takes_steps { self.step() } else { turn.budget });
        Ok(if self.done == self.needs { Ending::Done } else { Ending::Paused })
    }

    fn spent(&self) -> f64 {
        self.done + self.lost
    }

    fn shrink_caches(&mut self) {
        self.bytes -= std::mem::take(&mut self.cache_bytes);
    }

    fn release(&mut self) {
        self.lost += std::mem::take(&mut self.done);
    }
}

/// The last round of a steady schedule, and the total work.
fn hold(fakes: &mut [Fake], threads: usize, memory: Option<u64>) -> (Round, f64) {
    let (rule, threads, watch) =
        (Rule::default(), Threads::new(threads), Watch { memory, ..Watch::default() });
    let mut scheduler = Scheduler::new(fakes.len(), &rule, None, &threads);
    loop {
        let mut contestants: Vec<_> = fakes.iter_mut().map(|fake| fake as &mut dyn Contestant).collect();
        match scheduler.round(&mut contestants, &watch).unwrap() {
            Round::Open => {}
            last => return (last, fakes.iter().map(Fake::spent).sum()),
        }
    }
}

fn any_fake() -> impl Strategy<Value = Fake> {
    let work = || (4.0..13.0f64).prop_map(|power| 10f64.powf(power));
    (work(), prop::option::of(work()), 0.0..40.0f64, any::<bool>()).prop_map(
        |(needs, claims, prior, takes_steps)| Fake { needs, claims, prior, takes_steps, ..Fake::default() },
    )
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn no_claim_takes_the_total_past_the_guarantee(mut fakes in vec(any_fake(), 1..5)) {
        let (rule, best) = (Rule::default(), fakes.iter().map(|fake| fake.needs).fold(f64::MAX, f64::min));
        let (round, total) = hold(&mut fakes, 1, None);
        prop_assert!(matches!(round, Round::Won(index) if fakes[index].done == fakes[index].needs));
        prop_assert!(total <= rule.worst_factor(fakes.len()) * best + 2.0 * rule.first_round, "{total} for {best}");
    }

    #[test]
    fn threads_change_neither_the_winner_nor_its_turns(mut fakes in vec(any_fake(), 1..5)) {
        let mut threaded = fakes.clone();
        let round = hold(&mut fakes, 1, None).0;
        prop_assert_eq!(&hold(&mut threaded, 3, None).0, &round);
        let Round::Won(winner) = round else { unreachable!("memory suffices") };
        prop_assert_eq!(&fakes[winner].budgets, &threaded[winner].budgets);
    }

    #[test]
    fn a_true_forecast_costs_little_more_than_its_work(power in 7.0..14.0f64) {
        let needs = 10f64.powf(power);
        let (round, total) = hold(&mut [Fake::claiming(needs, needs), Fake::needing(1e300)], 1, None);
        prop_assert!(round == Round::Won(0) && total < 1.2 * needs, "{}", total / needs);
    }

    #[test]
    fn a_forecast_that_is_far_too_low_loses_its_lead(power in 9.0..14.0f64) {
        let needs = 10f64.powf(power);
        let (round, total) = hold(&mut [Fake::claiming(1e300, 1e7), Fake::needing(needs)], 1, None);
        prop_assert!(round == Round::Won(1) && total < 2.6 * needs, "{}", total / needs);
    }
}

#[test]
fn a_hopeless_forecast_costs_the_others_little() {
    let (round, total) = hold(&mut [Fake::claiming(1e20, 1e20), Fake::needing(1e9)], 1, None);
    assert!(round == Round::Won(1) && total < 1.05e9, "{total}");
}

#[test]
fn no_long_step_starts_beside_an_end_that_is_near() {
    let mut fakes = [Fake::claiming(3e5, 3e5), Fake { takes_steps: true, prior: 30.0, ..Fake::needing(1e9) }];
    assert_eq!(hold(&mut fakes, 1, None), (Round::Won(0), 3e5));
}

#[test]
fn caches_shrink_before_anyone_gives_up_its_state() {
    let fakes = |least_bytes| {
        [
            Fake { least_bytes, ..Fake::claiming(1e9, 1e9) },
            Fake { bytes: 40, cache_bytes: 30, ..Fake::needing(1e300) },
        ]
    };
    for (least_bytes, bytes, keeps_state) in [(60, 40, true), (90, 10, true), (100, 10, false)] {
        let mut fakes = fakes(least_bytes);
        assert_eq!(hold(&mut fakes, 1, Some(100)).0, Round::Won(0));
        assert_eq!((fakes[1].bytes, fakes[1].lost == 0.0), (bytes, keeps_state), "{least_bytes}");
    }
}

#[test]
fn the_worse_forecast_waits_for_memory_and_the_last_failure_ends_the_contest() {
    let other = Fake { bytes: 40, cache_bytes: 30, ..Fake::needing(1e8) };
    let mut fakes = [Fake { least_bytes: 100, ..Fake::claiming(1e12, 1e12) }, other];
    assert_eq!(hold(&mut fakes, 1, Some(100)), (Round::Won(1), 1e8));
    assert_eq!(fakes[1].bytes, 40);

    let mut fakes = [(); 2].map(|()| Fake { least_bytes: 101, ..Fake::needing(1e8) });
    assert_eq!(hold(&mut fakes, 1, Some(100)).0, Round::Lost);
}

/// Its turn lasts until it is stopped.
struct Stuck;

/// It finishes in its first turn, but cannot pay for that for a long time.
struct Quick;

impl Contestant for Stuck {
    fn name(&self) -> &'static str {
        "stuck"
    }

    fn bid(&self) -> Option<Bid> {
        Some(Bid { step: 1.0, prior: 1.0, threading: Threading::Parallel, ..Bid::default() })
    }

    fn run(&mut self, turn: &Turn<'_>) -> Result<Ending> {
        loop {
            turn.watch.check()?;
            std::thread::yield_now();
        }
    }

    fn spent(&self) -> f64 {
        0.0
    }
}

impl Contestant for Quick {
    fn name(&self) -> &'static str {
        "quick"
    }

    fn bid(&self) -> Option<Bid> {
        Some(Bid { step: 1e7, prior: 1.0, threading: Threading::Elastic, ..Bid::default() })
    }

    fn run(&mut self, _: &Turn<'_>) -> Result<Ending> {
        Ok(Ending::Done)
    }

    fn spent(&self) -> f64 {
        0.0
    }
}

#[test]
fn overtime_wins_a_race_against_a_turn_that_is_overdue() {
    let (rule, overtime, threads) = (Rule::default(), Overtime::default(), Threads::new(2));
    let mut scheduler = Scheduler::new(2, &rule, Some(&overtime), &threads);
    assert_eq!(scheduler.round(&mut [&mut Stuck, &mut Quick], &Watch::default()), Ok(Round::Won(1)));
}
