//! The folder of a count with its shards on disk: a lock, the plan, and a file for each table that is still needed.
//!
//! A file gets its name only once it is whole. Nothing is touched but the names below.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::error::{Error, Result};
use crate::portfolio::job::Job;

const LOCK: &str = "treeasp.lock";
const PLAN: &str = "treeasp.plan";
const FORMAT: &str = "treeasp-scratch ";
/// The format's version, and the release: the plan is the engine's own, so no other release can read it.
const VERSION: &str = concat!("1 ", env!("CARGO_PKG_VERSION"), "\n");

/// A hash of the formula and the question.
pub type Identity = [u8; 32];

pub struct Folder {
    path: PathBuf,
    /// The system frees the lock when the process ends, however it does.
    lock: File,
}

pub fn fault(path: &Path, cause: impl Into<String>) -> Error {
    Error::input(&path.to_string_lossy(), None, cause)
}

pub fn cannot_read(path: &Path, error: &io::Error) -> Error {
    fault(path, format!("cannot read: {error}"))
}

pub fn cannot_write(path: &Path, error: &io::Error) -> Error {
    fault(
        path,
        format!(
            "cannot write: {error}. Once that is put right, the same command goes on from the last whole stage"
        ),
    )
}

/// Where the file `path` lies while it is being written.
pub fn partial(path: &Path) -> PathBuf {
    path.with_added_extension("part")
}

/// Removes a file if it is there.
pub fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => {
            Err(fault(path, format!("cannot remove: {error}")))
        }
        _ => Ok(()),
    }
}

impl Folder {
    /// Makes the folder if it is not there.
    pub fn lock(folder: &Path) -> Result<Self> {
        let unusable =
            |error: io::Error| fault(folder, format!("cannot be used as a scratch folder: {error}"));
        if folder.as_os_str().is_empty() {
            return Err(Error::Usage("--scratch needs the name of a folder".to_owned()));
        }
        fs::create_dir_all(folder).map_err(unusable)?;
        let (path, mut options) = (folder.join(LOCK), File::options());
        let lock =
            options.write(true).create(true).custom_flags(libc::O_NOFOLLOW).open(&path).map_err(unusable)?;
        let in_use = || fault(folder, "another run is using this scratch folder; give each run its own");
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => in_use(),
            TryLockError::Error(error) => unusable(error),
        })?;
        // A run that has just ended may have removed the file that was opened, and a third may hold a new one.
        if fs::metadata(&path).ok().map(|named| named.ino()) != Some(lock.metadata().map_err(unusable)?.ino())
        {
            return Err(in_use());
        }
        Ok(Self { path: folder.to_owned(), lock })
    }

    /// The name has the job's checksum in it, so it is no one else's.
    pub fn stage(&self, job: &Job, index: usize) -> PathBuf {
        self.path.join(format!("treeasp-{:016x}-{index}.stage", job.checksum))
    }

    /// The job of an earlier run, if there was one.
    pub fn read_plan(&self, identity: Identity) -> Result<Option<Job>> {
        let path = self.path.join(PLAN);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            other => other.map_err(|error| cannot_read(&path, &error))?,
        };
        let refused = |cause: &str| {
            fault(&path, format!("{cause}; give another folder, or empty this one to start anew"))
        };
        let damaged = || refused("the plan is damaged");
        let rest = bytes
            .strip_prefix(FORMAT.as_bytes())
            .ok_or_else(|| refused("not the plan of a scratch folder"))?;
        let rest = rest.strip_prefix(VERSION.as_bytes()).ok_or_else(|| {
            refused(concat!("the plan is not in format version 1 of treeasp ", env!("CARGO_PKG_VERSION")))
        })?;
        let (content, checksum) = rest.split_last_chunk::<32>().ok_or_else(damaged)?;
        let (stored, job) = content
            .split_first_chunk()
            .filter(|_| Sha256::digest(content)[..] == checksum[..])
            .ok_or_else(damaged)?;
        if *stored != identity {
            return Err(refused(
                "the folder holds the unfinished count of another program, or of other options",
            ));
        }
        Job::from_bytes(job).filter(|job| !job.stages().is_empty()).map(Some).ok_or_else(damaged)
    }

    pub fn write_plan(&self, identity: Identity, job: &Job) -> Result<()> {
        let (path, content) = (self.path.join(PLAN), [&identity[..], &job.to_bytes()].concat());
        let partial = partial(&path);
        remove(&partial)?;
        let write = || {
            let mut file = File::create_new(&partial)?;
            let parts = [FORMAT.as_bytes(), VERSION.as_bytes(), &content, &Sha256::digest(&content)];
            parts.iter().try_for_each(|part| file.write_all(part))?;
            file.sync_all()?;
            fs::rename(&partial, &path)
        };
        write().map_err(|error| {
            _ = fs::remove_file(&partial);
            cannot_write(&path, &error)
        })
    }

    pub fn remove_plan(&self) -> Result<()> {
        remove(&self.path.join(PLAN))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        // Nothing is ever written to the lock, so a file with content is someone else's.
        if self.lock.metadata().is_ok_and(|metadata| metadata.len() == 0) {
            _ = fs::remove_file(self.path.join(LOCK));
        }
    }
}
