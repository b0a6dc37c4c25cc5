//! The warnings of weights that are no probabilities, or were forgotten.

use crate::{Options, Program};

/// The warnings of a count in which each `c/1` has the weight 0.3.
fn warnings(text: &str, when_false: Option<&str>) -> Vec<String> {
    let options = Options::new().weight("c/1", "0.3", when_false);
    Program::from_text(text).unwrap().count(&options).unwrap().stats().warnings().to_vec()
}

#[test]
fn atoms_that_are_not_free_and_independent_point_to_infer() {
    for (text, why) in [
        ("1 { c(1..3) } 1.", "ties it"),
        ("{ c(1..3) }. :- c(1), c(2).", "ties it"),
        ("{ c(1..3) }. :- 2 { c(X) }.", "ties it"),
        ("c(1) | c(2).", "ties it"),
        ("c(1) :- not c(2). c(2) :- not c(1).", "ties it"),
        ("{ a }. c(1) :- a.", "not chosen freely"),
        ("{ a }. { c(1) } :- a.", "not chosen freely"),
        ("{ a; c(1) }. c(1) :- a.", "not chosen freely"),
        ("c(1).", "not chosen freely"),
    ] {
        let [warning] = &warnings(text, None)[..] else { panic!("no warning for {text}") };
        assert!(warning.contains(why) && warning.contains("treeasp infer"), "{text}: {warning}");
        assert_eq!(warnings(text, Some("1")), [""; 0]);
    }
}

#[test]
fn free_choices_pass_whatever_follows_from_them() {
    for text in [
        "{ c(1..3) }.",
        "c(X) | n(X) :- X = 1..2.",
        "c(1) :- not n. n :- not c(1).",
        "{ c(1..3) }. :- c(1).",
        "{ c(1..3) }. r(0). r(X) :- r(X-1), c(X). :- not r(3).",
        "{ c(1..3) }. many :- 2 { c(X) }.",
    ] {
        assert_eq!(warnings(text, None), [""; 0], "{text}");
    }
}

#[test]
fn an_atom_that_its_predicates_weights_leave_out_is_named() {
    let warnings = |text, options: Options| {
        let options = options.weight("c(1)", "0.3", None);
        Program::from_text(text).unwrap().count(&options).unwrap().stats().warnings().to_vec()
    };
    let [warning] = &warnings("{ c(1..3); d(1) }.", Options::new())[..] else { panic!("no warning") };
    assert!(warning.contains("`c(2)` has no weight") && warning.contains("c/1"), "{warning}");
    for (text, options) in [
        ("{ c(1..3) }.", Options::new().weight("c/1", "1", Some("1"))),
        ("{ c(1); c(1,2); -c(2); d(1) }.", Options::new()),
        ("{ c(1) }. c(2).", Options::new()),
        ("{ c(1..3) }. #project c(1).", Options::new().project(crate::Projection::Auto)),
    ] {
        assert_eq!(warnings(text, options), [""; 0], "{text}");
    }
}
