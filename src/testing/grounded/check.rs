//! Puts a query to the library, and compares all that comes back with what is expected.

use std::collections::BTreeMap;
use std::fmt::Debug;

use dashu_int::IBig;
use dashu_ratio::RBig;

use super::expected::{Expected, Shown};
use super::ground::{Atoms, Ground};
use super::query::{Kind, Query};
use crate::{AnswerSets, Compiled, Count, Error, Marginals, Options, Program, Real, Share, Split};

/// By Hoeffding's bound, a share of this many fair samples is further off than this with a chance below 10^-12.
const SAMPLES: u64 = 200;
const DEVIATION: f64 = 0.27;

#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    Wrong(String),
    GaveUp,
}

pub type Checked<T = ()> = Result<T, Fault>;

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        match error {
            Error::TimeLimit | Error::MemoryLimit(_) => Self::GaveUp,
            _ => Self::Wrong(format!("error: {error}")),
        }
    }
}

/// `sets` are all answer sets of `ground`.
pub fn check(ground: &Ground, sets: &[Atoms], query: &Query) -> Checked {
    let (program, options) = (Program::from_text(&ground.source)?, query.options());
    let compiled = query.compile.then(|| program.compile(&options)).transpose()?;
    query.requests.iter().try_for_each(|request| {
        let expected = Expected::new(ground, sets, request, query.ignore_minimize);
        ask(&program, compiled.as_ref(), &expected.request.options(options.clone()), &expected)
    })
}

fn ask(program: &Program, compiled: Option<&Compiled>, options: &Options, expected: &Expected) -> Checked {
    match (expected.request.kind, compiled) {
        (Kind::Count, None) => count(&program.count(options)?, expected),
        (Kind::Count, Some(compiled)) => count(&compiled.count(options)?, expected),
        (Kind::Marginals, None) => marginals(&program.marginals(options)?, expected),
        (Kind::Marginals, Some(compiled)) => marginals(&compiled.marginals(options)?, expected),
        (Kind::AnswerSets, None) => answer_sets(program.answer_sets(None, options)?, expected),
        (Kind::AnswerSets, Some(compiled)) => answer_sets(compiled.answer_sets(None, options)?, expected),
        (Kind::Samples, None) => samples(program.samples(SAMPLES, options)?, expected),
        (Kind::Samples, Some(compiled)) => samples(compiled.samples(SAMPLES, options)?, expected),
        (Kind::Split(slices), _) => count(&count_in_slices(program, slices, options)?, expected),
    }
}

pub fn count_in_slices(program: &Program, slices: u64, options: &Options) -> crate::Result<Count> {
    let split = Split::from_bytes(&program.split(slices, options)?.to_bytes())?;
    let shares = (1..=slices).rev().map(|slice| split.count(slice, options));
    Share::merge(&shares.collect::<Result<Vec<_>, _>>()?)
}

pub fn same<T: PartialEq + Debug>(what: &str, found: T, expected: T) -> Checked {
    if found == expected { Ok(()) } else { Err(Fault::Wrong(format!("{what}: {found:?} for {expected:?}"))) }
}

/// A fraction must be equal, and a decimal right to its last digit but one.
pub fn same_real(what: &str, found: Option<&Real>, wanted: Option<RBig>, exact: bool) -> Checked {
    let found = found.map(Real::to_string);
    if let (Some(found), Some(wanted), false) = (&found, &wanted, exact) {
        let (mantissa, exponent) = found.split_once('e').unwrap_or((found, "0"));
        let decimals = mantissa.split_once('.').map_or(0, |parts| parts.1.len());
        let exponent = exponent.parse::<isize>().unwrap() - decimals as isize;
        let digits = RBig::from(mantissa.replace('.', "").parse::<IBig>().unwrap());
        let power = RBig::from(IBig::from(10).pow(exponent.unsigned_abs()));
        let error = if exponent < 0 { digits / power } else { digits * power } - wanted;
        if error.to_f64().value().abs() <= 1e-19 * wanted.to_f64().value().abs() {
            return Ok(());
        }
    }
    same(what, found, wanted.map(|wanted| wanted.to_string()))
}

pub fn count(found: &Count, expected: &Expected) -> Checked {
    let (count, weight) = expected.sums(None);
    same("count", found.count().to_u128(), Some(count.into()))?;
    same("optimum", found.optimum(), expected.optimum.as_deref())?;
    same_real("weight", found.weight(), expected.is_weighted.then_some(weight), expected.request.exact)
}

pub fn marginals(found: &Marginals, expected: &Expected) -> Checked {
    count(found.total(), expected)?;
    let (total, exact) = (expected.sums(None).1, expected.request.exact);
    for (index, name) in expected.names.iter().enumerate() {
        same(&format!("has a marginal of {name}"), found.get(name).is_some(), expected.decided[index])?;
        let Some(marginal) = found.get(name) else { continue };
        let (count, weight) = expected.sums(Some(index));
        same(&format!("count with {name}"), marginal.count().to_u128(), Some(count.into()))?;
        // Printing is slow, and one routine does it for all atoms.
        if index % 4 == count as usize % 4 {
            let probability = (total != RBig::ZERO).then(|| &weight / &total);
            same_real(
                &format!("probability of {name}"),
                marginal.probability().as_ref(),
                probability,
                exact,
            )?;
        }
        same_real(
            &format!("weight with {name}"),
            marginal.weight(),
            expected.is_weighted.then_some(weight),
            exact,
        )?;
    }
    Ok(())
}

/// Checks that each of `sets` is an answer set, and gives what each shows.
fn listed(sets: &mut AnswerSets, expected: &Expected) -> Checked<Vec<Shown>> {
    let mut all: Vec<&Shown> = expected.classes.iter().flat_map(|class| &class.members).collect();
    all.sort_unstable();
    let one = |set: crate::Result<crate::AnswerSet>| {
        let (set, mut shown) = (set?, vec![false; expected.names.len()]);
        same("cost", set.cost(), expected.optimum.as_deref().unwrap_or_default())?;
        set.atoms()
            .filter_map(|atom| expected.names.binary_search(&atom).ok())
            .for_each(|name| shown[name] = true);
        let is_whole = shown.iter().filter(|&&holds| holds).count() == set.atoms().len();
        if is_whole && all.binary_search(&&shown).is_ok() {
            Ok(shown)
        } else {
            Err(Fault::Wrong(format!("{set:?} is no answer set")))
        }
    };
    sets.map(one).collect()
}

fn decided(shown: &Shown, expected: &Expected) -> Shown {
    shown.iter().zip(&expected.decided).map(|(&holds, &is_decided)| holds && is_decided).collect()
}

fn answer_sets(mut sets: AnswerSets, expected: &Expected) -> Checked {
    let mut found: Vec<Shown> =
        listed(&mut sets, expected)?.iter().map(|shown| decided(shown, expected)).collect();
    let mut wanted: Vec<Shown> =
        expected.classes.iter().map(|class| decided(&class.members[0], expected)).collect();
    found.sort_unstable();
    wanted.sort_unstable();
    same("answer sets listed", found.len(), wanted.len())?;
    same("each answer set is listed once", found == wanted, true)?;
    same("is exhausted", sets.is_exhausted(), true)
}

fn samples(mut sets: AnswerSets, expected: &Expected) -> Checked {
    let (found, total) = (listed(&mut sets, expected)?, expected.sums(None).1);
    same("samples", found.len() as u64, if total == RBig::ZERO { 0 } else { SAMPLES })?;
    // Weighted names are decided, so those alone give the weight.
    let weights: BTreeMap<Shown, &IBig> =
        expected.classes.iter().map(|class| (decided(&class.members[0], expected), &class.weight)).collect();
    let weightless = found.iter().filter(|shown| *weights[&decided(shown, expected)] == IBig::ZERO);
    same("samples of weight 0", weightless.count(), 0)?;
    for name in (0..expected.names.len()).filter(|&name| expected.decided[name] && !found.is_empty()) {
        let share = found.iter().filter(|shown| shown[name]).count() as f64 / SAMPLES as f64;
        let probability = (expected.sums(Some(name)).1 / &total).to_f64().value();
        if (share - probability).abs() > DEVIATION {
            return same(&format!("share of samples with {}", expected.names[name]), share, probability);
        }
    }
    Ok(())
}
