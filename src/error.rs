//! Why a run gave no result. Having no answer set is a result, not an error.

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a run gave no result.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is unreadable, malformed, unsupported or past a stated limit.
    #[error("{file}{}: {cause}", line.map(|line| format!(":{line}")).unwrap_or_default())]
    Input {
        /// The file at fault, or a name in angle brackets such as `<stdin>`.
        file: String,
        /// The line at fault, from 1, if there is one.
        line: Option<u64>,
        /// What is wrong.
        cause: String,
    },
    /// clingo is missing or failed, as grounder or as solver.
    #[error("{0}")]
    Clingo(String),
    /// The options do not go together, or do not fit the query.
    #[error("{0}")]
    Usage(String),
    /// The run does not fit the memory limit; the text says why and what to try.
    #[error("{0}")]
    MemoryLimit(String),
    /// The time limit passed.
    #[error("the time limit passed")]
    TimeLimit,
    /// The run was cancelled.
    #[error("interrupted")]
    Cancelled,
}

impl Error {
    pub(crate) fn input(file: &str, line: Option<u64>, cause: impl Into<String>) -> Self {
        Self::Input { file: file.to_owned(), line, cause: cause.into() }
    }
}
