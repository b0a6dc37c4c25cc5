//! Where results go. One that is cut short, by a limit or a failed write, never looks whole: it is taken
//! back from a file, and elsewhere ends in a mark.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::status::Failure;

const BLOCK: usize = 1 << 16;
/// No line break comes first: the digits before it would read as a number.
const MARK: &[u8] = b"... INCOMPLETE\n";

/// The result that is being written. The process has one, which [`abandon`] must reach from any thread.
static SINK: Mutex<Option<Sink>> = Mutex::new(None);
static HAS_STARTED: AtomicBool = AtomicBool::new(false);
static IS_ABANDONED: AtomicBool = AtomicBool::new(false);

struct Sink {
    file: File,
    written: u64,
    /// Whether a part is of use, as some answer sets are and some digits are not.
    is_listing: bool,
}

impl Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).inspect(|&length| self.written += length as u64)
    }

    fn cut_short(mut self) {
        if self.written > 0 && (self.is_listing || self.take_back().is_none()) {
            _ = self.file.write_all(MARK);
        }
    }

    /// Empties a file that holds nothing else. What others wrote to it is not ours to remove.
    fn take_back(&mut self) -> Option<u64> {
        self.file.metadata().ok().filter(|file| file.is_file() && file.len() == self.written)?;
        self.file.set_len(0).and_then(|()| self.file.seek(SeekFrom::Start(0))).ok()
    }
}

/// Buffers by blocks rather than by lines. Dropped without [`Self::finish`], it counts as cut short.
pub(super) struct Output(Vec<u8>);

impl Output {
    /// Standard output, for a result that is of use only as a whole.
    pub fn whole() -> io::Result<Self> {
        Ok(Self::to(stdout()?, false))
    }

    /// Standard output, for items that are each of use.
    pub fn listing() -> io::Result<Self> {
        Ok(Self::to(stdout()?, true))
    }

    fn to(file: File, is_listing: bool) -> Self {
        HAS_STARTED.store(true, SeqCst);
        *sink() = Some(Sink { file, written: 0, is_listing });
        Self(Vec::new())
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.flush()?;
        *sink() = None;
        Ok(())
    }
}

impl Write for Output {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() >= BLOCK {
            self.flush()?;
        }
        let taken = &bytes[..bytes.len().min(BLOCK)];
        self.0.extend_from_slice(taken);
        Ok(taken.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let mut rest = &self.0[..];
        while !rest.is_empty() {
            while IS_ABANDONED.load(SeqCst) {
                std::thread::park();
            }
            match sink().as_mut().map_or(Ok(0), |sink| sink.write(rest)) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(length) => rest = &rest[length..],
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        self.0.clear();
        Ok(())
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        sink().take().into_iter().for_each(Sink::cut_short);
    }
}

fn stdout() -> io::Result<File> {
    Ok(io::stdout().as_fd().try_clone_to_owned()?.into())
}

fn sink() -> MutexGuard<'static, Option<Sink>> {
    SINK.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Writes a whole result to `file`, or to standard output.
pub(super) fn write(file: Option<&Path>, bytes: &[u8]) -> Result<(), Failure> {
    let write = |mut out: Output| out.write_all(bytes).and_then(|()| out.finish());
    match file.filter(|file| file.as_os_str() != "-") {
        Some(path) => File::create(path)
            .and_then(|file| write(Output::to(file, false)))
            .map_err(|error| Failure::Write(path.display().to_string(), error)),
        None => Ok(write(Output::whole()?)?),
    }
}

/// Writes what stands for a result that a stop has kept from starting. It works from any thread, and tells
/// whether it has: if not, the stop is the failure to report.
pub(super) fn write_instead(file: Option<&Path>, bytes: &[u8]) -> bool {
    let open = || file.filter(|file| file.as_os_str() != "-").map_or_else(stdout, File::create);
    !HAS_STARTED.load(SeqCst) && open().and_then(|mut file| file.write_all(bytes)).is_ok()
}

/// Cuts the result short from another thread, before the process ends. It may block.
pub(super) fn abandon() {
    IS_ABANDONED.store(true, SeqCst);
    sink().take().into_iter().for_each(Sink::cut_short);
}
