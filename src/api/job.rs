//! A count as tasks for an executor. The Python package drives it; it is no part of the stable interface.

use std::sync::Arc;

use dashu_int::{IBig, UBig};
use sha2::{Digest, Sha256};

use super::count::Count;
use super::flags::Query;
use super::number;
use super::options::Options;
use super::program::Program;
use super::stats::Stats;
use crate::error::{Error, Result};
use crate::portfolio::{self, Load, Means, Pieces};
use crate::query::task::Task;
use crate::values::{Real, Sum, Tally};
use crate::watch::PAIRS_PER_SECOND;

/// The body is the engine's own, so only one release can read it.
const HEADER: &str = concat!("treeasp-job 1 ", env!("CARGO_PKG_VERSION"), "\n");
const MAX_SHARDS: usize = 1 << 20;

/// A [`Sum`] on its way back from a worker: the count, the cost, and the weight as in [`Real`].
type SentSum = (UBig, Vec<i64>, Option<(IBig, UBig, i64)>);

/// Either stages or cubes. Clones are cheap.
#[derive(Clone)]
pub struct Job {
    job: Arc<portfolio::Job>,
    /// Whether the weight was asked for as a fraction.
    is_exact: bool,
    /// They are for the sender, and [`Self::to_bytes`] leaves them out.
    pub warnings: Vec<String>,
}

/// What an executor must know of a stage.
pub struct StageOutline {
    /// Its tasks. Task `i` takes bucket `i` of each sharded input, and the one bucket of each other.
    pub shards: usize,
    /// Earlier stages, each with whether it is sharded.
    pub inputs: Vec<(usize, bool)>,
    /// Its share of all estimated work.
    pub share: f64,
}

/// What comes of a time box.
pub struct Searched {
    /// For [`Job::finish`].
    pub counted: Vec<u8>,
    /// Those that are left to search.
    pub cubes: Vec<Vec<u8>>,
    /// For the `spent` of later boxes.
    pub work: f64,
}

#[doc(hidden)]
impl Program {
    /// Plans a count for about so many `shards`, on workers that have `memory` for each task, and whose scheduler
    /// takes `piece_seconds` to pass a piece of a table from one task to another.
    pub fn job(
        &self,
        shards: usize,
        memory: Option<u64>,
        piece_seconds: f64,
        options: &Options,
    ) -> Result<Job> {
        if !(1..=MAX_SHARDS).contains(&shards) {
            return Err(Error::Usage(format!("the number of slices must be from 1 to {MAX_SHARDS}")));
        }
        let watch = options.watch();
        let task = Task::once(self.original(), Query::Slice, options, &watch)?;
        if task.projection.is_some() {
            return Err(Error::Usage("a projected count cannot be cut into slices".to_owned()));
        }
        let settings = task.program.settings(options, &options.thread_pool(), &watch)?;
        let (memory, piece_work) = (memory.or(watch.memory), piece_seconds * PAIRS_PER_SECOND);
        let demand = portfolio::Demand { shards, memory, tasks: 1, piece_work, spread: 1 };
        let job = Arc::new(portfolio::Job::new(&task.request(&settings), demand, &settings, &watch)?);
        Ok(Job { job, is_exact: task.exact && task.weights.is_some(), warnings: task.warnings })
    }
}

fn encode(value: &impl serde::Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("every list has a known length")
}

fn decode<T: serde::de::DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|_| Error::input("<job>", None, "what a task has sent is damaged"))
}

impl Job {
    /// For [`Self::from_bytes`] in the same release.
    pub fn to_bytes(&self) -> Vec<u8> {
        let content = [HEADER.as_bytes(), &[self.is_exact.into()], &self.job.to_bytes()].concat();
        [&content[..], &Sha256::digest(&content)].concat()
    }

    /// Refuses bytes that are damaged or from another release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let fault = |cause: &str| Error::input("<job>", None, cause);
        if !bytes.starts_with(HEADER.as_bytes()) {
            return Err(fault(concat!(
                "not a job of treeasp ",
                env!("CARGO_PKG_VERSION"),
                "; all workers need the sender's release"
            )));
        }
        let job = bytes.split_last_chunk::<32>().and_then(|(content, checksum)| {
            let is_intact = Sha256::digest(content)[..] == checksum[..];
            let (&mark, body) = content.get(HEADER.len()..).filter(|_| is_intact)?.split_first()?;
            Some(Self {
                job: Arc::new(portfolio::Job::from_bytes(body)?),
                is_exact: mark == 1,
                warnings: Vec::new(),
            })
        });
        job.ok_or_else(|| fault("the job is damaged"))
    }

    /// Each comes after its inputs, and is the input of one other; but the last, which has one bucket.
    pub fn stages(&self) -> Vec<StageOutline> {
        let whole: f64 = self.job.stages().iter().map(|stage| stage.work).sum();
        let outlines = self.job.stages().iter().map(|stage| StageOutline {
            shards: stage.shards,
            inputs: stage.inputs.iter().map(|input| (input.stage, input.is_sharded)).collect(),
            share: stage.work / whole,
        });
        outlines.collect()
    }

    /// One task of a stage. It takes, for each input, its bucket from each task there, and gives its own buckets.
    /// Buckets of one number may be joined end to end on the way.
    pub fn run(&self, stage: usize, inputs: &[Vec<&[u8]>], options: &Options) -> Result<Vec<Vec<u8>>> {
        let (threads, watch) = (options.thread_pool(), &options.watch());
        let means = Means { threads: Some(&threads), tasks: 1, watch };
        self.job.run_in_memory(stage, inputs, means)
    }

    /// The first cubes of a job without stages.
    pub fn cubes(&self) -> Vec<Vec<u8>> {
        self.job.cubes().iter().map(encode).collect()
    }

    /// Searches a cube for a while. The work that is `spent` and the cubes that are `waiting`, both for each
    /// shard, decide how long.
    pub fn search(&self, cube: &[u8], spent: f64, waiting: f64, options: &Options) -> Result<Searched> {
        let (cube, load): (Vec<_>, _) = (decode(cube)?, Load { spent, waiting });
        let boxed = self.job.search(&cube, load, options.thread_count(), &options.watch())?;
        let Sum { tally: Tally { count, cost }, weight } = boxed.sum;
        let sent: SentSum =
            (count, cost, weight.map(|real| (real.numerator, real.denominator, real.exponent)));
        Ok(Searched {
            counted: encode(&sent),
            cubes: boxed.cubes.iter().map(encode).collect(),
            work: boxed.work,
        })
    }

    /// The count, from the bucket of each task of the last stage, or from what each time box has counted.
    pub fn finish(&self, results: &[&[u8]], options: &Options) -> Result<Count> {
        let (sum, stats) = if self.job.stages().is_empty() {
            let (mut sum, stats) = self.job.nothing();
            for result in results {
                let (count, cost, weight): SentSum = decode(result)?;
                let weight = weight.map(|(numerator, denominator, exponent)| Real {
                    numerator,
                    denominator,
                    exponent,
                });
                sum.add(Sum { tally: Tally { count, cost }, weight });
            }
            (sum, stats)
        } else {
            self.job.sum(&Pieces(results), &options.watch())?
        };
        let mut count = Count::new(sum.tally, Stats::of_engine(&stats));
        count.weight = sum.weight.map(|weight| number::Real::new(weight, self.is_exact));
        Ok(count)
    }
}
