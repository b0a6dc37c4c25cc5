//! What a `#script` may do to a grounding, and how that is kept from changing the count.
//!
//! A script shares the grounder's standard output, where a printed `1 0 0 0 0` would be a rule. So a *prologue*
//! in the script's language runs first, and sends all that scripts print to standard error.

use std::io::{self, Write};
use std::path::Path;

use memchr::memmem;
use tempfile::NamedTempFile;

use super::language::Files;
use crate::clingo::Clingo;
use crate::error::{Error, Result};
use crate::watch::Watch;

/// What a `main` may do to clingo's answer sets, and a grounder accepts without a trace in its output.
const BEYOND_GROUNDING: [&str; 11] = [
    "register_propagator",
    "add_clause",
    "add_nogood",
    "remove_minimize",
    "replace_project",
    "remove_project",
    "solve.project",
    "enum_mode",
    "opt_mode",
    "supp_models",
    "no_ufs_check",
];

/// A temporary file with the prologue of one language.
pub struct Prologue {
    file: NamedTempFile,
    /// The user's file that has the first script in that language.
    stands_for: String,
}

impl Prologue {
    /// One for each language that `files` use.
    pub fn all(files: &Files) -> Result<Vec<Self>> {
        let python = format!("exec(r'''{}''', {{}})", include_str!("../clingo/aside.py"));
        let prologues = [("python", &python[..]), ("lua", include_str!("../clingo/aside.lua"))];
        let written = prologues.into_iter().filter_map(|(language, code)| {
            let (name, line) = files.locate(|_, rest| language_of(rest) == Some(language.as_bytes()))?;
            Some(Self::write(language, code, name, line))
        });
        written.collect::<io::Result<_>>().map_err(|error| {
            Error::Clingo(format!(
                "cannot write a file for the grounder: {error}; set TMPDIR to a folder with room"
            ))
        })
    }

    /// It starts on the `line` of the user's script, so that a grounder without the language blames that line.
    fn write(language: &str, code: &str, name: &str, line: u64) -> io::Result<Self> {
        let mut file = tempfile::Builder::new().prefix("treeasp-").suffix(".lp").tempfile()?;
        let blank_lines = "\n".repeat(line as usize - 1);
        file.write_all(format!("{blank_lines}#script ({language})\n{code}\n#end.\n").as_bytes())?;
        Ok(Self { file, stands_for: name.to_owned() })
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// The grounder's messages, with the user's file in place of this one.
    pub fn rename(&self, messages: &str) -> String {
        messages.replace(&*self.path().to_string_lossy(), &self.stands_for)
    }
}

/// The language of the script that starts here.
fn language_of(rest: &[u8]) -> Option<&[u8]> {
    let rest = rest.strip_prefix(b"#script")?.trim_ascii_start().strip_prefix(b"(")?;
    Some(rest[..memchr::memchr(b')', rest)?].trim_ascii())
}

/// File and line of the first script.
pub fn first(files: &Files) -> Option<(&str, u64)> {
    files.locate(|_, rest| rest.starts_with(b"#script"))
}

/// `messages` with a blank line before each of the grounder's, which may follow a print in the same line.
pub fn set_messages_apart(messages: &str, files: &Files) -> String {
    let mut apart = String::new();
    for line in messages.split_inclusive('\n') {
        let is_message = [": error: ", ": warning: ", ": info: "].iter().any(|kind| line.contains(kind));
        let places =
            files.texts().filter(|_| is_message).filter_map(|(name, _)| line.find(&format!("{name}:")));
        match places.chain(line.find("*** ERROR: (")).min() {
            Some(start) => apart.extend([&line[..start], "\n\n", &line[start..]]),
            None => apart.push_str(line),
        }
    }
    apart
}

/// Refuses a script's `main` if the ground program would not tell what it does.
pub fn check_main(files: &Files, clingo: &Clingo, watch: &Watch) -> Result<()> {
    let Some((file, line)) = files.locate(|_, rest| script_says(rest, "main")) else { return Ok(()) };
    for words in BEYOND_GROUNDING {
        if let Some((file, line)) = files.locate(|_, rest| script_says(rest, words)) {
            let cause = format!(
                "a script with a `main` cannot use `{words}`: propagators, clauses added while solving and \
                 changes to projection, enumeration, optimization or the semantics are no part of the ground program"
            );
            return Err(Error::input(file, Some(line), cause));
        }
    }
    if clingo.skips_main(watch)? {
        let cause = "this grounder would skip the script's `main`; set TREEASP_CLINGO to `python -m clingo` \
                     itself rather than to a wrapper around it";
        return Err(Error::input(file, Some(line), cause));
    }
    Ok(())
}

/// Whether a script starts here that holds `words`, and not just as part of a longer name.
fn script_says(rest: &[u8], words: &str) -> bool {
    let Some(code) = rest.strip_prefix(b"#script") else { return false };
    let code = &code[..memmem::find(code, b"#end").unwrap_or(code.len())];
    let is_letter =
        |byte: Option<&u8>| byte.is_some_and(|&byte| byte.is_ascii_alphanumeric() || byte == b'_');
    memmem::find_iter(code, words)
        .any(|place| !is_letter(code[..place].last()) && !is_letter(code.get(place + words.len())))
}
