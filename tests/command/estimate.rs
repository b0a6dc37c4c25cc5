//! `estimate`, `infer --estimate`, `solve --anytime`, and what a stop says.

use crate::run::{Outcome, pipe};

/// 2^399 sets, since each of an odd total weighs either more or less than its complement. No engine gets through a
/// sum of such weights.
const HALVES: &str =
    "{ p(1..400) }. w(X, X*X*7 + X*(X\\13)*2 + 1/X) :- X = 1..400. total(T) :- T = #sum { W,X : w(X,W) }.
    :- total(T), #sum { W,X : p(X), w(X,W) } > T/2. #show p/1.";

/// Some 1,500 pairs among 300 guests.
fn feuds() -> String {
    let pairs =
        (1..=300).flat_map(|x| (1..=5).map(move |k| (x, (x * x * k + 17 * k * k + x * 31) % 300 + 1)));
    Vec::from_iter(pairs.map(|(x, y)| format!("feud({x},{y})."))).concat()
}

fn guests() -> String {
    feuds() + "{ in(1..300) }. :- in(X), in(Y), feud(X,Y), X != Y. #show in/1."
}

fn number(outcome: &Outcome, key: &str) -> f64 {
    outcome.json()[key].as_f64().unwrap_or_else(|| panic!("{key} in {outcome:#?}"))
}

#[test]
fn an_easy_program_is_counted_exactly() {
    let json = pipe("{ a; b; c }. :- a, b.", "estimate --json").json();
    assert!(json["count"] == "6" && json["method"] == "exact" && json["settled"] == true, "{json}");
    assert!(
        ["estimate", "lower", "upper"]
            .iter()
            .all(|key| (json[format!("log10_{key}")].as_f64().unwrap() - 6f64.log10()).abs() < 1e-12)
    );
    let json = pipe("a. :- a.", "estimate --json").json();
    assert!(
        json["count"] == "0" && json["log10_upper"].is_null() && json["log10_estimate"].is_null(),
        "{json}"
    );
    assert_eq!(pipe("1 { a; b }. :~ a. [1]", "estimate").out, "Count: 1\nOptimum: 0\nMethod: exact\n");
}

#[test]
fn the_time_limit_is_a_success() {
    let outcome = pipe(HALVES, "estimate --json --time-limit 2 --confidence 0.999999");
    let truth = 399.0 * 2f64.log10();
    assert!(
        number(&outcome, "log10_lower") <= truth && truth <= number(&outcome, "log10_upper"),
        "{outcome:#?}"
    );
    assert!(
        outcome.status == Some(0)
            && outcome.json()["count"].is_null()
            && outcome.json()["confidence"] == 0.999_999
    );
}

#[test]
fn what_has_no_bounds_is_refused() {
    pipe("p cnf 1 0\nc p weight 1 -0.5 0\nc p weight -1 1 0\n", "estimate").fails(2, "no negative weights");
    pipe("a.", "estimate --confidence 1").fails(2, "above 0 and below 1");
    pipe("a.", "estimate --algorithm search").fails(2, "--algorithm search");
    pipe("0.5::a. :~ a. [1]\nquery(a).", "infer --estimate").fails(2, "no minimize statement");
    pipe("0.5::a. evidence(a). evidence(a,false). query(a).", "infer --estimate").fails(65, "probability 0");
}

#[test]
fn probabilities_come_with_bounds() {
    let json = pipe("0.5::a. 0.5::b. c :- a, b. query(c).", "infer --estimate --json").json();
    assert!(
        json["method"] == "exact" && (json["bounds"]["c"][1].as_f64().unwrap() - 0.25).abs() < 1e-12,
        "{json}"
    );
    // The feuds have no bearing on the weather, but an engine has to count them first.
    let model = feuds()
        + "0.02::in(1..300). 0.3::rain. row :- in(X), in(Y), feud(X,Y), X != Y. evidence(row,false). query(rain).";
    let json = pipe(&model, "infer --estimate --json --time-limit 2 --confidence 0.999999").json();
    let [lower, upper] = [0, 1].map(|side| json["bounds"]["rain"][side].as_f64().unwrap());
    assert!(lower < 0.3 && 0.3 < upper && upper - lower < 0.5 && json["method"] == "sampling", "{json}");
    let page = pipe("0.5::a. 0.5::b. c :- a, b. query(c).", "explain");
    assert!(page.status == Some(0) && page.out.contains("treeasp infer --estimate"), "{}", page.err);
}

#[test]
fn a_stopped_count_tells_its_bounds_but_prints_no_number() {
    let outcome = pipe(&guests(), "count --time-limit 2 --stats --x-tune estimate.side_share=0.5");
    assert!(outcome.out.is_empty() && outcome.status == Some(1), "{outcome:#?}");
    for part in
        ["\nso far: count between ", "(confidence 0.99)", "`treeasp estimate`", "\nwork         : tables "]
    {
        assert!(outcome.err.contains(part), "{part} in {outcome:#?}");
    }
    let outcome = pipe(&guests(), "solve -q -n 0 --json --time-limit 2 --algorithm branch");
    let json = outcome.json();
    assert!(
        json["Result"] == "SATISFIABLE" && json["Models"]["More"] == "yes" && outcome.status == Some(11),
        "{json}"
    );
}

#[test]
fn anytime_prints_better_and_better_answer_sets() {
    let costs = |json: &serde_json::Value| {
        let witnesses = json["Call"][0]["Witnesses"].as_array().unwrap().iter();
        let cost = |witness: &serde_json::Value| {
            serde_json::from_value::<Vec<i64>>(witness["Costs"].clone()).unwrap()
        };
        let costs = Vec::from_iter(witnesses.map(cost));
        assert!(
            costs.is_sorted_by(|a, b| a > b) && json["Models"]["Costs"] == serde_json::json!(costs.last()),
            "{json}"
        );
        costs
    };
    let easy = "{ p(1..9) }. :- p(X), p(X+1). #maximize { X@2 : p(X) }. #minimize { 1,X : p(X) }.";
    for algorithm in ["auto", "search", "dp"] {
        let outcome = pipe(easy, &format!("solve --anytime --json --algorithm {algorithm}"));
        assert!(
            costs(&outcome.json()).last() == Some(&vec![-25, 5]) && outcome.status == Some(30),
            "{outcome:#?}"
        );
    }
    assert_eq!(pipe("a. :- a. :~ a. [1]", "solve --anytime").status, Some(20));

    let hard = guests() + "#maximize { X\\7+1,X : in(X) }.";
    let outcome = pipe(&hard, "solve --anytime --json --time-limit 2");
    let json = outcome.json();
    assert!(
        costs(&json).len() > 1 && json["Models"]["Optimum"] == "unknown" && outcome.status == Some(11),
        "{json}"
    );
    let outcome = pipe(&hard, "solve --time-limit 2");
    assert!(
        !outcome.out.contains("Answer") && outcome.out.contains("Optimum    : unknown\nOptimization : -"),
        "{outcome:#?}"
    );
    assert!(outcome.err.contains("best cost -") && outcome.err.contains("--anytime"), "{outcome:#?}");
}
