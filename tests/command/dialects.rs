//! Which reading a program with probabilities gets, and what is asked of it later.

use crate::run::{Folder, command, pipe};

/// The exact results on one line, and the warnings.
#[track_caller]
fn exact(program: &str, flags: &str) -> (String, String) {
    let outcome = pipe(program, &format!("infer --exact {flags}")).exits(0);
    let results = outcome.out.lines().filter(|line| !line.starts_with('%')).flat_map(str::split_whitespace);
    (Vec::from_iter(results).join(" "), outcome.err)
}

#[test]
fn the_dialects_differ_where_the_docs_say() {
    for (program, problog, clingo) in [
        ("0.5::a. 0.5::b. q :- a ; b.", "3/4", "1/4"),
        ("0.5::n(3). q :- n(N), N/5 >= 1/2, N/5 > 0.", "1/2", "0"),
        ("0.5::n(4). q :- n(N), N^2 > 10.", "1/2", "0"),
        ("0.5::p(2-1); 0.5::p(1-0). q :- p(2-1).", "1/2", "1"),
        ("0.5::p(a). q :- p(_x).", "1/2", "0"),
        ("n(1). n(2). 0.5::p(X) :- n(X). q :- \\+p(X), n(X).", "1/4", "3/4"),
        ("0.5::q. 0.5::b. not q :- b.", "1/4", "1/3"),
    ] {
        let program = format!("{program} query(q).");
        assert_eq!(exact(&program, ""), (format!("q: {problog}"), String::new()), "{program}");
        assert_eq!(exact(&program, "--dialect clingo").0, format!("q: {clingo}"), "{program}");
        assert_eq!(exact(&format!("{program} {{ c }}."), "").0, format!("q: {clingo}"), "{program}");
    }
    pipe("{ a }. query(a).", "infer --dialect problog").fails(65, "<stdin>:1: syntax error");
    // clingo would take both goals for false atoms.
    pipe("0.5::a. q :- possible(a), \\+typo. query(q).", "infer").fails(65, "no clause defines typo/0");
    pipe("r::a.", "infer --dialect problog -c r=1").fails(2, "ProbLog's dialect has none");
    pipe("0.5::a([1]).\n#show a/1.", "infer").fails(65, "`#show` at <stdin>:2 is clingo's");
}

#[test]
fn what_only_clingo_can_ground_is_still_answered() {
    for (program, flags, expected, warning) in [
        ("0.5::n(1).\nb(X+1) :- n(X). query(b(_)).", "", "b(2): 1/2", "<stdin>:2: warning: arithmetic"),
        ("0.5::n(1). 0.5::c. b(X+1) :- n(X) ; c, X = 1. query(b(2)).", "", "b(2): 3/4", "--dialect"),
        ("0.5::n(1). b(X+1) :- n(X). query(b(_)).", "--dialect problog", "b(1+1): 1/2", ""),
        ("0.5::n(u). b(X-X) :- n(X). query(b(_)).", "", "b(u-u): 1/2", ""),
        ("0.5::n(2).\nb(X) :- X > 1, n(X). query(b(_)).", "", "b(2): 1/2", "<stdin>:2: warning: in `X1>1`"),
        ("0.5::n(2). b(X) :- X > 1, n(X). query(b(2)).", "--query b/1", "b(2): 1/2", "from the facts up"),
        ("0.5::a. q :- a, \\+typo. query(q).", "", "q: 1/2", "no clause defines typo/0, so it is false"),
        ("0.5::a(1). q :- a(X), \\+typo(X). query(q).", "", "q: 1/2", "from the facts up"),
        ("0.5::n(a). 0.5::n(b). q :- n(X), n(Y), X < Y. query(q).", "", "q: 1/4", "`a` is not a number"),
        ("0.5::a. b :- a; not c. c :- not b. query(b).", "", "b: 1/3", "means \"and\""),
        ("0.5::a. b :- a, not c. c :- not b. query(b).", "--dialect problog", "b: 1/3", "not stratified"),
        ("0.5::a. 0.5::b.\nevidence(a) :- b. query(a).", "", "a: 1", "<stdin>:2: warning: the body"),
        ("0.4::a. 0.5::b. odd :- a, b, \\+odd. query(a).", "", "a: 1/4", "not stratified"),
    ] {
        let (found, warnings) = exact(program, flags);
        assert_eq!(found, expected, "{program}");
        assert!(
            warnings.contains(warning) && warnings.is_empty() == warning.is_empty(),
            "{program}: {warnings}"
        );
    }
}

#[test]
fn atoms_that_no_query_names_can_be_asked_for() {
    let days = "0.5::day(0). 0.5::day(T) :- between(1,10,T), S is T-1, day(S). 0.1::other. query(other).";
    assert_eq!(exact(days, "--query day(2) --evidence day(1)").0, "day(2): 1/2");
    let (all, _) = exact(days, "--query day/1");
    assert!(
        all.starts_with("day(0): 1/2 day(1): 1/4 day(2): 1/8") && all.ends_with("day(10): 1/2048"),
        "{all}"
    );
    assert!(exact(&format!("{days} query(day(_))."), "--dialect clingo").0.ends_with(&all));
    pipe(days, "infer --query dax(1)").fails(2, "did you mean `day(1)`?");
    pipe(days, "infer --query day/2").fails(2, "no atom has the signature");
    assert!(pipe(days, "sample --assume day(10)").text().contains("day(9)"));
    // Where not all atoms can be listed, a sample shows the queries.
    assert_eq!(
        pipe("1.0::c(_). q([X]) :- c(X). query(q([1])).", "sample -V0").text().lines().next(),
        Some("q([1])")
    );
}

#[test]
fn problogs_dialect_needs_no_clingo_and_consults_beside_the_file() {
    let folder = Folder::new()
        .with("a.pl", ":- consult(b), ['b.pl'].\nquery(rain).")
        .with("b.pl", ":- [a].\n0.3::rain.");
    let mut elsewhere = command(&std::env::temp_dir(), "infer --exact");
    let output =
        elsewhere.arg(folder.path("a.pl")).env("PATH", "").env_remove("TREEASP_CLINGO").output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stdout), "rain: 3/10\n", "{output:?}");
    folder.with("b.pl", "\nrain :- 1 < x.").run("infer a.pl").fails(65, "b.pl:2: in `1<x`");
}

#[test]
fn other_tools_are_named() {
    for (program, cause) in [
        ("0.3:rain. query(rain).", "write `0.3::rain`"),
        ("0.3:rain. #show rain/0.", "write `0.3::rain`"),
        ("{ storm }. outage:0.5 :- storm.", "cplint's"),
        ("{ a }.\n:~ a. [\"1.5\"@0]", "plingo's"),
        ("[0.2,0.4]::a.", "dPASP's"),
        ("0.2::a. #query(a).", "dPASP's"),
        ("map 0.4::a.", "PASTA's"),
    ] {
        pipe(program, "infer").fails(65, cause);
    }
    assert_eq!(exact("a:0.5; b:1/4 :- c. c:0.5. query(a). query(b).", "").0, "a: 1/4 b: 1/8");
}

#[test]
fn clingos_integers_do_not_wrap() {
    let run = |rule: &str| {
        pipe(&format!("0.5::n(70000). m(45000). big(1700000000). {{ c }}.\n{rule} query(q)."), "infer")
    };
    for rule in [
        "q :- n(X), m(Y), Z is X*Y, Z > 5.",
        "q :- big(X), M is max(X,1650000000), M > 5.",
        "q :- big(X), X mod 1800000000 > 5.",
        "q :- n(X), m(Y), m(X*Y).",
        "q. p(X+X) :- big(X).",
        "q. 0.5::p(0-X-X) :- big(X).",
        "q. { p(X**2) : n(X) }.",
        "q :- #sum { X*X : n(X) } > 5.",
        "q :- S = #sum { X : n(X) }, S*S > 5.",
        "q. :~ n(X). [X*X]",
        "#const k = 65536*65536. q :- k = 0.",
    ] {
        run(rule).fails(65, "<stdin>:2: an integer is beyond the grounder's 32 bits");
    }
    for rule in [
        "q :- n(X), m(Y), Y*Y < 2147483647, X*(0-X/X) < 0, 0*X = 0.",
        "q :- n(_), big(X), 0-X-447483648 < 0, (0-2)**31 < 0.",
        "q :- n(_). p(Y) :- big(X), Y = X*X, X < 5.",
        "q :- n(X+1), |X-1|*2 > (1..3)*2, f(-X,(X,)) != -a.",
    ] {
        assert_eq!(run(rule).text().lines().next(), Some("q: 0.5"), "{rule}");
    }
}

#[test]
fn many_answers_are_worked_out_from_few_worlds() {
    let program = "1/4::d(I,0); 1/4::d(I,1); 1/4::d(I,2); 1/4::d(I,3).\n\
                   s(A,B,C,E) :- d(0,A), d(1,B), d(2,C), d(3,D), E is A+D. evidence(\\+d(0,0)). query(s(_,_,_,_)).";
    let json = pipe(program, "infer --exact --json").exits(0).json();
    let fractions = json["fractions"].as_object().unwrap();
    assert_eq!(fractions.len(), 256);
    assert!(
        fractions.iter().all(|(atom, value)| value == if atom.starts_with("s(0") { "0" } else { "1/192" })
    );
}
