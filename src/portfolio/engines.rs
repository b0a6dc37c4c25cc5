//! Gets the answer to a request from whichever engine has it first.

use super::contest::{Contest, Prize};
use super::contestants::Aim;
use super::request::Request;
use super::settings::Settings;
use super::variants::{Variant, Variants};
use crate::error::Result;
use crate::question::{Answer, Stats};
use crate::simplify::Reconstruction;
use crate::values::Precision;
use crate::watch::Watch;

pub struct Solved {
    pub answer: Answer,
    /// The way from the variables of the answer's circuit to atoms.
    pub atoms: Reconstruction,
    pub projected: Option<Vec<bool>>,
    pub stats: Stats,
}

pub fn solve(request: &Request<'_>, settings: &Settings, watch: &Watch) -> Result<Solved> {
    let solved = solve_once(request, settings, watch)?;
    match request.weights {
        Some((weights, Precision::Rounded)) if !request.record && solved.answer.weight.is_none() => {
            solve_once(
                &Request { weights: Some((weights, Precision::Exact)), ..request.clone() },
                settings,
                watch,
            )
        }
        _ => Ok(solved),
    }
}

fn solve_once(request: &Request<'_>, settings: &Settings, watch: &Watch) -> Result<Solved> {
    let mut variants = Variants::new(request, settings, watch)?;
    let Prize { answer, stats, depth } = {
        let mut contest = Contest::new(&variants, Aim::Answer, watch);
        let winner = contest.finish(watch)?;
        contest.prize(winner).expect("the aim was an answer")
    };
    let Variant { formula, question, .. } = variants.take(depth);
    Ok(Solved { answer, atoms: formula.atoms, projected: question.projected, stats })
}
