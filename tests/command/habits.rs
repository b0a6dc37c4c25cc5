//! Command lines as a clingo user writes them.

use crate::run::{Folder, pipe};

fn choices() -> Folder {
    Folder::new().with("f.lp", "{a; b; -q1}.")
}

#[test]
fn count_takes_the_flags_that_change_no_result() {
    let folder = choices();
    for flags in [
        "0 -q -W none -V0",
        "-n0 --warn=none --verbose=0 --quiet=1,1 -t2,split",
        "-n 0 --parallel-mode 2 --enum-mode=record --outf=0 --stats=0 --project=no",
        "--models=0 --configuration crafty --opt-strategy=usc,1 --no-gamma --sat-prepro --mode=clingo -e bt",
    ] {
        let outcome = folder.run(&format!("count {flags} f.lp")).exits(0);
        assert_eq!((&*outcome.out, &*outcome.err), ("8\n", ""), "{flags}");
    }
    assert_eq!(folder.run("count f.lp --outf=2").json()["count"], "8");
    assert_eq!(folder.run("marginals f.lp 0 --outf 2 --json").json()["count"], "8");
    assert!(folder.run("count f.lp -s2").err.contains("peak"));
}

#[test]
fn values_and_files_are_not_taken_for_flags() {
    let folder = choices().with("0", "{c}.").with("-q", "{d}.");
    assert_eq!(folder.run("count f.lp --assume -q1").text(), "4\n");
    assert_eq!(folder.run("count f.lp 0 -- -q").text(), "32\n");
}

#[test]
fn with_no_subcommand_it_solves() {
    let folder = choices();
    for line in ["f.lp 0", "0 f.lp", "-n0 -c n=1 f.lp"] {
        assert!(folder.run(line).exits(30).out.contains("Models       : 8\n"), "{line}");
    }
    assert_eq!(folder.run("-c n=1 count f.lp").text(), "8\n");
    assert_eq!(folder.run("-v").text(), folder.run("-V").text());
    folder.run("cuont f.lp").fails(2, "'count'");
    folder.run("absent.lp").fails(65, "absent.lp");
}

#[test]
fn other_flags_are_refused_with_the_way_to_do_it() {
    let folder = choices();
    for (line, advice) in [
        ("count f.lp 5", "treeasp solve -n 5"),
        ("marginals f.lp -n5", "treeasp solve -n 5"),
        ("f.lp --text", "run clingo"),
        ("f.lp --mode=gringo", "run clingo"),
        ("f.lp --solve-limit 100", "--time-limit"),
        ("f.lp --enum-mode=domRec", "--heuristic=Domain"),
        ("count f.lp --supp-models", "answer sets only"),
        ("count f.lp --heuristic", "needs a value"),
        ("count f.lp -W loud", "--warn"),
        ("f.lp --outf=1", "needs a CNF"),
    ] {
        folder.run(line).fails(2, advice);
    }
}

#[test]
fn warnings_can_be_picked() {
    for (flags, expected) in [
        ("", (true, true)),
        ("-Wnone", (false, false)),
        ("-W no-atom-undefined", (false, true)),
        ("--warn none --warn=atom-undefined", (true, false)),
    ] {
        let err = pipe("a :- undefined. b(1/0).", &format!("count {flags}")).exits(0).err;
        assert_eq!((err.contains("rule head"), err.contains("operation undefined")), expected, "{flags}");
    }
}

#[test]
fn answer_sets_can_be_printed_bare() {
    assert_eq!(pipe("a. :~ a. [3]", "-V0").exits(30).out, "a\nOptimization: 3\nOPTIMUM FOUND\n");
    let facts = pipe("p(1..2).", r"-V0 --out-atomf=%s. --out-ifs='\n'").exits(30).out;
    assert_eq!(facts, "p(1).\np(2).\nSATISFIABLE\n");
}

#[test]
fn models_of_a_cnf_can_be_printed_as_v_lines() {
    let one = "p cnf 3 3\n-1 0\n2 0\n-3 0\n";
    assert_eq!(pipe(one, "solve 0 --outf=1").exits(30).out, "s SATISFIABLE\nv -1 2 -3 0\nc o models 1\n");
    let samples = pipe(one, "sample 2 --outf=1").text();
    assert_eq!(samples, "s SATISFIABLE\nv -1 2 -3 0\nv -1 2 -3 0\nc o models 2+\n");
    assert_eq!(pipe("p cnf 1 1\n0\n", "solve --outf=1").exits(20).out, "s UNSATISFIABLE\nc o models 0\n");
    assert!(pipe(one, "solve").out.contains("Answer: 1\n2\n"));
}

#[test]
fn the_bare_command_solves_what_is_piped_in() {
    assert!(pipe("a.", "").exits(30).out.contains("Answer: 1\na\n"));
    pipe("", "").fails(2, "Usage");
}

#[test]
fn flags_that_would_choose_the_answer_sets_draw_a_warning() {
    let folder = choices();
    for (line, words) in [
        ("--heuristic=Domain", "#minimize"),
        ("--heuristic domain,92 --dom-mod=5,16 -n2", "--heuristic=domain,92 --dom-mod=5,16"),
        ("--sign-def=pos", "#minimize"),
        ("sample --heuristic=Domain", "#minimize"),
        ("--sign-def=rnd --seed 3", "treeasp sample"),
        ("--rand-freq=0.5", "treeasp sample"),
    ] {
        let outcome = folder.run(&format!("{line} f.lp"));
        assert!(outcome.out.contains("Answer: 1") && outcome.err.contains(words), "{outcome:?}");
    }
    for line in [
        "--heuristic=Domain 0",
        "--heuristic=Domain -Wnone",
        "count --sign-def=rnd",
        "sample --sign-def=rnd",
        "--heuristic=Vsids --rand-freq=0.0 --sign-def=asp",
    ] {
        assert_eq!(folder.run(&format!("{line} f.lp")).err, "", "{line}");
    }
}
