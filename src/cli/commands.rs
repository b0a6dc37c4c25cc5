//! The subcommands: each loads, asks the library one question, and prints.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::ArgMatches;

use super::sentinel::Sentinel;
use super::witnesses::{Clock, FOUND, Printer, Quiet, Summary};
use super::{DONE, Failure, arguments, note, output, report, results};
use crate::api::flags::Query;
use crate::api::memory::LEAST_LIMIT;
use crate::{Algorithm, AnswerSets, Count, Error, Input, Options, Program, Share, Stats};

type Status = Result<u8, Failure>;

pub(super) fn run(matches: &ArgMatches, clingo: Option<Vec<OsString>>) -> Status {
    let (name, matches) = matches.subcommand().expect("a subcommand is required");
    if name == "completions" {
        let shell: clap_complete::Shell = *matches.get_one("shell").expect("the shell is required");
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut arguments::command(), "treeasp", &mut script);
        return output::write(None, &script).map(|()| DONE);
    }
    let mut run = Run::new(matches, clingo)?;
    let status = match name {
        "count" => run.count(),
        "solve" => run.solve(),
        "sample" => run.sample(),
        "marginals" => run.marginals(),
        "merge" => run.merge(),
        "decompose" => run.decompose(),
        "explain" => run.explain(),
        _ => unreachable!("every subcommand is handled"),
    };
    if let Err(Failure::Library(error)) = &status {
        run.say_why_the_engine_gave_up(error);
    }
    status
}

struct Run<'a> {
    matches: &'a ArgMatches,
    files: Vec<PathBuf>,
    options: Options,
    sentinel: Sentinel,
    start: Instant,
    reading: Duration,
}

impl<'a> Run<'a> {
    fn new(matches: &'a ArgMatches, clingo: Option<Vec<OsString>>) -> Result<Self, Error> {
        let start = Instant::now();
        let mut options = arguments::options(matches)?;
        // The limits are for the whole command, not for each call of the library.
        options.deadline = options.time_limit.and_then(|limit| start.checked_add(limit));
        options.whole_process = true;
        if options.memory_limit.is_some_and(|limit| limit < LEAST_LIMIT) {
            note(&format!(
                "warning: the memory limit is raised to {}M, the least that the process can keep to",
                LEAST_LIMIT >> 20
            ));
            options = options.memory_limit(LEAST_LIMIT);
        }
        if let Some(command) = clingo {
            options = options.clingo(command);
        }
        let sentinel = Sentinel::start(start, options.deadline);
        let files = matches.get_many("files").into_iter().flatten().cloned().collect();
        Ok(Self {
            matches,
            files,
            options: options.monitor(&sentinel.monitor),
            sentinel,
            start,
            reading: Duration::ZERO,
        })
    }

    fn inputs(&self) -> Result<Vec<Input>, Error> {
        let mut inputs: Vec<Input> = self.files.iter().map(Input::argument).collect();
        if inputs.is_empty() {
            inputs.push(Input::stdin());
        }
        let all = inputs.iter().chain(&self.options.weights_file).chain(&self.options.decomposition);
        if all.filter(|input| input.is_stdin()).count() > 1 {
            return Err(Error::Usage("standard input can be read only once".to_owned()));
        }
        Ok(inputs)
    }

    /// The program is never freed: the process ends sooner without.
    fn load(&mut self, query: Query) -> Result<ManuallyDrop<Program>, Error> {
        self.options.check(query)?;
        let inputs = self.inputs()?;
        let load = || Program::load(&inputs, &self.options);
        let program = if inputs.iter().any(Input::is_stdin) && io::stdin().is_terminal() {
            note("Reading the program from the terminal; end it with Ctrl-D.");
            load()
        } else {
            self.sentinel.during("reading", load)
        }?;
        program.warnings().iter().for_each(|warning| note(warning));
        self.reading = self.start.elapsed();
        Ok(ManuallyDrop::new(program))
    }

    fn count(&mut self) -> Status {
        if let Some(&(slice, slices)) = self.matches.get_one("slice") {
            return self.count_slice(slice, slices);
        }
        let has_tables = self.matches.get_flag("print-tables");
        if has_tables && !matches!(self.options.algorithm, Algorithm::Prim | Algorithm::Inc) {
            return Err(Error::Usage("--print-tables needs --algorithm prim or inc".to_owned()).into());
        }
        let program = self.load(Query::Count)?;
        let count = if has_tables {
            self.count_with_tables(&program)?
        } else {
            self.sentinel.during("counting", || program.count(&self.options))
        };
        if count.as_ref().is_err_and(is_limit) && program.is_cnf() && !self.matches.get_flag("json") {
            _ = output::write(None, b"s UNKNOWN\n");
        }
        let count = count?;
        self.print_count(&count, program.is_cnf())?;
        self.print_stats(&program, count.stats());
        Ok(DONE)
    }

    fn count_with_tables(&self, program: &Program) -> io::Result<Result<Count, Error>> {
        // JSON and the competition's lines leave no room for tables on standard output.
        let is_aside = self.matches.get_flag("json") || program.is_cnf();
        let mut out: Box<dyn Write> =
            if is_aside { Box::new(io::stderr()) } else { Box::new(output::stdout()?) };
        let mut failure = None;
        let mut print = |text: &str| {
            if let Err(error) = out.write_all(text.as_bytes()) {
                failure = Some(error);
                self.sentinel.monitor.cancel();
            }
        };
        let count = program.count_and_trace(&self.options, Some(&mut print));
        failure.map_or_else(|| out.flush(), Err).map(|()| count)
    }

    fn count_slice(&mut self, slice: u64, slices: u64) -> Status {
        let program = self.load(Query::Slice)?;
        let count = || ManuallyDrop::new(program.split(slices, &self.options)?).count(slice, &self.options);
        let share = self.sentinel.during("counting", count)?;
        output::write(None, (share.to_json() + "\n").as_bytes())?;
        self.print_stats(&program, &share.stats);
        Ok(DONE)
    }

    fn merge(&self) -> Status {
        let mut shares = Vec::new();
        for input in self.inputs()? {
            shares.extend(Share::read(&input, &self.options)?);
        }
        self.print_count(&Share::merge(&shares)?, shares[0].is_cnf).map(|()| DONE)
    }

    fn print_count(&self, count: &Count, is_cnf: bool) -> Result<(), Failure> {
        // Whole or not at all: a limit that strikes while a long count is converted leaves no digits.
        let mut text = Vec::new();
        match (self.matches.get_flag("json"), is_cnf) {
            (true, _) => results::count_as_json(&mut text, count),
            (false, true) => results::count_for_competition(&mut text, count),
            (false, false) => results::count_as_text(&mut text, count),
        }?;
        output::write(None, &text)
    }

    fn marginals(&mut self) -> Status {
        let program = self.load(Query::Marginals)?;
        let marginals =
            ManuallyDrop::new(self.sentinel.during("counting", || program.marginals(&self.options))?);
        let mut out = output::stdout()?;
        if self.matches.get_flag("json") {
            results::marginals_as_json(&mut out, &marginals)?;
        } else {
            results::marginals_as_text(&mut out, &marginals)?;
        }
        out.flush()?;
        self.print_stats(&program, marginals.total().stats());
        Ok(DONE)
    }

    /// `-n`, or as in clingo a bare number that names no file.
    fn number_of_answer_sets(&mut self) -> Result<u64, Error> {
        let mut numbers: Vec<u64> = self.matches.get_one("models").copied().into_iter().collect();
        self.files.retain(|file| {
            let number = file.to_str().and_then(|text| text.parse::<u64>().ok()).filter(|_| !file.exists());
            numbers.extend(number);
            number.is_none()
        });
        match numbers[..] {
            [] => Ok(1),
            [number] => Ok(number),
            _ => Err(Error::Usage("the number of answer sets is given twice".to_owned())),
        }
    }

    fn solve(&mut self) -> Status {
        let limit = Some(self.number_of_answer_sets()?).filter(|&limit| limit != 0);
        let program = self.load(Query::Solve);
        let mut clock = Clock { start: self.start, solving: Instant::now(), first: Duration::ZERO };
        let (mut printer, mut summary) = (None, Summary::default());
        let outcome = program.as_ref().map_err(|error| Failure::from(error.clone())).and_then(|program| {
            if limit.is_none() && self.quiet() == Quiet::SUMMARY {
                // Nothing is printed, so nothing needs listing.
                let count = self.sentinel.during("counting", || program.count(&self.options))?;
                let cost = count.optimum().unwrap_or_default().to_vec();
                summary = Summary { number: count.count().clone(), cost, is_exhausted: true, cut_by: None };
                return Ok((program, count.stats().clone()));
            }
            let sets = self.sentinel.during("solving", || program.answer_sets(limit, &self.options))?;
            clock.first = clock.solving.elapsed();
            Ok((program, self.print_answer_sets(sets, printer.insert(self.printer()?), &mut summary)?))
        });
        let status = match &outcome {
            Ok(_) => summary.status(),
            Err(Failure::Write(_, error)) if error.kind() == io::ErrorKind::BrokenPipe => return Ok(FOUND),
            // Once there is output, it is brought to a well-formed end.
            Err(Failure::Library(error)) if is_limit(error) || printer.is_some() => {
                summary.cut_by = cut_by(error);
                self.say_why_the_engine_gave_up(error);
                report(error) + if summary.cut_by.is_some() && summary.number != 0 { FOUND } else { 0 }
            }
            Err(_) => return outcome.map(|_| DONE),
        };
        match printer.map_or_else(|| self.printer(), Ok)?.finish(&summary, Some(clock)) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => return Err(error.into()),
            _ => outcome.iter().for_each(|(program, stats)| self.print_stats(program, stats)),
        }
        Ok(status)
    }

    fn sample(&mut self) -> Status {
        let number = self.number_of_answer_sets()?;
        if number == 0 {
            return Err(Error::Usage("the number of samples must be at least 1".to_owned()).into());
        }
        let program = self.load(Query::Sample)?;
        let samples = self.sentinel.during("counting", || program.samples(number, &self.options))?;
        let (mut printer, mut summary) = (self.printer()?, Summary::default());
        let stats = self.print_answer_sets(samples, &mut printer, &mut summary);
        if let Err(Failure::Library(error)) = &stats {
            summary.cut_by = cut_by(error);
        }
        printer.finish(&summary, None)?;
        self.print_stats(&program, &stats?);
        Ok(DONE)
    }

    fn quiet(&self) -> Quiet {
        self.matches.get_one("quiet").copied().unwrap_or_default()
    }

    fn printer(&self) -> io::Result<Printer> {
        let is_json = self.matches.get_flag("json")
            || self.matches.get_one::<String>("outf").is_some_and(|outf| outf == "2");
        let mut files: Vec<String> = self.files.iter().map(|file| file.display().to_string()).collect();
        if files.is_empty() {
            files.push("stdin".to_owned());
        }
        Printer::start(output::stdout()?, is_json, self.quiet(), &files)
    }

    fn print_answer_sets(
        &self,
        mut sets: AnswerSets,
        printer: &mut Printer,
        summary: &mut Summary,
    ) -> Result<Stats, Failure> {
        // Search may take any time over the next one.
        let is_slow = sets.stats().algorithm() == Algorithm::Search;
        for (number, set) in (1..).zip(&mut sets) {
            let set = set?;
            summary.number = number.into();
            if number == 1 {
                summary.cost = set.cost().to_vec();
            }
            printer.answer_set(number, set)?;
            if is_slow {
                printer.flush()?;
            }
        }
        summary.is_exhausted = sets.is_exhausted();
        Ok(sets.stats().clone())
    }

    fn decompose(&mut self) -> Status {
        let graph = self.matches.get_one::<String>("graph").map(|graph| graph.parse()).transpose()?;
        let format = self.matches.get_one::<String>("format").expect("the format has a default").parse()?;
        let program = self.load(Query::Decompose)?;
        self.write(&self.sentinel.during("decomposing", || program.decompose(graph, format, &self.options))?)
    }

    fn explain(&mut self) -> Status {
        let program = self.load(Query::Explain)?;
        self.write(&self.sentinel.during("measuring", || program.explain(&self.options))?)
    }

    fn write(&self, text: &str) -> Status {
        output::write(self.matches.get_one::<PathBuf>("output").map(PathBuf::as_path), text.as_bytes())
            .map(|()| DONE)
    }

    fn print_stats(&self, program: &Program, stats: &Stats) {
        if self.matches.get_flag("stats") {
            note(&results::stats(program, stats, self.reading, self.start.elapsed()));
        } else if stats.algorithm() == Algorithm::Search
            && self.options.algorithm == Algorithm::Auto
            && !self.matches.get_flag("json")
        {
            note("Answered by search (clasp), which finished before the engine.");
        }
    }

    /// A memory limit says so itself.
    fn say_why_the_engine_gave_up(&self, error: &Error) {
        self.sentinel
            .monitor
            .take_notice()
            .filter(|_| cut_by(error).is_some())
            .inspect(|notice| note(notice));
    }
}

fn is_limit(error: &Error) -> bool {
    matches!(error, Error::TimeLimit | Error::Cancelled | Error::MemoryLimit(_))
}

fn cut_by(error: &Error) -> Option<&'static str> {
    match error {
        Error::TimeLimit => Some("TIME LIMIT"),
        Error::Cancelled => Some("INTERRUPTED"),
        _ => None,
    }
}
