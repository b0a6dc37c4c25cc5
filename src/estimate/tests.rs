//! The estimators against the list of all answer sets, and against closed forms beyond that.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::finding::Estimator;
use super::parity::Parities;
use super::random::Random;
use super::{Darts, Guides, Relaxation, Sampling, Space, Tuning};
use crate::branch::Completion;
use crate::options::flags::Query;
use crate::portfolio::{self, Settings};
use crate::query::task::Task;
use crate::tables::Sampler;
use crate::testing::grounded::totals::{Total, totals};
use crate::watch::{Bounds, Watch};
use crate::{Estimate, Method, Options, Program};

/// The estimators alone, for so much work.
fn estimate(program: &Program, options: &Options, work: f64, tune: impl Fn(&mut Tuning)) -> Estimate {
    let mut options = options.clone().set("time-limit", "0").unwrap();
    let tuning = &mut options.tuning.estimate;
    (tuning.engines, tuning.most_work, tuning.first_run) = (false, work, work / 100.0);
    tune(tuning);
    program.estimate(&options).unwrap()
}

fn contains(found: &Estimate, log10: f64) -> bool {
    found.log10_lower() <= log10 + 1e-12 && log10 <= found.log10_upper() + 1e-12
}

/// Each method alone, and all together.
fn draw_tuning(tuning: &mut Tuning, seed: u64) {
    let only = seed % 5;
    for (weight, index) in
        [&mut tuning.sampling, &mut tuning.hashing, &mut tuning.darts, &mut tuning.relaxation]
            .into_iter()
            .zip(0..)
    {
        *weight = if only == index || only == 4 { 1.0 } else { 0.0 };
    }
    (tuning.cell_size, tuning.definitions) = ([1.0, 4.0][(seed >> 8 & 1) as usize], seed >> 9 & 3 != 0);
    tuning.deep_effort *= seed >> 11 & 1;
}

fn with_space(total: &Total, check: impl FnOnce(&Space, &Watch) -> Result<(), String>) -> Result<(), String> {
    let (watch, mut settings) = (&Watch::default(), Settings::default());
    draw_tuning(&mut settings.tuning.estimate, total.seed);
    let task = Task::once(total.program.original(), Query::Count, &total.options, watch).unwrap();
    match portfolio::space(&task.request(&settings), &[], &settings, watch).unwrap() {
        Some(space) => check(&space, watch),
        None if total.truth == 0.0 => Ok(()),
        None => Err(format!("no space for {}", total.truth)),
    }
}

/// Draws of a number whose expectation is to be 1.
#[derive(Default)]
struct Ratios(Mutex<Vec<f64>>);

impl Ratios {
    /// By how many standard errors the mean is off, beyond a share `slack`.
    fn bias(ratios: &[f64], slack: f64) -> f64 {
        let number = ratios.len() as f64;
        let mean = ratios.iter().sum::<f64>() / number;
        let variance = ratios.iter().map(|ratio| (ratio - mean).powi(2)).sum::<f64>() / number;
        ((mean - 1.0).abs() - slack).max(0.0) / (variance / number).sqrt().max(1e-12)
    }

    /// One program must not be far off, though its rare paths may not have come up; and all together not at all.
    fn add(&self, draws: &[f64], truth: f64) -> Result<(), String> {
        if truth == 0.0 {
            return draws
                .iter()
                .all(|&draw| draw == 0.0)
                .then_some(())
                .ok_or("a solution where there is none".into());
        }
        let ratios = Vec::from_iter(draws.iter().map(|draw| draw / truth));
        self.0.lock().unwrap().extend(&ratios);
        let mean = ratios.iter().sum::<f64>() / ratios.len() as f64;
        let slack = if mean > 1.0 { 0.05 } else { 0.5 };
        (Self::bias(&ratios, slack) < 6.0).then_some(()).ok_or(format!("the mean is {mean} times {truth}"))
    }

    fn assert_unbiased(self) {
        let ratios = self.0.into_inner().unwrap();
        let mean = ratios.iter().sum::<f64>() / ratios.len() as f64;
        assert!(Self::bias(&ratios, 0.002) < 4.5 && (mean - 1.0).abs() < 0.05, "the mean ratio is {mean}");
    }
}

#[test]
fn bounds_hold_at_the_stated_rate() {
    const RISK: f64 = 0.3;
    let (wrong, close) = (AtomicU64::new(0), AtomicU64::new(0));
    let census = totals(420, 2, |Total { program, options, truth, seed }| {
        let at = |confidence| {
            estimate(program, &options.clone().seed(*seed).confidence(confidence), 5e4, |tuning| {
                draw_tuning(tuning, *seed)
            })
        };
        let (sure, risky) = (at(1.0 - 1e-9), at(1.0 - RISK));
        wrong.fetch_add(u64::from(!contains(&risky, truth.log10())), Relaxed);
        close.fetch_add(u64::from(risky.log10_upper() <= risky.log10_lower() + 0.5), Relaxed);
        contains(&sure, truth.log10()).then_some(()).ok_or(format!("{sure} for {truth}, seed {seed}"))
    });
    let (programs, wrong) = (census.programs as f64, wrong.into_inner() as f64);
    assert!(wrong <= RISK * programs, "{wrong} of {programs}");
    assert!(close.into_inner() as f64 > 0.3 * programs, "bounds that are far apart prove little");
    if programs >= 400.0 {
        census.assert_shares(&[
            ("cycle", 20.0..=100.0),
            ("head cycle", 5.0..=100.0),
            ("sum on a cycle", 2.0..=100.0),
        ]);
    }
}

#[test]
fn sampled_search_is_unbiased_under_every_strategy() {
    let ratios = Ratios::default();
    totals(480, 0, |total| {
        with_space(total, |space, watch| {
            let (strategy, most_paths) =
                (Some((total.seed >> 16) as usize), 1 + (total.seed >> 40) as usize % 4);
            let tuning = &Tuning {
                strategy,
                most_paths,
                first_run: 1e7,
                most_handicap: 1.0,
                even_share: 0.5,
                ..Tuning::default()
            };
            let guides = Guides::new(space, tuning, watch).unwrap();
            let mut sampling =
                Sampling::new(space, (&guides, None), tuning, Random::new(total.seed, 0), 0.01);
            (0..100).for_each(|_| sampling.advance(0.0, &Bounds::at_most(0.0), watch).unwrap());
            ratios.add(&Vec::from_iter(sampling.totals().iter().map(|total| total.exp())), total.truth)
        })
    });
    ratios.assert_unbiased();
}

#[test]
fn sampled_tables_are_unbiased_under_every_plan() {
    let (ratios, scattered) = (Ratios::default(), AtomicU64::new(0));
    let census = totals(360, 0, |total| {
        let (watch, settings) = (&Watch::default(), &Settings::default());
        let task = Task::once(total.program.original(), Query::Count, &total.options, watch).unwrap();
        let request = &task.request(settings);
        let Some(tables) = portfolio::tables(request, settings) else { return Ok(()) };
        let (plan, random) = ((total.seed >> 16) as usize % Sampler::PLANS, &mut Random::new(total.seed, 0));
        let mut draw = |pairs| {
            tables.run(plan, pairs, u64::MAX, random.word(), watch).unwrap().map(|run| run.total.exp())
        };
        let Some(whole) = draw(1 << 30) else { return Ok(()) };
        if (whole - total.truth).abs() > 1e-9 * total.truth {
            return Err(format!("tables that are not cut have {whole} for {}", total.truth));
        }
        // Where most runs die out, those that make up for it would not show in so few.
        let mostly_lives =
            |&pairs: &u64| whole == 0.0 || (0..8).filter(|_| draw(pairs as usize) > Some(0.0)).count() > 5;
        let pairs = (2..30).map(|bits| 1 << bits).find(mostly_lives).unwrap_or(1 << 30) as usize;
        let draws = Vec::from_iter((0..100).filter_map(|_| draw(pairs)));
        scattered
            .fetch_add(u64::from(draws.iter().any(|&draw| (draw - whole).abs() > 0.01 * whole)), Relaxed);
        ratios.add(&draws, total.truth)
    });
    ratios.assert_unbiased();
    assert!(scattered.into_inner() as usize > census.programs / 10, "few tables were cut");
}

#[test]
fn cells_are_unbiased_and_the_whole_space_is_listed_exactly() {
    let ratios = Ratios::default();
    totals(240, 0, |total| {
        with_space(total, |space, watch| {
            let random = &mut Random::new(total.seed, 0);
            let mut draw = |parities: usize| {
                let (mut cell, mut walker) =
                    (Parities::random(&space.support, parities, random), space.walker());
                let (root, mut weight) = (walker.mark(), 0.0);
                while walker.complete(&mut cell, u64::MAX, watch).unwrap() == Completion::Found {
                    weight += space.weight_of(&walker).exp();
                    cell.exclude(&walker);
                    walker.undo(root);
                }
                weight * f64::from(1 << parities)
            };
            let whole = draw(0);
            if (whole - total.truth).abs() > 1e-9 * total.truth {
                return Err(format!("listed {whole} for {}", total.truth));
            }
            ratios.add(&Vec::from_iter((0..48).map(|index| draw(1 + index % 3))), total.truth)
        })
    });
    ratios.assert_unbiased();
}

#[test]
fn darts_are_unbiased_and_no_relaxation_is_too_low() {
    let (ratios, tight) = (Ratios::default(), AtomicU64::new(0));
    let census = totals(300, 0, |total| {
        with_space(total, |space, watch| {
            let (tuning, any) = (&Tuning::default(), &Bounds::at_most(0.0));
            let mut relaxation = Relaxation::new(space, tuning);
            while relaxation.offer(any).is_some() {
                relaxation.advance(0.0, any, watch).unwrap();
            }
            let upper = relaxation.finding().bounds.upper.exp();
            tight.fetch_add(u64::from(upper < 0.9 * space.ceiling().exp()), Relaxed);
            if upper < total.truth * (1.0 - 1e-9) {
                return Err(format!("at most {upper} for {}", total.truth));
            }
            let draw = |stream| {
                let mut darts = Darts::new(space, tuning, Random::new(total.seed, stream), 0.01);
                (0..16).for_each(|_| darts.throw(u64::MAX, watch).unwrap());
                darts.finding().bounds.estimate.map_or(0.0, f64::exp)
            };
            // Rarer hits would not show in so few.
            match total.truth == 0.0 || space.ceiling().exp() < 16.0 * total.truth {
                true => ratios.add(&Vec::from_iter((0..24).map(draw)), total.truth),
                false => Ok(()),
            }
        })
    });
    ratios.assert_unbiased();
    assert!(tight.into_inner() as usize > census.programs / 10);
}

fn log10_factorial(number: u32) -> f64 {
    (1..=number).map(|factor| f64::from(factor).log10()).sum()
}

/// Groups of more options than a path tries, more steps than stages, and sums that are taken as normal.
#[test]
fn large_programs_come_close_to_their_closed_forms() {
    let choose = |all, some| log10_factorial(all) - log10_factorial(some) - log10_factorial(all - some);
    let fibonacci = 402.0 * 1.618_033_988_749_895f64.log10() - 5f64.log10() / 2.0;
    let cases = [
        ("{ p(X,1..18) } = 1 :- X = 1..18. :- Y = 1..18, not { p(1..18,Y) } = 1.", log10_factorial(18)),
        ("{ p(1..400) }. :- p(X), p(X+1).", fibonacci),
        ("{ p(1..300) } = 100.", choose(300, 100)),
        // An odd total weight, so that exactly half of all sets weigh more than their complement.
        ("{ p(1..301) }. :- #sum { X : p(X) } > 22725.", 300.0 * 2f64.log10()),
    ];
    for (text, truth) in cases {
        let options = Options::new().threads(2).confidence(0.999_999);
        let found =
            estimate(&Program::from_text(text).unwrap(), &options, 1e7, |tuning| tuning.hashing = 0.0);
        assert!(contains(&found, truth) && (found.log10_estimate() - truth).abs() < 0.3, "{text} {found}");
    }
}

/// More variables than a word has bits, and hidden ones.
#[test]
fn hashing_bounds_a_projection_from_both_sides() {
    let text = "{ p(1..70); q(1..3) }. :- p(X), not p(X-1), X > 1, X != 36. :- q(X), p(X). #show p/1.";
    let options = Options::new().threads(1).project(crate::Projection::Show).confidence(0.999);
    let only_hashing =
        |tuning: &mut Tuning| (tuning.sampling, tuning.darts, tuning.relaxation) = (0.0, 0.0, 0.0);
    let found = estimate(&Program::from_text(text).unwrap(), &options, 1e7, only_hashing);
    assert!(
        contains(&found, (36.0f64 * 36.0).log10()) && found.log10_upper() - found.log10_lower() < 0.3,
        "{found}"
    );
    assert!(found.method() == Method::Hashing && found.is_settled());
}
