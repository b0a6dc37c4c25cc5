//! The table of one stage on disk: a line with the format version, the results of its tasks, and an index.
//!
//! The index has, for each result, the position at which each of its buckets begins and the last ends. The number of
//! results and the index's checksum end the file. Each piece within a bucket has a checksum of its own.

use std::fs::{self, File};
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use twox_hash::XxHash64;

use super::folder::{cannot_read, cannot_write, fault, partial};
use crate::error::{Error, Result};
use crate::tables::{Abort, Dealt, Supply};

const HEADER: &[u8] = b"treeasp-stage 1\n";
/// A stage that took this long is forced to the disk, so that it outlasts the machine too. Shorter ones are mostly
/// removed before the system has written them.
const WORTH_SYNCING: Duration = Duration::from_secs(10);

pub struct StageWriter {
    path: PathBuf,
    file: File,
    length: u64,
    index: Vec<u8>,
    results: u64,
    began: Instant,
}

impl StageWriter {
    pub fn create(path: PathBuf) -> Result<Self> {
        let file = File::create_new(partial(&path)).map_err(|error| cannot_write(&path, &error))?;
        let mut writer = Self { path, file, length: 0, index: Vec::new(), results: 0, began: Instant::now() };
        writer.write(HEADER).map(|()| writer)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.length += bytes.len() as u64;
        self.file.write_all(bytes).map_err(|error| cannot_write(&self.path, &error))
    }

    pub fn append(&mut self, dealt: &Dealt) -> Result<()> {
        self.index.extend(dealt.bounds.iter().flat_map(|&bound| (self.length + bound as u64).to_le_bytes()));
        self.results += 1;
        self.write(&dealt.bytes)
    }

    /// Gives the file its name, and tells its length.
    pub fn finish(mut self, seed: u64) -> Result<u64> {
        let mut index = std::mem::take(&mut self.index);
        let checksum = XxHash64::oneshot(seed, &index);
        index.extend([self.results, checksum].into_iter().flat_map(u64::to_le_bytes));
        self.write(&index)?;
        let is_synced = self.began.elapsed() >= WORTH_SYNCING;
        let sync = |file: &File| if is_synced { file.sync_all() } else { Ok(()) };
        let name = || {
            sync(&self.file)?;
            fs::rename(partial(&self.path), &self.path)?;
            // The new name must be on the disk before the stage's inputs go.
            sync(&File::open(self.path.parent().unwrap_or(Path::new(".")))?)
        };
        name().map(|()| self.length).map_err(|error| cannot_write(&self.path, &error))
    }
}

impl Drop for StageWriter {
    /// A stage that is not whole is of no use, and may be what has filled the disk.
    fn drop(&mut self) {
        _ = fs::remove_file(partial(&self.path));
    }
}

pub struct StageFile {
    path: PathBuf,
    file: File,
    /// For each result, one position more than there are buckets.
    index: Vec<u64>,
    buckets: usize,
}

fn damaged(path: &Path) -> Error {
    fault(
        path,
        "the file is damaged, or is of another count or format version; remove it, and its stages are counted again",
    )
}

impl StageFile {
    pub fn open(path: PathBuf, buckets: usize, seed: u64) -> Result<Self> {
        let file = File::open(&path).map_err(|error| cannot_read(&path, &error))?;
        match read_index(&file, buckets, seed) {
            Ok(Some(index)) => Ok(Self { path, file, index, buckets }),
            Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => Err(cannot_read(&path, &error)),
            _ => Err(damaged(&path)),
        }
    }

    pub fn buckets(&self) -> usize {
        self.buckets
    }

    /// Where some `buckets` lie in each result.
    fn runs(&self, buckets: Range<usize>) -> impl Iterator<Item = Range<u64>> {
        self.index.chunks(self.buckets + 1).map(move |bounds| bounds[buckets.start]..bounds[buckets.end])
    }

    pub fn bytes(&self, bucket: usize) -> u64 {
        self.runs(bucket..bucket + 1).map(|run| run.end - run.start).sum()
    }

    pub fn supply(&self, buckets: Range<usize>) -> Buckets<'_> {
        Buckets { file: self, buckets }
    }
}

/// `None` if the file is damaged.
fn read_index(file: &File, buckets: usize, seed: u64) -> io::Result<Option<Vec<u64>>> {
    let (mut header, mut footer) = ([0; HEADER.len()], [[0; 8]; 2]);
    let end = file.metadata()?.len().saturating_sub(size_of_val(&footer) as u64);
    file.read_exact_at(&mut header, 0)?;
    file.read_exact_at(footer.as_flattened_mut(), end)?;
    let [results, checksum] = footer.map(u64::from_le_bytes);
    let start = end.checked_sub(results.saturating_mul(8 * (buckets as u64 + 1)));
    let Some(start) = start.filter(|_| header == HEADER) else { return Ok(None) };
    let mut bytes = vec![[0; 8]; (end - start) as usize / 8];
    file.read_exact_at(bytes.as_flattened_mut(), start)?;
    let is_intact = XxHash64::oneshot(seed, bytes.as_flattened()) == checksum;
    let index: Vec<u64> = bytes.into_iter().map(u64::from_le_bytes).collect();
    Ok((is_intact && *index.last().unwrap_or(&(HEADER.len() as u64)) == start).then_some(index))
}

/// The shard of one task.
pub struct Buckets<'a> {
    file: &'a StageFile,
    buckets: Range<usize>,
}

impl Supply for Buckets<'_> {
    fn read(&self, visit: &mut dyn FnMut(&[u8]) -> Result<(), Abort>) -> Result<(), Abort> {
        let (StageFile { path, file, .. }, mut bytes) = (self.file, Vec::new());
        for run in self.file.runs(self.buckets.clone()).filter(|run| !run.is_empty()) {
            bytes.resize((run.end - run.start) as usize, 0);
            file.read_exact_at(&mut bytes, run.start).map_err(|error| cannot_read(path, &error))?;
            visit(&bytes)?;
        }
        Ok(())
    }

    fn damaged(&self) -> Error {
        damaged(&self.file.path)
    }
}
