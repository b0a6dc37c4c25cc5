//! What the targets in `fuzz/` run: a parser on any bytes, and checks of what it accepts.

use super::lines::Lines;
use super::{Source, aspif, dimacs, format::Format, language, problog, smodels};
use crate::clasp::Aspif;
use crate::error::{Error, Result};
pub use crate::infer::prolog::fuzz::prolog;
use crate::program::Program;
use crate::watch::Watch;

fn watch() -> Watch {
    Watch { memory: Some(1 << 20), ..Watch::default() }
}

fn source(bytes: &[u8]) -> Source {
    Source::Bytes { name: "fuzz".into(), bytes: bytes.to_vec() }
}

fn parse(read: impl Fn(&mut Lines<'_>) -> Result<Program>, bytes: &[u8], watch: &Watch) -> Result<Program> {
    read(&mut Lines::new("fuzz".into(), Box::new(bytes), watch))
}

/// A program comes back unchanged from its own aspif, so its atoms are dense. An error names a line.
fn check(read: impl Fn(&mut Lines<'_>) -> Result<Program>, bytes: &[u8]) {
    match parse(read, bytes, &watch()) {
        Ok(mut program) => {
            let text = Aspif::of(&program);
            let again =
                parse(|lines| aspif::read(lines, None), &text, &Watch::default()).expect("valid aspif");
            program.cnf = None;
            assert!(program.rules().all(|rule| rule.atoms().all(|atom| atom.index() < program.atom_count())));
            // A false external leaves an atom that no statement mentions.
            assert!(again == program || again.atom_count() < program.atom_count());
        }
        Err(Error::Input { line: Some(line), .. }) => assert!((1..=bytes.len() as u64 + 1).contains(&line)),
        Err(error) => assert!(matches!(error, Error::MemoryLimit(_)), "{error:?}"),
    }
}

/// Fuzzes the reader of aspif.
pub fn aspif(bytes: &[u8]) {
    check(|lines| aspif::read(lines, None), bytes);
}

/// Fuzzes the reader of smodels.
pub fn smodels(bytes: &[u8]) {
    check(|lines| smodels::read(lines, &mut |_| {}), bytes);
}

/// Fuzzes the reader of DIMACS.
pub fn dimacs(bytes: &[u8]) {
    check(|lines| dimacs::read(lines, &mut |_| {}), bytes);
}

/// Fuzzes the reader of compiled files. The bytes get the right checksums, so that the checks behind those are met.
pub fn compiled(bytes: &[u8]) {
    use sha2::{Digest, Sha256};

    let mut sealed = bytes.to_vec();
    let seal = |part: &mut [u8]| {
        if let Some((content, sum)) = part.split_last_chunk_mut::<32>() {
            sum.copy_from_slice(&Sha256::digest(content));
        }
    };
    let mut rest = bytes.splitn(2, |&byte| byte == b'\n').nth(1).unwrap_or_default();
    if let Some(length) = super::stored::take::<usize>(&mut rest).filter(|&length| length <= rest.len()) {
        seal(&mut sealed[bytes.len() - rest.len()..][..length]);
    }
    seal(&mut sealed);
    for bytes in [bytes, &sealed] {
        match crate::Compiled::read(bytes, "fuzz", &watch()) {
            Ok(compiled) => {
                let again = compiled.to_bytes();
                assert_eq!(crate::Compiled::from_bytes(&again).expect("a valid file").to_bytes(), again);
            }
            Err(error) => assert!(matches!(error, Error::Input { .. }), "{error:?}"),
        }
    }
}

/// Fuzzes the reader of weights.
pub fn weights(bytes: &[u8]) {
    if let Ok(lines) = super::weights(&source(bytes), &watch()) {
        assert!(lines.is_sorted_by(|first, second| first.line < second.line));
    }
}

/// Fuzzes the translation of ProbLog's syntax. It keeps the lines, and an error names one.
pub fn problog(bytes: &[u8]) {
    let lines = |text: &[u8]| memchr::memchr_iter(b'\n', text).count() as u64 + 1;
    let watch = Watch { memory: Some(16 << 20), ..Watch::default() };
    match problog::Translation::new(&[("fuzz", bytes)], problog::Operators::Clingo, &[], &watch) {
        Ok(translation) => assert!(lines(translation.texts[0].as_bytes()) <= lines(bytes)),
        Err(Error::Input { line: Some(line), .. }) => assert!((1..=lines(bytes)).contains(&line)),
        Err(error) => assert!(matches!(error, Error::MemoryLimit(_)), "{error:?}"),
    }
    let text = String::from_utf8_lossy(bytes);
    if let Some(atom) = problog::spelling::ground_atom(&text) {
        _ = problog::spelling::parts(&problog::spelling::restore(&atom));
    }
}

/// Fuzzes unpacking, decoding, telling formats apart and the search for `#include`.
pub fn source_text(bytes: &[u8]) {
    let (source, watch) = (source(bytes), Watch { memory: Some(16 << 20), ..Watch::default() });
    let text = source
        .open(&watch)
        .and_then(|(mut lines, _)| Format::detect(&mut lines).and_then(|_| lines.into_text()));
    if let Ok(text) = text {
        for place in language::included_paths(&text) {
            assert_eq!([text[place.start - 1], text[place.end]], *b"\"\"");
        }
    }
}
