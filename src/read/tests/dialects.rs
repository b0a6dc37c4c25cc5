//! CNF as public collections have it.

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::program::Atom;
use crate::testing::seeded;

/// The models of a CNF. Its atoms are all free, so there is no reduct to check.
fn models(program: &Program) -> Vec<u32> {
    let holds = |set: u32| {
        let mut constraints = program.rules().filter(|rule| rule.head.is_empty());
        constraints.all(|rule| !rule.body.iter().all(|&literal| definition::holds(literal, set)))
    };
    let free = program.rules().filter(|rule| !rule.head.is_empty()).map(|rule| rule.head[0].index());
    assert!(free.eq(0..program.atom_count()));
    (0..1 << program.atom_count()).filter(|&set| holds(set)).collect()
}

fn projected_count(program: &Program) -> usize {
    let mask = program.projection.iter().flatten().fold(0, |mask, atom| mask | 1 << atom.0);
    std::collections::BTreeSet::from_iter(models(program).iter().map(|set| set & mask)).len()
}

fn weights_of(text: &str) -> Vec<String> {
    let weights = parse(text).unwrap().cnf.unwrap().weights.unwrap();
    let show = |(atom, weight): &(Atom, crate::program::Weight)| {
        format!("{}: {} {}", atom.0 + 1, weight.when_true, weight.when_false)
    };
    weights.iter().map(show).collect()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn each_model_of_parities_extends_in_one_way(
        lines in vec((prop::sample::select(&["", "x", "x "][..]), vec((1..=5i32, any::<bool>()), 0..7)), 0..4),
    ) {
        let mut text = format!("p cnf 5 {}\n", lines.len());
        for (start, literals) in &lines {
            text += start;
            literals.iter().for_each(|&(variable, sign)| text += &format!("{} ", if sign { variable } else { -variable }));
            text += "0\n";
        }
        let is_model = |&set: &u32| lines.iter().all(|(start, literals)| {
            let holding = literals.iter().filter(|&&(variable, sign)| (set >> (variable - 1) & 1 == 1) == sign).count();
            if start.is_empty() { holding > 0 } else { holding % 2 == 1 }
        });
        let mut found: Vec<_> = models(&parse(text)?).iter().map(|set| set % 32).collect();
        found.sort_unstable();
        prop_assert_eq!(found, Vec::from_iter((0..32).filter(is_model)));
    }
}

#[test]
fn a_factor_multiplies_plain_and_projected_counts() {
    let powers = [("2**0".to_owned(), 1), ("2**5".to_owned(), 32), ("2^3 0".to_owned(), 8)];
    for (text, factor) in (0..70).map(|factor| (format!("{factor} 0"), factor)).chain(powers) {
        let with =
            |line: &str| parse(format!("{line}\np cnf 2 1\n1 2 0\nc MUST MULTIPLY BY {text}")).unwrap();
        assert_eq!(models(&with("")).len(), 3 * factor);
        assert_eq!(projected_count(&with("c ind 1 0")), 2 * factor);
        assert_eq!(projected_count(&with("c t pmc")), 3 * factor);
        assert_eq!(with("").outputs().len(), 2);
    }
    assert_eq!(parse("p cnf 2 0\nc MUST MULTIPLY BY 1"), parse("p cnf 2 0"));
    let text = "c t pwmc\nc p show 0\np cnf 1 0\nc MUST MULTIPLY BY -0.25 0";
    assert_eq!(weights_of(text), ["2: -1/4 1"]);
    let program = parse(text).unwrap();
    assert_eq!((models(&program), program.projection), (vec![2, 3], Some(vec![Atom(1)])));
}

#[test]
fn projections_have_three_spellings() {
    let expected = parse("p cnf 3 0\nc p show 1 3 0");
    for text in [
        "c ind 3 0\nc ind 1 0\np cnf 3 0",
        "p pcnf 3 0 2\nvp 1 3 0",
        "p cnf 3 0 2\nc\tIND 1 3 1 0\r\nc p optshow 1 2 3 0\np cnf 3 0 2",
        "c ind is short for independent\nc p cnf 9 0\nc max is 0\nc weights follow\np cnf 3 0\nc p show 1 3 0",
    ] {
        assert_eq!(parse(text), expected, "{text}");
    }
}

#[test]
fn each_form_of_weights_has_its_default() {
    assert_eq!(weights_of("w 3 0.25\np cnf 3 0\nw\t1\t-1"), ["1: 1 1", "2: 1/2 1/2", "3: 1/4 3/4"]);
    assert_eq!(weights_of("c ind 1 3 0\np cnf 3 0\nw 3 0.25"), ["1: 1/2 1/2", "3: 1/4 3/4"]);
    assert_eq!(weights_of("p cnf 1 0\nw 1 -1 0\nw -1 3 0"), ["1: -1 3"]);
    assert_eq!(weights_of("c weights 2 3 .5 0\np cnf 2 0"), ["1: 2 3", "2: 1/2 0"]);
}

#[test]
fn doubtful_lines_draw_one_warning() {
    let text = "p cnf 2 1 2\nc ind 1 0\n1 2 0\n0\n0\nc w 1 0.5";
    let mut warnings = Vec::new();
    let program =
        read(&[source(text)], &[], None, &mut |text| warnings.push(text.to_owned()), &Watch::default());
    assert_eq!(models(&program.unwrap()).len(), 3);
    let places: Vec<_> = warnings.iter().map(|warning| &warning[..14]).collect();
    assert_eq!(places, ["in:4: warning:", "in:6: warning:", "in:1: warning:"]);
    assert_eq!(models(&parse("p cnf 2 2\n1 2 0\n0").unwrap()), [0; 0]);
}

#[test]
fn no_instruction_passes_as_a_comment() {
    for (text, line, words) in [
        ("c ind 1 2", 2, "final 0"),
        ("c ind 3 0", 2, "variable 3"),
        ("c max 1 0", 2, "another counter"),
        ("cr 1 2", 2, "another counter"),
        ("c MUST SHIFT BY 3", 2, "another counter"),
        ("c p forall 1 0", 2, "another counter"),
        ("c weights 1 1 1", 2, "found 3"),
        ("w 3 0.5", 2, "variable 3"),
        ("w 1 2", 2, "opposite literal"),
        ("w -1 0.5", 2, "variable 2 has no weight"),
        ("w 1 0.5\nc p weight 2 0.5 0", 3, "another form"),
        ("1\nx 2 0", 3, "before this `x` line"),
        ("x", 2, "does not end with 0"),
        ("c MUST MULTIPLY BY 0.5", 2, "weighted count"),
        ("c MUST MULTIPLY BY 3**2", 2, "expected a number"),
        ("c MUST MULTIPLY BY 2**1000001", 2, "limit"),
        ("c MUST MULTIPLY BY 2\nc MUST MULTIPLY BY 2", 3, "line 2"),
    ] {
        assert_refused(parse(format!("p cnf 2 0\n{text}")), "in", Some(line), words);
    }
    assert_refused(parse("p cnf 2 0 1"), "in", Some(1), "no line lists them");
}

#[test]
fn a_projection_may_end_with_its_line() {
    let expected = parse("p cnf 3 1\nc p show 1 3 0\n1 2 0");
    for text in ["c p show 1 3\n1 2 0", "c ind 1\r\nc ind 3 0\n1 2 0", "1 2 0\nvp 3 1 \n"] {
        assert_eq!(parse(format!("p cnf 3 1\n{text}")), expected, "{text}");
    }
    for (text, line, words) in [
        ("1 2 0\nc p show 1", 3, "cut off"),
        ("c p show 1\n3 0\n1 2 0", 2, "goes on in the next line"),
        ("c p show\n1 2 0", 2, "final 0"),
    ] {
        assert_refused(parse(format!("p cnf 3 1\n{text}")), "in", Some(line), words);
    }
}

#[test]
fn only_cachets_files_may_overstate_their_clauses() {
    let (program, warnings) = parse_with_warnings("p cnf 2 7\nw 1 0.25\nw 2 -1\n1 2 0\n");
    assert_eq!(models(&program).len(), 3);
    assert!(matches!(&warnings[..], [only] if only.starts_with("in:1: warning: there are fewer")));
    for weights in ["c", "c p weight 1 0.25 0", "c weights 1 1", "w 1 0.25 0"] {
        assert_refused(parse(format!("p cnf 1 7\n{weights}\n1 0\n")), "in", Some(3), "cut off");
    }
    assert_refused(parse("p cnf 2 7\nw 1 0.25\n1 2"), "in", Some(3), "does not end with 0");
}

#[test]
fn a_task_that_the_file_overrules_draws_a_warning() {
    for task in ["mc", "wmc", "pmc", "pwmc"] {
        for (line, needs) in
            [("c p show 1 0", 'p'), ("c ind 1 0", 'p'), ("c p weight 1 0.3 0", 'w'), ("w 1 0.3", 'w')]
        {
            let (_, warnings) = parse_with_warnings(format!("c t {task}\np cnf 1 0\n{line}"));
            assert_eq!(warnings.len(), usize::from(!task.contains(needs)), "{task} {line}");
            assert!(warnings.iter().all(|text| text.starts_with("in:1: warning: this task")));
        }
    }
    assert!(parse_with_warnings("c t mc\nc t pmc\np cnf 1 0").1[0].contains("another task"));
}
