//! Each pass on its own: the answer sets behind what it was given and what it left, by brute force.

mod habits;
mod oracle;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use super::deep::Budget;
use super::pipeline::{Pipeline, Stage};
use super::{Formula, Needs, Tuning, compact, completion};
use crate::program::{Atom, Head, Program, Rule};
use crate::testing::{definition, random, seeded, shaped};
use crate::watch::Watch;

const PASSES: &[&str] = &[
    "guesses",
    "arithmetic",
    "relevance",
    "factored rules",
    "propagate",
    "rewrite",
    "equivalence",
    "projection",
    "gates",
    "backbones",
    "equivalences",
    "decided variables",
    "strengthening",
    "elimination",
    "flattening",
    "unfolding",
    "saturation",
    "conditions",
    "cliques",
    "factored clauses",
];

/// Sets of atoms are bit masks.
#[derive(Clone, Debug)]
struct Query {
    kept: u64,
    shown: u64,
    projection: Option<u64>,
    /// For the deep passes.
    effort: u64,
}

impl Query {
    fn needs(&self, program: &Program) -> Needs {
        let atoms =
            |set: u64| (0..program.atom_count() as u32).filter(|a| set >> a & 1 == 1).map(Atom).collect();
        Needs {
            kept: atoms(self.kept),
            shown: atoms(self.shown),
            projection: self.projection.map(atoms),
            priced: Vec::new(),
        }
    }

    /// Whether the solutions, each as its projection in the formula and its atoms, stand for `expected`.
    fn is_answered(&self, expected: &[u64], found: &[(Vec<bool>, u64)]) -> bool {
        let visible = self.kept | self.shown;
        let masked = |sets: &mut dyn Iterator<Item = u64>, mask: u64| {
            let mut sets: Vec<u64> = sets.map(|set| set & mask).collect();
            sets.sort_unstable();
            sets
        };
        let both = |mask| {
            [masked(&mut expected.iter().copied(), mask), masked(&mut found.iter().map(|pair| pair.1), mask)]
        };
        let Some(projection) = self.projection else { return both(visible)[0] == both(visible)[1] };
        let [all, some] = both(visible).map(BTreeSet::from_iter);
        // Costs pick among the answer sets by their kept atoms, so each value of those is counted apart.
        let classes: BTreeSet<_> =
            found.iter().map(|(projected, set)| (projected, set & self.kept)).collect();
        let wanted: BTreeSet<_> = expected.iter().map(|set| set & (projection | self.kept)).collect();
        let told = (projection & visible) | self.kept;
        some.is_subset(&all)
            && masked(&mut classes.iter().map(|class| class.1), self.kept)
                == masked(&mut wanted.iter().copied(), self.kept)
            && BTreeSet::from_iter(found.iter().map(|pair| &pair.0)).len()
                == BTreeSet::from_iter(expected.iter().map(|set| set & projection)).len()
            && BTreeSet::from_iter(&both(told)[0]) == BTreeSet::from_iter(&both(told)[1])
    }
}

/// Reads atoms only from the variables that the reconstruction says it needs.
fn answer_sets(formula: &Formula, needs: &Needs, atoms: usize) -> Option<Vec<(Vec<bool>, u64)>> {
    let mut is_read = vec![false; formula.variables()];
    formula.atoms.mark_sources(&needs.shown, &mut is_read);
    let kept = needs.kept.iter().map(|atom| formula.atoms.literal(atom.positive()));
    kept.filter(|literal| !literal.is_constant()).for_each(|literal| is_read[literal.atom().index()] = true);
    let read = |values: Vec<bool>| {
        let words: Vec<u64> =
            values.iter().zip(&is_read).map(|(&value, &is)| u64::from(value && is)).collect();
        let set = formula.atoms.words(&words)[..atoms].iter().rfold(0, |set, word| set << 1 | word & 1);
        let projected = formula
            .projection
            .as_ref()
            .map(|variables| variables.iter().map(|v| values[v.index()]).collect());
        (projected.unwrap_or(values), set)
    };
    Some(oracle::solutions(formula)?.into_iter().map(read).collect())
}

/// Returns the passes that changed something.
fn check(program: &Program, query: &Query, tuning: &Tuning) -> Result<BTreeSet<&'static str>, TestCaseError> {
    let (needs, watch, atoms) = (query.needs(program), Watch::default(), program.atom_count());
    let stages = RefCell::new(Vec::new());
    let inspect = |name, stage: Stage<'_>| {
        let formula = match stage {
            Stage::Rules(rules) => completion::complete(rules.clone(), &needs, tuning, &watch).unwrap(),
            Stage::Formula(formula) => formula.clone(),
        };
        stages.borrow_mut().push((name, formula));
    };
    let budget = &Budget::new(query.effort, &watch);
    Pipeline { needs: &needs, tuning, budget, watch: &watch, inspect: &inspect }.run(program).unwrap();
    let expected: Vec<u64> = if atoms <= 10 {
        definition::answer_sets(program).into_iter().map(u64::from).collect()
    } else {
        let everything = Query { kept: u64::MAX, shown: 0, projection: None, effort: 0 }.needs(program);
        let mut first = Formula { projection: None, ..stages.borrow()[0].1.clone() };
        compact::compact(&mut first);
        let Some(sets) = answer_sets(&first, &everything, atoms) else { return Ok(BTreeSet::new()) };
        sets.into_iter().map(|pair| pair.1).collect()
    };
    let (mut changes, mut before) = (BTreeSet::new(), Vec::new());
    for (name, mut formula) in stages.into_inner() {
        let bytes = postcard::to_stdvec(&formula).unwrap();
        if std::mem::replace(&mut before, bytes) == before {
            continue;
        }
        if name != "compact" {
            compact::compact(&mut formula);
        }
        if let Some(found) = answer_sets(&formula, &needs, atoms) {
            prop_assert!(query.is_answered(&expected, &found), "after {name}: {expected:?}, but {found:?}");
            changes.insert(name);
        }
    }
    Ok(changes)
}

#[test]
fn every_pass_keeps_the_answer_sets() {
    let programs =
        prop_oneof![2 => random::programs(8, 12), 2 => shaped::programs(11), 5 => habits::programs()];
    let few = || (any::<u64>(), any::<u64>(), any::<u64>()).prop_map(|(a, b, c)| a & b & c);
    let many = prop_oneof![any::<u64>(), few().prop_map(|set| !set)];
    let queries = (
        prop_oneof![Just(0), few()],
        prop_oneof![Just(0), Just(u64::MAX), few()],
        prop::option::weighted(0.4, many),
        prop_oneof![2 => Just(0), 1 => 0..20_000u64, 3 => Just(10_000_000)],
    )
        .prop_map(|(kept, shown, projection, effort)| Query { kept, shown, projection, effort });
    let (config, changes) = (seeded(4000), RefCell::new(BTreeMap::<_, u32>::new()));
    let least = config.cases / 200;
    let result =
        TestRunner::new(config).run(&(programs, queries, Tuning::any()), |(plain, query, tuning)| {
            let changed = check(&plain.program(), &query, &tuning)?;
            changed.into_iter().for_each(|name| *changes.borrow_mut().entry(name).or_default() += 1);
            Ok(())
        });
    result.unwrap_or_else(|error| panic!("{error}"));
    let changes = changes.into_inner();
    assert!(PASSES.iter().all(|name| changes.get(name) >= Some(&least)), "some pass is idle: {changes:?}");
}

/// A hub is a helper on a cycle. Messages and pages look its constraints up among the program's atoms.
#[test]
fn constraints_of_a_hub_are_named_after_an_atom_of_the_program() {
    let (a, b, mut program) = (Atom(0), Atom(1), Program::with_atoms(2));
    for (head, body) in
        [(a, b.negative()), (a, b.positive()), (b, a.positive()), (b, a.positive()), (b, a.positive())]
    {
        program.add_rule(Rule { kind: Head::Disjunction, head: &[head], body: &[body], sum: None });
    }
    let mut tuning = Tuning { least_product: Some(2), relevance: false, guesses: false, ..Tuning::default() };
    (tuning.loops.closures, tuning.loops.acyclicity, tuning.loops.alternatives) = (false, false, false);
    let (formula, _) = super::simplify(&program, &Needs::default(), &tuning, 0, &Watch::default()).unwrap();
    assert!(formula.atoms.namesake(Atom(2)).index() < 2, "there is a hub");
    assert!(formula.has_origins_among(2));
}
