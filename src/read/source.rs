//! Where input comes from, and its way to UTF-8 text with line feeds.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::PathBuf;

use super::lines::{History, Lines, Stream, explain};
use super::{limits, unpack};
use crate::clingo::Pipe;
use crate::error::{Error, Result};
use crate::watch::Watch;

#[derive(Clone, Debug)]
pub(crate) enum Source {
    Path(PathBuf),
    Stdin,
    Bytes { name: String, bytes: Vec<u8> },
}

const BOM: &[u8] = b"\xef\xbb\xbf";

impl Source {
    /// What messages call it.
    pub fn name(&self) -> String {
        match self {
            Self::Path(path) => path.display().to_string(),
            Self::Stdin => "<stdin>".into(),
            Self::Bytes { name, .. } => name.clone(),
        }
    }

    /// The text, and whether it is a regular file that holds just these bytes.
    pub(super) fn open<'a>(&'a self, watch: &'a Watch) -> Result<(Lines<'a>, bool)> {
        let name = self.name();
        let fail = |error| explain(error, &name, watch);
        let (stream, regular) = self.raw(watch).map_err(fail)?;
        let (mut head, mut stream) = split_head(stream).map_err(fail)?;
        let packing = unpack::Packing::detect(&head);
        let history = History::default();
        if let Some(packing) = packing {
            let packed = Box::new(Cursor::new(head).chain(stream));
            (head, stream) = split_head(packing.unpack(packed, history.clone())).map_err(fail)?;
        }
        let wide = Wide::detect(&head);
        if wide.is_none() && head.contains(&0) && !head.starts_with(super::stored::COMPILED) {
            return Err(Error::input(&name, None, not_text(&head)));
        }
        let marked = head.starts_with(BOM);
        while head.starts_with(BOM) {
            head.drain(..BOM.len());
        }
        let returns_only = head.contains(&b'\r') && !head.contains(&b'\n');
        let mut lines = Lines::new(name.clone(), Box::new(Cursor::new(head).chain(stream)), watch);
        lines.history = history;
        if wide.is_none() && !returns_only {
            return Ok((lines, regular && packing.is_none() && !marked));
        }
        let mut text = lines.into_text()?;
        if let Some(wide) = wide {
            limits::afford(text.len() * 5 / 2, &name, watch)?;
            text = wide.decode(&text, &name, watch)?;
        }
        mend_line_ends(&mut text);
        let history = text.len() as u64;
        let lines = Lines::new(name, Box::new(Cursor::new(text)), watch);
        lines.history.set(history);
        Ok((lines, false))
    }

    fn raw<'a>(&'a self, watch: &'a Watch) -> io::Result<(Stream<'a>, bool)> {
        let piped = |mut pipe: Pipe| -> (Stream<'a>, bool) {
            (Box::new(Reading(move |buffer: &mut [u8]| pipe.read(buffer, || watch.check()))), false)
        };
        Ok(match self {
            Self::Bytes { bytes, .. } => (Box::new(&bytes[..]), false),
            Self::Stdin => piped(Pipe::new(|| Ok(io::stdin()))?),
            Self::Path(path) if path.metadata()?.is_file() => {
                let mut file = File::open(path)?;
                // A decoder may read for long without giving anything.
                let read = move |buffer: &mut [u8]| {
                    watch.check().map_err(io::Error::other).and_then(|()| file.read(buffer))
                };
                (Box::new(Reading(read)), true)
            }
            Self::Path(path) => {
                let path = path.clone();
                piped(Pipe::new(|| File::open(path))?)
            }
        })
    }
}

struct Reading<F>(F);

impl<F: FnMut(&mut [u8]) -> io::Result<usize>> Read for Reading<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0(buffer)
    }
}

/// The first bytes and the rest.
fn split_head(mut stream: Stream<'_>) -> io::Result<(Vec<u8>, Stream<'_>)> {
    const HEAD: usize = 4096;
    let mut head = Vec::with_capacity(HEAD);
    let len = stream.by_ref().take(HEAD as u64).read_to_end(&mut head)?;
    // A terminal tells its end only once.
    Ok((head, if len < HEAD { Box::new(io::empty()) } else { stream }))
}

fn not_text(head: &[u8]) -> &'static str {
    if head.starts_with(b"PK\x03\x04") || head.starts_with(b"\xd0\xcf\x11\xe0") {
        "this is a zip archive or an office document; unpack it, or save it as text or CSV"
    } else if head.get(257..262) == Some(b"ustar") {
        "this is a tar archive; unpack it and name the files in it"
    } else {
        "this is neither text nor text packed with gzip, bzip2, xz or zstd"
    }
}

/// Makes a line feed of each carriage return that ends a line by itself. Tells whether there was one.
pub(super) fn mend_line_ends(text: &mut [u8]) -> bool {
    let (mut next, mut mended) = (0, false);
    while let Some(offset) = memchr::memchr(b'\r', &text[next..]) {
        next += offset + 1;
        if text.get(next) != Some(&b'\n') {
            (text[next - 1], mended) = (b'\n', true);
        }
    }
    mended
}

/// UTF-16 or UTF-32.
#[derive(Clone, Copy)]
struct Wide {
    width: usize,
    big_endian: bool,
}

impl Wide {
    /// By the byte-order mark, or by the zero bytes of a start in ASCII.
    fn detect(head: &[u8]) -> Option<Self> {
        let (width, big_endian) = match head {
            [0xff, 0xfe, 0, 0, ..] | [1..=0x7f, 0, 0, 0, 1..=0x7f, 0, 0, 0, ..] => (4, false),
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0x7f, 0, 0, 0, 1..=0x7f, ..] => (4, true),
            [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => (2, false),
            [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => (2, true),
            _ => return None,
        };
        Some(Self { width, big_endian })
    }

    fn decode(self, bytes: &[u8], name: &str, watch: &Watch) -> Result<Vec<u8>> {
        let shift = |unit: u32, &byte: &u8| unit << 8 | u32::from(byte);
        let units = bytes.chunks_exact(self.width).map(|unit| {
            if self.big_endian { unit.iter().fold(0, shift) } else { unit.iter().rev().fold(0, shift) }
        });
        let characters: Box<dyn Iterator<Item = Option<char>>> = match self.width {
            2 => Box::new(char::decode_utf16(units.map(|unit| unit as u16)).map(Result::ok)),
            _ => Box::new(units.map(char::from_u32)),
        };
        let cut_off = (!bytes.len().is_multiple_of(self.width)).then_some(None);
        let mut text = String::new();
        for (step, character) in characters.chain(cut_off).enumerate() {
            watch.tick(step)?;
            match character {
                Some('\u{feff}') if text.is_empty() => {}
                Some(character) => text.push(character),
                None => {
                    let line = text.matches('\n').count() as u64 + 1;
                    let cause = format!(
                        "the file starts as UTF-{}, but is not here; save it as UTF-8",
                        self.width * 8
                    );
                    return Err(Error::input(name, Some(line), cause));
                }
            }
        }
        Ok(text.into_bytes())
    }
}
