//! A stream cut into lines, within the limits on size, memory and time.

use std::cell::Cell;
use std::io::{self, Read};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::limits;
use crate::error::{Error, Result};
use crate::watch::Watch;

/// The most that is read between two checks of the limits.
const CHUNK: usize = 1 << 15;

pub type Stream<'a> = Box<dyn Read + 'a>;

/// A number of bytes that a decoder sets, and the reader of its stream counts against the memory limit.
pub type History = Rc<Cell<u64>>;

pub struct Lines<'a> {
    pub name: String,
    pub watch: &'a Watch,
    stream: Stream<'a>,
    /// `start..end` has been read from the stream and not yet given out.
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// Whether lines that were given out stay in the buffer.
    keep: bool,
    ended: bool,
    had_line_feed: bool,
    size: u64,
    number: u64,
    /// The most of the stream that its decoder keeps.
    pub history: History,
    /// The bytes made from the lines so far. A child that writes the stream shares the limit with them.
    pub held: Arc<AtomicU64>,
}

impl<'a> Lines<'a> {
    pub fn new(name: String, stream: Stream<'a>, watch: &'a Watch) -> Self {
        Self {
            name,
            watch,
            stream,
            buffer: Vec::new(),
            start: 0,
            end: 0,
            keep: false,
            ended: false,
            had_line_feed: false,
            size: 0,
            number: 0,
            history: History::default(),
            held: Arc::default(),
        }
    }

    /// The next line that is not blank, without the blanks at its start and without its line feed.
    #[inline]
    pub fn next(&mut self) -> Result<Option<&[u8]>> {
        Ok(self.numbered()?.map(|(_, line)| line))
    }

    /// [`Self::next`] with the number of the line, from 1.
    #[inline]
    pub fn numbered(&mut self) -> Result<Option<(u64, &[u8])>> {
        let mut searched = 0;
        loop {
            let feed = memchr::memchr(b'\n', &self.buffer[self.start + searched..self.end]);
            let stop = feed.map_or(self.end, |offset| self.start + searched + offset);
            if stop - self.start > limits::LINE {
                self.number += 1;
                return Err(
                    self.error(format!("the line is longer than the limit of {} MiB", limits::LINE >> 20))
                );
            }
            if feed.is_none() && !self.ended {
                searched = self.end - self.start;
                // What is parsed from a line takes up to four times its size.
                self.afford(4 * searched)?;
                self.fill()?;
                continue;
            }
            if self.start == self.end {
                return Ok(None);
            }
            let first = stop - self.buffer[self.start..stop].trim_ascii_start().len();
            (self.start, searched) = (self.end.min(stop + 1), 0);
            self.number += 1;
            if first < stop {
                self.had_line_feed = feed.is_some();
                return Ok(Some((self.number, &self.buffer[first..stop])));
            }
        }
    }

    /// Whether the last line that is not blank, of those given out, ended in a line feed.
    pub fn had_line_feed(&self) -> bool {
        self.had_line_feed
    }

    /// Lets `look` read the first lines, then starts again.
    pub fn peek<T>(&mut self, look: impl FnOnce(&mut Self) -> T) -> T {
        debug_assert_eq!(self.size, 0);
        self.keep = true;
        let seen = look(self);
        (self.keep, self.start, self.number) = (false, 0, 0);
        seen
    }

    /// All that has not been given out.
    pub fn into_text(mut self) -> Result<Vec<u8>> {
        while !self.ended {
            self.fill()?;
        }
        self.buffer.truncate(self.end);
        self.buffer.drain(..self.start);
        self.buffer.shrink_to_fit();
        Ok(self.buffer)
    }

    /// Reads on without keeping anything, since a checksum comes last.
    pub fn skip_rest(&mut self) -> Result<()> {
        while !self.ended {
            self.start = self.end;
            self.fill()?;
        }
        Ok(())
    }

    #[inline(never)]
    fn fill(&mut self) -> Result<()> {
        self.watch.check()?;
        if !self.keep && self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        if self.buffer.len() < self.end + CHUNK / 2 {
            self.buffer.resize(self.end + CHUNK, 0);
        }
        self.afford(0)?;
        let room = self.end..self.buffer.len().min(self.end + CHUNK);
        let len = self
            .stream
            .read(&mut self.buffer[room])
            .map_err(|error| explain(error, &self.name, self.watch))?;
        self.end += len;
        self.size += len as u64;
        self.ended = len == 0;
        if self.size > limits::SIZE {
            let cause = format!("the unpacked input is larger than the limit of {} GiB", limits::SIZE >> 30);
            return Err(Error::input(&self.name, None, cause));
        }
        Ok(())
    }

    /// Notes that the caller now holds `bytes` in all, and fails if they do not fit the memory limit.
    #[inline]
    pub fn hold(&self, bytes: usize) -> Result<()> {
        self.held.store(bytes as u64, Relaxed);
        self.afford(0)
    }

    /// Fails if `bytes` more do not fit.
    #[inline]
    pub fn afford(&self, bytes: usize) -> Result<()> {
        limits::afford(self.taken() + bytes, &self.name, self.watch)
    }

    /// The bytes that still fit.
    #[inline]
    pub fn room(&self) -> usize {
        self.watch.memory.map_or(usize::MAX, |limit| limit.saturating_sub(self.taken() as u64) as usize)
    }

    #[inline]
    fn taken(&self) -> usize {
        // A decoder's window doubles as it fills, so a short file takes little whatever window it declares.
        self.buffer.len() + (self.held.load(Relaxed) + self.history.get().min(2 * self.size)) as usize
    }

    /// An error in the line that was given out last.
    #[cold]
    pub fn error(&self, cause: impl Into<String>) -> Error {
        Error::input(&self.name, Some(self.number.max(1)), cause)
    }
}

/// What an error of the stream `name` stands for.
pub fn explain(error: io::Error, name: &str, watch: &Watch) -> Error {
    // A decoder may have wrapped the watch's error beyond recognition.
    watch.check().err().unwrap_or_else(|| match error.downcast() {
        Ok(error) => error,
        Err(error) if error.kind() == io::ErrorKind::OutOfMemory => limits::out_of_memory(name),
        Err(error) => Error::input(name, None, format!("cannot be read: {error}")),
    })
}
