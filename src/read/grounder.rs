//! Runs the user's grounder, parses its aspif while it comes, and turns its messages into ours.

use std::ffi::OsString;

use super::aspif;
use super::language::{Files, after_include};
use super::lines::Lines;
use super::scripts::{self, Prologue};
use super::tokens::quote;
use crate::clingo::{Child, Clingo, Exit, Role};
use crate::error::{Error, Result};
use crate::program::Program;
use crate::watch::Watch;

const INCMODE: &str = "#include <incmode> (multi-shot solving) is not supported. To count at a fixed horizon h, \
    remove it and the #program lines, add `t(1..h).`, write T for t with `t(T)` in the body of each step rule, \
    write h for t in the check rules, replace the external by the fact `query(h).`, and run with `-c h=10`";

/// How many bytes of what stands before the ground program are passed on.
const PRINTED: usize = 1 << 17;

pub fn ground(
    mut files: Files,
    constants: &[String],
    given: Option<&[OsString]>,
    warn: &mut dyn FnMut(&str),
    watch: &Watch,
) -> Result<Program> {
    check_constants(constants)?;
    let clingo = Clingo::find(Role::Grounder, given).ok_or_else(|| Role::Grounder.missing())?;
    let paths = files.arguments(watch)?;
    // Grounders differ on this: one fails, one never ends, and one grounds only the base.
    if files.mention(b"incmode")
        && let Some((file, line)) = files.locate(includes_incmode)
    {
        return Err(Error::input(file, Some(line), INCMODE));
    }
    let (has_scripts, mut prologues) = (files.mention(b"#script"), [Vec::new(), Vec::new()]);
    if has_scripts {
        scripts::check_main(&files, &clingo, watch)?;
        prologues = [Prologue::all(&files)?, Prologue::all(&files)?];
    }
    // What is included from a pipe, say, only the grounder sees.
    let mut command = clingo.grounder(has_scripts || files.mention(b"#include"));
    for constant in constants {
        command.args(["-c", constant.trim()]);
    }
    // A copy at each end runs first in whichever order a grounder reads its files.
    let [first, last] = prologues.each_ref().map(|copies| copies.iter().map(Prologue::path));
    command.args(first).args(paths).args(last);

    let memory = watch.memory.map(|memory| memory.saturating_sub(files.bytes() as u64));
    let watch = &Watch { memory, ..watch.clone() };
    let mut child = Child::start(command, None, watch)?;
    let mut room = PRINTED;
    let mut printed = |line: &[u8]| {
        if room > 0 {
            warn(String::from_utf8_lossy(&line[..line.len().min(room)]).trim_end());
            room = room.saturating_sub(line.len());
        }
    };
    let name = format!("the grounding of {}", files.names());
    let held = child.beside();
    let mut lines = Lines::new(name, Box::new(&mut child), watch);
    lines.held = held;
    let parsed = aspif::read(&mut lines, Some(&mut printed));
    drop(lines);
    if let Err(error) = &parsed {
        let Error::Input { cause, .. } = error else { return parsed };
        if let Some(refusal) = unsupported(cause, &files) {
            return Err(refusal);
        }
        if cause.contains("the limit of") {
            return parsed;
        }
    }

    // Output that does not parse is most often explained by the grounder's own error.
    let mut exit = child.finish()?;
    exit.messages = prologues
        .iter()
        .flatten()
        .fold(files.rename(&exit.messages), |text, prologue| prologue.rename(&text));
    if has_scripts {
        exit.messages = scripts::set_messages_apart(&exit.messages, &files);
    }
    if exit.lacks_module() {
        return Err(Role::Grounder.missing());
    }
    if !exit.status.success() || exit.reports_error() {
        return Err(match failure(&exit, constants, &files) {
            error @ (Error::Clingo(_) | Error::Input { line: None, .. }) => {
                clingo.check_version(watch).err().unwrap_or(error)
            }
            error => error,
        });
    }
    exit.messages.split("\n\n").map(str::trim).filter(|message| !message.is_empty()).for_each(warn);
    if let Err(Error::Input { cause, .. }) = &parsed
        && cause == aspif::CUT_OFF
        && let Some((file, line)) = scripts::first(&files)
    {
        return Err(Error::input(file, Some(line), "the script's `main` must call `solve` once"));
    }
    if parsed.is_err() {
        clingo.check_version(watch)?;
    }
    parsed.map_err(|error| match (error, scripts::first(&files)) {
        (error @ Error::Input { .. }, Some((file, line))) => {
            let advice = "if a script writes to standard output, have it write to standard error";
            Error::input(file, Some(line), format!("the ground program is damaged; {advice}\n{error}"))
        }
        (error, _) => error,
    })
}

fn check_constants(constants: &[String]) -> Result<()> {
    let mut names = rustc_hash::FxHashSet::default();
    for constant in constants {
        let (name, term) = constant.split_once('=').unwrap_or_default();
        let name = name.trim();
        let is_name = name
            .trim_start_matches(['_', '\''])
            .starts_with(|first: char| first.is_ascii_lowercase())
            && name.chars().all(|character| character.is_ascii_alphanumeric() || "_'".contains(character));
        if !is_name || term.trim().is_empty() || term.contains(['\0', '\n']) {
            let cause = "a constant is set as name=term, with a name that starts in lower case";
            return Err(Error::Usage(format!("{cause}; found {}", quote(constant))));
        }
        if !names.insert(name) {
            return Err(Error::Usage(format!("the constant {name} is set twice")));
        }
    }
    Ok(())
}

/// If `cause` is a feature that we refuse, the error at its first use in the user's files.
fn unsupported(cause: &str, files: &Files) -> Option<Error> {
    let place = match cause {
        aspif::THEORY => files.locate(is_theory_atom),
        aspif::STEP => scripts::first(files),
        _ => return None,
    };
    Some(match place {
        Some((file, line)) => Error::input(file, Some(line), cause),
        None => Error::input(&files.names(), None, cause),
    })
}

fn includes_incmode(_: &[u8], rest: &[u8]) -> bool {
    let name = after_include(rest).and_then(|rest| rest.strip_prefix(b"<"));
    name.is_some_and(|name| name.trim_ascii_start().starts_with(b"incmode"))
}

/// `&name` is a theory atom, unless it is a bitwise "and" after a term or is declared as `&name/arity`.
fn is_theory_atom(before: &[u8], rest: &[u8]) -> bool {
    let is_letter = |byte: &u8| byte.is_ascii_alphanumeric() || b"_'".contains(byte);
    let Some(name) = rest.strip_prefix(b"&").map(<[u8]>::trim_ascii_start) else { return false };
    let len = name.iter().take_while(|byte| is_letter(byte)).count();
    let line = before.rsplit(|&byte| byte == b'\n').next().unwrap_or_default().trim_ascii_end();
    let follows_term =
        line.last().is_some_and(|last| is_letter(last) || *last == b')') && !line.ends_with(b"not");
    len > 0 && !follows_term && !name[len..].trim_ascii_start().starts_with(b"/")
}

/// The grounder's first error as ours, followed by its other errors.
fn failure(exit: &Exit, constants: &[String], files: &Files) -> Error {
    let blocks = exit.messages.split("\n\n").map(|block| block.trim_matches('\n'));
    let is_error = |block: &&str| block.lines().next().is_some_and(|first| first.contains(": error: "));
    let errors: Vec<&str> = blocks.filter(is_error).collect();
    let Some((place, first)) = errors.first().and_then(|error| error.split_once(": error: ")) else {
        return exit.failure("failed");
    };
    // An error in a script comes after `*** ERROR: (gringo): `.
    let place = place
        .strip_prefix("*** ERROR")
        .and_then(|rest| rest.split_once("): "))
        .map_or(place, |parts| parts.1);
    if let Some(constant) =
        constants.iter().find(|constant| place.starts_with(&format!("<{}>", constant.trim())))
    {
        let cause = first.lines().next().unwrap_or_default();
        return Error::Usage(format!("the constant {} cannot be set: {cause}", quote(constant)));
    }
    let Some((file, line, column)) = split_place(place) else {
        let script = scripts::first(files).filter(|_| place.starts_with('<'));
        return match script {
            Some((file, line)) => Error::input(file, Some(line), printable(first)),
            None => Error::input(&files.names(), None, printable(first)),
        };
    };
    let odd_byte = files
        .line(file, line)
        .and_then(|text| text.get(column.checked_sub(1)?..))
        .filter(|rest| rest.first().is_some_and(|byte| !byte.is_ascii()));
    if first.starts_with("lexer error")
        && let Some(rest) = odd_byte
    {
        // The grounder reports each byte of the character by itself.
        let character =
            String::from_utf8_lossy(&rest[..rest.len().min(4)]).chars().next().unwrap_or_default();
        let cause = format!(
            "{} in column {column} is not ASCII, and may stand only in strings and comments",
            quote(character.to_string())
        );
        return Error::input(file, Some(line), cause);
    }
    let cause = std::iter::once(first).chain(errors[1..].iter().copied()).collect::<Vec<_>>().join("\n");
    Error::input(file, Some(line), printable(&cause))
}

/// File, line and column of `file:line:column`, `file:line:column-column` or `file:line:column-line:column`.
fn split_place(place: &str) -> Option<(&str, u64, usize)> {
    let is_end = |end: &str| {
        end.bytes().all(|byte| byte.is_ascii_digit() || byte == b':') && end.split(':').count() <= 2
    };
    let start = place.rsplit_once('-').filter(|(_, end)| is_end(end)).map_or(place, |(start, _)| start);
    let (rest, column) = start.rsplit_once(':')?;
    let (file, line) = rest.rsplit_once(':')?;
    Some((file, line.parse().ok()?, column.parse().ok()?))
}

/// `text` without the control characters that the grounder echoes from bad input.
fn printable(text: &str) -> String {
    text.replace(|character: char| character.is_control() && character != '\n', "\u{fffd}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn places_have_three_forms() {
        for range in ["3:7", "3:7-9", "3:7-4:1"] {
            for file in ["a.lp", "C:\\my-2:x", "run-1"] {
                assert_eq!(split_place(&format!("{file}:{range}")), Some((file, 3, 7)));
            }
        }
        assert_eq!(split_place("<cmd>"), None);
    }
}
