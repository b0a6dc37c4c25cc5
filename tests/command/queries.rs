//! Weights, marginals and samples.

use serde_json::json;

use crate::run::{Folder, pipe};

fn weighted(program: &str, weights: &str) -> Folder {
    Folder::new().with("p.lp", program).with("w.txt", weights)
}

#[test]
fn an_atom_beats_its_signature() {
    // 1 - 0.5 * 0.5 * 2/3, whichever line comes first.
    for weights in ["p/1 0.5\np( 2 ) 1/3\n", "\u{feff}p(2) 1/3\r\np/1 5e-1\r\n"] {
        let folder = weighted("1 {p(1..3)}.", weights);
        assert_eq!(folder.run("count p.lp --weights w.txt").text(), "7\nWeight: 0.83333333333333333333\n");
        assert_eq!(folder.run("count p.lp --weights w.txt --exact --json").json()["weight"], "5/6");
    }
}

#[test]
fn weights_neither_underflow_nor_overflow() {
    let all = "{p(1..2000)}. :- X = 1..2000, not p(X).";
    assert_eq!(
        weighted(all, "p/1 1e-300").run("count p.lp --weights w.txt").text(),
        "1\nWeight: 1e-600000\n"
    );
    assert_eq!(
        weighted(all, "p/1 1e300 1").run("count p.lp --weights w.txt").text(),
        "1\nWeight: 1e600000\n"
    );
    let rare = weighted("{a; b}. c :- a, b.", "a 1e-300\nb 1e-300")
        .run("marginals p.lp --weights w.txt --json")
        .text();
    assert!(rare.contains(r#""c": {"count": "1", "probability": 1e-600,"#), "{rare}");
}

#[test]
fn a_bad_weight_is_named_with_its_line() {
    let line = "count p.lp --weights w.txt";
    weighted("{up(1..2)}.", "up(1) 0.5\nup(3) 0.5\n")
        .run(line)
        .fails(65, "w.txt:2: unknown atom `up(3)`; did you mean");
    weighted("{up(1..2)}.", "\nup/2 0.5\n")
        .run(line)
        .fails(65, "w.txt:2: no shown atom has the signature `up/2`; did you mean `up/1`?");
    weighted("{a}.", "a often\n").run(line).fails(65, "w.txt:1");
    weighted("{a; b}. #project a.", "b 0.5\n")
        .run(&format!("{line} --project"))
        .fails(65, "w.txt:1: `b` has a weight");
    weighted("{a}.", "a -1 1\n").run("sample p.lp --weights w.txt").fails(2, "negative");
}

#[test]
fn prints_marginals() {
    let program = "f. {a; b; n}. :- n. :- a, b. :- not a, not b, n.";
    let json = pipe(program, "marginals --json --exact").exits(0).json();
    assert_eq!(json["count"], "3");
    let third =
        json!({"count": "1", "probability": 1.0 / 3.0, "fraction": "1/3", "brave": true, "cautious": false});
    assert_eq!(json["atoms"]["a"], third);
    assert_eq!(
        json["atoms"]["f"],
        json!({"count": "3", "probability": 1.0, "fraction": "1", "brave": true, "cautious": true})
    );
    assert_eq!(
        json["atoms"]["n"],
        json!({"count": "0", "probability": 0.0, "fraction": "0", "brave": false, "cautious": false})
    );
    assert_eq!(
        pipe("{a}.", "marginals").text(),
        "2\n\natom  probability  holds     count\na     0.5          brave     1\n"
    );
}

#[test]
fn without_answer_sets_there_are_no_probabilities() {
    let json = pipe("p cnf 1 1\n0\n", "marginals --json").exits(0).json();
    assert_eq!(
        json["atoms"],
        json!({"1": {"count": "0", "probability": null, "brave": false, "cautious": false}})
    );
    assert_eq!(pipe("p cnf 1 1\n0\n", "sample -n 3 --json").exits(0).json()["Result"], "UNSATISFIABLE");
}

#[test]
fn the_seed_alone_decides_the_samples() {
    let sample = |flags: &str| pipe("{p(1..200)}. :- p(X), p(X+1).", &format!("sample -n 20 {flags}")).text();
    assert_eq!(sample("--seed 1 --threads 1"), sample("--seed 1 --threads 2"));
    assert_ne!(sample("--seed 1"), sample("--seed 2"));
    assert_eq!(sample("").matches("Answer: ").count(), 20);
}

#[test]
fn samples_follow_the_weights() {
    let json = weighted("{a}.", "a 0.9").run("sample -n 2000 --json p.lp --weights w.txt").exits(0).json();
    let samples = json["Call"][0]["Witnesses"].as_array().unwrap();
    let with_a = samples.iter().filter(|sample| sample["Value"] == json!(["a"])).count();
    // Five standard deviations.
    assert!(samples.len() == 2000 && with_a.abs_diff(1800) < 67, "{with_a}");
}

#[test]
fn marginals_can_do_without_counts() {
    assert_eq!(
        pipe("{a}.", "marginals --no-counts").text(),
        "atom  probability  holds\na     0.5          brave\n"
    );
    let json =
        weighted("{a}.", "a 0.25").run("marginals p.lp --weights w.txt --no-counts --json").exits(0).json();
    assert_eq!(json["atoms"], json!({"a": {"probability": 0.25, "brave": true, "cautious": false}}));
    assert!(json["weight"] == "1" && json.get("count").is_none());
}

#[test]
fn weights_that_are_no_probabilities_get_a_warning() {
    let folder = weighted("1 { c(1..3) } 1.", "c(1) 0.2\nc(2) 0.3\nc(3) 0.5\n");
    for query in ["count", "marginals", "marginals --no-counts", "sample"] {
        assert!(
            folder.run(&format!("{query} p.lp --weights w.txt")).exits(0).err.contains("`treeasp infer`")
        );
    }
    assert_eq!(folder.run("count p.lp --weights w.txt -W none").exits(0).err, "");
    assert_eq!(folder.with("w.txt", "up/2 0.9").run("count reliability.lp --weights w.txt").exits(0).err, "");
}

#[test]
fn marginals_whose_counts_do_not_fit_name_the_way_without_them() {
    let chain = "{ p(1..30000) }. :- p(X), p(X+1).";
    pipe(chain, "marginals --memory-limit 150M --time-limit 100").fails(33, "--no-counts");
    assert!(pipe(chain, "marginals --memory-limit 150M --no-counts").text().contains("p(30000)"));
}
