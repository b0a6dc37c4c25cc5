//! `learn`, `decide` and `infer --map`.

use serde_json::json;

use crate::run::{Folder, Outcome, pipe};

fn learn(model: &str, examples: impl AsRef<[u8]>, flags: &str) -> Outcome {
    Folder::new().with("model.pl", model).with("rows", examples).run(&format!("learn model.pl rows {flags}"))
}

/// The fitted program.
#[track_caller]
fn fitted(model: &str, examples: impl AsRef<[u8]>) -> String {
    learn(model, examples, "").text().split("\n% Log-likelihood").next().unwrap().to_owned()
}

const LINKS: &str = "t(_)::link(X,2) :- node(X). % tied\nnode(1). node(3).";

#[test]
fn examples_are_read_as_people_save_them() {
    for examples in [
        "link(1,2),link(3,2)\n1,0\n,0\n0,\n",
        "\u{feff}\"link(1,2)\",\"link(3, 2)\"\r\nTRUE,FALSE\r\nNA,FALSE\r\n,\r\nFALSE,NA",
        ",\"link(1,2)\",\"link(3,2)\"\n0,1.0,0.0\n1,,0.0\n2,0.0,\n",
        "sep=;\nLinks, as measured.;\n\nlink(1,2);link(3,2)\n1,0;0,0\n;0\nlink(1,2);link(3,2)\n0;\n",
        "# exported\nlink(1,2)\tlink(3,2)\t\nyes\tno\t\n?\tno\t\nno\t?\t\n",
        "link(1,2)  link(3,2)\n1  0\n-  0\n0  -\n",
        "evidence(link(1,2),true).\nevidence(link(3,2),false).\n-----\nevidence(\\+link(3,2)).\n---\n% last\n\
         evidence(link(1,2), false). evidence(link(3,2),none).\n---\n",
    ] {
        assert_eq!(
            fitted(LINKS, examples),
            "0.25::link(X,2) :- node(X). % tied\nnode(1). node(3).",
            "{examples}"
        );
    }
}

#[test]
fn the_forms_of_a_parameter_are_fitted() {
    for (model, examples, expected) in [
        (
            "t(0)::a.t(1/2)::b :- a. t(_)::c.",
            "a,b,c\n1,1,0\n1,0,0\n0,0,0\n0,0,0",
            "0.5::a. 0.5::b :- a. 0.0::c.",
        ),
        ("t(_)::a; t(_)::b; 0.2::c.", "a,b\n1,0\n0,1\n0,1\n0,1\n0,0", "0.2::a; 0.6::b; 0.2::c."),
        ("t(_)::a; t(_)::b.", "a\n1\n0\n0\n0", "0.25::a; 0.75::b."),
        ("t(_)::a; t(_)::b.", "a,b\n1,0\n0,1\n0,0\n0,0", "0.25::a; 0.25::b."),
        ("a. t(_)::\\+a.", "a\n1\n0\n0\n0", "a. 0.75::\\+a."),
        (
            "n(2). n(10).\nt(_,X)::p(X) :-\n n(X).",
            "p(2),p(10)\n1,1\n0,1",
            "n(2). n(10).\n0.5::p(2) :-\n n(2).\n1.0::p(10) :-\n n(10).",
        ),
        (
            "0.5::c(x); 0.5::c('Y z'). t(_,C)::u; t(_,C)::v :- c(C).",
            "c(x),u\n1,1\n1,0\n0,0",
            "0.5::c(x); 0.5::c('Y z'). 0.0::u; 1.0::v :- c('Y z').\n0.5::u; 0.5::v :- c(x).",
        ),
        // What only Prolog's order of goals can ground, with answers that depend on the call.
        (
            "t(_,X)::p(X) :- nonvar(X).",
            "p(a),p([b])\n1,1\n0,1",
            "1.0::p([b]) :- nonvar([b]).\n0.5::p(a) :- nonvar(a).",
        ),
        // Of the worlds that the constraint leaves, two thirds have `a`.
        ("t(_)::a. 0.5::b. :- not a, not b.", "a\n1\n1\n0", "0.5::a. 0.5::b. :- not a, not b."),
    ] {
        assert_eq!(fitted(model, examples), expected);
    }
}

#[test]
fn parameters_come_as_json_in_the_order_of_the_file() {
    let outcome = learn("t(_)::a.\n\nt(0.3)::p(X, 1) :- q(X).\nq(1).", "a\n1\n0", "--json").exits(0);
    let parameters = json!([
        {"line": 1, "head": "a", "probability": 0.5},
        {"line": 3, "head": "p(X,1)", "probability": 0.3},
    ]);
    assert_eq!(outcome.json()["parameters"], parameters);
    assert!((outcome.json()["log_likelihood"].as_f64().unwrap() - 0.25f64.ln()).abs() < 1e-12);
    assert!(outcome.err.contains("model.pl:3: warning: no example bears on the probability of `p(X,1)`"));
}

#[test]
fn examples_about_different_things_get_circuits_of_their_own() {
    let mut model = "t(_)::ill(X) :- n(X). 0.5::cough(X) :- ill(X).".to_owned();
    model.extend((0..80).map(|person| format!(" n({person}).")));
    let examples = (0..80).map(|person| format!("evidence(cough({person}),{}).\n---\n", person % 5 == 0));
    assert!(fitted(&model, String::from_iter(examples)).starts_with("0.4::ill(X)"));
}

#[test]
fn faults_of_learning_name_their_line() {
    let model = "t(_)::a. t(_)::c.\nt(_)::b :- a.";
    let conflict = "is impossible under any probabilities: no world has `a` false and `b` true";
    for (model, examples, message) in [
        (model, "a,c,b\n1,1,1\n\n0,1,1\n0,0,0", &format!("rows:4: example 2 {conflict}")[..]),
        (model, "evidence(a,false). evidence(b).", &format!("rows:1: example 1 {conflict}")),
        (model, "a,b\n1,2", "rows:2: `2` in the column `b`"),
        (model, "a,b,c\n1,0,0\n1,0\n", "rows:3: this row has 2 cells"),
        (model, "a,B\n1,0", "rows:1: column 2 is headed `B`"),
        (model, "a,bb\n1,0", "rows:1: "),
        (model, "a,b\n", "no example in this file observes anything"),
        (model, "evidence(a).\n---\nb :- a.", "rows:3: an example has only facts"),
        ("0.5::a.", "a\n1", "nothing to learn"),
        ("\nt(2)::a.", "a\n1", "model.pl:2: `t(…)` starts with `_` or a number from 0 to 1"),
        ("t(_,X)::a.", "a\n1", "model.pl:1: `X` in `t(…)` occurs in neither"),
        ("t(\n_)::a.\nb :- (.", "a\n1", "model.pl:3: "),
    ] {
        learn(model, examples, "").fails(65, message);
    }
    pipe(model, "learn").fails(2, "MODEL EXAMPLES");
}

const UMBRELLA: &str = "0.3::rain. 0.5::wind.\n?::umbrella. ?::raincoat.\nbroken :- umbrella, rain, wind.\n\
    dry :- rain, raincoat. dry :- rain, umbrella, \\+broken. dry :- \\+rain.\n\
    utility(broken,-40). utility(raincoat,-20). utility(umbrella,-2). utility(dry,60).";

#[test]
fn decisions_are_printed() {
    assert_eq!(pipe(UMBRELLA, "decide").text(), "umbrella: 1\nraincoat: 0\n% Expected utility: 43\n");
    let expected =
        json!({"decisions": {"umbrella": false, "raincoat": true}, "utility": 40.0, "fraction": "40"});
    assert_eq!(pipe(UMBRELLA, "decide --json --exact --evidence rain").json(), expected);
}

#[test]
fn the_forms_of_a_decision_are_taken() {
    for (program, expected) in [
        ("?::a; ?::b; ?::c. utility(a,-3). utility(b,-1.5). utility(c,-2).", "a: 0 b: 1 c: 0 -1.5"),
        ("?::a. ?::idle. 0.1::b :- a. utility(b,10). utility(a,-1).", "a: 0 idle: 0 0"),
        ("0.5::c. ?::a :- c. utility(\\+a,-4). utility(not(c),1).", "a: 1 -1.5"),
        ("?::p(X) :- nonvar(X). g :- p(1), \\+p(2). utility(g,3).", "p(1): 1 p(2): 0 3"),
        ("?::a. ?::b. :- a, b. utility(a,1). utility(b,2).", "a: 0 b: 1 2"),
        ("n(1). n(2). ?::p(X) :- n(X). utility(p(X), 2*X-3) :- n(X).", "p(1): 0 p(2): 1 1"),
    ] {
        let text = pipe(program, "decide").text().replace("% Expected utility:", "");
        assert_eq!(Vec::from_iter(text.split_whitespace()).join(" "), expected);
    }
    for (program, message) in [
        ("0.5::a. utility(a,1).", "nothing to decide"),
        ("?::a.", "nothing to gain"),
        ("\n?::a; 0.5::b. utility(a,1).", "<stdin>:2: either all heads"),
        ("?::a. 0.5::b. utility(a,1) :- b.", "must follow from facts"),
        ("?::a. b :- \\+a. evidence(a). evidence(b). utility(a,1).", "no decisions make the evidence"),
    ] {
        pipe(program, "decide").fails(65, message);
    }
}

#[test]
fn map_sums_out_what_mpe_sets() {
    let program = "0.5::flu. 0.8::dust. 0.45::viral. 0.55::allergic. evidence(cough). query(flu).\n\
                   cough :- flu, \\+dust. cough :- flu, dust, viral. cough :- \\+flu, dust, allergic.";
    let found = pipe(program, "infer --map --json").json();
    assert_eq!((&found["probabilities"], &found["probability"]), (&json!({"flu": 1}), &json!(0.28)));
    assert_eq!(pipe(program, "infer --mpe --json").json()["probabilities"], json!({"flu": 0}));
}
