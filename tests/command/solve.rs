//! `solve`, which follows clingo.

use std::collections::BTreeSet;
use std::io::Read;

use serde_json::json;

use crate::run::{Folder, Outcome, pipe};

/// The output without its first and its last two lines, which hold the version and times.
fn body(outcome: &Outcome) -> String {
    let lines: Vec<&str> = outcome.out.lines().collect();
    assert!(lines[0].starts_with("treeasp version") && lines[lines.len() - 1].starts_with("CPU Time     : "));
    lines[1..lines.len() - 2].join("\n")
}

#[test]
fn prints_the_text_of_clingo() {
    let start = "Reading from stdin\nSolving...\n";
    let one = format!("{start}Answer: 1\na\nSATISFIABLE\n\nModels       : 1\nCalls        : 1");
    assert_eq!(body(&pipe("a.", "solve").exits(30)), one);
    let none = format!("{start}UNSATISFIABLE\n\nModels       : 0\nCalls        : 1");
    assert_eq!(body(&pipe(":- .", "solve").exits(20)), none);
    let summary =
        "Models       : 2\n  Optimum    : yes\n  Optimal    : 2\nOptimization : 0\nCalls        : 1";
    let optimal = format!(
        "{start}Answer: 1\n\nOptimization: 0\nAnswer: 2\n\nOptimization: 0\nOPTIMUM FOUND\n\n{summary}"
    );
    assert_eq!(body(&pipe("{a; b}. :~ a. [1] #show.", "solve 0").exits(30)), optimal);
}

#[test]
fn prints_the_json_of_clingo() {
    for flags in ["--json", "--outf=2", "--json --algorithm search"] {
        let json = pipe(r#"1 {p("\"\\é"); b}. :~ b. [2]"#, &format!("solve -n 0 {flags}")).exits(30).json();
        assert_eq!(json["Call"], json!([{"Witnesses": [{"Value": [r#"p("\"\\é")"#], "Costs": [0]}]}]));
        assert_eq!(
            json["Models"],
            json!({"Number": 1, "More": "no", "Optimum": "yes", "Optimal": 1, "Costs": [0]})
        );
        assert_eq!((&json["Result"], &json["Input"]), (&json!("OPTIMUM FOUND"), &json!(["stdin"])));
        assert!(json["Time"]["Total"].is_f64());
    }
    assert_eq!(pipe(":- .", "solve --json").exits(20).json()["Call"], json!([{}]));
}

#[test]
fn stops_at_the_number_asked_for() {
    for algorithm in ["dp", "search"] {
        for (flags, number, status) in
            [("", 1, 10), ("-n 5", 5, 10), ("3", 3, 10), ("-n0", 8, 30), ("--models=9", 8, 30)]
        {
            let outcome = pipe("{a; b; c}.", &format!("solve --algorithm {algorithm} {flags}")).exits(status);
            let lines: Vec<&str> = outcome.out.lines().collect();
            let sets: BTreeSet<&str> =
                lines.windows(2).filter(|pair| pair[0].starts_with("Answer")).map(|pair| pair[1]).collect();
            assert_eq!(sets.len(), number);
            assert!(
                lines.contains(&&*format!("Models       : {number}{}", if status == 10 { "+" } else { "" }))
            );
        }
    }
}

#[test]
fn can_be_quiet() {
    let all = pipe("{p(1..100)}.", "solve -q -n 0").exits(30).out;
    assert!(all.contains("Models       : 1267650600228229401496703205376\n") && !all.contains("Answer"));
    let last = pipe("{a; b}.", "solve -q1 -n 0").exits(30).out;
    assert!(last.contains("Answer: 4\n") && !last.contains("Answer: 3"));
    let costs = pipe("a. :~ a. [7]", "solve --quiet=2,0").exits(30).out;
    assert!(costs.contains("Solving...\nOptimization: 7\n"));
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let folder = Folder::new().with("many.lp", "{p(1..100)}.");
    for (line, status) in
        [("solve -n 0", 10), ("solve -n 0 --algorithm search", 10), ("sample -n 1000000000000", 0)]
    {
        let mut child = folder.command(&format!("{line} many.lp")).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 1000]).unwrap();
        assert_eq!(Outcome::of(child).exits(status).err, "");
    }
}
