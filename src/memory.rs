//! How much memory this process may use, and how much it holds.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rustix::process::{Resource, getrlimit};

use crate::error::{Error, Result};

/// The addresses that a thread takes without using them: its stack, and its arena in glibc's allocator.
const THREAD_RESERVE: u64 = (8 + 64) << 20;
/// The threads beside the pool: those for the limits and for a child's pipes.
const SERVICE_THREADS: u64 = 4;

/// The default limit for the whole process. The last quarter is left to clasp and to the system.
pub(crate) fn default_limit() -> Option<u64> {
    static LIMIT: OnceLock<Option<u64>> = OnceLock::new();
    *LIMIT.get_or_init(|| {
        let addresses = getrlimit(Resource::As).current.map(usable);
        let limits = [shared_limit(), addresses, getrlimit(Resource::Data).current];
        limits.into_iter().flatten().min().map(|bytes| bytes / 4 * 3)
    })
}

/// What this process and its children have together: the machine's memory, or less in a cgroup or Slurm job.
fn shared_limit() -> Option<u64> {
    static LIMIT: OnceLock<Option<u64>> = OnceLock::new();
    *LIMIT.get_or_init(|| {
        let cgroup = small_file(Path::new("/proc/self/cgroup"))
            .and_then(|groups| cgroup_limit(&groups, Path::new("/sys/fs/cgroup")));
        let job = slurm_limit(|name| std::env::var(name).ok());
        [machine(), cgroup, job].into_iter().flatten().min()
    })
}

/// What the children may hold now, if all are to stay clear of the shared limit.
pub(crate) fn left_for_children() -> Option<u64> {
    shared_limit().map(|limit| (limit / 10 * 9).saturating_sub(resident().0))
}

/// Whether `ulimit` makes allocations fail. Other limits are met only once the memory is filled.
pub fn can_be_refused() -> bool {
    getrlimit(Resource::As).current.or(getrlimit(Resource::Data).current).is_some()
}

/// The most threads for a pool, if `ulimit` counts what they reserve.
pub(crate) fn most_threads() -> Option<usize> {
    let addresses = getrlimit(Resource::As).current.into_iter().chain(getrlimit(Resource::Data).current);
    addresses.min().map(|bytes| threads_within(bytes) as usize)
}

fn threads_within(addresses: u64) -> u64 {
    (addresses / 4 / THREAD_RESERVE).max(1)
}

/// What the threads leave of `addresses`. The allocator does without arenas where they do not fit.
fn usable(addresses: u64) -> u64 {
    let threads =
        threads_within(addresses).min(std::thread::available_parallelism().map_or(1, usize::from) as u64 * 8);
    addresses.saturating_sub((threads + SERVICE_THREADS) * THREAD_RESERVE).max(addresses / 3)
}

/// The least limit that a process can keep to and still work. Half of it is code.
pub const LEAST_LIMIT: u64 = 16 << 20;

/// What is left of `limit` for the whole process.
pub(crate) fn left_of(limit: u64) -> u64 {
    /// Code and stacks that the run has yet to touch.
    const UNTOUCHED: u64 = 2 << 20;
    let (data, code) = resident();
    limit.saturating_sub(data + (code + UNTOUCHED).min(limit / 2))
}

/// Holds the whole process to a limit by measuring it, for when the estimates of a run have failed.
#[derive(Debug)]
pub struct Ceiling {
    limit: u64,
    start: Instant,
    /// The microseconds from `start` within which the process cannot reach the ceiling.
    safe_until: AtomicU64,
}

impl Ceiling {
    /// About the most bytes that a run can fill in a microsecond.
    const FILL_RATE: u64 = 8 << 10;
    /// The least microseconds between two measurements.
    const GLANCE: u64 = 400;

    pub(crate) fn new(limit: u64) -> Self {
        let safe_until = AtomicU64::new(limit.saturating_sub(LEAST_LIMIT) / Self::FILL_RATE);
        Self { limit, start: Instant::now(), safe_until }
    }

    /// Fails once the process is 1/32 over the limit. Gives the time until it needs another look.
    pub fn check(&self) -> Result<Duration> {
        let now = self.start.elapsed().as_micros() as u64;
        if now >= self.safe_until.load(Relaxed) {
            // Code can be paged out, and so is charged as in `left_of`.
            let (data, code) = resident();
            let room =
                self.limit.saturating_add(self.limit / 32).checked_sub(data + code.min(self.limit / 2));
            let room = room.ok_or_else(|| {
                let limit = self.limit >> 20;
                Error::MemoryLimit(format!(
                    "the run needs more than the memory limit of {limit} MB; raise it"
                ))
            })?;
            self.safe_until.store(now + (room / Self::FILL_RATE).max(Self::GLANCE), Relaxed);
        }
        Ok(Duration::from_micros(self.safe_until.load(Relaxed).saturating_sub(now)))
    }
}

/// The bytes of data and of code that are in memory; 0 where the system does not say.
fn resident() -> (u64, u64) {
    let statm = small_file(Path::new("/proc/self/statm")).unwrap_or_default();
    let [all, code] = [1, 2].map(|field| {
        let pages = statm.split(' ').nth(field).and_then(|pages| pages.parse().ok());
        pages.unwrap_or(0) * rustix::param::page_size() as u64
    });
    (all.saturating_sub(code), code)
}

/// The most that this process has held so far, where the system says.
pub fn peak() -> Option<u64> {
    let status = small_file(Path::new("/proc/self/status"))?;
    let kibibytes: u64 = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes << 10)
}

#[cfg(target_os = "linux")]
fn machine() -> Option<u64> {
    let info = rustix::system::sysinfo();
    Some(info.totalram as u64 * u64::from(info.mem_unit))
}

#[cfg(not(target_os = "linux"))]
fn machine() -> Option<u64> {
    let name = if cfg!(target_os = "macos") { "hw.memsize" } else { "hw.physmem" };
    ["/usr/sbin/sysctl", "/sbin/sysctl"].into_iter().find_map(|program| number_from(program, &["-n", name]))
}

/// The number that a program prints.
#[cfg(any(test, not(target_os = "linux")))]
fn number_from(program: &str, arguments: &[&str]) -> Option<u64> {
    let output = std::process::Command::new(program).args(arguments).output().ok()?;
    str::from_utf8(&output.stdout).ok()?.trim().parse().ok()
}

/// The least limit of the groups in `groups` (the text of `/proc/self/cgroup`) and of their ancestors.
fn cgroup_limit(groups: &str, mount: &Path) -> Option<u64> {
    let group = |wanted: &str| {
        groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
            controllers.split(',').any(|controller| controller == wanted).then_some(Path::new(path))
        })
    };
    // Version 1 names its controller; version 2 names none.
    // Past `memory.high`, the kernel slows a group to a crawl rather than end it.
    let (root, path, files) = match group("memory") {
        Some(path) => (mount.join("memory"), path, &["memory.limit_in_bytes"][..]),
        None => (mount.to_owned(), group("")?, &["memory.max", "memory.high"][..]),
    };
    let files = path.ancestors().flat_map(|path| files.iter().map(move |file| path.join(file)));
    files.filter_map(|file| small_file(&root.join(file))?.trim().parse().ok()).min()
}

/// What a Slurm job was given on this node, by its environment. Not every cluster also puts that into a cgroup.
fn slurm_limit(variable: impl Fn(&str) -> Option<String>) -> Option<u64> {
    // A job with `--mem=0` has the whole node.
    let number = |name| variable(name)?.parse::<u64>().ok().filter(|&number| number > 0);
    let cpus = number("SLURM_CPUS_ON_NODE").or_else(|| number("SLURM_CPUS_PER_TASK")).unwrap_or(1);
    let mebibytes = number("SLURM_MEM_PER_NODE")
        .or_else(|| number("SLURM_MEM_PER_CPU")?.checked_mul(cpus))
        .or_else(|| number("SLURM_MEM_PER_GPU")?.checked_mul(number("SLURM_GPUS_ON_NODE")?))?;
    mebibytes.checked_mul(1 << 20)
}

/// A file of the kernel's, in one read: this is on the path of every start.
fn small_file(path: &Path) -> Option<String> {
    let mut buffer = [0; 4096];
    let length = File::open(path).ok()?.read(&mut buffer).ok()?;
    Some(String::from_utf8_lossy(&buffer[..length]).into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn asks_a_program_where_there_is_no_call() {
        assert_eq!(number_from("echo", &["17179869184"]), Some(16 << 30));
        assert_eq!((number_from("echo", &["unknown oid"]), number_from("/absent", &[])), (None, None));
    }

    #[test]
    fn threads_and_data_fit_the_addresses_together() {
        for addresses in [1 << 30, 4 << 30, 64 << 30] {
            assert!(threads_within(addresses) * THREAD_RESERVE <= addresses / 4);
            assert!(
                (addresses / 2..addresses - SERVICE_THREADS * THREAD_RESERVE).contains(&usable(addresses))
            );
        }
    }

    #[test]
    fn takes_the_least_limit_on_the_way_to_the_root() {
        let mount = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("job/memory.max", "1000\n"),
            ("job/step/memory.max", "max\n"),
            ("job/step/task/memory.max", "5000\n"),
            ("job/step/memory.high", "max\n"),
            ("job/slow/memory.high", "800\n"),
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/old/memory.limit_in_bytes", "700\n"),
        ] {
            let file = mount.path().join(file);
            std::fs::create_dir_all(file.parent().unwrap()).unwrap();
            std::fs::write(file, text).unwrap();
        }
        assert_eq!(cgroup_limit("0::/job/step/task\n", mount.path()), Some(1000));
        assert_eq!(cgroup_limit("5:cpu:/\n4:memory:/old\n0::/job\n", mount.path()), Some(700));
        assert_eq!(cgroup_limit("0::/job/slow/task\n", mount.path()), Some(800));
        assert_eq!(cgroup_limit("0::/\n", mount.path()), None);
    }

    #[test]
    fn a_slurm_job_has_what_it_asked_for() {
        for (environment, mebibytes) in [
            ("MEM_PER_NODE=8192 CPUS_ON_NODE=4", Some(8192)),
            ("MEM_PER_CPU=500 CPUS_ON_NODE=4 CPUS_PER_TASK=2", Some(2000)),
            ("MEM_PER_CPU=500 CPUS_PER_TASK=2", Some(1000)),
            ("MEM_PER_GPU=300 GPUS_ON_NODE=2", Some(600)),
            ("MEM_PER_NODE=0", None),
            ("MEM_PER_NODE=18446744073709551615", None),
            ("CPUS_ON_NODE=4", None),
        ] {
            let variable = |name: &str| {
                let mut settings = environment.split(' ').filter_map(|setting| setting.split_once('='));
                settings
                    .find(|(short, _)| name == format!("SLURM_{short}"))
                    .map(|(_, value)| value.to_owned())
            };
            assert_eq!(slurm_limit(variable), mebibytes.map(|size: u64| size << 20), "{environment}");
        }
    }
}
