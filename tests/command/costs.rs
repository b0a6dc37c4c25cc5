//! Beyond the optimum: bounds, the best answer sets, and `costs`.

use serde_json::json;

use crate::run::{Folder, pipe};

/// The subsets of 1 to 5, at the cost of their sum.
const SUBSETS: &str = "{ s(1..5) }. #minimize { X : s(X) }.";
const LEVELS: &str = "{a; b}. :~ a. [1@2] :~ b. [-2@1]";

fn costs_printed(text: &str) -> Vec<&str> {
    text.lines().filter_map(|line| line.strip_prefix("Optimization: ")).collect()
}

#[test]
fn every_query_takes_a_bound() {
    assert_eq!(pipe(SUBSETS, "count --opt-mode=enum,4").text(), "7\n");
    assert_eq!(pipe(SUBSETS, "count --opt-mode enum").text(), "32\n");
    assert_eq!(pipe(SUBSETS, "count --opt-mode=optN,4").text(), "1\nOptimum: 0\n");
    assert_eq!(pipe(SUBSETS, "count --opt-mode=opt,-1").text(), "0\n");
    assert_eq!(pipe(LEVELS, "count --opt-mode=enum,1,-1").text(), "3\n");
    assert_eq!(pipe(LEVELS, "count --opt-mode=enum,0").text(), "2\n");
    assert_eq!(pipe(SUBSETS, "marginals --json --opt-mode=enum,4").json()["atoms"]["s(1)"]["count"], "3");
    assert_eq!(pipe(&pipe(SUBSETS, "count --opt-mode=enum,4 --slice 1/1").text(), "merge").text(), "7\n");
    let samples = pipe(SUBSETS, "sample 50 --opt-mode=enum,1").text();
    assert!(costs_printed(&samples).len() == 50 && !samples.contains("s(2)") && samples.contains("s(1)"));

    let all = pipe(SUBSETS, "--opt-mode=enum,3 0").exits(30).out;
    let mut costs = costs_printed(&all);
    costs.sort_unstable();
    assert_eq!(costs, ["0", "1", "2", "3", "3"]);
    assert!(all.contains("\nSATISFIABLE\n\nModels       : 5\nCalls"));
    pipe(SUBSETS, "--opt-mode=enum,3 1").exits(10);
}

#[test]
fn a_bound_is_a_constraint_for_infer() {
    let json =
        pipe("0.5::a. 0.5::b. :~ a. [1,a] :~ b. [1,b] query(a).", "infer --json --exact --opt-mode=enum,1")
            .exits(0)
            .json();
    assert_eq!((&json["fractions"]["a"], &json["evidence"]), (&json!("1/3"), &json!("1")));
}

#[test]
fn the_best_come_in_order_of_cost() {
    for flags in ["", "--algorithm search", "--project"] {
        let best = pipe(SUBSETS, &format!("solve --best 6 {flags}")).exits(10).out;
        assert_eq!(costs_printed(&best), ["0", "1", "2", "3", "3", "4"]);
        let all = pipe(LEVELS, &format!("solve --best 0 --opt-mode=enum,1,-1 {flags}")).exits(30).out;
        assert_eq!(costs_printed(&all), ["0 -2", "0 0", "1 -2"]);
    }
    let many = pipe("{ s(1..300) }. #minimize { 1000*X+1 : s(X) }.", "solve --best 4").exits(10).out;
    assert_eq!(costs_printed(&many), ["0", "1001", "2001", "3001"]);
    pipe(SUBSETS, "solve --best --opt-mode=ignore").fails(2, "needs the costs");
}

#[test]
fn costs_are_a_table_or_json() {
    assert_eq!(pipe(LEVELS, "costs").text(), "cost  count\n0,-2  1\n0,0   1\n1,-2  1\n1,0   1\n");
    assert_eq!(pipe("{a}.", "costs").text(), "cost  count\n-     2\n");
    assert_eq!(pipe(":- .", "costs --json").json()["costs"], json!([]));
    let json = pipe(SUBSETS, "costs --json --opt-mode=enum,3 --assume 'not s(2)'").exits(0).json();
    let row = |cost: i64| json!({"cost": [cost], "count": "1"});
    assert_eq!((&json["total"], &json["costs"]), (&json!("3"), &json!([row(0), row(1), row(3)])));

    let covers = Folder::new().run("costs --json cover.lp grid.lp").exits(0).json();
    assert_eq!(
        (&covers["total"], &covers["costs"][0]),
        (&json!("1234"), &json!({"cost": [8], "count": "2"}))
    );
    pipe("{a; b}. :~ b. [1] #show a/0.", "costs --project").fails(2, "atom with a cost");
}

#[test]
fn too_many_different_costs_meet_the_memory_limit_unless_bounded() {
    let powers = "{ s(0..29) }. #minimize { 2**X : s(X) }.";
    pipe(powers, "costs --algorithm dp --memory-limit 60M").fails(33, "--opt-mode=enum,BOUND");
    pipe(powers, "costs --memory-limit 60M").fails(33, "the mean is 536870912 and the deviation 309962566");
    assert_eq!(pipe(powers, "costs --json --opt-mode=enum,99").json()["total"], "100");
}

#[test]
fn weights_give_probabilities_tails_and_a_summary() {
    let folder = Folder::new().with("w.txt", "s/1 0.5\ns(5) 1e-30").with("signed.txt", "s/1 -1 2");
    let json = folder.pipe(SUBSETS, "costs --json --weights w.txt").exits(0).json();
    let last = json!({"cost": [15], "count": "1", "probability": 6.25e-32, "at_least": 6.25e-32});
    assert_eq!((&json["costs"][15], &json["mean"], &json["weight"]), (&last, &json!([5.0]), &json!("1")));
    assert_eq!((&json["deviation"], &json["quantiles"][0]["0.5"]), (&json!([7.5f64.sqrt()]), &json!(5)));
    folder.pipe(SUBSETS, "costs --weights signed.txt").fails(2, "not negative");

    let binned = pipe(SUBSETS, "costs --bin 10").text();
    assert!(binned.starts_with("cost    count\n0..9    22\n10..19  10\n% Mean 7.5,"), "{binned}");
    let model = "0.1::fire. 0.5::theft. :~ fire. [900] :~ theft. [40]";
    let json = pipe(model, "costs --json --exact --evidence theft --bin 500").exits(0).json();
    assert_eq!(
        json["costs"][1],
        json!({"cost": [500], "probability": 0.1, "at_least": 0.1, "fraction": "1/10"})
    );
    pipe(model, "costs --project").fails(2, "neither --weights nor --project");
}

#[test]
fn a_large_budget_is_met_in_every_spelling() {
    let prices = Vec::from_iter((1..=40).map(|item| 37 * item + item * item));
    let (mut subsets, mut with_first) = (vec![0u64; 9001], 0);
    subsets[0] = 1;
    for &price in prices.iter().rev() {
        with_first = subsets[..=9000 - price].iter().sum();
        (price..=9000).rev().for_each(|sum| subsets[sum] += subsets[sum - price]);
    }
    let total = subsets.iter().sum::<u64>().to_string();
    let bounded = ("{ p(1..40) }. #minimize { 37*X+X*X : p(X) }.", "--opt-mode=enum,9000");
    for (program, flag) in [bounded, ("{ p(1..40) }. :- #sum { 37*X+X*X : p(X) } > 9000.", "")] {
        let json = pipe(program, &format!("marginals --json --algorithm dp {flag}")).exits(0).json();
        assert_eq!(
            (&json["count"], &json["atoms"]["p(1)"]["count"]),
            (&json!(total), &json!(with_first.to_string()))
        );
        assert_eq!(json["width"], pipe("{ p(1..40) }.", "marginals --json").json()["width"]);
    }
}

#[test]
fn the_heaviest_come_first() {
    let folder = Folder::new().with("w.txt", "s/1 0.001\ns(7) 0.2\ns(9) 0.1");
    let best = folder.pipe("1 { s(1..200) }.", "solve --best 3 --weights w.txt --json").exits(10).json();
    let shown = best["Call"][0]["Witnesses"]
        .as_array()
        .unwrap()
        .iter()
        .map(|set| set["Value"].as_array().unwrap().len());
    assert_eq!(
        (Vec::from_iter(shown), &best["Call"][0]["Witnesses"][1]["Value"]),
        (vec![1, 1, 2], &json!(["s(9)"]))
    );
    for flags in ["--algorithm dp", "--algorithm search"] {
        let best = folder
            .pipe("1 { s(7;9) }.", &format!("--best 0 --weights w.txt --exact -V0 -Wnone {flags}"))
            .exits(30);
        assert!(best.out.starts_with("s(7)\nWeight: 9/50\ns(9)\nWeight: 2/25\n"), "{best:?}");
    }
    folder.pipe(SUBSETS, "solve --weights w.txt").fails(2, "without --best");
}
