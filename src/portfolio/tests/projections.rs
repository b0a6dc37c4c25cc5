//! The branch engine under projections and costs, on clauses that are hard enough for it to learn from.

use std::collections::BTreeSet;

use proptest::collection::vec;
use proptest::prelude::*;

use super::{any_programs, any_settings};
use crate::portfolio::{Engine, Request, Settings, solve};
use crate::program::{Atom, Head, Literal, Program, Rule};
use crate::question::BranchStats;
use crate::testing::{definition, seeded};
use crate::values::Tally;
use crate::watch::Watch;

const VARIABLES: u32 = 14;

fn literal() -> impl Strategy<Value = Literal> {
    (0..2 * VARIABLES as usize).prop_map(Literal::from_index)
}

/// A clause, or the clauses of a gate or of an inequality of two pairs. Those have the clashes that block a clause.
fn clauses() -> impl Strategy<Value = Vec<Vec<Literal>>> {
    let signs = [(true, true), (true, false), (false, true), (false, false)];
    let gates = (prop::array::uniform4(literal()), 0..3).prop_map(move |([a, b, c, d], kind)| match kind {
        0 => vec![vec![!a, b], vec![!a, c], vec![a, !b, !c]],
        1 => signs.map(|(s, t)| vec![a.signed(s), b.signed(t), c.signed(s == t)]).to_vec(),
        _ => signs.map(|(s, t)| vec![a.signed(s), b.signed(t), c.signed(s), d.signed(t)]).to_vec(),
    });
    let plain = |lengths| vec(literal(), lengths).prop_map(|clause| vec![clause]);
    prop_oneof![8 => plain(3..=3), 2 => plain(2..=5), 2 => gates]
}

fn program(clauses: &[Vec<Literal>]) -> Program {
    let mut program = Program::with_atoms(VARIABLES as usize);
    let atoms = Vec::from_iter((0..VARIABLES).map(Atom));
    program.add_rule(Rule { kind: Head::Choice, head: &atoms, body: &[], sum: None });
    for clause in clauses {
        let body = Vec::from_iter(clause.iter().map(|&literal| !literal));
        program.add_rule(Rule { kind: Head::Disjunction, head: &[], body: &body, sum: None });
    }
    program
}

fn models(clauses: &[Vec<Literal>]) -> Vec<u32> {
    let mask = |clause: &[Literal], sign| {
        clause.iter().filter(|l| l.is_positive() == sign).fold(0, |mask, l| mask | 1 << l.atom().0)
    };
    let mut sets = Vec::from_iter(0..1u32 << VARIABLES);
    for (positive, negative) in clauses.iter().map(|clause| (mask(clause, true), mask(clause, false))) {
        sets.retain(|set| set & positive != 0 || !set & negative != 0);
    }
    sets
}

/// The different values that the optimal ones of the `sets` give the atoms of `mask`.
fn expected(program: &Program, sets: &[u32], mask: u32) -> Tally {
    let optimal = definition::optimal(program, sets.to_vec());
    let cost = optimal.first().map_or(Vec::new(), |&set| definition::cost(program, set));
    Tally { count: BTreeSet::from_iter(optimal.iter().map(|set| set & mask)).len().into(), cost }
}

fn count(program: &Program, mask: Option<u32>, settings: Settings) -> (Tally, BranchStats) {
    let settings = Settings { engine: Some(Engine::Branch), ..settings };
    let mut request = Request::count(program, &settings);
    let atoms = (0..program.atom_count() as u32).map(Atom);
    request.needs.projection = mask.map(|mask| atoms.filter(|atom| mask >> atom.0 & 1 == 1).collect());
    let solved = solve(&request, &settings, &Watch::default()).unwrap();
    (solved.answer.tally, solved.stats.branch.unwrap_or_default())
}

/// The deep passes would leave little of so few variables.
fn mostly_shallow() -> impl Strategy<Value = Settings> {
    (any_settings(), prop::bool::weighted(0.8)).prop_map(|(mut settings, is_shallow)| {
        settings.tuning.portfolio.deep.is_on &= !is_shallow;
        settings
    })
}

proptest! {
    #![proptest_config(seeded(700))]

    #[test]
    fn projections_of_clauses_agree_with_their_models(
        groups in vec(clauses(), 4..40),
        (mask, thinning) in (any::<u32>(), prop_oneof![Just(u32::MAX), any::<u32>()]),
        costs in prop_oneof![3 => Just(Vec::new()), 1 => vec((literal(), 1..4), 1..6)],
        settings in mostly_shallow(),
    ) {
        let (clauses, mask) = (groups.concat(), mask & thinning);
        let mut program = program(&clauses);
        costs.into_iter().for_each(|term| program.add_minimize(0, [term]));
        prop_assert_eq!(count(&program, Some(mask), settings).0, expected(&program, &models(&clauses), mask));
    }

    #[test]
    fn cuts_keep_all_optimal_models(
        groups in vec(clauses(), 4..30),
        costs in vec((0..2, literal(), 1..4), 4..20),
        settings in mostly_shallow(),
    ) {
        let clauses = groups.concat();
        let mut program = program(&clauses);
        costs.into_iter().for_each(|(priority, literal, weight)| program.add_minimize(priority, [(literal, weight)]));
        prop_assert_eq!(count(&program, None, settings).0, expected(&program, &models(&clauses), u32::MAX));
    }

    #[test]
    fn projections_of_programs_agree_with_the_definition(
        plain in any_programs(),
        mask in any::<u32>(),
        settings in mostly_shallow(),
    ) {
        let program = plain.program();
        let sets = definition::answer_sets(&program);
        prop_assert_eq!(count(&program, Some(mask), settings).0, expected(&program, &sets, mask));
    }
}

/// Choices of 63 options fill a word but for one bit, and those of 64 are left to the search.
#[test]
fn choices_at_the_size_of_a_word_are_projected() {
    for options in [62, 63, 64, 65] {
        // Three choices, each above the one before. The first is shown.
        let mut program = Program::with_atoms(3 * options);
        let atom = |choice: usize, option: usize| Atom::new(choice * options + option);
        let mut add =
            |kind, head: &[Atom], body: &[Literal]| program.add_rule(Rule { kind, head, body, sum: None });
        for choice in 0..3 {
            let atoms = Vec::from_iter((0..options).map(|option| atom(choice, option)));
            add(Head::Choice, &atoms, &[]);
            add(Head::Disjunction, &[], &Vec::from_iter(atoms.iter().map(|atom| atom.negative())));
            for (option, other) in
                (0..options).flat_map(|option| (0..=option).map(move |other| (option, other)))
            {
                let rivals =
                    (other < option).then_some(choice).into_iter().chain((choice < 2).then_some(choice + 1));
                rivals.for_each(|of| {
                    add(
                        Head::Disjunction,
                        &[],
                        &[atom(choice, option).positive(), atom(of, other).positive()],
                    )
                });
            }
        }
        let mut settings = Settings { engine: Some(Engine::Branch), ..Settings::default() };
        settings.tuning.branch.listing.is_forced = true;
        let mut request = Request::count(&program, &settings);
        request.needs.projection = Some((0..options).map(|option| atom(0, option)).collect());
        assert_eq!(
            solve(&request, &settings, &Watch::default()).unwrap().answer.tally.count,
            (options - 2).into()
        );
    }
}

#[test]
fn each_technique_spares_decisions() {
    use proptest::strategy::ValueTree;
    let mut runner = proptest::test_runner::TestRunner::deterministic();
    let formulas = vec(vec(clauses(), 16), 40).new_tree(&mut runner).unwrap().current();
    let decisions = |switch: &str, mask: Option<u32>| -> u64 {
        let mut settings = Settings { threads: crate::threads::Threads::new(1), ..Settings::default() };
        ["portfolio.deep.is_on=false", "simplify.choices=false", switch]
            .iter()
            .for_each(|field| settings.tuning.set(field).unwrap());
        let one = |groups: &Vec<Vec<_>>| {
            let mut program = program(&groups.concat());
            if mask.is_none() {
                program.add_minimize(0, (0..VARIABLES).map(|atom| (Atom(atom).positive(), 1)));
            }
            count(&program, mask, settings.clone()).1.decisions
        };
        formulas.iter().map(one).sum()
    };
    let switches = ["sat_calls=false", "pure_literals=false", "blocked_pairs=0", "learning=true"];
    let ladder = switches.map(|switch| decisions(&format!("branch.{switch}"), Some(0x7f)));
    assert!(ladder.is_sorted_by(|a, b| a > b), "{ladder:?}");
    assert!(decisions("branch.cost_limits=false", None) > decisions("branch.cost_limits=true", None));
}
