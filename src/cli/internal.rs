//! The end of a run in which one of treeasp's own checks has failed.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::panic::{self, PanicHookInfo};
use std::sync::mpsc;
use std::time::Duration;
use std::{process, thread};

use super::output;
use super::status::{INTERNAL_ERROR, note};

/// How long cutting the output short may take, since a write can block for good.
const PATIENCE: Duration = Duration::from_secs(1);

/// Makes a panic on any thread end the process. Unwinding would leave the other threads to go on, and one of
/// them might yet print a number from the state that failed the check.
pub(super) fn end_on_panic() {
    panic::set_hook(Box::new(|panic| {
        let (done, wait) = mpsc::channel::<()>();
        // This thread may hold the lock on the output, so another one takes it.
        _ = thread::Builder::new().spawn(move || {
            output::abandon();
            drop(done);
        });
        _ = wait.recv_timeout(PATIENCE);
        note(&message(panic));
        process::exit(INTERNAL_ERROR.into())
    }));
}

fn message(panic: &PanicHookInfo<'_>) -> String {
    let check = panic.payload_as_str().unwrap_or("a check failed");
    let place =
        panic.location().map_or(String::new(), |place| format!(" ({}:{})", place.file(), place.line()));
    let backtrace = Some(Backtrace::capture()).filter(|trace| trace.status() == BacktraceStatus::Captured);
    format!(
        "error: internal error: {check}{place}\nThis is a fault of treeasp {}; please report it with the input and \
         the command. Another `--algorithm` may avoid it.\n{}",
        env!("CARGO_PKG_VERSION"),
        backtrace.map_or(String::new(), |trace| trace.to_string())
    )
}

#[cfg(test)]
mod tests {
    use std::hint::black_box;
    use std::io::Write;
    use std::process::Command;

    use super::output::Output;
    use super::*;

    const IS_CHILD: &str = "TREEASP_TEST_CHILD";

    /// Runs again as a process of its own, in which a worker overflows while a count is half written.
    #[test]
    fn an_overflow_on_any_thread_leaves_no_number() {
        if std::env::var_os(IS_CHILD).is_some() {
            end_on_panic();
            let mut out = Output::whole().unwrap();
            out.write_all(b"12345").and_then(|()| out.flush()).unwrap();
            _ = thread::spawn(|| 1u32 << black_box(32)).join();
            out.write_all(b"6789\n").and_then(|()| out.finish()).unwrap();
            return;
        }
        let mut child = Command::new(std::env::current_exe().unwrap());
        child.args(["--nocapture", "an_overflow_on_any_thread_leaves_no_number"]).env(IS_CHILD, "1");
        let child = child.output().unwrap();
        let [out, messages] = [child.stdout, child.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(child.status.code(), Some(70), "{out}{messages}");
        assert!(out.ends_with("12345... INCOMPLETE\n"), "{out}");
        assert!(
            messages.starts_with("error: internal error: attempt to shift left with overflow"),
            "{messages}"
        );
    }
}
