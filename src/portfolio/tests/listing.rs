//! The listing of choices, on random constraints over many-valued variables in every spelling.

use std::cell::Cell;
use std::collections::BTreeSet;

use dashu_int::UBig;
use dashu_ratio::RBig;
use proptest::collection::vec;
use proptest::prelude::*;

use super::any_settings;
use crate::portfolio::{Engine, Job, Load, Request, Settings, solve};
use crate::program::{Atom, Head, Literal, Program, Rule, Weight};
use crate::question::Stats;
use crate::tables::Demand;
use crate::testing::seeded;
use crate::threads::Threads;
use crate::values::Precision;
use crate::watch::Watch;

#[derive(Clone, Copy, Debug)]
enum Spelling {
    /// A literal of this sign for each value, of which one holds: by a clause and pairs, or by a sum.
    Pairs(bool),
    Sum(bool),
    /// As `Pairs`, but the pairs are left out of which the bits say so.
    Loose(u16),
    Binary,
}

/// A variable and a value, both modulo their number.
type Value = (usize, usize);

#[derive(Clone, Debug)]
enum Constraint {
    NotAll(Vec<Value>),
    /// Two variables do not have the same value.
    Differ(usize, usize),
    /// Over literals, modulo their number.
    AtMostOne(Vec<usize>),
    Clause(Vec<usize>),
}

fn constraints() -> impl Strategy<Value = Constraint> {
    let value = || (0..60usize, 0..60usize);
    prop_oneof![
        12 => vec(value(), 2).prop_map(Constraint::NotAll),
        1 => vec(value(), 1..5).prop_map(Constraint::NotAll),
        4 => value().prop_map(|(first, second)| Constraint::Differ(first, second)),
        1 => vec(0..600usize, 2..6).prop_map(Constraint::AtMostOne),
        1 => vec(0..600usize, 2..7).prop_map(Constraint::Clause),
    ]
}

#[derive(Default)]
struct Puzzle {
    atoms: usize,
    /// For each variable and value, the literals that say so.
    values: Vec<Vec<Vec<Literal>>>,
    /// For each variable, the sets of its atoms that its spelling allows.
    sets: Vec<Vec<u64>>,
    /// Fewer than so many of the literals hold.
    limits: Vec<(Vec<Literal>, usize)>,
}

impl Puzzle {
    fn add_variable(&mut self, size: usize, spelling: Spelling) {
        let (first, digits) = (self.atoms, size.next_power_of_two().ilog2() as usize);
        let literal = |digit: usize, sign| Atom::new(first + digit).positive().signed(sign);
        let code =
            |value: usize| Vec::from_iter((0..digits).map(|digit| literal(digit, value >> digit & 1 == 1)));
        let (values, sets, atoms) = match spelling {
            Spelling::Binary => {
                (size..1 << digits).for_each(|unused| self.forbid(code(unused)));
                (Vec::from_iter((0..size).map(code)), Vec::from_iter(0..size as u64), digits)
            }
            Spelling::Pairs(_) | Spelling::Sum(_) | Spelling::Loose(_) => {
                let sign = !matches!(spelling, Spelling::Pairs(false) | Spelling::Sum(false));
                let all = Vec::from_iter((0..size).map(|value| literal(value, sign)));
                let none = if sign { 0 } else { u64::MAX >> (64 - size) };
                let mut sets = Vec::from_iter((0..size).map(|value| none ^ 1 << value));
                let mut pairs = Vec::from_iter((0..size).flat_map(|a| (0..a).map(move |b| [a, b])));
                match spelling {
                    Spelling::Sum(_) => {
                        pairs.clear();
                        self.limits.push((all.clone(), 2));
                    }
                    Spelling::Loose(bits) => {
                        pairs.retain(|[a, b]| bits >> (a * (a - 1) / 2 + b) & 1 == 0);
                        sets = Vec::from_iter(1..1 << size);
                        sets.retain(|set| pairs.iter().all(|[a, b]| set >> a & set >> b & 1 == 0));
                    }
                    _ => {}
                }
                self.forbid(all.iter().map(|&literal| !literal).collect());
                pairs.iter().for_each(|pair| self.forbid(pair.map(|value| all[value]).to_vec()));
                (Vec::from_iter(all.into_iter().map(|literal| vec![literal])), sets, size)
            }
        };
        // Later variables are free, and are counted apart.
        if first + atoms <= 64 {
            self.sets.push(sets.iter().map(|set| set << first).collect());
        }
        self.values.push(values);
        self.atoms += atoms;
    }

    fn forbid(&mut self, literals: Vec<Literal>) {
        self.limits.push((literals.clone(), literals.len()));
    }

    fn add_constraint(&mut self, constraint: &Constraint) {
        let (values, atoms) = (self.values.clone(), self.atoms);
        let of = |variable: usize| &values[variable % values.len()];
        let literals =
            |numbers: &[usize]| Vec::from_iter(numbers.iter().map(|n| Literal::from_index(n % (2 * atoms))));
        match constraint {
            Constraint::NotAll(some) => {
                self.forbid(some.iter().flat_map(|&(v, value)| of(v)[value % of(v).len()].clone()).collect());
            }
            Constraint::Differ(a, b) if of(*a) == of(*b) => {}
            Constraint::Differ(a, b) => {
                of(*a).iter().zip(of(*b)).for_each(|(a, b)| self.forbid([&a[..], b].concat()));
            }
            // Mostly positive, or it would leave no solution.
            Constraint::AtMostOne(numbers) => {
                let signed = |(literal, n): (Literal, &usize)| literal.atom().positive().signed(n % 7 != 0);
                self.limits.push((literals(numbers).into_iter().zip(numbers).map(signed).collect(), 2));
            }
            Constraint::Clause(numbers) => self.forbid(literals(numbers)),
        }
    }

    /// By trying all tuples of values.
    fn solutions(&self) -> Vec<u64> {
        let extend = |sets: Vec<u64>, values: &Vec<u64>| {
            sets.iter().flat_map(|set| values.iter().map(move |value| set | value)).collect()
        };
        let mut sets: Vec<u64> = self.sets.iter().fold(vec![0], extend);
        for (literals, limit) in &self.limits {
            sets.retain(|set| {
                literals.iter().filter(|l| (set >> l.atom().0 & 1 == 1) == l.is_positive()).count() < *limit
            });
        }
        sets
    }

    fn program(&self) -> Program {
        let mut program = Program::with_atoms(self.atoms);
        let atoms = Vec::from_iter((0..self.atoms).map(Atom::new));
        program.add_rule(Rule { kind: Head::Choice, head: &atoms, body: &[], sum: None });
        for (body, limit) in &self.limits {
            let weights = vec![1; body.len()];
            let sum = (*limit != body.len()).then_some((&weights[..], *limit as i64));
            program.add_rule(Rule { kind: Head::Disjunction, head: &[], body, sum });
        }
        program
    }
}

fn puzzle(variables: &[(usize, Spelling)], constraints: &[Constraint]) -> Puzzle {
    let mut puzzle = Puzzle::default();
    variables.iter().for_each(|&(size, spelling)| puzzle.add_variable(size, spelling));
    constraints.iter().for_each(|constraint| puzzle.add_constraint(constraint));
    puzzle
}

fn variables() -> impl Strategy<Value = Vec<(usize, Spelling)>> {
    let spellings = prop_oneof![
        prop::bool::weighted(0.8).prop_map(Spelling::Pairs),
        prop::bool::weighted(0.8).prop_map(Spelling::Sum),
        any::<[u16; 3]>().prop_map(|[a, b, c]| Spelling::Loose(a & b & c)),
        Just(Spelling::Binary)
    ];
    vec((2..6usize, spellings), 2..8)
}

fn listing(mut settings: Settings) -> Settings {
    let tuning = &mut settings.tuning;
    (tuning.simplify.choices, tuning.branch.listing.is_forced) = (true, true);
    (tuning.branch.layers.is_on, tuning.portfolio.deep.is_on) = (false, false);
    Settings { engine: Some(Engine::Branch), ..settings }
}

/// A search would have counted its components.
fn was_listed(stats: &Stats) -> bool {
    stats.branch.as_ref().is_some_and(|branch| branch.components == 0 && branch.decisions > 0)
}

#[test]
fn listings_agree_with_all_tuples() {
    // The cases that were listed: plain, projected, and with weights.
    let listed = [const { Cell::new(0) }; 3];
    let (masks, weights) =
        (prop::option::of(any::<u64>()), prop::option::of(vec((0..60usize, 0..5u8, 0..5u8), 1..6)));
    let parts =
        (variables(), vec(constraints(), 0..16), masks, weights, any_settings(), prop::bool::weighted(0.85));
    proptest!(seeded(1200), |((variables, constraints, mask, weights, settings, is_forced) in parts)| {
        let (puzzle, settings) = (puzzle(&variables, &constraints), if is_forced { listing(settings) } else { settings });
        let (program, shown) = (puzzle.program(), mask.unwrap_or(u64::MAX));
        let sets = BTreeSet::from_iter(puzzle.solutions().iter().map(|set| set & shown));
        let mut weights = weights.unwrap_or_default();
        weights.iter_mut().for_each(|weight| weight.0 %= puzzle.atoms);
        weights.retain(|weight| shown >> weight.0 & 1 == 1);
        weights.sort_unstable();
        weights.dedup_by_key(|weight| weight.0);
        let given = Vec::from_iter(weights.iter().map(|&(atom, yes, no)| {
            (Atom::new(atom), Weight { when_true: yes.into(), when_false: no.into() })
        }));

        let mut request = Request::count(&program, &settings);
        request.weights = (!given.is_empty()).then_some((&given[..], Precision::Exact));
        request.needs.projection = mask.map(|mask| (0..puzzle.atoms).filter(|atom| mask >> atom & 1 == 1).map(Atom::new).collect());
        let solved = solve(&request, &settings, &Watch::default())?;
        prop_assert_eq!(solved.answer.tally.count, sets.len().into());
        let weight = |set: &u64| weights.iter().map(|&(atom, yes, no)| u64::from(if set >> atom & 1 == 1 { yes } else { no })).product::<u64>();
        let expected = request.weights.map(|_| RBig::from(sets.iter().map(weight).sum::<u64>()));
        prop_assert_eq!(solved.answer.weight.map(|weight| weight.to_ratio()), expected);
        for (cell, is_met) in listed.iter().zip([mask.is_none(), mask.is_some(), !given.is_empty()]) {
            cell.set(cell.get() + usize::from(is_met && was_listed(&solved.stats)));
        }
    });
    assert!(listed.iter().all(|times| times.get() >= 100), "{listed:?}");
}

#[test]
fn listings_in_time_boxes_agree_with_all_tuples() {
    let divided = Cell::new(0);
    let parts = (variables(), vec(constraints(), 4..16), any_settings(), 1..4usize, 1.0..40.0);
    proptest!(seeded(300), |((variables, constraints, settings, shards, work) in parts)| {
        let (puzzle, mut settings, watch) = (puzzle(&variables, &constraints), listing(settings), &Watch::default());
        settings.tuning.portfolio.boxes.least_work = work;
        let (program, demand) = (puzzle.program(), Demand { shards, memory: None, tasks: 1, piece_work: 0.0, spread: 1 });
        let job = Job::new(&Request::count(&program, &settings), demand, &settings, watch)?;
        let (mut count, mut cubes) = (UBig::ZERO, job.cubes().to_vec());
        while let Some(cube) = cubes.pop() {
            let boxed = job.search(&cube, Load { spent: 0.0, waiting: 0.0 }, settings.threads.count(), watch)?;
            prop_assert!(boxed.cubes.iter().all(|longer| longer.len() > cube.len()));
            divided.set(divided.get() + usize::from(!boxed.cubes.is_empty()));
            count += boxed.sum.tally.count;
            cubes.extend(boxed.cubes);
        }
        prop_assert_eq!(count, puzzle.solutions().len().into());
    });
    assert!(divided.get() >= 100, "{divided:?}");
}

/// Free choices fill the first words, so that the constrained ones lie in the last words of each size of board. One
/// option or one word more is left to the search.
#[test]
fn boards_of_every_size_are_listed() {
    let core =
        [(3, Spelling::Pairs(true)), (4, Spelling::Binary), (5, Spelling::Sum(true)), (4, Spelling::Binary)];
    let constraints = [(0, 1), (1, 2), (2, 3), (0, 3), (1, 3)].map(|(a, b)| Constraint::Differ(a, b));
    let settings = listing(Settings { threads: Threads::new(1), ..Settings::default() });
    for (free, options) in [
        (3, 63),
        (4, 63),
        (7, 63),
        (8, 63),
        (11, 63),
        (12, 63),
        (15, 63),
        (16, 63),
        (31, 63),
        (32, 63),
        (33, 63),
        (1, 62),
    ] {
        let mut puzzle = puzzle(&core, &constraints);
        let expected = puzzle.solutions().len() * UBig::from(options).pow(free);
        (0..free).for_each(|_| puzzle.add_variable(options, Spelling::Sum(true)));
        let (tally, stats) = super::count(&puzzle.program(), &settings, &Watch::default()).unwrap();
        assert_eq!((tally.count, was_listed(&stats)), (expected, free < 32), "{free} free choices");
    }
}
