//! `infer`, and `sample` on programs with probabilities.

use serde_json::json;

use crate::run::{Folder, pipe};

const ALARM: &str = "0.1::burglary. 0.2::quake.\n0.9::alarm :- burglary.\n0.3::alarm :- quake.\nevidence(alarm).\n\
                     query(burglary). query(quake).\n";

/// The exact results, on one line.
#[track_caller]
fn exact(program: &str, flags: &str) -> String {
    let text = pipe(program, &format!("infer --exact {flags}")).text();
    text.lines()
        .filter(|line| !line.starts_with('%'))
        .flat_map(str::split_whitespace)
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn the_syntax_has_problogs_meaning() {
    for (program, expected) in [
        ("1/3::a. 2.5e-1::b. .5::c. 0::d. 1::e. query(a;b;c;d;e).", "a: 1/3 b: 1/4 c: 1/2 d: 0 e: 1"),
        ("0.5::a. 0.5::a. b. 0.5::b. query(a). query(b). query(\\+a).", "a: 3/4 b: 1 \\+a: 1/4"),
        ("i(1..3). 0.5::a :- i(_). 0.5::b :- (i(1) ; i(2)). query(a). query(b).", "a: 7/8 b: 1/2"),
        ("0.5::p(1..2). q :- p(1), p(2). query(q).", "q: 1/4"),
        ("0.2::a; 0.3::b; 0.1::a. c :- a, b. query(a). query(c).", "a: 3/10 c: 0"),
        ("0.3::a. 0.5::b :- a. 0.5::a :- b. query(b).", "b: 3/20"),
        ("r('N G',0.25). P::o(G) :- r(G,P). query(o( 'N G' )).", "o('N G'): 1/4"),
        ("P::h(N) :- between(1,4,N), P is 1/(N+1), N mod 3 =:= 1. query(h(_)).", "h(1): 1/2 h(4): 1/5"),
        ("w(0.5). v(Y) :- w(X), Y is X*X. P::a :- v(Z), Z < 0.3, P is 1-Z. query(a).", "a: 3/4"),
        ("0.8::a. 0.5::\\+a. query(a).", "a: 2/5"),
        ("0.5::p(1;2). a :- \\+p(X). b :- \\+ (p(1), p(2)). query(a). query(b).", "a: 1/4 b: 3/4"),
        ("0.5::p(1..3). 0.5::a :- #count { X : p(X) } >= 2. query(a).", "a: 1/4"),
        ("0.5::-a. 0.5::a. query(-a).", "-a: 1/3"),
        ("0.5::p(1..2). q :- p(_). evidence(q). evidence(p(X),false) :- X = 2. query(p(1)).", "p(1): 1"),
        ("#const r = 0.25. r::a. b :- a. #show b/0. #show f(1) : not a.", "b: 1/4 f(1): 3/4"),
        ("0.5::a. { b } :- a. query(b).", "b: 1/3"),
    ] {
        let sorted = |text: &str| {
            let words: Vec<&str> = text.split(' ').collect();
            let mut pairs: Vec<String> = words.chunks(2).map(|pair| pair.join(" ")).collect();
            pairs.sort();
            pairs
        };
        assert_eq!(sorted(&exact(program, "")), sorted(expected), "{program}");
    }
}

#[test]
fn flags_ask_and_observe() {
    assert_eq!(exact(ALARM, "--evidence '\\+ quake' --query burglary"), "burglary: 1");
    assert_eq!(
        exact("r::p(2;10;1).", "-c r=0.1 --query p/1 --query 'p( 7 )'"),
        "p(1): 1/10 p(2): 1/10 p(10): 1/10 p(7): 0"
    );
    assert_eq!(exact("0.5::-a. 0.5::b :- -a.", "--evidence -a --query b"), "b: 1/2");
    assert_eq!(exact("0.3::a. 0.4::b. c :- a. c :- b. evidence(c).", "--mpe"), "a: 0 b: 1");
    pipe(ALARM, "infer --evidence alarn").fails(2, "did you mean `alarm`?");
    pipe(ALARM, "infer --query 'p(X)'").fails(2, "not a ground atom");
    pipe(ALARM, "infer --mpe --credal").fails(2, "cannot be used with");
    pipe(ALARM, "infer --algorithm search").fails(2, "does not work with");
}

#[test]
fn json_has_each_kind_of_value() {
    let json = |program, flags| pipe(program, &format!("infer --json {flags}")).exits(0).json();
    let coin = "0.1::a. 0.25::b. evidence(a). query(b).";
    assert_eq!(json(coin, ""), json!({"probabilities": {"b": 0.25}, "log10_evidence": -1.0}));
    assert_eq!(
        json(coin, "--mpe"),
        json!({"probabilities": {"b": 0}, "probability": 0.075, "log10_evidence": -1.0})
    );
    let fractions = json(coin, "--exact");
    assert_eq!([&fractions["fractions"]["b"], &fractions["evidence"]], ["1/4", "1/10"]);
    let bounds = json("0.1::a. { b; c } :- a. evidence(c). query(b).", "--credal");
    assert_eq!(bounds, json!({"probabilities": {"b": [0.0, 1.0]}, "log10_evidence": [null, -1.0]}));
    assert_eq!(
        json("0.1::a(1..400). evidence(a(_)).", "")["log10_evidence"].as_f64().map(f64::round),
        Some(-400.0)
    );
}

#[test]
fn errors_name_the_users_file_and_line() {
    let deep = format!("p({}1{}).", "f(".repeat(200), ")".repeat(200));
    for (clause, cause) in [
        ("1.5::a.", "not between 0 and 1"),
        ("0.6::a; 0.6::b.", "add up to 1.2"),
        ("P::a :- P = 2.", "not between 0 and 1"),
        ("P::a :- P = x.", "`x` is not a number"),
        ("0,5::a.", "unexpected `,`"),
        ("0.5::a(X).", "gives values to `X`"),
        ("0.5::a :- p([1]).", "lists work only in ProbLog's dialect, but `#include` at main.pl:2"),
        ("a :- findall(X,p(X),Y).", "findall/3"),
        ("0.5::a 0.5::b.", "each head"),
        ("a :- b c.", "syntax error"),
        ("a(X) :- X is 1/0.", "division by zero"),
        ("evidence(z,maybe).", "`true` or `false`"),
        ("evidence(z) :- z.", "facts alone"),
        ("evidence(nothing).", "probability 0"),
        (&deep, "limit of 100"),
    ] {
        let folder = Folder::new()
            .with("main.pl", "0.5::y.\n#include \"part.pl\".\nquery(y).\n")
            .with("part.pl", format!("0.5::z :-\n  \\+y. /* a\ncomment */\n{clause}\n"));
        let outcome = folder.run("infer main.pl");
        assert!(outcome.err.contains("part.pl:4: ") && !outcome.err.contains("_t'"), "{clause}: {outcome:?}");
        outcome.fails(65, cause);
    }
    pipe("0.4::a. b :- a. evidence(a). evidence(\\+b).", "infer").fails(65, "probability 0");
    pipe("0.4::a. :- a. query(a).", "infer --credal").fails(65, "in every world");
}

#[test]
fn only_an_unstratified_program_gets_a_warning() {
    assert_eq!(pipe("0.5::a. b :- \\+a. 0.5::c. :- a, c. query(b).", "infer").exits(0).err, "");
    assert!(
        pipe("0.5::a. b :- a, \\+c. c :- \\+b. query(b).", "infer").exits(0).err.contains("not stratified")
    );
}

#[test]
fn files_are_read_however_they_were_saved() {
    let marked = format!("\u{feff}% é\n{ALARM}").replace('\n', "\r\n");
    let wide: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let legacy = [b"% \xe9\n", ALARM.as_bytes()].concat();
    for content in [marked.into_bytes(), wide, legacy, ALARM.replace('\n', "\r").into_bytes()] {
        let text = Folder::new().with("a.pl", content).run("infer a.pl --exact").text();
        assert!(text.starts_with("burglary: 151/241\n"), "{text}");
    }
}

#[test]
fn other_commands_point_to_infer() {
    for command in ["count", "marginals", "solve"] {
        let outcome = pipe("a.\n0.3::b.", command);
        assert!(outcome.err.contains("<stdin>:2: ") && outcome.err.contains("treeasp infer"), "{outcome:?}");
        outcome.exits(65);
    }
    assert_eq!(pipe("{ a(\"::\") }. % \\+ b\nquery(a).", "count").text(), "2\n");
}

#[test]
fn samples_follow_the_probabilities() {
    let program = format!("{ALARM} 0.2::call('A b'); 0.3::call(c) :- burglary.");
    let text = pipe(&program, "sample -n 4000 -V0").text();
    assert!(!text.contains("_t") && !text.contains("query") && !text.contains("call('A b') call(c)"));
    for (atom, probability) in
        [("alarm", 1.0), ("burglary", 0.6266), ("quake", 0.5021), ("call('A b')", 0.1253)]
    {
        let share = text.matches(atom).count() as f64 / 4000.0;
        assert!((share - probability).abs() < 0.03, "{atom}: {share}");
    }
    pipe(ALARM, "sample --assume 'not alarm'").fails(65, "probability 0");
    assert!(pipe("query(a).", "sample").text().contains("query(a)"));
}
