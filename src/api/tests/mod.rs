//! Every query of the library against the definition: names, assumptions, projection and weights.

mod case;
mod conflicts;
mod expected;
mod export;
mod warnings;

use proptest::prelude::*;

use self::case::{Case, cases, load};
use crate::testing::seeded;
use crate::testing::tuning::any_tuning;
use crate::{Algorithm, Error, Format, Graph, Input, Options, Program, Share, Split};

fn check_by_cost(case: &Case, options: Options) {
    let (program, expected) = (load(case), case.by_cost().expected());
    expected.check_costs(program.costs(&options), case.projection.is_some());
    expected.check_ranking(|limit| program.answer_sets(limit, &options.clone().best_first()));
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn single_queries_agree_with_the_definition(case in cases(), exact: bool) {
        let (program, expected) = (load(&case), case.expected());
        let weighted = Options { exact, ..case.weighted_options().algorithm(Algorithm::Dp) };
        expected.check_count(program.count(&weighted));
        expected.check_marginals(program.marginals(&weighted));
        expected.check_answer_sets(program.answer_sets(None, &case.options()).unwrap());
        expected.check_samples(program.samples(5, &case.weighted_options()), 5);
        expected.check_frequencies(program.frequencies(&weighted));
        expected.check_consequences(|reasoning| program.consequences(reasoning, &case.options().algorithm(Algorithm::Dp)));

        let mut two = program.answer_sets(Some(2), &case.options().algorithm(Algorithm::Dp)).unwrap();
        assert_eq!(expected.listed(&mut two).len(), expected.classes.len().min(2));
        assert_eq!(two.is_exhausted(), expected.classes.len() <= 2);
    }

    #[test]
    fn queries_by_cost_agree_with_the_definition(case in cases(), tuning in any_tuning()) {
        check_by_cost(&case, Options { tuning, ..case.by_cost().options().algorithm(Algorithm::Dp) });
    }

    #[test]
    fn compiled_queries_agree_with_the_definition(case in cases(), other in cases(), exact: bool, is_stored: bool) {
        let settled = Options { ignore_minimize: case.ignore_minimize && case.bound.is_none(), ..Options::new() };
        let compiled = load(&case).compile(&settled).unwrap();
        let compiled = if is_stored { crate::Compiled::from_bytes(&compiled.to_bytes()).unwrap() } else { compiled };
        // One query must leave no trace in the next.
        let bound = other.bound.filter(|_| case.bound.is_some()).or(case.bound.clone());
        let second = Case { bound, assumptions: other.assumptions, weights: other.weights, projection: other.projection, ..case.clone() };
        for case in [&case, &second, &case] {
            let (expected, weighted) = (case.expected(), Options { exact, ..case.weighted_options() });
            expected.check_count(compiled.count(&weighted));
            expected.check_marginals(compiled.marginals(&weighted));
            expected.check_answer_sets(compiled.answer_sets(None, &case.options()).unwrap());
            expected.check_samples(compiled.samples(5, &case.weighted_options()), 5);
            expected.check_frequencies(compiled.frequencies(&weighted));
            expected.check_consequences(|reasoning| compiled.consequences(reasoning, &case.options()));
            if !settled.ignore_minimize {
                let expected = case.by_cost().expected();
                expected.check_costs(compiled.costs(&case.options()), case.projection.is_some());
                expected.check_ranking(|limit| compiled.answer_sets(limit, &case.options().best_first()));
            }
        }
    }
}

#[test]
fn a_query_that_names_opt_overrules_the_compiled_mode() {
    let program = crate::Program::from_text("{ s(1..5) }. #minimize { X : s(X) }.").unwrap();
    let mode = |mode| Options::new().set("opt-mode", mode).unwrap();
    let compiled = program.compile(&mode("enum,4")).unwrap();
    let count = |options| compiled.count(&options).unwrap().count().to_string();
    assert_eq!([count(Options::new()), count(mode("opt")), count(mode("enum"))], ["7", "1", "32"]);
    assert!(program.compile(&mode("ignore")).unwrap().count(&mode("opt")).is_err());
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn given_decompositions_survive_assumptions(case in cases(), is_primal: bool) {
        // The rules for a bound are in no decomposition of the program, which only the engine can make up for.
        let case = Case { projection: None, ..case };
        let (program, expected) = (load(&case), case.expected());
        let (graph, paper) = if is_primal { (Graph::Primal, Algorithm::Prim) } else { (Graph::Incidence, Algorithm::Inc) };
        let td = Input::text(program.decompose(Some(graph), Format::Td, &Options::new()).unwrap());
        for algorithm in [Algorithm::Dp].into_iter().chain(case.bound.is_none().then_some(paper)) {
            expected.check_plain_count(&program.count(&case.options().algorithm(algorithm).decomposition(td.clone())).unwrap());
        }
    }

    #[test]
    fn the_paper_heeds_bounds(case in cases()) {
        let case = Case { projection: None, ..case };
        case.expected().check_plain_count(&load(&case).count(&case.options().algorithm(Algorithm::Inc)).unwrap());
    }

    #[test]
    fn merged_slices_equal_the_whole(case in cases(), slices in 1..12u64) {
        let case = Case { projection: None, ..case };
        let sent = load(&case).split(slices, &case.options()).unwrap().to_bytes();
        assert_eq!(sent, load(&case).split(slices, &case.options().threads(3)).unwrap().to_bytes());
        let split = Split::from_bytes(&sent).unwrap();
        let lines: Vec<String> = (1..=slices).rev().map(|slice| split.count(slice, &Options::new()).unwrap().to_json()).collect();
        let shares = Share::read(&Input::text(lines.join("\n")), &Options::new()).unwrap();
        case.expected().check_plain_count(&Share::merge(&shares).unwrap());
    }
}

proptest! {
    #![proptest_config(seeded(25))]

    #[test]
    fn search_by_cost_agrees_with_the_definition(case in cases()) {
        check_by_cost(&case, case.by_cost().options().algorithm(Algorithm::Search));
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn search_agrees_with_the_definition(case in cases(), exact: bool) {
        let (program, expected) = (load(&case), case.expected());
        let weighted = Options { exact, ..case.weighted_options().algorithm(Algorithm::Search) };
        expected.check_count(program.count(&weighted));
        expected.check_marginals(program.marginals(&weighted));
        expected.check_answer_sets(program.answer_sets(None, &case.options().algorithm(Algorithm::Search)).unwrap());
        expected.check_frequencies(program.frequencies(&weighted));
        expected.check_consequences(|reasoning| program.consequences(reasoning, &case.options().algorithm(Algorithm::Search)));
    }
}

#[test]
fn a_damaged_split_is_refused() {
    let sent =
        Program::from_text("p cnf 3 1\n1 2 3 0\n").unwrap().split(2, &Options::new()).unwrap().to_bytes();
    for position in 0..sent.len() {
        let mut damaged = sent.clone();
        damaged[position] ^= 1;
        assert!(matches!(Split::from_bytes(&damaged), Err(Error::Input { .. })));
        assert!(matches!(Split::from_bytes(&sent[..position]), Err(Error::Input { .. })));
    }
}

#[test]
fn what_compiling_settles_is_refused_later() {
    let program = Program::from_text("p cnf 1 0\n").unwrap();
    assert!(matches!(program.compile(&Options::new().assume("1")), Err(Error::Usage(_))));
    let compiled = program.compile(&Options::new()).unwrap();
    assert!(matches!(compiled.count(&Options::new().algorithm(Algorithm::Search)), Err(Error::Usage(_))));
}

#[test]
fn threads_can_share_and_pass_on_what_they_need() {
    fn shared<T: Send + Sync + Clone>(_: &T) {}
    let options = Options::new();
    let program = Program::from_text("p cnf 2 0\n").unwrap();
    let compiled = program.compile(&options).unwrap();
    shared(&(program.split(2, &options).unwrap(), program, compiled.clone(), options.clone()));
    let sets = compiled.answer_sets(None, &options).unwrap();
    assert_eq!(std::thread::spawn(|| sets.count()).join().unwrap(), 4);
}
