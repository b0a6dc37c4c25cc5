//! Texts that are read without the grounder, against what the grounder makes of them.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::*;
use crate::read::propositional::{self, LEAST_BYTES};

const ATOMS: [&str; 8] =
    ["a", "b'_1", "nota", "p(0)", "p( 12 )", "p(f(x, g(1)),\"%. x\")", "p (x,y)", "q(\"\")"];
const SIGNATURES: [&str; 5] = ["a/0", "nota / 0", "p/1", "p/2", "q/1"];

fn without_grounder(text: &str) -> Option<Program> {
    propositional::read([text.as_bytes()].into_iter(), &Watch::default()).unwrap()
}

fn random_text(random: &mut Pcg64Mcg) -> String {
    let mut below = |bound: usize| (random.next_u64() % bound as u64) as usize;
    let (atoms, mut text) = (2 + below(ATOMS.len() - 1), String::new());
    for _ in 0..2 + below(2 * atoms) {
        let (is_choice, heads) = (below(4) == 0, [0, 1, 1, 1, 2, 2, 3][below(7)]);
        let head = Vec::from_iter((0..heads).map(|_| ATOMS[below(atoms)]));
        let body = (0..below(3) + usize::from(heads < 2 && below(8) > 0))
            .map(|_| format!("{}{}", ["", "", "not ", "not\n"][below(4)], ATOMS[below(atoms)]));
        let body = Vec::from_iter(body).join([", ", ";"][below(2)]);
        let head = if is_choice {
            format!("{{{}}}", head.join(";"))
        } else {
            head.join([";", ", ", " | "][below(3)])
        };
        let neck = if body.is_empty() { "" } else { ":-" };
        text += &format!("{head}{neck}{body}.{}", ["", "\n", " % a.\n", "\r\n\t"][below(4)]);
    }
    (0..below(4).saturating_sub(1)).for_each(|_| text += &format!("#show {}.", SIGNATURES[below(5)]));
    text + ["", "fact(1). fact(1)."][below(2)]
}

/// The names that can be shown, each with whether it is a fact.
fn names(program: &Program) -> Vec<(String, bool)> {
    let name =
        |(name, condition): (&[u8], &[_])| (String::from_utf8_lossy(name).into(), condition.is_empty());
    let mut names = Vec::from_iter(program.outputs().map(name));
    names.sort();
    names
}

#[test]
fn a_text_means_what_the_grounder_makes_of_it() {
    let config = crate::testing::seeded(150);
    let proptest::test_runner::RngSeed::Fixed(seed) = config.rng_seed else { unreachable!("it is seeded") };
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let texts = (0..100 * config.cases).map(|_| random_text(&mut random));
    let taken = texts.filter_map(|text| Some((without_grounder(&text)?, text)));
    let compared = taken.take(config.cases as usize).map(|(ours, text)| {
        let (theirs, warnings) = parse_with_warnings(&text);
        assert_eq!((names(&ours), Vec::new()), (names(&theirs), warnings), "{text}");
        assert_eq!(shown(Ok(ours)), shown(Ok(theirs)), "{text}");
    });
    assert_eq!(compared.count(), config.cases as usize);
}

#[test]
fn all_else_is_left_to_the_grounder() {
    assert!(without_grounder("{a;b}. p(1) :- a.").is_some());
    let terms =
        ["X", "_", "1..2", "1+1", "-1", "01", "0x1", "1234567890", "1;2", "(1,2)", "", "1,", "f()", "@f(1)"];
    let more_terms = ["#sup", "not", "\"\\n\"", "\"é\"", "\"", "1(2)", "\"a\"(1)", "f(1"];
    let rules = terms.iter().chain(&more_terms).map(|term| format!("p({term}) :- a."));
    let others = [
        "c :- d.",
        "c :- not d.",
        "c :- c.",
        "a.",
        "a;a.",
        "c. d :- c.",
        "-a :- b.",
        "c :- not not a.",
        "not a :- b.",
        "c :- a : b.",
        "c : a.",
        "1 {c}.",
        "{c} 1.",
        "{c,d}.",
        "{}.",
        ":- .",
        "c :- .",
        ".",
        "c :- a",
        "c..d.",
        "c :- a = b.",
        "%* *% c.",
        "_c.",
        "#show.",
        "#show c/0.",
        "#show a.",
        "#show a/0 : b.",
        "#const a = 1.",
        ":~ a. [1]",
        "#program p.",
    ];
    for rest in rules.chain(others.map(String::from)) {
        assert_eq!(without_grounder(&format!("{{a;b}}. {rest}")), None, "{rest}");
    }
}

#[test]
fn a_long_text_needs_no_grounder_unless_a_constant_or_an_option_could_change_it() {
    let text = format!("{{ p(n) }}. %{}", " ".repeat(LEAST_BYTES));
    let read = |constants: &[String], grounder: &[&str]| {
        let grounder = Vec::from_iter(grounder.iter().map(OsString::from));
        read(&[source(&text)], constants, Some(&grounder), &mut |_| {}, &Watch::default())
    };
    assert_eq!(shown(read(&[], &["/no/gringo"])), ["", "p(n)"]);
    assert!(read(&[], &["/no/gringo", "-c", "n=1"]).is_err());
    assert_eq!(shown(read(&["n=1".into()], &[])), ["", "p(1)"]);
}
