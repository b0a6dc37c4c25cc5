//! Compiled files, conflicts among assumptions, and the names of a CNF.

use crate::run::{Folder, Outcome, pipe};

#[test]
fn a_compiled_file_answers_as_its_program_and_needs_no_clingo() {
    let folder = Folder::new().with("odds.txt", "add/1 1/4 3/4");
    folder.run("compile bikes.lp -o bikes.tasp").exits(0);
    for query in [
        "count",
        "count --opt-mode=ignore --assume add(motor) --weights odds.txt --exact",
        "count --opt-mode=enum,500 --project",
        "marginals --assume 'not pick(frame,steel)'",
        "marginals --no-counts --opt-mode=ignore",
        "costs --assume add(rack)",
        "solve -V0 --enum-mode=cautious --assume add(child_seat)",
    ] {
        let mut command = folder.command(&format!("{query} bikes.tasp"));
        let from_file = Outcome::of(command.env("TREEASP_CLINGO", "no-such-clingo").spawn().unwrap());
        let from_rules = folder.run(&format!("{query} bikes.lp"));
        assert!(!from_rules.out.is_empty());
        assert_eq!((from_file.status, from_file.out), (from_rules.status, from_rules.out), "{query}");
    }
    assert!(folder.run("sample bikes.tasp --assume add(motor)").text().contains("pick(brake,disc)"));
    folder.run("count bikes.tasp --slice 1/2").fails(2, "not a compiled file");
    folder.run("count bikes.tasp bikes.lp").fails(65, "cannot be combined");
    folder.run("infer bikes.tasp").fails(65, "bikes.tasp: a compiled file has no probabilities");
}

#[test]
fn a_cut_or_newer_file_is_refused_by_name() {
    let folder = Folder::new();
    folder.run("compile bikes.lp -o whole").exits(0);
    let whole = std::fs::read(folder.path("whole")).unwrap();
    let newer = [b"treeasp-compiled 2", &whole[18..]].concat();
    let folder = folder.with("cut", &whole[..whole.len() / 2]).with("newer", newer);
    folder.run("count cut").fails(65, "cut: this compiled file is damaged or cut off");
    folder.run("count newer").fails(65, "newer: this compiled file has format version 2");
}

#[test]
fn a_circuit_too_large_for_a_page_is_refused_with_its_size() {
    let chain = String::from_iter((1..60_000).map(|variable| format!("{variable} {} 0\n", variable + 1)));
    let order = String::from_iter((1..60_000).map(|bag| format!("b {bag} {bag} {}\n", bag + 1)));
    let edges = String::from_iter((1..59_999).map(|bag| format!("{bag} {}\n", bag + 1)));
    let folder = Folder::new().with("path.td", format!("s td 59999 2 60000\n{order}{edges}"));
    folder
        .pipe(&format!("p cnf 60000 59999\n{chain}"), "explore --td path.td")
        .fails(2, "too large for a page: it has ");
}

#[test]
fn a_count_of_0_names_the_assumptions_to_blame() {
    let line = "count bikes.lp --assume add(motor) --assume add(lights) --assume pick(brake,rim)";
    let outcome = Folder::new().run(line).exits(0);
    assert_eq!(outcome.out, "0\n");
    assert!(
        outcome.err.contains("the assumptions `add(motor)` and `pick(brake,rim)` conflict"),
        "{outcome:?}"
    );
    for other in ["solve", "sample"] {
        assert!(Folder::new().run(&line.replace("count", other)).err.contains("` conflict"), "{other}");
    }
    assert!(!Folder::new().run(&format!("{line} -W none")).err.contains("conflict"));
    assert!(
        pipe("p cnf 2 2\n1 0\n-1 0\n", "marginals --assume 2")
            .err
            .contains("no model without the assumptions")
    );
}

#[test]
fn marginals_can_name_the_variables_of_a_cnf() {
    let cnf = "c 2 Camera\np cnf 2 1\n1 2 0\n";
    assert!(pipe(cnf, "marginals --names").text().contains("\nCamera  0.6"));
    assert_eq!(pipe(cnf, "marginals --names --json").json()["atoms"]["2"]["name"], "Camera");
    assert!(!pipe(cnf, "marginals").text().contains("Camera"));
}
