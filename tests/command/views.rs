//! `decompose`, `--td`, `--print-tables`, `explain` and `completions`.

use crate::run::{Folder, pipe};

#[test]
fn counts_on_its_own_decompositions() {
    for (graph, fitting, unfitting) in [("primal", "prim", "inc"), ("incidence", "inc", "prim")] {
        let folder = Folder::new().with("p.lp", "{p(1..6)}. :- p(X), p(X+1).");
        assert_eq!(folder.run(&format!("decompose p.lp --graph {graph} -o p.td")).text(), "");
        for algorithm in ["auto", "dp", fitting] {
            assert_eq!(folder.run(&format!("count p.lp --td p.td --algorithm {algorithm}")).text(), "21\n");
        }
        folder
            .run(&format!("count p.lp --td p.td --algorithm {unfitting}"))
            .fails(2, "is not one of the program's");
        assert!(folder.run("decompose p.lp --td p.td --format svg").text().contains("<svg"));
    }
}

#[test]
fn refuses_a_wrong_decomposition() {
    let folder =
        Folder::new().with("p.cnf", "p cnf 2 1\n1 2 0\n").with("p.td", "s td 2 1 2\nb 1 1\nb 2 2\n1 2\n");
    assert!(folder.run("decompose p.cnf --format gr").text().starts_with("p tw 2 1\n"));
    folder.run("count p.cnf --td p.td").fails(65, "p.td");
}

#[test]
fn prints_tables_before_the_count() {
    let program = "{wet}. slippery :- wet.";
    let text = pipe(program, "count --algorithm inc --print-tables").text();
    assert!(text.contains("slippery") && text.ends_with("\n2\n"), "{text}");
    let outcome = pipe(program, "count --algorithm prim --print-tables --json").exits(0);
    assert!(outcome.err.contains("slippery") && outcome.json()["count"] == "2");
}

#[test]
fn explain_writes_a_page() {
    let folder = Folder::new();
    assert_eq!(folder.run("explain colouring.lp grid.lp -o report.html").text(), "");
    let page = std::fs::read_to_string(folder.path("report.html")).unwrap();
    assert!(page.to_lowercase().starts_with("<!doctype html") && page.contains("paint("));
    folder.run("explain grid.lp -o absent/report.html").fails(74, "absent/report.html");
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish"] {
        let script = pipe("", &format!("completions {shell}")).text();
        assert!(script.contains("marginals") && script.contains("memory-limit"));
    }
}

#[test]
fn a_long_ground_text_keeps_the_grounders_vertex_numbers() {
    let rules = "c :- b. b :- a. { a }. d :- c, not a.";
    let folder =
        Folder::new().with("short.lp", rules).with("long.lp", format!("{rules} %{}", " ".repeat(40_000)));
    let graph = |file: &str| folder.run(&format!("decompose --format gr {file}")).text();
    assert_eq!(graph("long.lp"), graph("short.lp"));
    folder.run("decompose short.lp -o short.td").exits(0);
    assert_eq!(folder.run("count long.lp --td short.td").text(), "2\n");
}
