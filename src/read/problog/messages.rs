//! The grounder's messages about a translation, reworded for the text that the user wrote.

use super::spelling::{self, MADE_UP, MADE_UP_VARIABLE};
use crate::error::Error;

fn mentions_made_up(text: &str) -> bool {
    text.contains(MADE_UP) || text.contains(MADE_UP_VARIABLE)
}

/// Lines are the user's, but columns and echoed rules are not.
pub fn error(error: Error) -> Error {
    let Error::Input { file, line, cause } = error else { return error };
    let is_next_error = |text: &&str| text.contains(": error: ");
    let first: Vec<&str> = cause.lines().take_while(|text| !is_next_error(text)).collect();
    let cause = if cause.starts_with("unsafe variables") {
        let mut names: Vec<&str> = (first.iter())
            .filter_map(|text| text.split_once("note: '")?.1.strip_suffix("' is unsafe"))
            .map(|name| name.strip_prefix("_T'u").unwrap_or(name))
            .map(|name| if name.starts_with('#') || mentions_made_up(name) { "_" } else { name })
            .collect();
        names.sort_unstable();
        names.dedup();
        if names.len() > 1 {
            names.retain(|&name| name != "_");
        }
        format!(
            "nothing in the body gives values to `{}` (unsafe). Programs are grounded from the facts up, so a \
             caller cannot bind a variable: add an atom that lists its values",
            names.join("`, `")
        )
    } else {
        let lines = first.iter().map(|text| spelling::restore(text)).filter(|text| !mentions_made_up(text));
        lines.collect::<Vec<_>>().join("\n")
    };
    Error::Input { file, line, cause }
}

/// The warning without its columns, unless it is about a made-up atom.
pub fn warning(text: &str) -> Option<String> {
    let text = spelling::restore(text);
    let without_columns = || {
        let start = [": info: ", ": warning: "].iter().find_map(|mark| text.find(mark))?;
        let (place, message) = text.split_at(start);
        let (from, _) = place.rsplit_once('-')?;
        Some(format!("{}{message}", from.rsplit_once(':')?.0))
    };
    (!mentions_made_up(&text)).then(|| without_columns().unwrap_or_else(|| text.to_string()))
}
