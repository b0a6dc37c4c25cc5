//! Drops gates whose output nothing reads.
//!
//! Keeps the count: if all resolvents on a variable are tautologies, every assignment of the rest leaves it a
//! value, and if its clauses decide it, only one. A hidden variable may have two.

use super::definition::decides;
use super::formula::Formula;
use super::needs::{Needs, Roles};
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Literal};
use crate::watch::Watch;

/// The search gives up after this many steps for each literal of the clauses.
const STEPS: usize = 32;

/// Takes and leaves a rewritten formula.
pub fn drop_unread(formula: &mut Formula, needs: &Needs, watch: &Watch) -> Result<()> {
    let mut roles = Roles::new(formula, needs);
    let Formula { clauses, atoms, .. } = formula;
    let mut queue: Vec<Atom> =
        (0..roles.is_open.len() as u32).map(Atom).filter(|&v| roles.is_removable(v)).collect();
    if queue.is_empty() {
        return Ok(());
    }
    let pairs = clauses
        .iter()
        .zip(0u32..)
        .flat_map(|(literals, clause)| literals.iter().map(move |l| (l.index(), clause)));
    let occurrences = Lists::group(2 * roles.is_open.len(), pairs);
    let (mut is_dropped, mut is_queued) = (vec![false; clauses.len()], vec![true; roles.is_open.len()]);
    let (mut steps, mut next) = (STEPS * clauses.total() + 4 * queue.len() + 10_000, Vec::new());
    // In waves, so that a variable of many clauses is not read again for each of them.
    while let Some(variable) = queue.pop().or_else(|| {
        queue.append(&mut next);
        queue.pop()
    }) {
        is_queued[variable.index()] = false;
        let sides = [variable.positive(), variable.negative()];
        let numbers = sides.map(|literal| &occurrences[literal.index()]);
        let [positive, negative] = numbers.map(|side| {
            side.iter()
                .filter(|&&clause| !is_dropped[clause as usize])
                .map(|&clause| &clauses[clause as usize])
        });
        let is_hidden = roles.is_hidden[variable.index()];
        if !is_hidden && numbers.iter().any(|side| side.is_empty()) {
            continue;
        }
        watch.tick(steps)?;
        let Some(left) = steps.checked_sub(1 + (numbers[0].len() + numbers[1].len()) / 4) else { break };
        steps = left;
        let mut clash = |a: &[Literal], b: &[Literal]| {
            let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
            steps = steps.saturating_sub(short.len());
            steps > 0 && short.iter().any(|&l| l.atom() != variable && long.binary_search(&!l).is_ok())
        };
        let both = positive.clone().chain(negative.clone());
        // Hidden inputs could give a projected output both values.
        let is_decided = || {
            both.clone().flatten().all(|l| !roles.is_hidden[l.atom().index()])
                && decides(both.clone(), variable)
        };
        if !positive.clone().all(|a| negative.clone().all(|b| clash(a, b))) || !is_hidden && !is_decided() {
            continue;
        }
        atoms.remove(sides[0], positive);
        roles.is_open[variable.index()] = false;
        for input in both.flatten().map(|literal| literal.atom()) {
            if roles.is_removable(input) && !std::mem::replace(&mut is_queued[input.index()], true) {
                next.push(input);
            }
        }
        numbers.into_iter().flatten().for_each(|&clause| is_dropped[clause as usize] = true);
    }
    if is_dropped.contains(&true) {
        formula.retain_clauses(|clause| !is_dropped[clause]);
    }
    Ok(())
}
