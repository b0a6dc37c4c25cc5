//! What all subcommands share: their flags and files, loading, the limits, and what goes to standard error.

use std::io::{self, IsTerminal};
use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::ArgMatches;

use super::sentinel::Sentinel;
use super::status::note;
use super::steering::Steering;
use super::stop::Reporter;
use super::{habits, results, warnings};
use crate::unstable::{LEAST_LIMIT, Query};
use crate::{Algorithm, Error, Input, Monitor, Options, Program, Result, Stats};

pub(super) struct Invocation<'a> {
    pub matches: &'a ArgMatches,
    pub files: Vec<PathBuf>,
    /// `-n`, or as in clingo a bare number that names no file.
    pub models: Option<u64>,
    pub steering: Vec<Steering>,
    pub options: Options,
    pub sentinel: Sentinel,
    pub start: Instant,
    reading: Duration,
}

impl<'a> Invocation<'a> {
    pub fn new(
        name: &'a str,
        matches: &'a ArgMatches,
        steering: Vec<Steering>,
        mut options: Options,
    ) -> Result<Self> {
        let start = Instant::now();
        let is_estimate = name == "estimate" || matches!(matches.try_get_one("estimate"), Ok(Some(true)));
        if is_estimate {
            options = options.for_estimate();
        }
        let limits = options.limit_process(start);
        if limits.was_raised {
            note(&format!(
                "warning: the memory limit is raised to {}M, the least that the process can keep to",
                LEAST_LIMIT >> 20
            ));
        }
        let (files, models) = files_and_models(name, matches)?;
        let reporter = Reporter {
            monitor: Monitor::new(),
            start,
            has_stats: matches!(matches.try_get_one("stats"), Ok(Some(true))),
            advises_explain: !matches!(name, "explain" | "decompose"),
            counts_marginals: matches!(matches.try_get_one("no-counts"), Ok(Some(false))),
            estimator: match name {
                "solve" if matches!(matches.try_get_one("anytime"), Ok(Some(true))) => None,
                "count" | "solve" | "sample" | "marginals" | "costs" => Some("treeasp estimate"),
                "infer" if !is_estimate => Some("treeasp infer --estimate"),
                _ => None,
            },
            last_words: None,
            fallback: None,
        };
        let sentinel = Sentinel::start(reporter, limits);
        let options = options.monitor(&sentinel.monitor);
        Ok(Self { matches, files, models, steering, options, sentinel, start, reading: Duration::ZERO })
    }

    /// Whether the subcommand has this switch, and it is set.
    pub fn has(&self, switch: &str) -> bool {
        matches!(self.matches.try_get_one(switch), Ok(Some(true)))
    }

    pub fn inputs(&self) -> Result<Vec<Input>> {
        let mut inputs: Vec<Input> = self.files.iter().map(Input::argument).collect();
        if inputs.is_empty() {
            inputs.push(Input::stdin());
        }
        let all = inputs.iter().chain(self.options.inputs());
        if all.filter(|input| input.is_stdin()).count() > 1 {
            return Err(Error::Usage("standard input can be read only once".to_owned()));
        }
        Ok(inputs)
    }

    pub fn load(&mut self, query: Query) -> Result<ManuallyDrop<Program>> {
        self.load_with(query, Program::load, Program::warnings)
    }

    /// The program is never freed: the process ends sooner without.
    pub fn load_with<T>(
        &mut self,
        query: Query,
        load: fn(&[Input], &Options) -> Result<T>,
        warnings: fn(&T) -> &[String],
    ) -> Result<ManuallyDrop<T>> {
        self.options.check(query)?;
        let inputs = self.inputs()?;
        let load = || load(&inputs, &self.options.loading_for(query));
        let program = if inputs.iter().any(Input::is_stdin) && io::stdin().is_terminal() {
            note("Reading the program from the terminal; end it with Ctrl-D.");
            load()
        } else {
            self.sentinel.during("reading", load)
        }?;
        self.warn(warnings(&program));
        self.reading = self.start.elapsed();
        Ok(ManuallyDrop::new(program))
    }

    /// Prints those that `--warn` lets through.
    pub fn warn(&self, all: &[String]) {
        all.iter().filter(|warning| self.wants_warning(warning)).for_each(|warning| note(warning));
    }

    pub fn wants_warning(&self, warning: &str) -> bool {
        warnings::is_wanted(warning, self.matches.get_many("warn").into_iter().flatten())
    }

    /// All that goes to standard error after a result.
    pub fn print_stats(&self, program: &Program, stats: &Stats) {
        self.warn(stats.warnings());
        if self.has("stats") {
            note(&results::stats(program, stats, self.reading, self.start.elapsed()));
        } else if stats.algorithm() == Algorithm::Search
            && self.options.asked().algorithm == Algorithm::Auto
            && !self.has("json")
            && !self.has("anytime")
        {
            note("Answered by search (clasp), which finished before the engine.");
        }
    }

    /// The same after a result that is not exact.
    pub fn print_stats_so_far(&self) {
        if self.has("stats") {
            note(&results::stats_of_stop(&self.sentinel.monitor.standing(), self.start.elapsed()));
        }
    }

    /// Prints `error` and gives its exit status.
    pub fn report(&self, error: &Error) -> u8 {
        self.sentinel.report(error)
    }
}

fn files_and_models(name: &str, matches: &ArgMatches) -> Result<(Vec<PathBuf>, Option<u64>)> {
    let flag = matches.try_get_one::<u64>("models").ok().flatten();
    let (mut files, mut numbers) = (Vec::new(), Vec::from_iter(flag.copied()));
    for file in matches.get_many::<PathBuf>("files").into_iter().flatten() {
        match file.to_str().and_then(|text| text.parse().ok()).filter(|_| name != "merge" && !file.exists()) {
            Some(number) => numbers.push(number),
            None => files.push(file.clone()),
        }
    }
    match numbers[..] {
        [] => Ok((files, None)),
        [number] if number != 0 && !matches!(name, "solve" | "sample") => {
            Err(habits::takes_all(name, number))
        }
        [number] => Ok((files, Some(number))),
        _ => Err(Error::Usage("the number of answer sets is given twice".to_owned())),
    }
}
