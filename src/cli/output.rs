//! Standard output, buffered by blocks rather than by lines.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::fd::AsFd;
use std::path::Path;

use super::Failure;

pub(super) type Output = BufWriter<File>;

pub(super) fn stdout() -> io::Result<Output> {
    Ok(BufWriter::with_capacity(1 << 16, io::stdout().as_fd().try_clone_to_owned()?.into()))
}

/// Writes a whole result to `file`, or to standard output.
pub(super) fn write(file: Option<&Path>, bytes: &[u8]) -> Result<(), Failure> {
    match file.filter(|file| file.as_os_str() != "-") {
        Some(file) => {
            std::fs::write(file, bytes).map_err(|error| Failure::Write(file.display().to_string(), error))
        }
        None => {
            let mut stdout = io::stdout().lock();
            Ok(stdout.write_all(bytes).and_then(|()| stdout.flush())?)
        }
    }
}

/// Writes `items` with `separator` between them.
pub(super) fn separated<W: Write, T>(
    out: &mut W,
    separator: &str,
    items: impl IntoIterator<Item = T>,
    mut write: impl FnMut(&mut W, T) -> io::Result<()>,
) -> io::Result<()> {
    for (index, item) in items.into_iter().enumerate() {
        if index > 0 {
            out.write_all(separator.as_bytes())?;
        }
        write(out, item)?;
    }
    Ok(())
}

pub(super) fn json_string(out: &mut impl Write, text: &str) -> io::Result<()> {
    Ok(serde_json::to_writer(out, text)?)
}

pub(super) fn joined(cost: &[i64], separator: &str) -> String {
    cost.iter().map(i64::to_string).collect::<Vec<_>>().join(separator)
}
