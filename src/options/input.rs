//! Where a program, a weights file, a decomposition or a share comes from.

use std::path::PathBuf;
use std::sync::Arc;

use crate::read::Source;

/// A file, standard input, or bytes in memory. Format, compression and encoding are told by content.
#[derive(Clone, Debug)]
pub struct Input(pub(crate) Arc<Source>);

impl Input {
    /// The file at `path`.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self(Arc::new(Source::Path(path.into())))
    }

    /// Standard input.
    pub fn stdin() -> Self {
        Self(Arc::new(Source::Stdin))
    }

    /// Text in memory. Messages call it `<text>`.
    pub fn text(text: impl Into<String>) -> Self {
        Self::bytes("<text>", text.into())
    }

    /// Bytes in memory. Messages call them `name`.
    pub fn bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self(Arc::new(Source::Bytes { name: name.into(), bytes: bytes.into() }))
    }

    /// A file as a command line names it: `-` is standard input.
    #[doc(hidden)]
    pub fn argument(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        if path.as_os_str() == "-" { Self::stdin() } else { Self::file(path) }
    }

    #[doc(hidden)]
    pub fn is_stdin(&self) -> bool {
        matches!(*self.0, Source::Stdin)
    }

    pub(crate) fn name(&self) -> String {
        self.0.name()
    }
}
