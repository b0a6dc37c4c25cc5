//! `count`: its shapes of output, and the flags that all queries share.

use serde_json::json;

use crate::run::{Folder, Outcome, pipe};

#[test]
fn prints_the_count_alone_on_the_first_line() {
    // OEIS A006506.
    let outcome = Folder::new().run("count independent.lp grid.lp -c h=10 -c w=10").exits(0);
    assert_eq!((&*outcome.out, &*outcome.err), ("2030049051145980050\n", ""));
    assert_eq!(pipe("1 {a; b}. :~ a. [3@2] :~ b. [3@2,b] :~ . [-1@1]", "count").text(), "2\nOptimum: 3 -1\n");
    assert_eq!(pipe("a :- not a.", "count -").text(), "0\n");
}

#[test]
fn prints_json() {
    let program = "1 {a; b}. #minimize {1,a : a; 1,b : b}.";
    let mut json = pipe(program, "count --json").exits(0).json();
    assert!(json["width"].take().is_u64());
    assert_eq!(json, json!({"count": "2", "optimum": [1], "algorithm": "dp", "width": null}));
    let all = json!({"count": "3", "optimum": null, "algorithm": "search", "width": null});
    assert_eq!(pipe(program, "count --json --opt-mode=ignore --algorithm search").json(), all);
    assert_eq!(
        pipe(program, "count --json --assume 'not a' --assume 'not b'").json()["optimum"],
        json!(null)
    );
}

#[test]
fn statistics_and_warnings_go_to_standard_error() {
    let outcome = pipe("{a}. b :- c.", "count --stats").exits(0);
    assert_eq!(outcome.out, "2\n");
    for part in ["does not occur in any rule head", "algorithm    : dp", "width", "peak rows", "total"] {
        assert!(outcome.err.contains(part), "{part}: {}", outcome.err);
    }
}

#[test]
fn cnf_gets_the_lines_of_the_competition() {
    let lines = |cnf: &str, flags: &str| pipe(cnf, &format!("count {flags}")).text();
    let expected = |status: &str, task: &str, estimate: &str, exact: &str| {
        format!("s {status}\nc s type {task}\nc s {estimate}\nc s exact arb {exact}\n")
    };
    assert_eq!(lines("p cnf 1 1\n1 0\n", ""), expected("SATISFIABLE", "mc", "log10-estimate 0", "int 1"));
    assert_eq!(lines("p cnf 1 1\n0\n", ""), expected("UNSATISFIABLE", "mc", "log10-estimate -inf", "int 0"));
    let projected = "p cnf 3 1\nc p show 1 0\n1 0\n";
    assert_eq!(lines(projected, ""), expected("SATISFIABLE", "pmc", "log10-estimate 0", "int 1"));
    let weighted = format!("{projected}c p weight 1 0.01 0\n");
    assert_eq!(lines(&weighted, ""), expected("SATISFIABLE", "pwmc", "log10-estimate -2", "float 0.01"));
    let negative = "p cnf 1 0\nc p weight 1 -12 0\nc p weight -1 2 0\n";
    assert_eq!(
        lines(negative, "--exact"),
        expected("SATISFIABLE", "wmc", "neglog10-estimate 1", "frac -10/1")
    );
    assert_eq!(pipe("p cnf 3 0\n", "count --json --assume -1 --assume 2").json()["count"], "2");
    pipe(&format!("{projected}c p weight 2 0.5 0\n"), "count").fails(65, "variable 2 has a weight");
}

#[test]
fn assumptions_take_any_spelling() {
    let program = r#"{p(1,2); -q; note; r("a b")}."#;
    let line = r#"count --assume ' p( 1, 2 )' --assume -q --assume 'not  note' --assume 'r( "a b" )'"#;
    assert_eq!(pipe(program, line).text(), "1\n");
    pipe(program, "count --assume 'not p(1,3)'").fails(2, "unknown atom `p(1,3)`; did you mean `p(1,2)`?");
    pipe("{a; b}. #show a/0.", "count --assume b").fails(2, "must be shown");
}

#[test]
fn variables_go_by_the_names_in_comments() {
    let cnf = "c 1 Wifi\nc 2 Twin\nc 3 Twin\nc 9 Absent\np cnf 3 1\n1 2 0\n";
    let folder = Folder::new().with("p.cnf", cnf).with("w", "Wifi 0.25\n");
    assert_eq!(folder.run("count p.cnf --json --assume Wifi").json()["count"], "4");
    assert_eq!(folder.run("count p.cnf --json --assume -Wifi").json()["count"], "2");
    assert_eq!(folder.run("count p.cnf --json --weights w").json()["weight"], "2.5");
    folder.run("count p.cnf --assume Wify").fails(2, "did you mean `Wifi`");
    folder.run("count p.cnf --assume Twin").fails(2, "several variables");
    folder.run("count p.cnf --assume Absent").fails(2, "unknown atom");
}

#[test]
fn assumptions_come_before_optimality() {
    assert_eq!(pipe("{a; b}. :~ a. [5]", "count --assume a").text(), "2\nOptimum: 5\n");
}

#[test]
fn projects_as_clingo_does() {
    let program = "{a; b; c; d}. #show a/0. #show b/0. #project c.";
    for (flag, count) in [("", 16), ("--project", 2), ("--project=show", 4), ("--project=project", 2)] {
        assert_eq!(pipe(program, &format!("count {flag}")).text(), format!("{count}\n"));
    }
}

#[test]
fn refuses_what_it_would_have_to_ignore() {
    let folder =
        Folder::new().with("w", "a 0.5\n").with("a.lp", "{a}.").with("p.cnf", "p cnf 1 0\nc p show 1 0\n");
    for (line, message) in [
        ("count a.lp --algorithm prim --project", "cannot project"),
        ("count a.lp --algorithm inc --weights w", "takes no weights"),
        ("count a.lp --algorithm search --td w", "--td"),
        ("count a.lp --print-tables", "prim or inc"),
        ("count a.lp --slice 1/2 --project", "--project"),
        ("count a.lp --slice 1/2 --algorithm search", "--algorithm search"),
        ("count p.cnf --slice 1/2", "projected count"),
        ("count a.lp --slice 0/2", "I from 1 to N"),
        ("count a.lp --slice 3/2", "I from 1 to N"),
        ("count a.lp --opt-mode=enum,low", "such as enum,4"),
        ("count a.lp --time-limit -1", "time-limit"),
        ("count a.lp --memory-limit lots", "such as 500M"),
        ("count a.lp -c n", "name=term"),
        ("count p.cnf -c n=1", "already ground"),
        ("count --weights -", "only once"),
        ("solve a.lp --weights w", "--weights"),
        ("solve a.lp --algorithm prim", "--algorithm prim"),
        ("solve a.lp -n 2 3", "twice"),
        ("sample a.lp --algorithm search", "--algorithm search"),
        ("sample a.lp -n 0", "--models"),
        ("marginals a.lp --algorithm inc", "--algorithm inc"),
        ("decompose a.lp --assume a", "--assume"),
        ("explain a.lp --project", "--project"),
        ("", "Usage"),
    ] {
        folder.run(line).fails(2, message);
    }
}

#[test]
fn names_the_file_at_fault() {
    let folder = Folder::new().with("bad.lp", "a.\nb :- .. c\n");
    folder.run("count absent.lp").fails(65, "absent.lp");
    folder.run("solve --json grid.lp bad.lp").fails(65, "bad.lp:2");
}

#[test]
fn ground_input_needs_no_clingo() {
    let folder = Folder::new().with("a.cnf", "p cnf 2 0\n");
    let without = |line| {
        Outcome::of(folder.command(line).env("PATH", "").env_remove("TREEASP_CLINGO").spawn().unwrap())
    };
    assert_eq!(without("count --json a.cnf").json()["count"], "4");
    without("count grid.lp").fails(65, "pip install clingo");
    without("count --algorithm search a.cnf").fails(65, "pip install clingo");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let folder = Folder::new().with("a.cnf", "p cnf 2 0\n");
    for line in ["count a.cnf", "solve a.cnf", "sample a.cnf", "marginals a.cnf", "decompose a.cnf"] {
        let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
        Outcome::of(folder.command(line).stdout(full).spawn().unwrap()).fails(74, "cannot write");
    }
}
