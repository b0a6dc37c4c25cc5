//! The cases of `tests/data/conformance` and `tests/data/reported`, under every algorithm.

use std::path::Path;

use crate::run::{Outcome, command, project};

/// `refuses` tells by a case's name and arguments whether the algorithm must refuse it, and with which status.
fn check(algorithm: &str, skip: &[&str], refuses: impl Fn(&str) -> Option<i32>) {
    for (folder, least) in [("tests/data/conformance", 80), ("tests/data/reported", 15)] {
        check_folder(&project(folder), least, algorithm, skip, &refuses);
    }
}

fn check_folder(
    folder: &Path,
    least: usize,
    algorithm: &str,
    skip: &[&str],
    refuses: impl Fn(&str) -> Option<i32>,
) {
    let table = std::fs::read_to_string(folder.join("cases.tsv")).unwrap();
    assert!(table.lines().count() > least);
    for row in table.lines().skip(1) {
        let [name, arguments, count, optimum, _source, ref weight @ ..] =
            row.split('\t').collect::<Vec<_>>()[..]
        else {
            panic!("too few columns: {row}")
        };
        if skip.contains(&name) {
            continue;
        }
        println!("{name}");
        let line = format!("count --json --algorithm {algorithm} {arguments}");
        let outcome = Outcome::of(command(folder, &line).spawn().unwrap());
        if count == "error" {
            outcome.fails(65, arguments);
        } else if let Some(status) = refuses(arguments) {
            outcome.fails(status, "error");
        } else {
            let json = outcome.exits(0).json();
            let costs = json["optimum"]
                .as_array()
                .map(|costs| costs.iter().map(ToString::to_string).collect::<Vec<_>>());
            let costs = costs.map_or("-".to_owned(), |costs| costs.join(","));
            assert_eq!((json["count"].as_str(), &*costs), (Some(count), optimum), "{name}");
            assert_eq!(json["weight"].as_str(), weight.first().copied().filter(|&weight| weight != "-"));
            assert!(algorithm == "auto" || json["algorithm"] == algorithm);
        }
    }
}

fn projects(arguments: &str) -> Option<i32> {
    let needs_engine = ["--project", "cnf-show", "cnf-ind", "cnf-w-lines"];
    needs_engine.iter().any(|word| arguments.contains(word)).then_some(2)
}

#[test]
fn auto() {
    check("auto", &[], |_| None);
}

#[test]
fn dp() {
    check("dp", &[], |_| None);
}

#[test]
fn prim() {
    // A long rule is a clique of the primal graph.
    let skip = ["lp-long-condition", "lp-long-condition-slow", "lp-long-condition-cost"];
    check("prim", &skip, projects);
}

#[test]
fn inc() {
    check("inc", &[], projects);
}

#[test]
fn search() {
    // clasp adds in 32 bits, and cannot list 2^139 models.
    let skip = [
        "aspif-weight-sum-beyond-32-bits",
        "aspif-weight-sum-beyond-32-bits-ignore",
        "cnf-unused-variables-big-count",
    ];
    check("search", &skip, |_| None);
}
