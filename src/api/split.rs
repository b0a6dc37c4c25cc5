//! A count cut into slices that other processes and machines can run.

use std::fmt;
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::flags::Query;
use super::options::Options;
use super::program::Program;
use super::share::Share;
use super::stats::Stats;
use crate::error::{Error, Result};
use crate::portfolio;
use crate::query::task::Task;

/// The first line of a sent split. The body is the engine's own, so only one release can read it.
const HEADER: &str = concat!("treeasp-split 1 ", env!("CARGO_PKG_VERSION"), "\n");
const CHECKSUM_BYTES: usize = 32;
const MAX_SLICES: u64 = 1 << 20;

/// A simplified program, its decomposition and a division of the work. It depends on the program and
/// the options, never on timing or threads. Builds for two platforms may make different ones. Clones are cheap.
///
/// ```
/// use treeasp::{Options, Program, Share, Split};
///
/// let options = Options::new();
/// let sent = Program::from_text("3 { p(1..6) }.")?.split(4, &options)?.to_bytes();
/// // Each worker needs only these bytes and the number of its slice.
/// let shares = (1..=4).map(|slice| Split::from_bytes(&sent)?.count(slice, &options));
/// let shares = shares.collect::<treeasp::Result<Vec<Share>>>()?;
/// assert_eq!(*Share::merge(&shares)?.count(), 42);
/// # Ok::<(), treeasp::Error>(())
/// ```
#[derive(Clone)]
pub struct Split {
    split: Arc<portfolio::Split>,
    is_cnf: bool,
    /// Whether the weight was asked for as a fraction.
    is_exact: bool,
    checksum: [u8; CHECKSUM_BYTES],
    warnings: Vec<String>,
}

impl Program {
    /// Divides a count, which may have weights or be of optimal answer sets, into `slices` slices.
    pub fn split(&self, slices: u64, options: &Options) -> Result<Split> {
        self.refuse_compiled("a count in slices")?;
        if !(1..=MAX_SLICES).contains(&slices) {
            return Err(Error::Usage(format!("the number of slices must be from 1 to {MAX_SLICES}")));
        }
        let watch = options.watch();
        let task = Task::once(self.original(), Query::Slice, options, &watch)?;
        if task.projection.is_some() {
            return Err(Error::Usage("a projected count cannot be cut into slices".to_owned()));
        }
        let settings = task.program.settings(options, &options.thread_pool(), &watch)?;
        let split = Arc::new(portfolio::Split::new(&task.request(&settings), slices, &settings, &watch)?);
        let is_exact = task.exact && task.weights.is_some();
        let mut split = Split {
            split,
            is_cnf: self.is_cnf(),
            is_exact,
            checksum: [0; CHECKSUM_BYTES],
            warnings: task.warnings,
        };
        split.checksum = Sha256::digest(split.content()).into();
        Ok(split)
    }
}

impl Split {
    /// The number of slices.
    pub fn slices(&self) -> u64 {
        self.split.shares()
    }

    /// As [`Stats::warnings`]. They are for the sender, and [`Self::to_bytes`] leaves them out.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Counts one slice, from 1 to [`Self::slices`]. Only the threads and limits of `options` act here:
    /// the rest was settled by [`Program::split`].
    pub fn count(&self, slice: u64, options: &Options) -> Result<Share> {
        let slices = self.slices();
        if !(1..=slices).contains(&slice) {
            return Err(Error::Usage(format!("there is no slice {slice}: they run from 1 to {slices}")));
        }
        let (sum, stats) = self.split.count(slice - 1, options.thread_count(), &options.watch())?;
        let split = self.checksum.iter().map(|byte| format!("{byte:02x}")).collect();
        Ok(Share {
            split,
            slice,
            slices,
            is_cnf: self.is_cnf,
            is_exact: self.is_exact,
            sum,
            stats: Stats::of_engine(&stats),
            file: None,
        })
    }

    /// The split, for [`Self::from_bytes`] in the same release of treeasp.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = self.content();
        bytes.extend(self.checksum);
        bytes
    }

    /// Refuses bytes that are damaged or from another release. The checksum guards against accidents,
    /// not forgery: take splits only from those you trust.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let fault = |cause: &str| Error::input("<split>", None, cause);
        if !bytes.starts_with(HEADER.as_bytes()) {
            return Err(fault(concat!(
                "not a split of treeasp ",
                env!("CARGO_PKG_VERSION"),
                "; all workers need the sender's release"
            )));
        }
        let split = bytes.split_last_chunk().and_then(|(content, &checksum)| {
            let is_intact = Sha256::digest(content)[..] == checksum;
            let (marks, body) = content.get(HEADER.len()..).filter(|_| is_intact)?.split_first_chunk()?;
            let [is_cnf, is_exact] = marks.map(|mark: u8| mark == 1);
            Some(Self {
                split: Arc::new(portfolio::Split::from_bytes(body)?),
                is_cnf,
                is_exact,
                checksum,
                warnings: Vec::new(),
            })
        });
        split.ok_or_else(|| fault("the split is damaged"))
    }

    fn content(&self) -> Vec<u8> {
        [HEADER.as_bytes(), &[self.is_cnf.into(), self.is_exact.into()], &self.split.to_bytes()].concat()
    }
}

impl fmt::Debug for Split {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Split").field("slices", &self.slices()).finish_non_exhaustive()
    }
}
