//! Search against the definition, with the clasp that `TREEASP_CLINGO` or the path gives.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::read::{Source, read};
use crate::testing::random::{Plain, PlainRule, programs};
use crate::testing::{definition, seeded};

fn clasp() -> Clasp {
    Clasp::find(None).unwrap_or_else(|| panic!("{}", Clasp::missing()))
}

fn program(text: &str) -> Program {
    let source = Source::Bytes { name: "test".into(), bytes: text.into() };
    read(&[source], &[], None, &mut |_| {}, &Watch::default()).unwrap_or_else(|error| panic!("{error}"))
}

fn count(program: &Program) -> Result<Tally> {
    clasp().count(program, true, None, &Watch::default())
}

fn atoms(program: &Program, set: u32) -> Vec<Atom> {
    (0..program.atom_count() as u32).filter(|atom| set >> atom & 1 == 1).map(Atom).collect()
}

/// Many positive cycles through disjunctions, choices and weight bodies, where clasp's faults lie.
fn cyclic() -> impl Strategy<Value = Plain> {
    let link = (0..60u32, 0..60u32, any::<bool>(), prop::bool::weighted(0.2));
    (programs(9, 9), vec(link, 0..9)).prop_map(|(mut plain, links)| {
        for (from, to, both, choice) in links {
            let rule =
                |head, body| PlainRule { choice, head: vec![head], body: vec![(body, true, 1)], bound: None };
            plain.rules.push(rule(to, from));
            plain.rules.extend(both.then(|| rule(from, to)));
        }
        plain
    })
}

/// No disjunction, and mostly no weight body on a cycle: the class whose weight bodies clasp gets as they are.
fn plain() -> impl Strategy<Value = Plain> {
    cyclic().prop_map(|mut plain| {
        for rule in &mut plain.rules {
            rule.head.truncate(if rule.choice { usize::MAX } else { 1 });
            let lowest_head = rule.head.iter().map(|atom| atom % plain.atoms).min();
            for term in rule.body.iter_mut().filter(|_| rule.bound.is_some()) {
                term.1 &= lowest_head.is_none_or(|head| term.0 % plain.atoms < head);
            }
        }
        plain
    })
}

/// Sometimes with costs so large that the levels do not fit one sum.
fn cases() -> impl Strategy<Value = Plain> {
    (prop_oneof![programs(9, 14), cyclic(), plain()], prop::bool::weighted(0.3)).prop_map(
        |(mut plain, large)| {
            for (index, term) in plain.minimize.iter_mut().enumerate().filter(|_| large) {
                term.3 = term.3 * 100_000 + index as i32;
            }
            plain
        },
    )
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn counts_agree_with_the_definition(plain in cases()) {
        let program = plain.program();
        prop_assert_eq!(count(&program)?, definition::tally(&program));
    }

    #[test]
    fn answer_sets_and_projections_agree_with_the_definition(
        plain in cases(),
        optimize: bool,
        onto in prop::option::of(0..512u32),
        limit in prop::option::weighted(0.2, 0..4u64),
    ) {
        let (program, watch) = (plain.program(), Watch::default());
        let mut sets = definition::answer_sets(&program);
        if optimize {
            sets = definition::optimal(&program, sets);
        }
        let project = |set: &u32| set & onto.unwrap_or(u32::MAX);
        let total = sets.iter().map(project).collect::<BTreeSet<_>>().len();
        let projection = onto.map(|set| atoms(&program, set));
        let tally = clasp().count(&program, optimize, projection.as_deref(), &watch)?;
        prop_assert_eq!(tally.count, total.into());

        let mut seen = BTreeSet::new();
        let visible = atoms(&program, u32::MAX);
        for found in clasp().solve(&program, optimize, projection.as_deref(), &visible, limit, &watch)? {
            let found = found?;
            let set = found.atoms.iter().map(|atom| 1 << atom.0).sum();
            prop_assert!(sets.contains(&set) && seen.insert(project(&set)), "{:?}", found);
            prop_assert_eq!(found.cost, if optimize { definition::cost(&program, set) } else { Vec::new() });
        }
        prop_assert_eq!(seen.len(), total.min(limit.map_or(total, |limit| limit as usize)));
    }
}

#[test]
fn hidden_atoms_are_left_out_but_still_tell_answer_sets_apart() {
    let program = program("asp 1 0 0\n1 1 2 1 2 0 0\n0");
    let found = clasp().solve(&program, true, None, &[Atom(1), Atom(1)], None, &Watch::default()).unwrap();
    let mut found: Vec<_> = found.map(|set| set.unwrap().atoms).collect();
    found.sort();
    assert_eq!(found, [vec![], vec![], vec![Atom(1)], vec![Atom(1)]]);
}

#[test]
fn sums_past_32_bits_are_reduced_or_refused() {
    let start = "asp 1 0 0\n1 1 3 1 2 3 0 0\n";
    let even = "1 0 0 1 2000000000 2 -1 2000000000 -2 2000000000\n2 0 2 1 2000000000 2 2000000000\n0";
    assert_eq!(
        count(&program(&format!("{start}{even}"))),
        Ok(Tally { count: 2u8.into(), cost: vec![4_000_000_000] })
    );
    for odd in ["1 0 0 1 2100000000 2 1 2000000000 2 2000000001\n0", "2 0 2 1 2000000000 2 2000000001\n0"] {
        assert_eq!(count(&program(&format!("{start}{odd}"))), Err(rewrite::overflow()));
    }
}

#[test]
fn limits_end_an_endless_search() {
    let program = program("p cnf 200 0");
    let watch = Watch { deadline: Some(Instant::now() + Duration::from_millis(200)), ..Watch::default() };
    assert_eq!(clasp().count(&program, true, None, &watch), Err(Error::TimeLimit));

    let flag = Arc::new(AtomicBool::new(false));
    let watch = Watch { cancelled: vec![flag.clone()], ..Watch::default() };
    let mut sets = clasp().solve(&program, true, None, &[Atom(0)], None, &watch).unwrap();
    assert!(sets.next().unwrap().is_ok());
    flag.store(true, Relaxed);
    assert_eq!((sets.next(), sets.next()), (Some(Err(Error::Cancelled)), None));
}

#[cfg(unix)]
#[test]
fn a_partial_enumeration_is_never_a_count() {
    let with = |script: &str| {
        let clasp = Clasp::find(Some(&["sh".into(), "-c".into(), script.into()])).unwrap();
        let (program, watch) = (program("p cnf 3 0"), Watch::default());
        let sets = clasp.solve(&program, true, None, &[], None, &watch).unwrap();
        let tally = clasp.count(&program, true, None, &watch);
        assert_eq!(sets.collect::<Result<Vec<_>>>().is_ok(), tally.is_ok(), "{script}");
        tally.ok().map(|tally| tally.count)
    };
    assert_eq!(with("echo SATISFIABLE; echo 'Models : 8'; exit 30"), Some(8u8.into()));
    for script in [
        "echo SATISFIABLE; echo 'Models : 5+'; exit 10",
        "echo SATISFIABLE; printf 'Models : 5'",
        "echo UNKNOWN; echo 'Models : 0'",
        "echo SATISFIABLE; echo 'TIME LIMIT : 1'; echo 'Models : 5'",
        "echo SATISFIABLE; echo 'Models : 5'; echo '*** ERROR: (pyclingo): failed' >&2",
        "echo SATISFIABLE; echo 'Models : 5'; kill -9 $$",
        "echo 'Answer: 1'; echo",
        "true",
    ] {
        assert_eq!(with(script), None, "{script}");
    }
}

/// Programs on which some version of clasp is wrong when it gets them as they are.
#[test]
fn clasps_known_faults_are_avoided() {
    let cases: [(&str, u32, &[i64]); 10] = [
        ("e;w. c:-e. c:-w. e;w;x;y;z:-c. {l}:-w.", 3, &[]),
        ("{g(1..4)}. p;q;r;s;t:-g(1),g(2),g(3),g(4). p:-q. q:-p. r:-s. s:-r.", 18, &[]),
        ("{t;j;e;h}. :-j,e. :-t,h. #minimize{-5@3,t:t;-5@3,j:j;-2@3,e:e;3@2:t;4@1:j}.", 1, &[-10, 3, 4]),
        (
            "{u(X,Y)}:-X=1..3,Y=1..3,X!=Y. g(1). g(Y):-g(X),u(X,Y). :-X=1..3,not g(X). :~u(X,Y).[1,X,Y]",
            3,
            &[2],
        ),
        ("asp 1 0 0\n1 1 1 1 0 0\n1 1 2 2 3 1 2 2 1 2 2 1\n0", 5, &[]),
        ("asp 1 0 0\n1 0 1 1 0 1 3\n1 1 2 3 2 0 1 1\n1 0 2 2 4 0 0\n1 0 1 3 0 1 -2\n0", 2, &[]),
        ("asp 1 0 0\n1 0 1 1 0 1 2\n1 0 1 2 0 0\n1 0 2 3 1 0 1 -4\n1 1 1 5 0 1 1\n0", 2, &[]),
        ("asp 1 0 0\n1 1 1 2 1 3 6 -7 1 -3 1 -2 1 -1 1 7 1 -4 1\n0", 2, &[]),
        ("asp 1 0 0\n1 1 1 7 1 2 7 1 1 -2 1 -6 1 -8 1 -4 1 -7 1 -1 1\n0", 2, &[]),
        (
            "asp 1 0 0\n1 0 4 4 3 6 5 1 6 2 4 4 5 3\n1 0 2 6 2 0 1 3\n1 0 2 6 8 0 0\n1 0 2 8 5 0 0\n\
             1 1 1 2 1 2 2 -7 1 6 1\n1 0 1 4 0 1 -6\n1 0 1 7 0 1 2\n1 0 1 3 1 1 2 8 4 7 3\n0",
            3,
            &[],
        ),
    ];
    for (text, expected, cost) in cases {
        assert_eq!(count(&program(text)), Ok(Tally { count: expected.into(), cost: cost.into() }), "{text}");
    }
    let program = program(
        "asp 1 0 0\n1 0 2 6 5 0 1 2\n1 0 2 4 2 0 0\n1 0 2 2 6 0 0\n1 0 2 3 1 0 1 4\n1 0 1 1 0 1 1\n1 0 1 3 0 1 3\n1 0 1 6 0 1 3\n1 0 1 1 0 1 3\n0",
    );
    let tally = clasp().count(&program, true, Some(&[Atom(2), Atom(4)]), &Watch::default()).unwrap();
    assert_eq!(tally.count, 2u8.into());
}

#[cfg(unix)]
#[test]
fn an_optimum_that_is_not_found_again_is_an_error() {
    let script = "if grep -q '^2 '; then printf 'OPTIMUM FOUND\\nModels : 1\\nOptimization : 0\\n'; \
                  else printf 'UNSATISFIABLE\\nModels : 0\\n'; fi";
    let clasp = Clasp::find(Some(&["sh".into(), "-c".into(), script.into()])).unwrap();
    let result = clasp.count(&program("asp 1 0 0\n2 0 1 1 1\n0"), true, None, &Watch::default());
    assert!(matches!(result, Err(Error::Clingo(text)) if text.contains("contradicts")));
}
