//! A request against a relaxed one, which lacks a large sum.
//!
//! Without the sum a program is mostly far easier. But a tight bound can also be what makes it easy, so the two contests
//! take turns, by counted work.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::contest::{Contest, Prize};
use super::contestants::Aim;
use super::engines::Solved;
use super::request::Request;
use super::schedule::Contestant;
use super::settings::Settings;
use super::variants::{Variant, Variants};
use crate::error::{Error, Result};
use crate::watch::{Evidence, Phase, Watch};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LargeSums {
    /// A sum is left out of the formula if a counter would need this many states. Smaller ones cost little, and prune.
    pub least_states: u64,
    /// The work that the relaxed request has to itself, so that an easy one meets no rival.
    pub head_start: f64,
}

impl Default for LargeSums {
    fn default() -> Self {
        Self { least_states: 256, head_start: 2e7 }
    }
}

/// The first answer to either request, and whether it is to the `relaxed` one.
pub fn solve_relaxed(
    relaxed: &Request<'_>,
    whole: &Request<'_>,
    settings: &Settings,
    watch: &Watch,
) -> Result<(bool, Solved)> {
    // How many solutions the relaxed formula has says nothing of the answer, so none of its findings may get out.
    let apart = &Watch { evidence: Evidence::default(), gauge: Arc::default(), ..watch.clone() };
    watch.gauge.status().phase = Phase::Tables;
    let (mut of_relaxed, mut of_whole) = (Variants::new(relaxed, settings, apart)?, None);
    let (is_relaxed, Prize { answer, stats, depth }) = 'won: {
        let mut first = Some(Contest::new(&of_relaxed, Aim::Answer, apart));
        let head_start = settings.tuning.portfolio.sums.head_start;
        while first.as_ref().is_some_and(|first| spent(first) < head_start) {
            if let Some(prize) = turn(&mut first, 0, apart)? {
                break 'won (true, prize);
            }
        }
        let mut second =
            Contest::new(of_whole.insert(Variants::new(whole, settings, watch)?), Aim::Answer, watch);
        let mut failure = None;
        loop {
            if first.as_ref().is_some_and(|first| failure.is_some() || spent(first) <= spent(&second)) {
                let held = held(&second);
                if let Some(prize) = turn(&mut first, held, apart)? {
                    break (true, prize);
                }
                continue;
            }
            if let Some(failure) = failure {
                return Err(failure);
            }
            match second.round(&less(watch, first.as_ref().map_or(0, held))) {
                Ok(Some(winner)) => break (false, second.prize(winner).expect("the aim was an answer")),
                Ok(None) => {}
                Err(error @ Error::MemoryLimit(_)) => failure = Some(error),
                Err(error) => return Err(error),
            }
        }
    };
    let variants = if is_relaxed { &mut of_relaxed } else { of_whole.as_mut().expect("the winner has run") };
    let Variant { formula, question, .. } = variants.take(depth);
    Ok((is_relaxed, Solved { answer, atoms: formula.atoms, projected: question.projected, stats }))
}

/// A round of a contest beside one that holds so many bytes. It ends quietly when it runs out of memory.
fn turn(contest: &mut Option<Contest<'_>>, held: u64, watch: &Watch) -> Result<Option<Prize>> {
    let Some(running) = contest else { return Ok(None) };
    match running.round(&less(watch, held)) {
        Ok(winner) => Ok(winner.map(|winner| running.prize(winner).expect("the aim was an answer"))),
        Err(Error::MemoryLimit(_)) => Ok(contest.take().and(None)),
        Err(error) => Err(error),
    }
}

fn less(watch: &Watch, held: u64) -> Watch {
    Watch { memory: watch.memory.map(|limit| limit.saturating_sub(held)), ..watch.clone() }
}

fn spent(contest: &Contest<'_>) -> f64 {
    contest.tables.spent() + contest.branch.spent() + contest.deep.spent()
}

/// About the memory of a contest. One that has done no work holds none.
fn held(contest: &Contest<'_>) -> u64 {
    let all: [&dyn Contestant; 3] = [&contest.tables, &contest.branch, &contest.deep];
    all.iter()
        .filter(|one| one.spent() > 0.0)
        .filter_map(|one| one.bid())
        .fold(0, |sum, bid| sum.saturating_add(bid.bytes))
}
