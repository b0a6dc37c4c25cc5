//! Every query of the library against the definition: names, assumptions, projection and weights.

use std::collections::{BTreeMap, BTreeSet};

use dashu_ratio::RBig;
use proptest::collection::{btree_map, vec};
use proptest::option;
use proptest::prelude::*;

use crate::program::{self, Atom};
use crate::testing::random::{Plain, programs};
use crate::testing::{definition, seeded};
use crate::{
    Algorithm, AnswerSets, Count, Error, Format, Graph, Input, Marginals, Options, Program, Projection, Real,
    Result, Share, Split,
};

type Shown = BTreeSet<String>;

#[derive(Clone, Debug)]
struct Case {
    plain: Plain,
    /// Further output statements: the number in the name `s(_,x)`, and the condition.
    outputs: Vec<(u32, Vec<(u32, bool)>)>,
    projected: Option<Vec<u32>>,
    projection: Option<Projection>,
    ignore_minimize: bool,
    /// These pick names by index. Weights are in quarters.
    assumptions: Vec<(usize, bool)>,
    weights: BTreeMap<usize, (i32, Option<i32>)>,
    /// The weight of the signature `s/2`.
    general: Option<(i32, Option<i32>)>,
}

fn cases() -> impl Strategy<Value = Case> {
    let weight = || (-1..7, option::of(0..5));
    let projections = prop_oneof![Just(Projection::Auto), Just(Projection::Show), Just(Projection::Project)];
    (
        programs(7, 8),
        vec((0..5u32, vec((0..60u32, any::<bool>()), 0..3)), 1..8),
        option::of(vec(0..60u32, 0..6)),
        option::of(projections),
        any::<bool>(),
        prop_oneof![Just(Vec::new()), vec((0..60usize, any::<bool>()), 1..3)],
        prop_oneof![Just(BTreeMap::new()), btree_map(0..60usize, weight(), 1..4)],
        option::weighted(0.2, weight()),
    )
        .prop_map(
            |(plain, outputs, projected, projection, ignore_minimize, assumptions, weights, general)| Case {
                plain,
                outputs,
                projected,
                projection,
                ignore_minimize,
                assumptions,
                weights,
                general,
            },
        )
}

/// What the definition says of a case.
struct Expected {
    ground: program::Program,
    /// The optimal answer sets under the assumptions, grouped by their projections.
    classes: Vec<Vec<u32>>,
    optimum: Option<Vec<i64>>,
    /// The names that the projection decides.
    decided: Shown,
    weights: BTreeMap<String, (RBig, RBig)>,
}

fn quarters(number: i32) -> RBig {
    RBig::from(number) / RBig::from(4)
}

impl Case {
    /// The rules, with only this case's own output statements, so that some atoms are hidden.
    fn ground(&self) -> program::Program {
        let (rules, mut ground) = (self.plain.program(), program::Program::default());
        (0..rules.atom_count()).for_each(|_| _ = ground.new_atom());
        rules.rules().for_each(|rule| ground.add_rule(rule));
        ground.minimize = rules.minimize;
        let atom = |number: u32| Atom(number % self.plain.atoms);
        for (name, condition) in &self.outputs {
            let literal =
                |&(number, holds)| if holds { atom(number).positive() } else { atom(number).negative() };
            ground.add_output(
                format!("s({name},x)").as_bytes(),
                &condition.iter().map(literal).collect::<Vec<_>>(),
            );
        }
        ground.projection =
            self.projected.as_ref().map(|atoms| atoms.iter().map(|&number| atom(number)).collect());
        ground
    }

    fn name(&self, index: usize) -> String {
        format!("s({},x)", self.outputs[index % self.outputs.len()].0)
    }

    fn atom_weights(&self) -> BTreeMap<String, (i32, Option<i32>)> {
        self.weights.iter().map(|(&index, &weight)| (self.name(index), weight)).collect()
    }

    fn options(&self) -> Options {
        let mut options =
            Options { ignore_minimize: self.ignore_minimize, projection: self.projection, ..Options::new() };
        for &(index, holds) in &self.assumptions {
            options = options.assume(format!(
                "{}{}",
                if holds { "" } else { "not " },
                self.name(index).replace(',', " , ")
            ));
        }
        options
    }

    fn weighted_options(&self) -> Options {
        let all =
            self.atom_weights().into_iter().chain(self.general.map(|weight| ("s/2".to_owned(), weight)));
        all.fold(self.options(), |options, (target, (yes, no))| {
            options.weight(
                &target,
                &format!("{yes}/4"),
                no.map(|no| (f64::from(no) / 4.0).to_string()).as_deref(),
            )
        })
    }

    fn expected(&self) -> Expected {
        let mut ground = self.ground();
        if self.ignore_minimize {
            ground.minimize.clear();
        }
        let mut sets = definition::answer_sets(&ground);
        sets.retain(|&set| {
            self.assumptions
                .iter()
                .all(|&(index, holds)| shown(&ground, set).contains(&self.name(index)) == holds)
        });
        let sets = definition::optimal(&ground, sets);
        let optimum = sets.first().map(|&set| definition::cost(&ground, set)).filter(|cost| !cost.is_empty());
        // The projected atoms, or `None` for the shown names.
        let mask = match (self.projection, &ground.projection) {
            (None, _) => Some(u32::MAX),
            (Some(Projection::Show), _) | (Some(Projection::Auto), None) => None,
            (_, atoms) => Some(atoms.iter().flatten().fold(0, |mask, atom| mask | 1 << atom.0)),
        };
        let mut classes = BTreeMap::<_, Vec<u32>>::new();
        for set in sets {
            classes
                .entry(mask.map(|mask| set & mask).ok_or_else(|| shown(&ground, set)))
                .or_default()
                .push(set);
        }
        let names: Shown = (0..self.outputs.len()).map(|index| self.name(index)).collect();
        let is_decided = |name: &&String| {
            let conditions =
                ground.outputs().filter(|output| output.0 == name.as_bytes()).map(|output| output.1);
            conditions.clone().any(<[_]>::is_empty)
                || conditions
                    .flatten()
                    .all(|literal| mask.is_none_or(|mask| mask >> literal.atom().0 & 1 == 1))
        };
        let own = self.atom_weights();
        let weights = names.iter().filter_map(|name| {
            let (yes, no) = own.get(name).copied().or(self.general)?;
            Some((name.clone(), (quarters(yes), quarters(no.unwrap_or(4 - yes)))))
        });
        let (decided, weights) = (names.iter().filter(is_decided).cloned().collect(), weights.collect());
        Expected { classes: classes.into_values().collect(), optimum, decided, weights, ground }
    }
}

fn shown(ground: &program::Program, set: u32) -> Shown {
    let outputs =
        ground.outputs().filter(|output| output.1.iter().all(|&literal| definition::holds(literal, set)));
    outputs.map(|output| String::from_utf8(output.0.to_vec()).unwrap()).collect()
}

impl Expected {
    fn weight(&self, shown: &Shown) -> RBig {
        let factors =
            self.weights.iter().map(|(name, (yes, no))| if shown.contains(name) { yes } else { no });
        factors.fold(RBig::ONE, |product, factor| product * factor)
    }

    /// The count and weight of the classes that show `name`, or of all.
    fn sums(&self, name: Option<&str>) -> (u64, RBig) {
        let classes = self.classes.iter().map(|class| shown(&self.ground, class[0]));
        let classes = classes.filter(|shown| name.is_none_or(|name| shown.contains(name)));
        classes.fold((0, RBig::ZERO), |(count, weight), shown| (count + 1, weight + self.weight(&shown)))
    }

    fn has_hidden_weight(&self) -> bool {
        self.weights.keys().any(|name| !self.decided.contains(name))
    }

    fn check_plain_count(&self, count: &Count) {
        assert_eq!(*count.count(), self.classes.len() as u64);
        assert_eq!(count.optimum(), self.optimum.as_deref());
    }

    fn check_count(&self, count: Result<Count>) {
        if self.has_hidden_weight() {
            return assert!(matches!(count, Err(Error::Usage(_))));
        }
        let count = count.unwrap();
        self.check_plain_count(&count);
        assert_eq!(count.weight().is_some(), !self.weights.is_empty());
        count.weight().inspect(|weight| assert_real(weight, &self.sums(None).1));
    }

    fn check_marginals(&self, marginals: Result<Marginals>) {
        self.check_count(marginals.clone().map(|marginals| marginals.total().clone()));
        let Ok(marginals) = marginals else { return };
        assert_eq!(
            marginals.iter().map(|marginal| marginal.atom().to_owned()).collect::<Shown>(),
            self.decided
        );
        let (all, total) = self.sums(None);
        for name in &self.decided {
            let (marginal, (count, weight)) = (marginals.get(name).unwrap(), self.sums(Some(name)));
            assert_eq!(*marginal.count(), count);
            assert_eq!((marginal.is_brave(), marginal.is_cautious()), (count > 0, count > 0 && count == all));
            assert_eq!(marginal.probability().is_some(), total != RBig::ZERO);
            marginal.probability().inspect(|probability| assert_real(probability, &(weight / &total)));
        }
    }

    fn listed(&self, sets: &mut AnswerSets) -> Vec<Shown> {
        let atoms = sets.map(|set| {
            let set = set.unwrap();
            assert_eq!(set.cost(), self.optimum.as_deref().unwrap_or_default());
            let shown: Shown = set.atoms().map(str::to_owned).collect();
            assert_eq!(shown.len(), set.atoms().len());
            assert!(self.classes.iter().flatten().any(|&set| self::shown(&self.ground, set) == shown));
            shown.intersection(&self.decided).cloned().collect()
        });
        atoms.collect()
    }

    fn check_answer_sets(&self, mut sets: AnswerSets) {
        let decided =
            |class: &Vec<u32>| shown(&self.ground, class[0]).intersection(&self.decided).cloned().collect();
        let (mut found, mut expected) =
            (self.listed(&mut sets), self.classes.iter().map(decided).collect::<Vec<Shown>>());
        found.sort();
        expected.sort();
        assert_eq!(found, expected);
        assert!(sets.is_exhausted());
    }

    fn check_samples(&self, samples: Result<AnswerSets>, number: usize) {
        let is_negative = self.weights.values().any(|(yes, no)| *yes < RBig::ZERO || *no < RBig::ZERO);
        match samples {
            Err(error) => {
                assert!(matches!(error, Error::Usage(_)) && (is_negative || self.has_hidden_weight()))
            }
            // Two negative weights on one atom make a positive one, so they may pass.
            Ok(mut samples) => {
                let samples = self.listed(&mut samples);
                assert_eq!(samples.len(), if self.sums(None).1 == RBig::ZERO { 0 } else { number });
                assert!(samples.iter().all(|shown| self.weight(shown) > RBig::ZERO));
            }
        }
    }
}

fn assert_real(found: &Real, expected: &RBig) {
    if found.is_exact() {
        assert_eq!(found.to_string(), expected.to_string());
    } else {
        let error = crate::read::number(&found.to_string()).unwrap() - expected;
        assert!(
            error.to_f64().value().abs() <= 1e-19 * expected.to_f64().value().abs(),
            "{found} for {expected}"
        );
    }
}

fn load(case: &Case) -> Program {
    Program::new(case.ground(), "random".to_owned(), Vec::new())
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

        let mut two = program.answer_sets(Some(2), &case.options().algorithm(Algorithm::Dp)).unwrap();
        assert_eq!(expected.listed(&mut two).len(), expected.classes.len().min(2));
        assert_eq!(two.is_exhausted(), expected.classes.len() <= 2);
    }

    #[test]
    fn compiled_queries_agree_with_the_definition(case in cases(), other in cases(), exact: bool) {
        let settled = Options { ignore_minimize: case.ignore_minimize, ..Options::new() };
        let compiled = load(&case).compile(&settled).unwrap();
        // One query must leave no trace in the next.
        let second = Case { assumptions: other.assumptions, weights: other.weights, projection: other.projection, ..case.clone() };
        for case in [&case, &second, &case] {
            let (expected, weighted) = (case.expected(), Options { exact, ..case.weighted_options() });
            expected.check_count(compiled.count(&weighted));
            expected.check_marginals(compiled.marginals(&weighted));
            expected.check_answer_sets(compiled.answer_sets(None, &case.options()).unwrap());
            expected.check_samples(compiled.samples(5, &case.weighted_options()), 5);
        }
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn given_decompositions_survive_assumptions(case in cases(), is_primal: bool) {
        let case = Case { projection: None, ..case };
        let (program, expected) = (load(&case), case.expected());
        let (graph, paper) = if is_primal { (Graph::Primal, Algorithm::Prim) } else { (Graph::Incidence, Algorithm::Inc) };
        let td = Input::text(program.decompose(Some(graph), Format::Td, &Options::new()).unwrap());
        for algorithm in [Algorithm::Dp, paper] {
            expected.check_plain_count(&program.count(&case.options().algorithm(algorithm).decomposition(td.clone())).unwrap());
        }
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
    #![proptest_config(seeded(60))]

    #[test]
    fn search_agrees_with_the_definition(case in cases(), exact: bool) {
        let (program, expected) = (load(&case), case.expected());
        let weighted = Options { exact, ..case.weighted_options().algorithm(Algorithm::Search) };
        expected.check_count(program.count(&weighted));
        expected.check_marginals(program.marginals(&weighted));
        expected.check_answer_sets(program.answer_sets(None, &case.options().algorithm(Algorithm::Search)).unwrap());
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
    for options in [Options::new().ignore_minimize(), Options::new().algorithm(Algorithm::Search)] {
        assert!(matches!(compiled.count(&options), Err(Error::Usage(_))));
    }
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
