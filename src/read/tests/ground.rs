//! aspif, smodels and DIMACS.

use std::fmt::Write;

use proptest::collection::{btree_set, vec};
use proptest::prelude::*;

use super::*;
use crate::clasp::Aspif;
use crate::program::{Atom, Head, Literal, Weight};
use crate::testing::random::programs;
use crate::testing::seeded;

/// The program as smodels, with atom `i` as `numbers[i]` and 1 as the head of constraints. `None` if it
/// has a rule that the format lacks.
fn smodels(program: &Program, numbers: &[u32]) -> Option<String> {
    let body = |terms: &mut Vec<(Literal, u64)>| {
        terms.sort_by_key(|term| term.0.is_positive());
        let atoms: String = terms.iter().map(|term| format!(" {}", numbers[term.0.atom().index()])).collect();
        format!("{} {}{atoms}", terms.len(), terms.iter().filter(|term| !term.0.is_positive()).count())
    };
    let mut text = String::new();
    for rule in program.rules().filter(|rule| rule.kind == Head::Disjunction || !rule.head.is_empty()) {
        let mut terms: Vec<_> = rule.weighted().collect();
        let body = body(&mut terms);
        let weights: String = terms.iter().map(|term| format!(" {}", term.1)).collect();
        let head: Vec<_> = rule.head.iter().map(|atom| numbers[atom.index()].to_string()).collect();
        let (len, head) = (head.len(), if head.is_empty() { "1".into() } else { head.join(" ") });
        match (rule.kind, len, rule.sum) {
            (Head::Disjunction, 0 | 1, None) => writeln!(text, "1 {head} {body}"),
            (Head::Disjunction, 0 | 1, Some(_)) => {
                writeln!(text, "5 {head} {} {body}{weights}", rule.bound())
            }
            (Head::Disjunction, _, None) => writeln!(text, "8 {len} {head} {body}"),
            (Head::Choice, _, None) => writeln!(text, "3 {len} {head} {body}"),
            _ => return None,
        }
        .unwrap();
    }
    let symbols: String =
        (0..program.atom_count()).map(|atom| format!("{} a({atom})\n", numbers[atom])).collect();
    Some(format!("{text}0\n{symbols}0\nB+\n0\nB-\n1\n0\n1\n"))
}

type Target = fn(&[u8]);

const SEEDS: [(Target, &[u8]); 8] = [
    (fuzz::compiled, include_bytes!("seeds/compiled/all")),
    (fuzz::aspif, include_bytes!("seeds/aspif/all")),
    (fuzz::smodels, include_bytes!("seeds/smodels/all")),
    (fuzz::dimacs, include_bytes!("seeds/dimacs/all")),
    (fuzz::weights, include_bytes!("seeds/weights/all")),
    (fuzz::problog, include_bytes!("seeds/problog/all")),
    (fuzz::prolog, include_bytes!("seeds/prolog/all")),
    (fuzz::source_text, include_bytes!("seeds/source/all")),
];

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn aspif_comes_back_as_written(plain in programs(12, 20)) {
        let program = plain.program();
        prop_assert_eq!(parse(Aspif::of(&program))?, program);
    }

    #[test]
    fn smodels_keeps_answer_sets_and_the_order_of_atoms(
        plain in programs(7, 8),
        numbers in prop_oneof![btree_set(2..300u32, 7), btree_set(2..=i32::MAX as u32, 7)],
    ) {
        let program = plain.program();
        if let Some(text) = smodels(&program, &Vec::from_iter(numbers)) {
            let parsed = parse(text)?;
            let atoms: Vec<_> = parsed.outputs().map(|output| output.1[0].atom().0).collect();
            prop_assert_eq!(atoms, Vec::from_iter(1..=plain.atoms));
            prop_assert_eq!(shown(Ok(parsed)), shown(Ok(program)));
        }
    }

    #[test]
    fn the_answer_sets_of_a_cnf_are_its_models(clauses in vec(vec((1..=5i32, any::<bool>()), 0..4), 0..8)) {
        let mut text = format!("p cnf 5 {}\n", clauses.len());
        for clause in &clauses {
            clause.iter().for_each(|&(variable, sign)| text += &format!("{} ", if sign { variable } else { -variable }));
            text += "0\n";
        }
        let holds = |set: u32, &(variable, sign): &(i32, bool)| (set >> (variable - 1) & 1 == 1) == sign;
        let is_model = |&set: &u32| clauses.iter().all(|clause| clause.iter().any(|literal| holds(set, literal)));
        prop_assert_eq!(definition::answer_sets(&parse(text)?), Vec::from_iter((0..32).filter(is_model)));
    }

    #[test]
    fn damaged_input_passes_the_checks_of_the_fuzzer(edits in vec((any::<usize>(), 0..3usize, "[-0-9 \n\"%,(]{0,3}"), 0..3)) {
        for (check, seed) in SEEDS {
            let mut bytes = seed.to_vec();
            for (place, len, text) in &edits {
                let start = place % (bytes.len() - len);
                bytes.splice(start..start + len, text.bytes());
            }
            check(&bytes);
        }
    }
}

#[test]
fn formats_are_told_apart_by_content() {
    let detect = |text: &str| Format::detect(&mut source(text).open(&Watch::default()).unwrap().0).unwrap();
    for text in [
        "",
        "\n",
        "1 {a;b} 1.",
        "c :- a.",
        "p(1).",
        "asp :- b.",
        "0\n{a} 1.",
        "1\n{a}.",
        "c.\np :- cnf.",
        "BZh1 = 1.",
    ] {
        assert_eq!(detect(text), Format::Language, "{text}");
    }
    assert_eq!(detect("\nasp 1 0 0\n"), Format::Aspif);
    assert_eq!([detect("1 2 0 0"), detect("0\n0\nB+"), detect("0\n2 a")], [Format::Smodels; 3]);
    assert_eq!(detect(&("c a long comment\n\n".repeat(10_000) + "p cnf 0 0")), Format::Dimacs);
}

#[test]
fn externals_and_assumptions_become_rules() {
    let with = |statements: &str| shown(parse(format!("asp 1 0 0\n4 1 a 1 7\n{statements}\n0")));
    assert_eq!(with("5 7 0"), ["", "a"]);
    assert_eq!(with("5 7 2\n5 7 1"), ["a"]);
    assert_eq!(with("5 7 1\n5 7 2"), [""]);
    assert_eq!(with("5 7 3\n5 7 1"), [""]);
    assert_eq!(with("5 7 1\n1 0 1 7 0 1 9"), [""]);
    assert_eq!(with("5 7 0\n6 1 7\n7 0 7 -1 0 0\n10 note"), ["a"]);
    assert_eq!(with("5 7 0\n6 1 -7"), [""]);
    assert!(with("6 1 7").is_empty());
}

#[test]
fn aspif_statements_are_united_and_strings_are_bytes() {
    let program = parse(
        "asp 1 0 3 incremental\n2 -1 0\n2 4 1 -90 -2\n2 4 1 5 3\n3 1 90\n3 2 5 90\n4 5 é 1\" 0\n4 0  0\n0",
    )
    .unwrap();
    let levels: Vec<_> = program.minimize.iter().map(|level| (level.priority, &level.terms[..])).collect();
    assert_eq!(levels, [(4, &[(Atom(1).negative(), -2), (Atom(0).positive(), 3)][..]), (-1, &[])]);
    assert_eq!(program.projection, Some(vec![Atom(0), Atom(1)]));
    assert_eq!(shown(Ok(program)), [" é 1\""]);
}

#[test]
fn aspif_version_2_shows_atoms_and_terms() {
    let text = "asp 2 0 0\r\n1 1 1 5 0 0\n4 0 5 3 a b\r\n4 0 0 1 f\n4 1 9 1 t\n4 1 3 0\n4 2 9 1 -5\n0";
    assert_eq!(shown(parse(text)), ["a b f", "f t"]);
}

#[test]
fn smodels_has_its_own_orders_and_codes() {
    let text = "90 0\n91 2 2\n91 3 1\n91 4 0\n91 5 1\n92 5\n2 6 3 1 2 2 3 4\n6 0 1 0 2 7\n6 0 2 1 2 3 5 1\n0\n\
                2 a\n3 b\n4 c\n5 d\n6 e f\n7 g\n8 h\n0\nB+\n7\n0\nB-\n8\n0\nE\n7\n8\n0\n1\n";
    assert_eq!(shown(parse(text)), ["a b g", "b e f g"]);
    assert_eq!(definition::tally(&parse(text).unwrap()).cost, [1, 7]);
}

#[test]
fn competition_lines_give_projection_and_weights() {
    let weight = |yes, no| Weight { when_true: number(yes).unwrap(), when_false: number(no).unwrap() };
    let text = "c p show 3 0\np cnf 3 1\nc p weight -1 0.25 0\n1\nc p weight 3 -2 0\n2 0\nc p weight -3 1/3 0\nc p show 1 3 0\n%\n0\n";
    let program = parse(text).unwrap();
    assert_eq!(program.projection, Some(vec![Atom(0), Atom(2)]));
    assert_eq!(definition::answer_sets(&program).len(), 6);
    assert_eq!(
        program.cnf.unwrap().weights.unwrap(),
        [(Atom(0), weight("3/4", "1/4")), (Atom(2), weight("-2", "1/3"))]
    );

    let task = |line: &str| {
        parse(format!("{line}\np cnf 1 0"))
            .map(|program| (program.projection, program.cnf.unwrap().weights))
            .unwrap()
    };
    assert_eq!([task("c t mc"), task("c t is the time")], [(None, None), (None, None)]);
    assert_eq!(task("c t pwmc"), (Some(vec![Atom(0)]), Some(vec![])));
    assert_eq!(task("c t pmc\nc p show 0"), (Some(vec![]), None));
}

#[test]
fn errors_name_line_and_cause() {
    let cases = [
        ("asp 3 0 0\n0", 1, "version 3.0"),
        ("asp 2 0 0\n4 2 7 0\n0", 2, "term 7 is not declared"),
        ("asp 2 0 0\n4 1 7 1 a\n4 1 7 1 b\n0", 3, "another text"),
        ("asp 2 0 0\n4 0 1 1 ab\n0", 2, "string of 1 bytes"),
        ("asp 1 0 0 fast\n0", 1, "`fast`"),
        ("asp 2 0 0 incremental symbols\n0", 1, "`symbols`, which clingo 6 writes"),
        ("asp 1 0 0\n5 0 1\n0", 2, "expected an atom"),
        ("asp 1 0 0\n\n1 0 1 1 0 0\n", 3, "cut off"),
        ("asp 1 0 0\n1 0 1 1 0 1 0\n0", 2, "expected a literal"),
        ("asp 1 0 0\n1 0 1 2147483648 0 0\n0", 2, "expected an atom"),
        ("asp 1 0 0\n1 0 1 18446744073709551617 0 0\n0", 2, "expected an atom"),
        ("asp 1 0 0\n1 0 1 1 0 2000000000 1\n0", 2, "found the end of the line"),
        ("asp 1 0 0\n1 0 1 1 0 1 2-3\n0", 2, "`2-3`"),
        ("asp 1 0 0\n1 0 1 1 0 0 0\n0", 2, "expected the end of the line"),
        ("asp 1 0 0\n1 0 1 1 1 1 1 2 -3\n0", 2, "body weight"),
        ("asp 1 0 0\n1 0 1 1 2 1 1 2 3\n0", 2, "body type"),
        ("asp 1 0 0\n4 2 a 0\n0", 2, "string of 2 bytes"),
        ("asp 1 0 0\n\x1b[2J\n0", 2, "`\\u{1b}[2J`"),
        ("asp 1 0 0\n8 0 1\n0", 2, "number of literals"),
        ("asp 1 0 0\n9 0 1 1\n0", 2, "theory"),
        ("asp 1 0 0 incremental\n0\n0", 3, "second solving step"),
        ("1 2 0 0\n7 3 1 0 2", 2, "no rule type 7"),
        ("1 2 1 2 3", 1, "negative literals"),
        ("3 0 0 0", 1, "head atoms"),
        ("1 2 0 0\n0\n2\n0", 3, "name"),
        ("1 2 0 0\n0\n0\n", 3, "`B+`"),
        ("0\n0\nB+\n0\nB-\n0\n", 6, "number of answer sets"),
        ("0\n0\nB+\n0\nB-\n0\n1\n90 0", 8, "second solving step"),
        ("p cnf 2 1\n1 -3 0", 2, "(-2 to 2), found `-3`"),
        ("p cnf 2 1\n1 2", 2, "does not end with 0"),
        ("p cnf 2 2\n1 2 0", 2, "1 of the 2"),
        ("p cnf 2 0\np cnf 3 0", 2, "second `p`"),
        ("p cnf 2 0\na 1 0", 2, "quantifiers"),
        ("p wcnf 2 0 5", 1, "`wcnf`"),
        ("c t amc-complex\np cnf 2 0", 1, "`amc-complex`"),
        ("c p show 3 0\np cnf 2 0", 1, "variable 3"),
        ("p cnf 2 0\nc p show 1", 2, "final 0"),
        ("p cnf 2 0\nc p weight 1 1.5 0\nc", 2, "opposite literal"),
        ("p cnf 2 0\nc p weight 1 0,5 0", 2, "`0,5`"),
        ("p cnf 2 0\nc p weight 1 1 0\nc p weight 1 0 0", 3, "line 2"),
        ("p cnf 2000000000 0", 1, "limit"),
        ("c\np cnf 100000000 1\n100000000 0", 2, "99999999 declared variables are never used"),
    ];
    for (text, line, words) in cases {
        assert_refused(parse(text), "in", Some(line), words);
    }
}

#[test]
fn memory_follows_the_program_and_not_its_numbers() {
    let watch = Watch { memory: Some(1 << 20), ..Watch::default() };
    assert_eq!(parse_within("asp 1 0 0\n1 1 2 1 2147483647 0 0\n0", &watch).unwrap().atom_count(), 2);
    let comments = format!("asp 1 0 0\n{}0", "10 padding\n".repeat(200_000));
    assert_eq!(parse_within(comments, &watch), Ok(Program::default()));
    let rules = format!("asp 1 0 0\n{}0", "1 0 1 1 0 0\n".repeat(100_000));
    let open_clause = format!("p cnf 1 1\n{}", "1\n".repeat(1_000_000));
    // These would end in an error of another kind, if their last line were read to its end.
    let parity = format!("p cnf 1 1\nx{}0 ?", "1 ".repeat(20_000));
    let weights = format!("p cnf 1 0\nc weights {}?", "1e-300 ".repeat(10_000));
    for text in [rules, open_clause, parity, weights, "p cnf 900000 0".into(), "a.\n".repeat(1 << 20)] {
        assert!(matches!(parse_within(text, &watch), Err(Error::MemoryLimit(_))));
    }
}

#[test]
fn ground_input_stands_alone() {
    let with = |sources: &[Source], constants: &[String]| {
        read(sources, constants, None, &mut |_| {}, &Watch::default())
    };
    assert_refused(with(&[source("a."), source("p cnf 0 0")], &[]), "in", None, "already ground");
    assert!(matches!(with(&[source("p cnf 0 0")], &["n=1".into()]), Err(Error::Usage(_))));
    assert!(matches!(with(&[Source::Stdin, Source::Stdin], &[]), Err(Error::Usage(_))));
}

#[test]
fn edges_among_the_symbols_of_smodels_draw_one_warning() {
    for (name, expected) in [("_edge(0,1)", 1), ("_acyc_1_0_1", 1), ("my_edge(0,1)", 0)] {
        let (_, warnings) =
            parse_with_warnings(format!("3 2 2 3 0 0\n0\n2 {name}\n3 {name}\n0\nB+\n0\nB-\n0\n1"));
        assert_eq!(warnings.len(), expected);
        assert!(warnings.iter().all(|text| text.starts_with("in:3: warning:") && text.contains("aspif")));
    }
}
