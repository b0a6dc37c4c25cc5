//! What must hold of any program's counts, for programs whose answer sets are too many to list.
//!
//! Each query keeps other atoms, and so gets another formula from simplification: a pass that is wrong under
//! one of them is seldom wrong in the same way under all.

use std::time::Duration;

use dashu_int::UBig;

use super::check::{Checked, count_in_slices, same};
use super::dice::Dice;
use super::known::natural;
use super::query::Query;
use crate::{Algorithm, Count, Options, Program};

fn tally(count: &Count) -> (UBig, Option<Vec<i64>>) {
    (natural(count.count()), count.optimum().map(<[i64]>::to_vec))
}

/// Gives the number of all answer sets. The `engines` must agree, and take turns at the other counts.
pub fn check(program: &Program, engines: &[Algorithm], dice: &mut Dice) -> Checked<UBig> {
    let by = |algorithm: Algorithm, seed: u64| {
        Query { algorithm, seed, threads: 1, ..Query::default() }.options().time_limit(Duration::from_secs(5))
    };
    let mut queries = Dice::new(dice.seed());
    let mut any = || by(queries.pick(engines), queries.seed() % 100);
    let count = |options: Options| Ok::<_, crate::Error>(natural(program.count(&options)?.count()));

    let optimal = tally(&program.count(&by(engines[0], 0))?);
    let all = count(by(engines[0], 0).ignore_minimize())?;
    let mut plain = by(engines[0], 1).ignore_minimize();
    plain.tuning = plain.tuning.without_recognisers();
    same("the count without the passes that recognise structures", &count(plain)?, &all)?;

    let slices = dice.pick(&[2, 3, 4, 7]);
    same("the sum of the slices", &tally(&count_in_slices(program, slices, &any())?), &optimal)?;

    let marginals = program.marginals(&any().ignore_minimize())?;
    same("the total of the marginals", &natural(marginals.total().count()), &all)?;
    for marginal in dice.some(marginals.iter().collect(), 2) {
        let atom = marginal.atom();
        let with = count(any().ignore_minimize().assume(atom))?;
        let without = count(any().ignore_minimize().assume(format!("not {atom}")))?;
        same(&format!("the counts with and without {atom}"), &(&with + without), &all)?;
        same(&format!("the marginal of {atom}"), natural(marginal.count()), with)?;
    }

    if let Some(optimum) = &optimal.1 {
        let costs = program.costs(&any())?;
        let rows: Vec<(&[i64], UBig)> = costs.iter().map(|(cost, count)| (cost, natural(count))).collect();
        let up_to = |end: usize| rows[..end].iter().map(|row| &row.1).sum::<UBig>();
        same("the sum over all costs", &up_to(rows.len()), &all)?;
        same("the least cost and its count", &rows[0], &(&optimum[..], optimal.0.clone()))?;
        let last = dice.below(rows.len().min(6));
        same("the count within a bound", count(any().cost_bound(rows[last].0))?, up_to(last + 1))?;
    }

    for &engine in &engines[1..] {
        same(&format!("the count of {engine}"), &tally(&program.count(&by(engine, 0))?), &optimal)?;
    }
    Ok(all)
}
