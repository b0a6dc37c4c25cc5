//! Compiled files and d-DNNFs.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;

use super::case::{Case, cases, load};
use super::expected::{Shown, shown};
use crate::testing::seeded;
use crate::testing::tuning::any_tuning;
use crate::{Algorithm, Compiled, Error, Input, Options, Program};

/// Of `{ a; b; c; h }. :- a, b. #minimize { 2 : not a; 1 : c }. #show a/0. #show b/0. #show t : b, c.` under `enum,2`.
const VERSION_1: &[u8] = include_bytes!("../../read/tests/seeds/compiled/all");

/// The literals of each model of a d-DNNF's node, as often as the node has it.
fn models(lines: &[Vec<&str>], node: &str) -> Vec<Vec<i32>> {
    let kind = lines.iter().find(|line| line[0].parse::<u32>().is_err() && line[1] == node).unwrap()[0];
    let edges = lines.iter().filter(|line| line[0] == node).map(|line| {
        let literals = Vec::from_iter(line[2..line.len() - 1].iter().map(|word| word.parse().unwrap()));
        Vec::from_iter(models(lines, line[1]).iter().map(|model| [&model[..], &literals].concat()))
    });
    match kind {
        "a" | "t" => edges.fold(vec![Vec::new()], |all, edge| {
            all.iter().flat_map(|left| edge.iter().map(move |right| [&left[..], right].concat())).collect()
        }),
        _ => edges.flatten().collect(),
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_ddnnf_is_smooth_and_has_each_answer_set_once(case in cases(), tuning in any_tuning(), branches: bool) {
        let case = Case { assumptions: Vec::new(), projection: None, ..case };
        let (program, expected) = (load(&case), case.expected());
        let options = Options { tuning, ..case.options() };
        let options = options.algorithm(if branches { Algorithm::Branch } else { Algorithm::Dp });
        let text = program.compile(&options)?.to_nnf(&Options::new())?;
        let models = models(&Vec::from_iter(text.lines().map(|line| line.split(' ').collect())), "1");
        let names = Vec::from_iter(program.shown_atoms());
        let variables = models.iter().flatten().map(|literal| literal.abs()).max().unwrap_or(0);
        let (mut distinct, mut tally) = (BTreeSet::new(), BTreeMap::<Shown, i32>::new());
        for mut model in models {
            model.sort_by_key(|literal| literal.abs());
            prop_assert!(model.iter().map(|literal| literal.abs()).eq(1..=variables), "{text}");
            let held = names.iter().zip(&model).filter(|pair| *pair.1 > 0).map(|pair| pair.0.to_string());
            *tally.entry(held.collect()).or_default() += 1;
            prop_assert!(distinct.insert(model), "{text}");
        }
        expected.classes.iter().for_each(|class| *tally.entry(shown(&expected.ground, class[0])).or_default() -= 1);
        prop_assert!(tally.values().all(|&difference| difference == 0), "{text}");
    }
}

#[test]
fn version_1_opens_whole() {
    let program = Program::load(&[Input::bytes("old", VERSION_1)], &Options::new()).unwrap();
    let count = |options: Options| program.count(&options).unwrap().count().to_string();
    let mode = |mode| Options::new().set("opt-mode", mode).unwrap();
    assert_eq!(Vec::from_iter(program.shown_atoms().collect::<BTreeSet<_>>()), ["a", "b", "t"]);
    assert_eq!([count(Options::new()), count(mode("opt")), count(mode("ignore"))], ["8", "2", "12"]);
    assert_eq!(
        [count(mode("ignore").assume("t")), count(mode("ignore").set("project", "auto").unwrap())],
        ["2", "4"]
    );
    assert_eq!(*Program::from_bytes(&program.to_bytes()).unwrap().count(&Options::new()).unwrap().count(), 8);
}

#[test]
fn cut_damaged_and_newer_files_are_refused() {
    let cause = |bytes: &[u8]| match Compiled::from_bytes(bytes) {
        Err(Error::Input { cause, .. }) => cause,
        other => panic!("{other:?}"),
    };
    let header = "treeasp-compiled 1\n".len();
    for place in header..VERSION_1.len() {
        let mut changed = VERSION_1.to_vec();
        changed[place] ^= 1;
        assert!(cause(&changed).contains("damaged") && cause(&VERSION_1[..place]).contains("cut off"));
    }
    assert!(cause(&[b"treeasp-compiled 12\n", &VERSION_1[header..]].concat()).contains("version 12"));
}
