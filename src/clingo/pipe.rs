//! Reading from something that may block, without ceasing to look at the limits.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread::JoinHandle;
use std::time::Duration;

use crate::error::Result;

/// How long a wait lasts before the limits are checked again.
pub(super) const PATIENCE: Duration = Duration::from_millis(10);

/// A thread does the blocking, at most a megabyte ahead. Once the pipe is dropped, the thread ends with
/// its next read.
pub(crate) struct Pipe {
    chunks: Receiver<io::Result<Vec<u8>>>,
    chunk: Cursor<Vec<u8>>,
    thread: Option<JoinHandle<()>>,
}

impl Pipe {
    /// `open` runs in the thread, since opening a named pipe blocks too.
    pub fn new<R: Read>(open: impl FnOnce() -> io::Result<R> + Send + 'static) -> io::Result<Self> {
        let (sender, chunks) = sync_channel(16);
        let thread = std::thread::Builder::new().spawn(move || {
            let copied = open().and_then(|mut reader| {
                let mut buffer = vec![0; 1 << 16];
                loop {
                    match reader.read(&mut buffer) {
                        Ok(len) if len > 0 && sender.send(Ok(buffer[..len].to_vec())).is_ok() => {}
                        Ok(_) => return Ok(()),
                        Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                        Err(error) => return Err(error),
                    }
                }
            });
            if let Err(error) = copied {
                // Fails only if nobody reads any more.
                let _ = sender.send(Err(error));
            }
        })?;
        Ok(Self { chunks, chunk: Cursor::default(), thread: Some(thread) })
    }

    /// As [`Read::read`]. An error of `check` ends the wait and comes back inside the `io::Error`.
    pub fn read(&mut self, buffer: &mut [u8], mut check: impl FnMut() -> Result<()>) -> io::Result<usize> {
        while self.chunk.position() == self.chunk.get_ref().len() as u64 {
            check().map_err(io::Error::other)?;
            match self.chunks.recv_timeout(PATIENCE) {
                Ok(chunk) => self.chunk = Cursor::new(chunk?),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    // A panic must not pass for the end of the input.
                    if let Some(Err(panic)) = self.thread.take().map(JoinHandle::join) {
                        std::panic::resume_unwind(panic);
                    }
                    return Ok(0);
                }
            }
        }
        self.chunk.read(buffer)
    }
}
