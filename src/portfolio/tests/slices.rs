//! Slices add up to the whole, with and without weights.

use std::collections::BTreeMap;

use dashu_base::Abs;
use dashu_int::UBig;
use dashu_ratio::RBig;
use proptest::collection::vec;
use proptest::prelude::*;

use super::{any_programs, any_settings};
use crate::portfolio::contest::Contest;
use crate::portfolio::variants::Variants;
use crate::portfolio::{Engine, Request, Settings, Split, solve};
use crate::program::{Atom, Head, Program, Rule, Weight};
use crate::testing::{definition, seeded};
use crate::threads::Threads;
use crate::values::{Precision, Sum, Weighing};
use crate::watch::Watch;

#[derive(Debug)]
pub(super) struct Case {
    program: Program,
    weights: Option<(Vec<(Atom, Weight)>, Precision)>,
    pub settings: Settings,
}

pub(super) fn cases() -> impl Strategy<Value = Case> {
    // Now and then a weight is so small that shares differ by more bits than a sum keeps.
    let fraction =
        || (prop_oneof![12 => 0..6, 1 => -3..0], 1..8u32, prop_oneof![9 => Just(0), 1 => 0..600usize]);
    let weights =
        prop::option::weighted(0.7, (vec((0..60u32, [fraction(), fraction()]), 0..6), any::<bool>()));
    (any_programs(), weights, any_settings()).prop_map(|(plain, weights, settings)| {
        let fraction = |(numerator, denominator, shift): (i32, u32, usize)| {
            RBig::from_parts(numerator.into(), UBig::from(denominator) << shift)
        };
        let weights = weights.map(|(weights, is_exact)| {
            let weights = weights.into_iter().map(|(number, [yes, no])| {
                (Atom(number % plain.atoms), Weight { when_true: fraction(yes), when_false: fraction(no) })
            });
            let precision = if is_exact { Precision::Exact } else { Precision::Rounded };
            (weights.collect::<BTreeMap<_, _>>().into_iter().collect(), precision)
        });
        Case { program: plain.program(), weights, settings }
    })
}

impl Case {
    pub fn request(&self) -> Request<'_> {
        let weights = self.weights.as_ref().map(|(weights, precision)| (&weights[..], *precision));
        Request { weights, ..Request::count(&self.program, &self.settings) }
    }

    pub fn check(&self, sum: Sum) -> Result<(), TestCaseError> {
        prop_assert_eq!(sum.tally, definition::tally(&self.program));
        prop_assert_eq!(sum.weight.is_some(), self.weights.is_some());
        let (Some(real), Some((weights, precision))) = (sum.weight, &self.weights) else { return Ok(()) };
        let product = |set: u32| {
            let factors = weights
                .iter()
                .map(|(atom, w)| if set >> atom.0 & 1 == 1 { &w.when_true } else { &w.when_false });
            factors.fold(RBig::ONE, |product, factor| product * factor)
        };
        let sets = definition::optimal(&self.program, definition::answer_sets(&self.program));
        let expected = sets.into_iter().map(product).fold(RBig::ZERO, |sum, term| sum + term);
        let error = (real.to_ratio() - &expected).abs();
        let allowed = if *precision == Precision::Exact {
            RBig::ZERO
        } else {
            expected.abs() / RBig::from(1u128 << 90)
        };
        prop_assert!(error <= allowed, "off by {error}");
        Ok(())
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn weighted_counts_agree_with_the_definition(case in cases()) {
        let answer = solve(&case.request(), &case.settings, &Watch::default())?.answer;
        case.check(Sum { tally: answer.tally, weight: answer.weight })?;
    }

    #[test]
    fn merged_shares_equal_the_whole(case in cases(), shares in 1..10u64) {
        let (request, settings, watch) = (case.request(), &case.settings, Watch::default());
        let bytes = Split::new(&request, shares, settings, &watch)?.to_bytes();
        let elsewhere = Split::new(&request, shares, &Settings { threads: Threads::new(4), ..settings.clone() }, &watch)?;
        prop_assert!(bytes == elsewhere.to_bytes());
        let split = Split::from_bytes(&bytes).unwrap();
        let mut merged = split.count(0, 1, &watch)?.0;
        for share in 1..shares {
            merged.add(split.count(share, settings.threads.count(), &watch)?.0);
        }
        case.check(merged)?;
    }
}

#[test]
fn counts_that_are_sliced_for_memory_agree_with_the_definition() {
    let sliced = std::cell::Cell::new(0);
    proptest!(seeded(150), |(case in cases())| {
        let settings = &Settings { engine: Some(Engine::Tables), ..case.settings.clone() };
        let (request, threads, watch) = (case.request(), &settings.threads, &Watch::default());
        let variants = Variants::new(&request, settings, watch)?;
        let mut contest = Contest::new(&variants, settings.tuning.portfolio.probe.aim(), watch);
        contest.finish(watch)?;
        let solver = contest.tables.solver.unwrap();
        let (mut stats, question, planned) = (solver.stats(), solver.question, &solver.best);
        // Ever less memory, until slicing no longer helps.
        for spare in (10..18).rev().map(|step| 1 << step) {
            let watch = &Watch { memory: Some(planned.plan.bytes() as u64 + spare), ..Watch::default() };
            let slicer = solver.slicer(threads, watch);
            stats.slices = 0;
            let Some(sum) = slicer.count(&[], 0..1, 0, &mut stats)? else { break };
            // Signed weights that cancel are counted again by the caller.
            if sum.weight.is_none() && matches!(question.weights, Some(Weighing::Signed(_))) {
                break;
            }
            case.check(sum)?;
            sliced.set(sliced.get() + usize::from(stats.slices > 1));
            if let Some(answer) = slicer.count_in_halves(&mut stats)? {
                case.check(Sum { tally: answer.tally, weight: answer.weight })?;
            }
        }
    });
    assert!(sliced.get() > 20, "only {} runs were sliced", sliced.get());
}

/// A slice may take far longer than the whole to see that there is no answer set.
#[test]
fn no_slice_is_counted_once_planning_has_found_no_answer_set() {
    // Six atoms have no assignment, and the others make the plan wide enough to be put on trial.
    let mut program = Program::with_atoms(30);
    let atoms = Vec::from_iter((0..30).map(Atom));
    program.add_rule(Rule { kind: Head::Choice, head: &atoms, body: &[], sum: None });
    for (a, b) in (0..24).flat_map(|a| (0..a).map(move |b| (a, b))) {
        let body = [a, b, (a + b) % 24].map(|atom| atoms[6 + atom].positive());
        program.add_rule(Rule { kind: Head::Disjunction, head: &[], body: &body, sum: None });
    }
    for set in 0..64 {
        let body =
            Vec::from_iter(atoms[..6].iter().map(|atom| atom.positive().signed(set >> atom.0 & 1 == 1)));
        program.add_rule(Rule { kind: Head::Disjunction, head: &[], body: &body, sum: None });
    }
    let (settings, watch) =
        (Settings { engine: Some(Engine::Tables), ..Settings::default() }, &Watch::default());
    let split = Split::new(&Request::count(&program, &settings), 3, &settings, watch).unwrap();
    for share in 0..3 {
        let (sum, stats) = split.count(share, 1, watch).unwrap();
        assert_eq!((sum.tally.count, stats.pairs), (UBig::ZERO, 0));
    }
}
