//! gzip, bzip2, xz and zstd. A file may hold several members, as `cat` and parallel packers write them.

use std::io::{self, BufRead, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::limits;
use super::lines::{History, Stream};

#[derive(Clone, Copy, Debug)]
pub enum Packing {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Packing {
    pub fn detect(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            // With the mark of a block or of the end, since `BZh1` alone is a variable.
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', b'&', ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    /// The most unpacked bytes that the decoder keeps for the member that starts with `head`.
    pub fn history(self, head: &[u8]) -> u64 {
        match self {
            Self::Gzip => 32 << 10,
            Self::Bzip2 => 4 << 20,
            // The last filter of a block is LZMA2, with one byte for the size of its dictionary.
            Self::Xz => {
                let block = head.get(12).and_then(|&size| head.get(14..12 + 4 * usize::from(size)));
                let filter = block.and_then(|block| block.windows(3).rfind(|bytes| bytes[..2] == [0x21, 1]));
                filter.map_or(0, |bytes| (2 | u64::from(bytes[2] & 1)) << (bytes[2].min(40) / 2 + 11))
            }
            // A frame of one segment keeps everything. The decoder's ring is up to twice the window.
            Self::Zstd => match *head {
                [0x28, _, _, _, flags, window, ..] if flags & 0x20 == 0 => 2 << (10 + (window >> 3)),
                [0x28, ..] => u64::MAX,
                _ => 0,
            },
        }
    }

    /// Raises `history` to what the decoder of each member keeps.
    pub fn unpack(self, packed: Stream<'_>, history: History) -> Stream<'_> {
        let packed = Packed { stream: packed, buffer: vec![0; Packed::BUFFER], start: 0, end: 0 };
        Box::new(Members { packing: self, state: Some(State::Between(packed)), history })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
        }
    }
}

/// The packed bytes, buffered so that the header of a member can be looked at before it is read.
struct Packed<'a> {
    stream: Stream<'a>,
    /// `start..end` has not been given out.
    buffer: Vec<u8>,
    start: usize,
    end: usize,
}

impl Packed<'_> {
    const BUFFER: usize = 1 << 15;
    /// Enough for the header of an xz stream and the longest header of its first block.
    const HEADER: usize = 12 + 1024;

    /// The start of the next member, past any zeros with which tapes and `dd` fill a block. Empty at the end.
    fn next_header(&mut self) -> io::Result<&[u8]> {
        while let zeros @ 1.. = self.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
            self.consume(zeros);
        }
        if self.end - self.start < Self::HEADER {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            while self.end < Self::HEADER
                && let len @ 1.. = self.stream.read(&mut self.buffer[self.end..])?
            {
                self.end += len;
            }
        }
        Ok(&self.buffer[self.start..self.end])
    }
}

impl BufRead for Packed<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.start == self.end {
            (self.start, self.end) = (0, self.stream.read(&mut self.buffer)?);
        }
        Ok(&self.buffer[self.start..self.end])
    }

    fn consume(&mut self, len: usize) {
        self.start += len;
    }
}

impl Read for Packed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}

/// Unpacks one member after another.
struct Members<'a> {
    packing: Packing,
    /// `None` after an error.
    state: Option<State<'a>>,
    history: History,
}

enum State<'a> {
    Between(Packed<'a>),
    Gzip(Box<GzDecoder<Packed<'a>>>),
    Bzip2(BzDecoder<Packed<'a>>),
    Xz(Box<XzReader<Packed<'a>>>),
    Zstd(Box<ZstdFrame<'a>>),
}

impl<'a> Members<'a> {
    fn unpack(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let mut state = self.state.take().ok_or(io::ErrorKind::InvalidData)?;
            let (len, is_done) = match &mut state {
                State::Between(packed) => (0, packed.next_header()?.is_empty()),
                State::Gzip(decoder) => (decoder.read(buffer)?, false),
                State::Bzip2(decoder) => (decoder.read(buffer)?, false),
                State::Xz(decoder) => (decoder.read(buffer)?, false),
                State::Zstd(decoder) => (decoder.read(buffer)?, false),
            };
            if len > 0 || is_done || buffer.is_empty() {
                self.state = Some(state);
                return Ok(len);
            }
            self.state = Some(match state {
                State::Between(packed) => self.start_member(packed)?,
                State::Gzip(decoder) => State::Between(decoder.into_inner()),
                State::Bzip2(decoder) => State::Between(decoder.into_inner()),
                State::Xz(decoder) => State::Between(decoder.into_inner()),
                State::Zstd(decoder) => State::Between(decoder.packed),
            });
        }
    }

    fn start_member(&self, mut packed: Packed<'a>) -> io::Result<State<'a>> {
        self.history.set(self.history.get().max(self.packing.history(packed.next_header()?)));
        Ok(match self.packing {
            Packing::Gzip => State::Gzip(Box::new(GzDecoder::new(packed))),
            Packing::Bzip2 => State::Bzip2(BzDecoder::new(packed)),
            Packing::Xz => {
                // The decoder counts its own state, which takes less than a mebibyte.
                let kibibytes = (limits::WINDOW >> 10) as u32 + 1024;
                State::Xz(Box::new(XzReader::new_mem_limit(packed, false, kibibytes)))
            }
            Packing::Zstd => ZstdFrame::start(packed)?,
        })
    }
}

impl Read for Members<'_> {
    /// Puts a decoder's errors into words.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let format = self.packing.name();
        self.unpack(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::OutOfMemory => io::Error::other(format!(
                "the {format} window is larger than the limit of {} MiB; unpack the file first",
                limits::WINDOW >> 20
            )),
            _ => io::Error::other(format!("the {format} data is damaged or cut off ({error})")),
        })
    }
}

/// One frame. The crate's own reader leaves the checksum to its caller.
struct ZstdFrame<'a> {
    packed: Packed<'a>,
    frame: FrameDecoder,
}

impl<'a> ZstdFrame<'a> {
    /// Passes over a skippable frame, and starts any other.
    fn start(mut packed: Packed<'a>) -> io::Result<State<'a>> {
        let mut frame = FrameDecoder::new();
        frame.set_max_window_size(limits::WINDOW);
        match frame.reset(&mut packed) {
            Ok(()) => Ok(State::Zstd(Box::new(Self { packed, frame }))),
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length, ..
            })) => {
                if io::copy(&mut packed.by_ref().take(length.into()), &mut io::sink())? < length.into() {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
                Ok(State::Between(packed))
            }
            Err(FrameDecoderError::WindowSizeTooBig { .. }) => Err(io::ErrorKind::OutOfMemory.into()),
            Err(error) => Err(io::Error::other(error)),
        }
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.frame.can_collect() == 0 && !self.frame.is_finished() {
            self.frame
                .decode_blocks(&mut self.packed, BlockDecodingStrategy::UptoBlocks(1))
                .map_err(io::Error::other)?;
        }
        if self.frame.can_collect() > 0 {
            return self.frame.read(buffer);
        }
        match self.frame.get_checksum_from_data() {
            Some(sum) if Some(sum) != self.frame.get_calculated_checksum() => {
                Err(io::Error::other("wrong checksum"))
            }
            _ => Ok(0),
        }
    }
}
