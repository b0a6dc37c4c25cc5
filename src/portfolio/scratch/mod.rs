//! The stages of a [`Job`] on one machine, with the shards in a [`folder`]. Only those that tasks are working on
//! are in memory, and a run that has stopped goes on from the stages that are whole.

mod folder;
mod stage_file;

use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use rayon::prelude::*;
use sha2::{Digest, Sha256};

use self::folder::Folder;
use self::stage_file::{StageFile, StageWriter};
use super::job::{Job, Means};
use super::request::Request;
use super::settings::Settings;
use super::split::divisible;
use super::variants::Variants;
use crate::error::{Error, Result};
use crate::question::Stats;
use crate::tables::{Demand, Stage, Staging, Supply};
use crate::threads::Threads;
use crate::values::Sum;
use crate::watch::{Phase, Watch};

/// A thread gets tasks of its own only if it has so many bytes for tables.
const LEAST_TASK_BYTES: usize = 1 << 20;

pub struct Scratched {
    pub sum: Sum,
    pub stats: Stats,
    pub stages: usize,
    /// The stages that an earlier run had done.
    pub resumed: usize,
    /// The bytes of all stages that this run wrote.
    pub written: u64,
}

/// `None` if the count is one for the branch engine, which has no tables to put away.
pub fn count(
    request: &Request<'_>,
    path: &Path,
    settings: &Settings,
    watch: &Watch,
) -> Result<Option<Scratched>> {
    let folder = Folder::lock(path)?;
    let (request, settings) = divisible(request, settings);
    let (variants, start) = (Variants::new(&request, &settings, watch)?, Instant::now());
    let tuning = &settings.tuning.tables.stages;
    let (first, simplify) = (variants.get(0), variants.time());
    // Equal formulas and questions have equal answers, whatever the files, the seed and the limits.
    let asked =
        postcard::to_stdvec(&(&first.formula, &first.question)).expect("every list has a known length");
    let identity = Sha256::digest(asked).into();
    let job = match folder.read_plan(identity)? {
        Some(job) => {
            drop(variants);
            job
        }
        None => {
            let tasks = settings.threads.count();
            let shards = tuning.least_shards.max(2 * tasks);
            let demand =
                Demand { shards, memory: watch.memory, tasks, piece_work: 0.0, spread: tuning.spread.max(1) };
            let job = Job::of_variants(variants, demand, watch)?;
            if job.stages().is_empty() {
                return Ok(None);
            }
            folder.write_plan(identity, &job)?;
            job
        }
    };
    let (decompose, start) = (start.elapsed(), Instant::now());
    let mut counted =
        Runner { job: &job, folder: &folder, threads: &settings.threads, tuning, watch }.finish()?;
    counted.stats = Stats { simplify, decompose, tables: start.elapsed(), ..counted.stats };
    Ok(Some(counted))
}

struct Runner<'a> {
    job: &'a Job,
    folder: &'a Folder,
    threads: &'a Threads,
    tuning: &'a Staging,
    watch: &'a Watch,
}

/// The buckets of a stage that no task has taken yet.
struct Queue {
    /// The bytes of each bucket, over all sharded inputs.
    sizes: Vec<u64>,
    next: usize,
    /// The most bytes of a task that has several buckets.
    budget: u64,
}

impl Queue {
    fn take(&mut self) -> Option<Range<usize>> {
        let (start, mut bytes) = (self.next, *self.sizes.get(self.next)?);
        self.next += 1;
        while let Some(more) = self.sizes.get(self.next).filter(|&more| bytes + more <= self.budget) {
            (bytes, self.next) = (bytes + more, self.next + 1);
        }
        Some(start..self.next)
    }
}

/// The processor time of this thread, which other processes do not lengthen.
fn thread_seconds() -> f64 {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Runner<'_> {
    fn finish(&self) -> Result<Scratched> {
        let Self { job, folder, watch, .. } = *self;
        let (stages, path) = (job.stages(), |stage| folder.stage(job, stage));
        watch.gauge.status().phase = Phase::Tables;
        // A stage is due if its table is needed and is not there. The files of all others are left over.
        let (mut is_needed, mut is_due) = (vec![false; stages.len()], vec![false; stages.len()]);
        is_needed[stages.len() - 1] = true;
        for (index, stage) in stages.iter().enumerate().rev() {
            is_due[index] = is_needed[index] && !path(index).exists();
            stage.inputs.iter().for_each(|input| is_needed[input.stage] = is_due[index]);
            folder::remove(&folder::partial(&path(index)))?;
            if !is_needed[index] {
                folder::remove(&path(index))?;
            }
        }
        let whole: f64 = stages.iter().map(|stage| stage.work).sum();
        let due = || stages.iter().enumerate().filter(|&(index, _)| is_due[index]);
        let mut done = whole - due().map(|(_, stage)| stage.work).sum::<f64>();
        let (work, mut written) = (Mutex::new(Stats::default()), 0);
        for (index, stage) in due() {
            written += self.run(index, stage, done / whole..(done + stage.work) / whole, &work)?;
            stage.inputs.iter().try_for_each(|input| folder::remove(&path(input.stage)))?;
            done += stage.work;
        }
        let last = self.open(stages.len() - 1)?;
        let (sum, stats) = job.sum(&last.supply(0..1), watch)?;
        folder::remove(&path(stages.len() - 1))?;
        folder.remove_plan()?;
        let Stats { peak_rows, pairs, slices, .. } = *lock(&work);
        let stats = Stats { peak_rows, pairs, slices, ..stats };
        Ok(Scratched { sum, stats, stages: stages.len(), resumed: stages.len() - due().count(), written })
    }

    fn open(&self, index: usize) -> Result<StageFile> {
        StageFile::open(
            self.folder.stage(self.job, index),
            self.job.stages()[index].buckets(),
            self.seed(index),
        )
    }

    fn seed(&self, index: usize) -> u64 {
        self.job.checksum.wrapping_add(index as u64)
    }

    /// Runs all tasks of a stage, which fills that part of the `progress` bar. Gives the bytes of its file.
    fn run(&self, index: usize, stage: &Stage, progress: Range<f64>, work: &Mutex<Stats>) -> Result<u64> {
        let files = stage.inputs.iter().map(|input| self.open(input.stage)).collect::<Result<Vec<_>>>()?;
        let sharded =
            || files.iter().zip(&stage.inputs).filter(|(_, input)| input.is_sharded).map(|(file, _)| file);
        let buckets = sharded().next().map_or(1, StageFile::buckets);
        let sizes: Vec<u64> =
            (0..buckets).map(|bucket| sharded().map(|file| file.bytes(bucket)).sum()).collect();
        let (bytes, memory) =
            (sizes.iter().sum::<u64>(), self.job.staged(self.watch)?.table_memory(self.watch));
        let tasks = self.threads.count().min(stage.shards).min(memory / LEAST_TASK_BYTES).max(1);
        let fitting = (memory as f64 / (tasks as f64 * self.tuning.room * stage.growth)) as u64;
        let budget =
            if tasks > 1 { fitting.min(bytes / stage.shards.min(4 * tasks) as u64) } else { fitting };
        let queue = Mutex::new(Queue { sizes, next: 0, budget: budget.min(self.tuning.most_task_bytes) });
        let writer = Mutex::new(StageWriter::create(self.folder.stage(self.job, index))?);

        let has_failed = Arc::new(AtomicBool::new(false));
        let watch = &self.watch.until(&has_failed);
        let means = Means { threads: (tasks == 1).then_some(self.threads), tasks, watch };
        let task = |taken: Range<usize>| {
            let supplies = files.iter().zip(&stage.inputs);
            let supplies: Vec<_> = supplies
                .map(|(file, input)| file.supply(if input.is_sharded { taken.clone() } else { 0..1 }))
                .collect();
            let supplies: Vec<&dyn Supply> = supplies.iter().map(|supply| supply as _).collect();
            let (start, mut parts) = (thread_seconds(), 0);
            let stats = self.job.run(index, &supplies, means, &mut |dealt| {
                parts += 1;
                lock(&writer).append(&dealt)
            })?;
            // The other shards grow alike, so a task that did not fit makes the next ones smaller.
            lock(&queue).budget /= parts.clamp(1, 2);
            tracing::debug!(stage = index, seconds = thread_seconds() - start, parts, "task");
            let mut work = lock(work);
            (work.pairs, work.slices) = (work.pairs + stats.pairs, work.slices + 1);
            work.peak_rows = work.peak_rows.max(stats.peak_rows);
            let share = taken.end as f64 / buckets as f64;
            watch
                .gauge
                .set_done(watch.gauge.done().max(progress.start + share * (progress.end - progress.start)));
            Ok(())
        };
        let lane = |_| match std::iter::from_fn(|| lock(&queue).take()).try_for_each(task) {
            Err(error) if !has_failed.swap(true, Relaxed) => Err(error),
            // The first to fail has the cause, and has stopped the others.
            _ => Ok::<(), Error>(()),
        };
        match tasks {
            1 => lane(0)?,
            _ => self.threads.install(|| (0..tasks).into_par_iter().try_for_each(lane))?,
        }
        let written = writer.into_inner().unwrap_or_else(PoisonError::into_inner).finish(self.seed(index))?;
        let inputs: Vec<usize> = stage.inputs.iter().map(|input| input.stage).collect();
        tracing::debug!(stage = index, shards = stage.shards, written, ?inputs, "stage");
        Ok(written)
    }
}
