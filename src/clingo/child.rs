//! A child process that is held to the limits of the run, and killed when dropped.
//!
//! The child stays in our process group, so that whatever stops or kills the group reaches it too.

use std::io::{self, Read, Write};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::guard::Guard;
use super::pipe::{PATIENCE, Pipe};
use crate::error::{Error, Result};
use crate::watch::Watch;

/// How many bytes of the child's standard error are kept from its start, and again from its end.
const KEPT: usize = 1 << 16;

/// A running child. Reading it gives its standard output.
pub(crate) struct Child {
    process: Process,
    output: Pipe,
    messages: Option<JoinHandle<Vec<u8>>>,
}

/// How a child ended.
pub(crate) struct Exit {
    name: String,
    pub status: ExitStatus,
    /// The child's standard error.
    pub messages: String,
}

struct Process {
    name: String,
    handle: std::process::Child,
    watch: Watch,
    /// When the child's memory was last looked at, or else when it started.
    measured: Instant,
    guard: Option<Guard>,
    beside: Arc<AtomicU64>,
}

impl Child {
    /// Starts `command` with `input` as its standard input.
    pub fn start(mut command: Command, input: Option<Vec<u8>>, watch: &Watch) -> Result<Self> {
        watch.check()?;
        let name = command.get_program().to_string_lossy().into_owned();
        command.stdin(if input.is_some() { Stdio::piped() } else { Stdio::null() });
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        let started = command.spawn().and_then(|handle| {
            let mut process = Process {
                name: name.clone(),
                handle,
                watch: watch.clone(),
                measured: Instant::now(),
                guard: None,
                beside: Arc::default(),
            };
            if let Some((mut stdin, input)) = process.handle.stdin.take().zip(input) {
                // A child that stops reading says why on its standard error.
                thread::Builder::new().spawn(move || stdin.write_all(&input))?;
            }
            let stdout = process.handle.stdout.take().expect("piped above");
            let stderr = process.handle.stderr.take().expect("piped above");
            let output = Pipe::new(|| Ok(stdout))?;
            let messages = Some(thread::Builder::new().spawn(|| both_ends(stderr))?);
            Ok(Self { process, output, messages })
        });
        started.map_err(|error| {
            Error::Clingo(format!(
                "cannot start `{name}`: {error}. Install clingo (`pip install clingo`), or set TREEASP_CLINGO \
                 to its command"
            ))
        })
    }

    /// The bytes that its reader holds, and so takes from the child's share of the memory limit.
    pub fn beside(&self) -> Arc<AtomicU64> {
        self.process.beside.clone()
    }

    /// What an error of [`Read::read`] stands for.
    pub fn explain(&self, error: io::Error) -> Error {
        error.downcast().unwrap_or_else(|error| Error::Clingo(format!("`{}`: {error}", self.process.name)))
    }

    /// Skips the rest of the output and waits for the end.
    pub fn finish(&mut self) -> Result<Exit> {
        io::copy(self, &mut io::sink()).map_err(|error| self.explain(error))?;
        let mut pause = Duration::from_micros(20);
        let status = loop {
            if self.messages.as_ref().is_none_or(JoinHandle::is_finished)
                && let Some(status) = self.process.handle.try_wait().map_err(|error| self.explain(error))?
            {
                self.process.guard = None;
                break status;
            }
            self.process.check()?;
            thread::sleep(pause);
            pause = (pause * 5 / 4).min(PATIENCE);
        };
        self.process.watch.check()?;
        let messages = self.messages.take().and_then(|thread| thread.join().ok()).unwrap_or_default();
        let messages = String::from_utf8_lossy(&messages).into_owned();
        // Ctrl-C reaches the whole process group, and the child may act on it before we do.
        #[cfg(unix)]
        if std::os::unix::process::ExitStatusExt::signal(&status) == Some(libc::SIGINT) {
            return Err(Error::Cancelled);
        }
        // Other lines may quote the user's program.
        let says = |words| messages.lines().any(|line| line.starts_with("*** ") && line.contains(words));
        if says("INTERRUPTED by signal") || messages.ends_with("\nKeyboardInterrupt\n") {
            return Err(Error::Cancelled);
        }
        if says("bad_alloc") {
            return Err(Error::MemoryLimit(format!("`{}` ran out of memory", self.process.name)));
        }
        Ok(Exit { name: self.process.name.clone(), status, messages })
    }
}

impl Read for Child {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.output.read(buffer, || self.process.check())
    }
}

impl Exit {
    pub fn lacks_module(&self) -> bool {
        let ends = [": No module named clingo", ": No module named 'clingo'"];
        ends.iter().any(|end| self.messages.trim_end().ends_with(end))
    }

    /// Whether the messages report an error. The status does not tell: `python -m clingo` exits with 0
    /// after any error, and gringo does when it cannot open a file.
    pub fn reports_error(&self) -> bool {
        self.messages.lines().any(|line| line.starts_with("*** ERROR") || line.starts_with("<cmd>: error"))
    }

    pub fn failure(&self, what: &str) -> Error {
        let text = format!("`{}` {what} ({})\n{}", self.name, self.status, self.messages);
        Error::Clingo(text.trim_end().to_owned())
    }
}

impl Process {
    fn check(&mut self) -> Result<()> {
        self.watch.check()?;
        // Most children are done by then, and so cost nothing more.
        if self.measured.elapsed() >= PATIENCE {
            self.measured = Instant::now();
            let id = self.handle.id();
            self.guard.get_or_insert_with(|| Guard::new(id));
            let beside = self.beside.load(Relaxed);
            let machine = crate::memory::left_for_children().map(|left| left + beside);
            if let Some(limit) = self.watch.memory.into_iter().chain(machine).min()
                && family(id).into_iter().filter_map(resident).sum::<u64>() + beside > limit
            {
                return Err(Error::MemoryLimit(format!(
                    "`{}` and its output need more than the {} MiB that the memory limit leaves; raise the \
                     limit, or check that the grounding is finite and of the size you expect",
                    self.name,
                    limit >> 20
                )));
            }
        }
        Ok(())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.guard = None;
        // Once the child has been waited for, its id may belong to another process.
        if let Ok(None) = self.handle.try_wait() {
            let family = family(self.handle.id());
            // These fail only for a process that has ended by itself.
            let _ = self.handle.kill();
            #[cfg(target_os = "linux")]
            for id in family[1..].iter().filter_map(|&id| rustix::process::Pid::from_raw(id as i32)) {
                let _ = rustix::process::kill_process(id, rustix::process::Signal::KILL);
            }
            let _ = self.handle.wait();
        }
    }
}

/// A process and, on Linux, its descendants: the command may be a script around clingo.
fn family(id: u32) -> Vec<u32> {
    let mut family = vec![id];
    let mut next = 0;
    while let Some(&id) = family.get(next) {
        let children = std::fs::read_to_string(format!("/proc/{id}/task/{id}/children")).unwrap_or_default();
        family.extend(children.split_whitespace().filter_map(|id| id.parse::<u32>().ok()));
        next += 1;
    }
    family
}

/// The bytes that a process has allocated and touched, on Linux.
fn resident(id: u32) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{id}/status")).ok()?;
    let field = |name| status.lines().find_map(|line| line.strip_prefix(name));
    let kibibytes = field("RssAnon:").or_else(|| field("VmRSS:"))?.split_whitespace().next()?;
    Some(kibibytes.parse::<u64>().ok()? << 10)
}

/// Reads everything, and drops the middle if it is long: errors come last.
fn both_ends(mut reader: impl Read) -> Vec<u8> {
    let mut text = Vec::new();
    while reader.by_ref().take(KEPT as u64).read_to_end(&mut text).is_ok_and(|len| len > 0) {
        if text.len() > 2 * KEPT {
            text.drain(KEPT..text.len() - KEPT);
        }
    }
    text
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::io::{BufRead, BufReader};
    use std::sync::atomic::AtomicBool;

    use super::*;

    fn shell(script: &str, input: Option<Vec<u8>>, watch: &Watch) -> Child {
        let mut command = Command::new("sh");
        command.args(["-c", script]);
        Child::start(command, input, watch).unwrap()
    }

    #[test]
    fn full_pipes_do_not_block_each_other() {
        let script = "head -c 1000000 /dev/zero >&2; echo last >&2; cat; exit 3";
        let mut child = shell(script, Some(vec![b'x'; 3_000_000]), &Watch::default());
        assert_eq!(io::copy(&mut child, &mut io::sink()).unwrap(), 3_000_000);
        let exit = child.finish().unwrap();
        assert_eq!((exit.status.code(), exit.messages.len()), (Some(3), 2 * KEPT));
        assert!(exit.messages.ends_with("last\n"));
    }

    #[test]
    fn cancelling_ends_the_wait_and_dropping_ends_the_family() {
        let flag = Arc::new(AtomicBool::new(false));
        let watch = Watch { cancelled: vec![flag.clone()], ..Watch::default() };
        let mut child = shell("sleep 1000 & echo started; wait", None, &watch);
        BufReader::new(&mut child).read_line(&mut String::new()).unwrap();
        assert_eq!(family(child.process.handle.id()).len(), 2);
        flag.store(true, Relaxed);
        assert_eq!(child.finish().err(), Some(Error::Cancelled));
        // Standard error closes only when both the shell and `sleep` are gone.
        let messages = child.messages.take().unwrap();
        drop(child);
        assert_eq!(messages.join().unwrap(), b"");
    }

    #[test]
    fn the_memory_limit_holds_for_descendants() {
        let watch = Watch { memory: Some(20 << 20), ..Watch::default() };
        let mut child = shell("(head -c 100000000 /dev/zero; sleep 1000) | tail -n 1", None, &watch);
        assert!(matches!(child.finish(), Err(Error::MemoryLimit(_))));
    }

    #[test]
    fn a_child_shares_the_limit_with_its_reader() {
        let watch = Watch { memory: Some(1 << 30), ..Watch::default() };
        let mut child = shell("sleep 1000", None, &watch);
        child.beside().store(1 << 30, Relaxed);
        assert!(matches!(child.finish(), Err(Error::MemoryLimit(_))));
    }
}
