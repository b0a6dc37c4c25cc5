//! The readers as their callers see them.

mod acyclicity;
mod dialects;
mod ground;
mod language;
mod propositional;
mod saved;
mod stored;
mod weights;

use super::*;
use crate::testing::definition;

fn source(bytes: impl AsRef<[u8]>) -> Source {
    Source::Bytes { name: "in".into(), bytes: bytes.as_ref().to_vec() }
}

fn parse_within(bytes: impl AsRef<[u8]>, watch: &Watch) -> Result<Program> {
    read(&[source(bytes)], &[], None, &mut |_| {}, watch)
}

fn parse(bytes: impl AsRef<[u8]>) -> Result<Program> {
    parse_within(bytes, &Watch::default())
}

/// The program with the warnings that it draws.
fn parse_with_warnings(bytes: impl AsRef<[u8]>) -> (Program, Vec<String>) {
    let mut warnings = Vec::new();
    let program =
        read(&[source(bytes)], &[], None, &mut |text| warnings.push(text.to_owned()), &Watch::default());
    (program.unwrap_or_else(|error| panic!("{error}")), warnings)
}

/// Each answer set as its shown names, all in sorted order.
fn shown(program: Result<Program>) -> Vec<String> {
    let program = program.unwrap_or_else(|error| panic!("{error}"));
    let show = |set| {
        let holds = |output: &(_, &[_])| output.1.iter().all(|&literal| definition::holds(literal, set));
        let mut names: Vec<_> =
            program.outputs().filter(holds).map(|output| String::from_utf8_lossy(output.0)).collect();
        names.sort();
        names.join(" ")
    };
    let mut sets: Vec<_> = definition::answer_sets(&program).into_iter().map(show).collect();
    sets.sort();
    sets
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, in_file: &str, at: Option<u64>, words: &str) {
    match result {
        Err(Error::Input { file, line, cause }) if file == in_file && line == at && cause.contains(words) => {
        }
        other => panic!("expected {in_file}:{at:?}: {words}, found {other:?}"),
    }
}
