//! clingo's language, with the grounder that `TREEASP_CLINGO` or the path gives.

use std::path::Path;
use std::time::{Duration, Instant};

use super::saved::{gzip, utf16};
use super::*;

fn save(folder: &Path, name: &str, bytes: impl AsRef<[u8]>) -> Source {
    let path = folder.join(name);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(&path, bytes).unwrap();
    Source::Path(path)
}

fn ground(sources: &[Source], constants: &[&str]) -> Result<Program> {
    let constants: Vec<_> = constants.iter().map(|&constant| constant.into()).collect();
    read(sources, &constants, None, &mut |_| {}, &Watch::default())
}

/// The ways to save a text, of which the grounder itself reads only the first.
fn forms(text: &str) -> [Vec<u8>; 4] {
    [text.into(), format!("\u{feff}{text}").into(), utf16(text), gzip(text.as_bytes())]
}

#[test]
fn files_and_constants_combine() {
    let folder = tempfile::tempdir().unwrap();
    let rules = source("#const n = 1. q(n, X) :- p(X). #show q/2. #program other.");
    for name in ["plain.lp", "é a.lp", "a,b.lp"] {
        let sources = [rules.clone(), save(folder.path(), name, "{ p(m) }.")];
        assert_eq!(shown(ground(&sources, &["n=f(1,\"a b\")", "m = -2"])), ["", "q(f(1,\"a b\"),-2)"]);
        assert_eq!(shown(ground(&sources[1..], &[])), ["", "p(m)"]);
    }
    for constants in [&["n"][..], &["N=1"], &["n="], &["--help=1"], &["n=1", "n=2"], &["n=1)"]] {
        assert!(matches!(ground(&[source("")], constants), Err(Error::Usage(_))), "{constants:?}");
    }
}

#[test]
fn includes_are_relative_to_their_file_however_it_is_saved() {
    let folder = tempfile::tempdir().unwrap();
    let other = save(folder.path(), "other/main.lp", "#include \"part.lp\".");
    save(folder.path(), "other/part.lp", "c.");
    save(folder.path(), "sub/part.lp", "b. #include \"../main.lp\".");
    for (main, inner) in [(0, 0), (1, 0), (0, 1), (2, 3), (3, 2)] {
        let main = save(folder.path(), "main.lp", &forms("#const n = 1. #include \"sub/inner.lp\".")[main]);
        save(folder.path(), "sub/inner.lp", &forms("{ a(n) }. #include \"part.lp\".")[inner]);
        assert_eq!(shown(ground(&[main, other.clone()], &[])), ["a(1) b c", "b c"]);
    }
}

#[test]
fn messages_name_the_users_file_and_line() {
    let folder = tempfile::tempdir().unwrap();
    for form in forms("a.\nq(X) :- not p(X).") {
        let (bad, main) =
            (save(folder.path(), "bad-1.lp", form), save(folder.path(), "main.lp", "#include \"bad-1.lp\"."));
        let result = ground(&[main], &[]);
        assert_refused(result.clone(), &bad.name(), Some(2), "unsafe variables");
        assert_refused(result, &bad.name(), Some(2), &format!("{}:2:3", bad.name()));
    }
    assert_refused(parse("a.\n\nb c."), "in", Some(3), "syntax error");
    assert_refused(parse("a.\nb :-\u{a0}a."), "in", Some(2), "`\\u{a0}` in column 5");
    assert_refused(parse("a.\n#include \"none.lp\"."), "in", Some(2), "could not be opened");

    let mut warnings = Vec::new();
    read(&[source("\na :- b.")], &[], None, &mut |text| warnings.push(text.to_owned()), &Watch::default())
        .unwrap();
    assert!(
        matches!(&warnings[..], [only] if only.starts_with("in:2:") && only.contains("does not occur")),
        "{warnings:?}"
    );
}

#[test]
fn unsupported_features_are_refused_where_they_stand() {
    assert_refused(parse("% #include <incmode>.\n#include <incmode>."), "in", Some(2), "fixed horizon");
    let theory = "#theory t { term { }; &sum/0 : term, any }.\np(3 & n, \"&x\").\n{a}. :- a, not &sum { 1 }.";
    assert_refused(parse(theory), "in", Some(3), "theory atoms");
}

#[test]
fn an_empty_file_is_a_program_and_a_warning() {
    let (folder, mut warnings) = (tempfile::tempdir().unwrap(), Vec::new());
    let empty = [save(folder.path(), "empty.lp", "")];
    let program = read(&empty, &[], None, &mut |text| warnings.push(text.to_owned()), &Watch::default());
    assert_eq!(shown(program), [""]);
    assert_eq!(warnings, [format!("{}: warning: the input is empty", empty[0].name())]);
}

#[test]
fn a_failed_script_names_its_file() {
    // Whether or not this grounder has Python.
    let result = parse("#script (python)\ndef f(): return 1 / 0\n#end.\np(@f()).");
    assert!(matches!(&result, Err(Error::Input { file, line: Some(_), .. }) if file == "in"), "{result:?}");
}

#[test]
fn limits_end_an_endless_grounding() {
    let endless = "p(0). p(X+1) :- p(X).";
    let watch = Watch { deadline: Some(Instant::now() + Duration::from_millis(200)), ..Watch::default() };
    assert_eq!(parse_within(endless, &watch), Err(Error::TimeLimit));
    let watch = Watch { memory: Some(20 << 20), ..Watch::default() };
    assert!(matches!(parse_within(endless, &watch), Err(Error::MemoryLimit(_))));
}

#[cfg(unix)]
mod stand_in {
    use super::*;

    fn with(script: &str, warnings: &mut Vec<String>) -> Result<Program> {
        let command = ["sh".into(), "-c".into(), script.into()];
        read(&[source("a.")], &[], Some(&command), &mut |text| warnings.push(text.into()), &Watch::default())
    }

    #[test]
    fn a_grounder_that_fails_gives_no_program() {
        for end in [
            "exit 1",
            "kill -9 $$",
            "echo '*** ERROR: (pyclingo): stopped' >&2",
            "echo '<cmd>: error: no file' >&2",
        ] {
            assert!(with(&format!("echo asp 1 0 0; echo 0; {end}"), &mut Vec::new()).is_err(), "{end}");
        }
        assert_refused(with("echo asp 1 0 0", &mut Vec::new()), "the grounding of in", Some(1), "cut off");
        assert_refused(with("echo asp 1 0 0; yes 0", &mut Vec::new()), "in", None, "second solving step");
    }

    #[test]
    fn a_grounder_that_would_skip_main_is_refused() {
        let command = ["sh".into(), "-c".into(), "echo pyclingo version 5.8.0".into()];
        let program = source("a.\n#script (python)\ndef main(control): pass\n#end.");
        let result = read(&[program], &[], Some(&command), &mut |_| {}, &Watch::default());
        assert_refused(result, "in", Some(2), "skip the script's `main`");
    }

    #[test]
    fn endless_printing_is_cut_short() {
        let mut warnings = Vec::new();
        with("yes 123456789x | head -n 100000; echo asp 1 0 0; echo 0", &mut warnings).unwrap();
        assert!((1..20_000).contains(&warnings.len()));
    }

    #[test]
    fn a_missing_grounder_comes_with_advice() {
        let python = with("echo 'python3: No module named clingo' >&2; exit 1", &mut Vec::new());
        let absent = read(&[source("a.")], &[], Some(&["/no/clingo".into()]), &mut |_| {}, &Watch::default());
        for result in [python, absent] {
            assert!(matches!(result, Err(Error::Clingo(text)) if text.contains("pip install clingo")));
        }
    }

    #[test]
    fn no_line_after_the_header_is_skipped() {
        for lines in ["'.1 0 0 0 0' 0", "hello 0", "0 '.1 0 0 0 0'"] {
            let result = with(&format!("printf '%s\\n' 'asp 1 0 0' {lines}"), &mut Vec::new());
            assert!(matches!(result, Err(Error::Input { .. })), "{lines}");
        }
    }

    #[test]
    fn a_later_clingo_is_named() {
        for (version, is_named) in [("6.0.0", true), ("5.8.0", false)] {
            let script = format!(
                "case $0 in --version) echo clingo version {version};; *) echo bad mode >&2; exit 1;; esac"
            );
            let Err(Error::Clingo(text)) = with(&script, &mut Vec::new()) else { panic!("no failure") };
            assert_eq!((text.contains("is clingo 6.0.0"), text.contains("bad mode")), (is_named, !is_named));
        }
    }

    #[test]
    fn a_banner_becomes_warnings_and_copies_are_removed() {
        let mut warnings = Vec::new();
        with("cat \"$1\"; echo; echo \"at $1\"; echo asp 1 0 0; echo 0", &mut warnings).unwrap();
        assert_eq!(warnings[0], "a.");
        assert!(!Path::new(warnings[1].strip_prefix("at ").unwrap()).parent().unwrap().exists());
    }
}
