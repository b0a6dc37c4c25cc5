//! The portfolio, limits and signals.

#![cfg(target_os = "linux")]

use std::fmt::Write;
use std::io::Read;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::run::{Folder, Outcome};

fn random_clauses(variables: u64, clauses: usize, length: usize) -> Folder {
    let (mut text, mut state) = (format!("p cnf {variables} {clauses}\n"), 1u64);
    for index in 1..=clauses * length {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        let sign = if state >> 63 == 0 { "" } else { "-" };
        let end = if index % length == 0 { "0\n" } else { "" };
        write!(text, "{sign}{} {end}", (state >> 33) % variables + 1).unwrap();
    }
    Folder::new().with("hard.cnf", text)
}

/// Far too wide for the engine, with far too many models for search.
fn hopeless() -> Folder {
    random_clauses(400, 1000, 3)
}

/// Starts `line` with a clingo that never answers. Gives the command and, once it runs, that clingo's id.
fn with_silent_clingo(folder: &Folder, line: &str) -> (Child, String) {
    std::fs::write(folder.path("silent"), "echo $$ > pid.new; mv pid.new pid; exec sleep 600").unwrap();
    // Else the engines may show so many answer sets that clasp never starts.
    let line = format!("{line} --x-tune portfolio.clasp.listable_bits=1000");
    let mut child = folder.command(&line).env("TREEASP_CLINGO", "sh silent").spawn().unwrap();
    loop {
        let has_ended = child.try_wait().unwrap().is_some();
        if let Ok(pid) = std::fs::read_to_string(folder.path("pid")) {
            return (child, pid.trim().to_owned());
        }
        assert!(!has_ended, "{:#?}", Outcome::of(child));
        std::thread::sleep(Duration::from_millis(5));
    }
}

fn is_running(pid: &str) -> bool {
    Path::new("/proc").join(pid).exists()
}

#[test]
fn search_answers_where_the_engine_cannot() {
    // OEIS A000170.
    let folder = Folder::new();
    let json = folder.run("count --json queens.lp -c n=10").exits(0).json();
    assert_eq!(json["count"], "724");
    let json = folder.run("solve --json queens.lp -c n=30").exits(10).json();
    assert_eq!(json["Call"][0]["Witnesses"][0]["Value"].as_array().unwrap().len(), 30);
    // A permutation that must ascend is the identity.
    let ascending = "{p(R,1..25)} = 1 :- R = 1..25. :- p(R,C), p(S,D), R < S, C >= D.";
    assert_eq!(
        folder.pipe(ascending, "marginals --json").exits(0).json()["atoms"]["p(7,7)"]["cautious"],
        true
    );
}

#[test]
fn signals_leave_no_child_behind() {
    for signal in [Signal::INT, Signal::TERM] {
        for line in ["count --json hard.cnf", "count --json --algorithm search hard.cnf", "count grid.lp"] {
            let folder = hopeless();
            let (child, clingo) = with_silent_clingo(&folder, line);
            kill_process(Pid::from_child(&child), signal).unwrap();
            Outcome::of(child).fails(1, "interrupted");
            assert!(!is_running(&clingo), "{line}");
        }
    }
}

#[test]
fn the_time_limit_leaves_no_child_behind() {
    for line in ["count --json hard.cnf", "count grid.lp"] {
        let folder = hopeless();
        let (child, clingo) = with_silent_clingo(&folder, &format!("{line} --time-limit 3"));
        Outcome::of(child).fails(1, "time limit");
        assert!(!is_running(&clingo), "{line}");
    }
}

#[test]
fn an_unfinished_run_prints_no_count() {
    let folder = hopeless();
    for algorithm in ["auto", "dp", "prim", "inc", "search"] {
        let outcome = folder.run(&format!("count hard.cnf --time-limit 0.3 --algorithm {algorithm}"));
        // An algorithm may see at once that its tables cannot fit.
        assert!(outcome.out == "s UNKNOWN\n" && matches!(outcome.status, Some(1 | 33)), "{outcome:#?}");
    }
    // Standard input stays open and empty.
    let mut child = folder.command("count --time-limit 0.1").spawn().unwrap();
    let _open = child.stdin.take();
    Outcome::of(child).fails(1, "time limit");
}

#[test]
fn an_interrupted_solve_ends_as_in_clingo() {
    let folder = Folder::new().with("many.cnf", "p cnf 100 0\n");
    let mut child = folder.command("solve -n 0 many.cnf").spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0; 1000]).unwrap();
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    let out = Outcome::of(child).exits(11).out;
    assert!(out.contains("\nSATISFIABLE\n\nINTERRUPTED  : 1\n") && out.contains("+\nCalls"));

    let (child, _) = with_silent_clingo(&folder, "solve --json grid.lp --time-limit 2");
    let json = Outcome::of(child).exits(1).json();
    assert!(json["Result"] == "UNKNOWN" && json["TIME LIMIT"] == 1);
}

#[test]
fn a_reader_that_stalls_does_not_hold_up_the_time_limit() {
    let folder = Folder::new().with("many.cnf", "p cnf 100 0\n");
    let mut child = folder.command("solve -n 0 many.cnf --time-limit 0.3").spawn().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
}

#[test]
fn the_memory_limit_says_why() {
    hopeless().run("marginals hard.cnf --algorithm dp --memory-limit 40M").fails(33, "width");
    Folder::new().pipe("p(1..1000000000).", "count --memory-limit 60M").fails(33, "memory");
}

#[test]
fn a_memory_limit_below_the_size_of_the_process_is_raised() {
    let outcome = Folder::new().pipe("{ p(1..100) }. :- p(X), p(X+1).", "count --memory-limit 1K").exits(0);
    assert_eq!(outcome.out, "927372692193078999176\n");
    assert!(outcome.err.contains("raised to 16M"), "{}", outcome.err);
}

#[test]
fn a_count_stays_within_the_memory_limit() {
    let folder = random_clauses(46, 64, 4);
    let run = |flags: &str| {
        let outcome = folder.run(&format!("count hard.cnf --algorithm dp --stats {flags}")).exits(0);
        (peak_mebibytes(&outcome.err), outcome.out)
    };
    let limit = 40.0;
    let (usual, count) = run("--threads 1");
    assert!(usual > 1.25 * limit, "{usual} MiB need no slices");
    // The allocator keeps freed blocks for each thread apart.
    for threads in [1, 2, 8] {
        let (peak, same) = run(&format!("--memory-limit {limit}M --threads {threads}"));
        assert!(peak <= limit && same == count, "{peak} MiB of {limit} MiB on {threads} threads");
    }
}

fn peak_mebibytes(stats: &str) -> f64 {
    stats.split_once("peak memory  : ").unwrap().1.split(' ').next().unwrap().parse().unwrap()
}

/// One disjunction of `atoms` atoms.
fn disjunction(atoms: u32) -> Folder {
    let numbers: String = (1..=atoms).map(|atom| format!(" {atom}")).collect();
    Folder::new().with("or.aspif", format!("asp 1 0 0\n1 0 {atoms}{numbers} 0 0\n0\n"))
}

#[test]
fn the_refusal_comes_before_the_memory_limit_is_passed() {
    let atoms = 200_000;
    let choice: String =
        (1..=atoms).map(|atom| format!("1 1 1 {atom} 0 0\n4 9 p({}) 1 {atom}\n", 99_999 + atom)).collect();
    let folder =
        disjunction(atoms).with("free.aspif", format!("asp 1 0 0\n{choice}0\n")).with("w", "p/1 1e-300");
    for (line, limit) in [("count or.aspif", 40.0), ("count free.aspif --weights w", 60.0)] {
        let outcome = folder.run(&format!("{line} --algorithm dp --stats --memory-limit {limit}M"));
        assert!(
            matches!(outcome.status, Some(0 | 33)) && peak_mebibytes(&outcome.err) <= 1.15 * limit,
            "{outcome:#?}"
        );
    }
}

#[test]
fn a_stop_tells_the_phase_the_width_and_the_forecast() {
    let folder = hopeless();
    let outcome = folder.run("count --json hard.cnf --algorithm dp --stats --memory-limit 200M").exits(33);
    for part in ["stopped while ", "; best width ", " pairs of rows", "phase        : ", "forecast     : "] {
        assert!(outcome.err.contains(part), "{part}: {}", outcome.err);
    }
    folder
        .run("count --json hard.cnf --algorithm search --time-limit 0.5")
        .fails(1, "stopped while searching");
    folder
        .pipe("p(0). p(X+1) :- p(X).", "count --time-limit 0.2")
        .fails(1, "stopped while reading; no width");
}

#[test]
fn explain_writes_a_page_whatever_stops_it() {
    let folder = disjunction(200_000).with("<b>.lp", "p(0). p(X+1) :- p(X).");
    for (line, status, said) in [
        ("'<b>.lp' --time-limit 0.2", 1, "not read to its end"),
        ("or.aspif --memory-limit 24M", 33, "200000 atoms"),
    ] {
        let outcome = folder.run(&format!("explain {line}")).exits(status);
        assert!(
            outcome.out.contains(said)
                && !outcome.out.contains("<b>.lp")
                && outcome.out.ends_with("</html>\n")
        );
        assert!(!outcome.err.contains("treeasp explain"));
    }
    // Planning alone would take longer.
    let page = random_clauses(150, 300, 3).run("explain hard.cnf --time-limit 3").text();
    assert!(page.contains(r#""count":null"#));
}

#[test]
fn many_threads_fit_a_limit_on_addresses() {
    let folder = random_clauses(120, 300, 3);
    let mut shell = Command::new("sh");
    let line = "ulimit -v 400000; exec \"$0\" marginals hard.cnf --algorithm dp --threads 16";
    shell.args(["-c", line, env!("CARGO_BIN_EXE_treeasp")]).current_dir(folder.path(""));
    Outcome::of(shell.stderr(Stdio::piped()).spawn().unwrap()).fails(33, "memory");
}
