//! Files in clingo's language, and how they reach the grounder.
//!
//! The grounder reads the user's own files where it can. It cannot read standard input a second time, nor
//! packed files, byte-order marks or UTF-16. If any file is like that, all of them are copied to a temporary
//! folder, line for line, with each `#include` pointing at its copy.

use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use memchr::memmem;
use rustc_hash::FxHashMap;
use tempfile::TempDir;

use super::limits;
use super::source::{Source, mend_line_ends};
use crate::error::{Error, Result};
use crate::watch::Watch;

struct File {
    name: String,
    path: Option<PathBuf>,
    text: Vec<u8>,
    /// Whether the user named it, rather than an `#include`.
    named: bool,
    /// The place of each included path in `text`, and the file that it leads to.
    includes: Vec<(Range<usize>, usize)>,
}

#[derive(Default)]
pub struct Files {
    files: Vec<File>,
    by_path: FxHashMap<PathBuf, usize>,
    bytes: usize,
    needs_copies: bool,
    copies: Option<TempDir>,
}

impl Files {
    /// Adds a source with its text. `verbatim` tells whether its path holds just these bytes.
    pub fn add(&mut self, source: &Source, text: Vec<u8>, verbatim: bool, watch: &Watch) -> Result<()> {
        let path = if let Source::Path(path) = source { Some(path) } else { None };
        let index = match path.and_then(|path| self.known(path)) {
            Some(index) => index,
            None => self.push(source, text, verbatim, watch)?,
        };
        self.files[index].named = true;
        self.needs_copies |= !path.is_some_and(|path| is_plain_argument(path));
        Ok(())
    }

    fn known(&self, path: &Path) -> Option<usize> {
        self.by_path.get(&path.canonicalize().ok()?).copied()
    }

    fn push(&mut self, source: &Source, mut text: Vec<u8>, verbatim: bool, watch: &Watch) -> Result<usize> {
        let name = source.name();
        if let Some(place) = memchr::memchr(0, &text) {
            return Err(Error::input(
                &name,
                Some(line_of(&text, place)),
                "a zero byte: the file is damaged or is not text",
            ));
        }
        // To the grounder, a comment would go on past a lone carriage return.
        self.needs_copies |= mend_line_ends(&mut text) || !verbatim;
        self.bytes += text.len();
        limits::afford(self.bytes, &name, watch)?;
        let path = if let Source::Path(path) = source { Some(path.clone()) } else { None };
        if let Some(path) = path.as_ref().and_then(|path| path.canonicalize().ok()) {
            self.by_path.insert(path, self.files.len());
        }
        self.files.push(File { name, path, text, named: false, includes: Vec::new() });
        Ok(self.files.len() - 1)
    }

    /// Loads included files. As for the grounder, the working directory comes first, then the including
    /// file's, then `CLINGOPATH`. What is not found there is left to the grounder.
    pub fn follow_includes(&mut self, watch: &Watch) -> Result<()> {
        let search_path = std::env::var_os("CLINGOPATH").unwrap_or_default();
        let mut next = 0;
        while let Some(file) = self.files.get(next) {
            let folder =
                file.path.as_deref().unwrap_or(Path::new(&file.name)).parent().unwrap_or(Path::new(""));
            let find = |place: Range<usize>| {
                let written = str::from_utf8(&file.text[place.clone()])
                    .ok()?
                    .replace("\\\"", "\"")
                    .replace("\\\\", "\\");
                let path = [PathBuf::new(), folder.to_owned()]
                    .into_iter()
                    .chain(std::env::split_paths(&search_path))
                    .map(|folder| folder.join(&written))
                    .find(|path| path.exists())?;
                path.is_file().then_some((place, path))
            };
            let found: Vec<_> = included_paths(&file.text).into_iter().filter_map(find).collect();
            self.files[next].includes.clear();
            for (place, path) in found {
                let index = match self.known(&path) {
                    Some(index) => index,
                    None => {
                        let source = Source::Path(path);
                        let (lines, verbatim) = source.open(watch)?;
                        lines.hold(self.bytes)?;
                        self.push(&source, lines.into_text()?, verbatim, watch)?
                    }
                };
                self.files[next].includes.push((place, index));
            }
            next += 1;
        }
        Ok(())
    }

    /// The paths to give to the grounder. Copies last as long as `self`.
    pub fn arguments(&mut self, watch: &Watch) -> Result<Vec<PathBuf>> {
        self.follow_includes(watch)?;
        if self.needs_copies {
            let fail = |error| {
                Error::Clingo(format!(
                    "cannot copy the input for the grounder: {error}; set TMPDIR to a folder with room"
                ))
            };
            self.copies = Some(tempfile::Builder::new().prefix("treeasp-").tempdir().map_err(fail)?);
            for (index, file) in self.files.iter().enumerate() {
                watch.check()?;
                self.copy(file, &self.path(index)).map_err(fail)?;
            }
        }
        Ok((0..self.files.len())
            .filter(|&index| self.files[index].named)
            .map(|index| self.path(index))
            .collect())
    }

    fn copy(&self, file: &File, path: &Path) -> std::io::Result<()> {
        let mut copy = std::fs::File::create(path)?;
        let mut written = 0;
        for (place, index) in &file.includes {
            copy.write_all(&file.text[written..place.start])?;
            copy.write_all(
                self.path(*index).to_string_lossy().replace('\\', "\\\\").replace('"', "\\\"").as_bytes(),
            )?;
            written = place.end;
        }
        copy.write_all(&file.text[written..])
    }

    /// Where the grounder finds a file.
    fn path(&self, index: usize) -> PathBuf {
        match &self.copies {
            Some(folder) => folder.path().join(format!("{index}.lp")),
            None => self.files[index].path.clone().expect("a source with no path is copied"),
        }
    }

    /// The grounder's messages, with the user's names in place of those of the copies.
    pub fn rename(&self, messages: &str) -> String {
        let mut messages = messages.to_owned();
        if self.copies.is_some() {
            for (index, file) in self.files.iter().enumerate() {
                messages = messages.replace(&*self.path(index).to_string_lossy(), &file.name);
            }
        }
        messages
    }

    /// The name and the text of each file.
    pub fn texts(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.files.iter().map(|file| (&file.name[..], &file.text[..]))
    }

    /// The same files with other texts.
    pub fn with_texts(&self, texts: impl IntoIterator<Item = Vec<u8>>) -> Self {
        let file = |(old, text): (&File, _)| File {
            name: old.name.clone(),
            path: old.path.clone(),
            text,
            named: old.named,
            includes: Vec::new(),
        };
        let files: Vec<File> = self.files.iter().zip(texts).map(file).collect();
        let bytes = self.bytes + files.iter().map(|file| file.text.len()).sum::<usize>();
        Self { files, by_path: self.by_path.clone(), bytes, needs_copies: true, copies: None }
    }

    /// The names of the files that the user gave.
    pub fn names(&self) -> String {
        self.files.iter().filter(|file| file.named).map(|file| &file.name[..]).collect::<Vec<_>>().join(", ")
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// File and line of the first mark of which `is_sought` holds. It gets the text before and from the mark.
    pub fn locate(&self, is_sought: impl Fn(&[u8], &[u8]) -> bool) -> Option<(&str, u64)> {
        self.files.iter().find_map(|file| {
            let place =
                marks(&file.text).find(|&place| is_sought(&file.text[..place], &file.text[place..]))?;
            Some((&file.name[..], line_of(&file.text, place)))
        })
    }

    pub fn mention(&self, word: &[u8]) -> bool {
        self.files.iter().any(|file| memmem::find(&file.text, word).is_some())
    }

    /// A line of the file with this name.
    pub fn line(&self, name: &str, line: u64) -> Option<&[u8]> {
        let file = self.files.iter().find(|file| file.name == name)?;
        file.text.split(|&byte| byte == b'\n').nth(line.checked_sub(1)? as usize)
    }
}

/// Whether the grounder takes `path` as a file, and finds the same there as we did. It reads `-x` as an
/// option, `5` as a number of answer sets and `a,b` as a list, and its `/dev/stdin` is not ours.
fn is_plain_argument(path: &Path) -> bool {
    path.to_str().is_some_and(|text| {
        !text.starts_with(['-', '+', ' '])
            && !["/dev/", "/proc/"].iter().any(|folder| text.starts_with(folder))
            && !text.bytes().all(|byte| byte.is_ascii_digit())
            && !text.contains([',', '"', '[', ']', '\n'])
    })
}

fn line_of(text: &[u8], place: usize) -> u64 {
    memchr::memchr_iter(b'\n', &text[..place]).count() as u64 + 1
}

/// The places of the paths in `#include "path".`
pub(super) fn included_paths(text: &[u8]) -> Vec<Range<usize>> {
    if memmem::find(text, b"#include").is_none() {
        return Vec::new();
    }
    let path = |place: usize| {
        let rest = after_include(&text[place..])?;
        let start = text.len() - rest.len();
        Some(start + 1..start + string_len(rest)? - 1)
    };
    marks(text).filter_map(path).collect()
}

/// If `text` starts with `#include`, the text from what it includes.
pub(super) fn after_include(text: &[u8]) -> Option<&[u8]> {
    let mut rest = text.strip_prefix(b"#include")?.trim_ascii_start();
    while rest.starts_with(b"%") {
        rest = rest[comment_len(rest)..].trim_ascii_start();
    }
    Some(rest)
}

/// The places of `#` and `&` outside comments, strings and the code of scripts.
fn marks(text: &[u8]) -> impl Iterator<Item = usize> {
    let mut next = 0;
    std::iter::from_fn(move || {
        loop {
            let place = next + text[next..].iter().position(|byte| b"%\"#&".contains(byte))?;
            let rest = &text[place..];
            next = place
                + match rest[0] {
                    b'%' => comment_len(rest),
                    b'"' => string_len(rest).unwrap_or(1),
                    _ if rest.starts_with(b"#script") => memmem::find(rest, b"#end").unwrap_or(rest.len()),
                    _ => 1,
                };
            if matches!(rest[0], b'#' | b'&') {
                return Some(place);
            }
        }
    })
}

/// The length of the comment at the start. Block comments nest, and line comments count inside them.
fn comment_len(text: &[u8]) -> usize {
    let (mut len, mut depth) = (0, 0);
    loop {
        match &text[len..] {
            [] => return len,
            [b'%', b'*', ..] => (len, depth) = (len + 2, depth + 1),
            [b'*', b'%', ..] => (len, depth) = (len + 2, depth - 1),
            rest @ [b'%', ..] => len += memchr::memchr(b'\n', rest).unwrap_or(rest.len()),
            _ => len += 1,
        }
        if depth == 0 {
            return len;
        }
    }
}

/// The length of the string at the start, with its quotes.
fn string_len(text: &[u8]) -> Option<usize> {
    let mut rest = text.strip_prefix(b"\"")?;
    loop {
        rest = match rest {
            [] | [b'\n', ..] => return None,
            [b'"', tail @ ..] => return Some(text.len() - tail.len()),
            [b'\\', _, tail @ ..] | [_, tail @ ..] => tail,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn includes_are_found_only_in_code() {
        let text = r##"#include "a". % #include "no".
            %* %* *% #include "no". % *%
            *% p("#include \"no\"", "%"). #include %**% "b\"c". #include <incmode>.
            #script (python) #include "no" % "
            #end. #include"d"."##;
        let paths: Vec<_> = included_paths(text.as_bytes()).into_iter().map(|place| &text[place]).collect();
        assert_eq!(paths, ["a", "b\\\"c", "d"]);
    }
}
