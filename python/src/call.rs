//! One call of the library from Python: without the GIL, open to Ctrl-C, and with typed exceptions.

use std::any::Any;
use std::ffi::OsString;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use pyo3::prelude::*;
use treeasp::{Error, Monitor};

const POLL: Duration = Duration::from_millis(50);
/// As much as a main thread has.
const STACK_BYTES: usize = 8 << 20;

#[pyclass(frozen, module = "treeasp._native")]
pub struct Options {
    options: treeasp::Options,
    pub monitor: Monitor,
}

#[pymethods]
impl Options {
    /// `settings` are names and values of the command's flags.
    #[new]
    fn new(
        py: Python<'_>,
        settings: Vec<(String, String)>,
        weights: Vec<(String, String, Option<String>)>,
        clingo: Option<Vec<OsString>>,
    ) -> PyResult<Self> {
        let monitor = Monitor::new();
        let mut options = treeasp::Options::new().monitor(&monitor);
        for (name, value) in settings {
            let set = if name == "x-tune" { options.tune(&value) } else { options.set(&name, &value) };
            options = set.map_err(|error| exception(py, &error))?;
        }
        for (target, when_true, when_false) in weights {
            options = options.weight(&target, &when_true, when_false.as_deref());
        }
        if let Some(command) = clingo {
            options = options.clingo(command);
        }
        Ok(Self { options, monitor })
    }

    /// Stops the calls that run with these options.
    fn cancel(&self) {
        self.monitor.cancel();
    }
}

impl Options {
    pub fn call<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&treeasp::Options) -> treeasp::Result<T> + Send,
    ) -> PyResult<T> {
        interruptible(py, &self.monitor, || work(&self.options))
    }
}

/// Python runs signal handlers only on its main thread, so `work` gets another. If a handler raises,
/// `work` is cancelled and awaited: nothing runs on behind the exception.
pub fn interruptible<T: Send>(
    py: Python<'_>,
    monitor: &Monitor,
    work: impl FnOnce() -> treeasp::Result<T> + Send,
) -> PyResult<T> {
    let outcome = py.detach(|| {
        thread::scope(|scope| -> PyResult<_> {
            let (running, ended) = mpsc::channel::<()>();
            let worker = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || {
                let _running = running;
                work()
            })?;
            while ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                Python::attach(|py| py.check_signals()).inspect_err(|_| monitor.cancel())?;
            }
            Ok(worker.join())
        })
    });
    outcome?.map_err(|panic| internal_error(py, &*panic))?.map_err(|error| with_standing(py, &error, monitor))
}

/// The exception of a limit also tells where the call stood, and its bounds so far.
fn with_standing(py: Python<'_>, error: &Error, monitor: &Monitor) -> PyErr {
    let raised = exception(py, error);
    if matches!(error, Error::TimeLimit | Error::MemoryLimit(_)) && monitor.standing().activity.is_some() {
        let add = || {
            let found =
                monitor.estimate().map(|estimate| crate::estimate::found(py, &estimate)).transpose()?;
            let arguments = (raised.value(py), monitor.describe(), found);
            py.import("treeasp._estimates")?.call_method1("add_standing", arguments)
        };
        return add().err().unwrap_or(raised);
    }
    raised
}

/// Runs short `work` on this thread, without the GIL.
pub fn briefly<T: Send>(py: Python<'_>, work: impl FnOnce() -> treeasp::Result<T> + Send) -> PyResult<T> {
    let outcome = py.detach(|| catch_unwind(AssertUnwindSafe(work)));
    outcome.map_err(|panic| internal_error(py, &*panic))?.map_err(|error| exception(py, &error))
}

/// A failed check as a `treeasp.Error`. PyO3's own exception escapes `except Exception`, and cannot be pickled
/// on its way back from a worker.
pub fn internal_error(py: Python<'_>, panic: &(dyn Any + Send)) -> PyErr {
    let check = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
    let text = format!(
        "internal error: {}. This is a fault of treeasp; please report it",
        check.unwrap_or("a check failed")
    );
    let error = py.import("treeasp._errors").and_then(|module| module.call_method1("Error", (text,)));
    error.map_or_else(|failure| failure, PyErr::from_value)
}

pub fn exception(py: Python<'_>, error: &Error) -> PyErr {
    let build = || {
        let module = py.import("treeasp._errors")?;
        let class = match error {
            Error::Input { file, line, cause } => {
                return module.call_method1("InputError", (file, line, cause));
            }
            Error::Clingo(_) => "ClingoError",
            Error::Usage(_) => "UsageError",
            Error::MemoryLimit(_) => "MemoryLimitError",
            Error::TimeLimit => "TimeLimitError",
            _ => "Error",
        };
        module.call_method1(class, (error.to_string(),))
    };
    build().map_or_else(|failure| failure, PyErr::from_value)
}
