//! `--minimal`, `--maximal` and clingo's domRec.

use crate::run::{Folder, pipe};

/// Three minimal covers of a path, each with two lamps that are free.
const GUARDS: &str =
    "{ guard(1..4); lamp(1..4) }. :- X = 1..3, not guard(X), not guard(X+1). :- guard(X), not lamp(X).";
const DOM_REC: &str = "--heuristic=Domain --enum-mode=domRec";

#[test]
fn assumptions_costs_and_projection_select_among_the_minimal_answer_sets() {
    let program = format!("{GUARDS} #show guard/1. #minimize {{ X : guard(X) }}.");
    for algorithm in ["auto", "dp", "branch", "search"] {
        let count = |flags: &str| {
            pipe(&program, &format!("count --minimal=guard/1 --algorithm {algorithm} {flags}")).text()
        };
        assert_eq!(count("--opt-mode=ignore"), "12\n");
        assert_eq!(count("--opt-mode=enum,5 --project"), "2\n");
        assert_eq!(count("--assume 'guard(4)'"), "4\nOptimum: 6\n");
        assert_eq!(count("--assume 'guard(1)' --assume 'guard(2)' -Wnone"), "0\n");
    }
}

#[test]
fn far_more_than_could_be_listed_are_counted() {
    // The maximal independent sets of a path follow Padovan's recurrence.
    let mut counts = vec![1u128, 1, 2];
    (3..=200).for_each(|length| counts.push(counts[length - 2] + counts[length - 3]));
    let path = "{ in(1..200) }. :- in(X), in(X+1).";
    assert_eq!(pipe(path, "count --maximal=in/1").text(), format!("{}\n", counts[200]));
    assert!(pipe(path, "solve 3 --maximal=in/1").exits(10).out.contains("Models       : 3+"));
    // The recursion is as deep as the atoms are many.
    assert_eq!(pipe("1 { in(1..20000) }.", "count --minimal=in/1 --algorithm dp").text(), "20000\n");
}

#[test]
fn dom_rec_gives_one_answer_set_for_each_minimal_set() {
    let stated = format!("{GUARDS} #heuristic guard(X) : X = 1..4. [1,false]");
    assert_eq!(pipe(&stated, &format!("count {DOM_REC}")).text(), "3\n");
    assert!(pipe(&stated, &format!("{DOM_REC} 0")).exits(30).out.contains("Models       : 3\n"));
    assert_eq!(pipe(&stated, "count").text(), "21\n");
    let shown = format!("{GUARDS} #show guard/1.");
    assert_eq!(pipe(&shown, &format!("count {DOM_REC} --dom-mod=5,16")).text(), "3\n");
    assert_eq!(pipe(&shown, &format!("count {DOM_REC} --dom-mod=true,show")).text(), "1\n");
    let ignored = pipe(&shown, &format!("count {DOM_REC}")).exits(0);
    assert!(ignored.out == "21\n" && ignored.err.contains("domRec is ignored"), "{ignored:?}");
}

#[test]
fn a_compiled_file_keeps_the_comparison() {
    let folder = Folder::new().with("guards.lp", format!("{GUARDS} #show guard/1."));
    folder.run("compile guards.lp --minimal=guard/1 -o guards.bin").exits(0);
    assert_eq!(folder.run("count guards.bin").text(), "12\n");
    assert_eq!(folder.run("count guards.bin --project --assume 'guard(2)'").text(), "2\n");
    folder.run("count guards.bin --maximal=guard/1").fails(2, "settled");
}

#[test]
fn what_cannot_be_honoured_is_refused_by_name() {
    pipe(GUARDS, "count --minimal=guard/2").fails(2, "did you mean `guard/1`");
    pipe(GUARDS, "count --minimal=guard/1 --slice 1/2").fails(2, "--minimal");
    pipe(GUARDS, "count --minimal=guard/1 --algorithm prim").fails(2, "--minimal");
    pipe("0.5::a.", "sample --minimal=a/0").fails(2, "solve --best");
    pipe(GUARDS, &format!("explain {DOM_REC}")).fails(2, "domRec");
    pipe(GUARDS, &format!("count {DOM_REC} --dom-mod=false,opt")).fails(2, "--minimal");
    pipe("{ a; b }. #heuristic a : b. [1,false]", &format!("count {DOM_REC}")).fails(65, "conditions");
}
