//! `count --slice` and `merge`.

use crate::run::{Folder, pipe, project};

const COVER: &str = "cover.lp grid.lp -c h=5 -c w=7";

fn shares(flags: &str, slices: u32) -> Vec<String> {
    let folder = Folder::new();
    (1..=slices)
        .map(|slice| folder.run(&format!("count {COVER} --slice {slice}/{slices} {flags}")).text())
        .collect()
}

#[test]
fn merged_shares_print_as_the_whole() {
    for flags in ["", "--opt-mode=ignore", "--assume 'pick(1)'"] {
        let shares = shares(flags, 3);
        let folder = Folder::new().with("1", &shares[0]).with("2", &shares[1]).with("3", &shares[2]);
        let whole = folder.run(&format!("count {COVER} {flags}")).text();
        assert_eq!(folder.run("merge 3 1 2").text(), whole);
        assert_eq!(pipe(&shares.concat(), "merge").text(), whole);
    }
    let cnf = "p cnf 3 1\n1 2 3 0\n";
    assert_eq!(pipe(&pipe(cnf, "count --slice 1/1").text(), "merge").text(), pipe(cnf, "count").text());
}

#[test]
fn weighted_shares_merge_to_the_weight_of_the_whole() {
    let folder = Folder::new()
        .with("thirds.cnf", "p cnf 3 1\n1 2 0\nc p weight 1 1/3 0\nc p weight -1 1/7 0\n")
        .with("chances", "pick/1 1/3\npick(2) 0.9")
        .with("signed", "pick/1 -2/3 5");
    for input in
        ["thirds.cnf", "cover.lp grid.lp --weights chances", "independent.lp grid.lp --weights signed"]
    {
        for flags in
            ["--algorithm dp", "--algorithm dp --exact", "--algorithm branch", "--algorithm branch --exact"]
        {
            let count = |slice: &str| folder.run(&format!("count {input} {flags} {slice}")).exits(0);
            let (whole, shares) =
                (count("--json"), ["1/3", "2/3", "3/3"].map(|part| count(&format!("--slice {part}"))));
            let merged =
                pipe(&shares.iter().map(|share| &*share.out).collect::<String>(), "merge --json").json();
            for key in ["count", "optimum", "weight", "algorithm"] {
                assert_eq!(merged[key], whole.json()[key], "{input} {flags}");
            }
            assert_eq!(shares[0].err, whole.err);
        }
    }
}

#[test]
fn merge_refuses_all_but_one_whole_set() {
    let (all, other, fewer) = (shares("", 3), shares("--opt-mode=ignore", 3), shares("", 2));
    let refuses = |parts: &[&str], message| pipe(&parts.concat(), "merge").fails(65, message);
    refuses(&[&all[0], &all[2]], "missing 1 of 3 slices: 2");
    refuses(&[&all[0], &all[1], &all[1]], "<stdin>:3: slice 2 is repeated");
    refuses(&[&all[0], &all[1], &other[2]], "<stdin>:3: belongs to another split");
    refuses(&[&all[2], &fewer[0], &fewer[1]], "belongs to another split");
    refuses(&[&all[0], &all[1], &all[2][..60]], "<stdin>:3: not a share");
    refuses(&[&all[0].replace(r#""version":1"#, r#""version":3"#)], "format version 3");
    refuses(&[&all[0].replace(r#""slice":1"#, r#""slice":4"#)], "no slice 4 of 3");
    refuses(&[&all[0].replace(r#""share":""#, r#""share":"-"#)], "not a whole number");
    refuses(&[&all[0].replace(r#""slices":3"#, r#""slices":18446744073709551615"#)], "missing");
    refuses(&[r#"{"count": "3"}"#], "not a share");
    refuses(&[], "holds no share");
}

#[test]
fn shares_of_format_version_1_still_merge() {
    let shares = std::fs::read_to_string(project("tests/data/shares-v1.jsonl")).unwrap();
    // The choices of 2 of 10 atoms.
    assert_eq!(pipe(&shares, "merge").text(), "45\nOptimum: 2\n");
}
