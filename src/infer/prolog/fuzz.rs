//! What the fuzz target of this grounder runs.

use std::time::{Duration, Instant};

use super::{Text, Wanted, ground, load};
use crate::error::Error;
use crate::infer::session::subquery;
use crate::watch::Watch;

/// Fuzzes ProbLog's dialect, from text to ground program. An error in the text names one of its lines.
pub fn prolog(bytes: &[u8]) {
    // Files with a zero byte are refused before they come here. Any program may loop.
    let bytes = &bytes[..memchr::memchr(0, bytes).unwrap_or(bytes.len())];
    let deadline = Some(Instant::now() + Duration::from_millis(500));
    let watch = Watch { memory: Some(4 << 20), deadline, ..Watch::default() };
    let nested = |program, queries: &[_], evidence| subquery(program, queries, evidence, &watch);
    let database = load(&[Text { name: "fuzz", bytes }], &watch);
    match database.and_then(|database| ground(&database, Wanted::default(), &nested, &watch)) {
        Ok(grounding) => {
            let (program, choices) = (&grounding.ground.program, &grounding.ground.choices);
            let read = choices.iter().flat_map(|choice| &choice.body).map(|literal| literal.atom());
            let mut atoms = program.rules().flat_map(|rule| rule.atoms()).chain(read);
            assert!(atoms.all(|atom| atom.index() < program.atom_count()));
            assert_eq!(grounding.ground.labels.len(), program.atom_count());
        }
        Err(refusal) => match refusal.error {
            Error::Input { file, line: Some(line), .. } if file == "fuzz" => {
                assert!((1..=memchr::memchr_iter(b'\n', bytes).count() as u64 + 1).contains(&line));
            }
            error => assert!(
                matches!(error, Error::Input { .. } | Error::MemoryLimit(_) | Error::TimeLimit),
                "{error:?}"
            ),
        },
    }
}
