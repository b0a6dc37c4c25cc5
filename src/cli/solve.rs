//! `solve` and `sample`.

use std::time::Instant;

use super::conflict;
use super::invocation::Invocation;
use super::output::Output;
use super::status::{DONE, FOUND, Failure, Status, is_limit};
use super::steering::Steering;
use super::summary::{Clock, Summary};
use super::witnesses::{Printer, Quiet, Shape, Style};
use crate::unstable::{Loaded, Query};
use crate::{Algorithm, AnswerSets, Consequences, Error, Program, Reasoning, Result, Stats};

/// The output of one run, which starts only once there is something to say.
struct Listing {
    style: Style,
    files: Vec<String>,
    printer: Option<Printer>,
    summary: Summary,
}

pub(super) fn solve(call: &mut Invocation) -> Status {
    let mut listing = Listing::new(call);
    let query = if listing.summary.reasoning.is_some() { Query::Consequences } else { Query::Solve };
    let load = if call.options.asked().is_best_first { Loaded::new } else { Loaded::plain };
    let program = call.load_with(query, load, Loaded::warnings);
    let mut clock = Clock::new(call.start, Instant::now());
    let outcome = match &program {
        Ok(program) => find(call, program, &mut listing, &mut clock).map(|stats| (program.program(), stats)),
        Err(error) => Err(error.clone().into()),
    };
    let status = match &outcome {
        Ok(_) => listing.summary.status(),
        Err(failure) if failure.is_closed_pipe() => return Ok(FOUND),
        // Once there is output, it is brought to a well-formed end.
        Err(Failure::Library(error)) if is_limit(error) || listing.printer.is_some() => {
            listing.summary.cut_by = Some(error.clone());
            listing.summary.add(call.sentinel.monitor.standing());
            call.report(error);
            listing.summary.status()
        }
        Err(_) => return outcome.map(|_| DONE),
    };
    let is_empty = listing.summary.number == 0;
    match listing.finish(Some(clock)) {
        Err(failure) if !failure.is_closed_pipe() => return Err(failure),
        _ => outcome.iter().for_each(|(program, stats)| call.print_stats(program, stats)),
    }
    if let (Ok(Loaded::Plain(program)), true) = (program.as_deref(), is_empty && outcome.is_ok()) {
        conflict::name(call, program);
    }
    Ok(status)
}

fn find(
    call: &Invocation,
    loaded: &Loaded,
    listing: &mut Listing,
    clock: &mut Clock,
) -> Result<Stats, Failure> {
    let program = loaded.program();
    listing.fit(program)?;
    if let Some(reasoning) = listing.summary.reasoning {
        let consequences =
            call.sentinel.during("solving", || program.consequences(reasoning, &call.options))?;
        clock.note_first();
        return listing.print_consequences(consequences);
    }
    if call.has("anytime") && program.is_minimized(&call.options) {
        let limit = call.models.filter(|&limit| limit != 0);
        (listing.style.is_optimal, listing.summary.is_improving) = (false, true);
        let sets = program.improving(limit, &call.options)?;
        clock.note_first();
        return listing.print(sets);
    }
    let limit = Some(call.models.unwrap_or(1)).filter(|&limit| limit != 0);
    if limit.is_some() {
        call.warn(&Steering::warnings(&call.steering, false));
    }
    if limit.is_none() && listing.style.quiet == Quiet::SUMMARY && !call.options.asked().is_best_first {
        // Nothing is printed, so nothing needs listing.
        let count = call.sentinel.during("counting", || program.count(&call.options))?;
        listing.summary = Summary::of_count(&count);
        return Ok(count.stats().clone());
    }
    let sets = call.sentinel.during("solving", || loaded.answer_sets(limit, &call.options))?;
    clock.note_first();
    listing.print(sets)
}

pub(super) fn sample(call: &mut Invocation) -> Status {
    let number = call.models.unwrap_or(1);
    if number == 0 {
        return Err(Error::Usage("the number of samples must be at least 1".to_owned()).into());
    }
    let loaded = call.load_with(Query::Sample, Loaded::new, Loaded::warnings)?;
    let mut listing = Listing::new(call);
    listing.fit(loaded.program())?;
    call.warn(&Steering::warnings(&call.steering, true));
    let samples = call.sentinel.during("counting", || loaded.samples(number, &call.options))?;
    let stats = listing.print(samples);
    match &stats {
        Err(Failure::Library(error)) => listing.summary.cut_by = Some(error.clone()),
        Err(Failure::Write(..)) => return stats.map(|_| DONE),
        Ok(_) => {}
    }
    let is_empty = listing.summary.number == 0;
    listing.finish(None)?;
    call.print_stats(loaded.program(), &stats?);
    if let (Loaded::Plain(program), true) = (&*loaded, is_empty) {
        conflict::name(call, program);
    }
    Ok(DONE)
}

impl Listing {
    fn new(call: &Invocation) -> Self {
        let text = |name| call.matches.get_one::<String>(name).map(String::as_str);
        let shape = match text("outf") {
            _ if call.has("json") => Shape::Json,
            Some("2") => Shape::Json,
            Some("1") => Shape::Competition { variables: 0 },
            _ if call.matches.get_one("verbose") == Some(&0u8) => Shape::Bare,
            _ => Shape::Text,
        };
        let reasoning = call.matches.try_get_one::<String>("enum-mode").ok().flatten();
        let reasoning: Option<Reasoning> = reasoning.and_then(|text| text.parse().ok());
        let style = Style {
            shape,
            is_optimal: !call.options.asked().ignores_minimize && !call.options.asked().is_best_first,
            is_consequence: reasoning.is_some(),
            quiet: call.matches.get_one("quiet").copied().unwrap_or_default(),
            spelling: call.matches.get_one("out-atomf").cloned().unwrap_or_default(),
            separator: call.matches.get_one("out-ifs").cloned().unwrap_or_else(|| " ".to_owned()),
        };
        let mut files: Vec<String> = call.files.iter().map(|file| file.display().to_string()).collect();
        if files.is_empty() {
            files.push("stdin".to_owned());
        }
        Self { style, files, printer: None, summary: Summary { reasoning, ..Summary::default() } }
    }

    /// Takes from `program` what the shape of the output needs.
    fn fit(&mut self, program: &Program) -> Result<()> {
        if let Shape::Competition { variables } = &mut self.style.shape {
            if self.style.is_consequence {
                return Err(Error::Usage("--outf=1 prints models, and consequences are none".to_owned()));
            }
            if !program.is_cnf() {
                return Err(Error::Usage("--outf=1 prints `v` lines, and so needs a CNF".to_owned()));
            }
            *variables = program.atom_count();
        }
        Ok(())
    }

    fn start(&mut self) -> Result<Printer, Failure> {
        match self.printer.take() {
            Some(printer) => Ok(printer),
            None => Ok(Printer::start(Output::listing()?, self.style.clone(), &self.files)?),
        }
    }

    fn print(&mut self, mut sets: AnswerSets) -> Result<Stats, Failure> {
        let printer = self.start()?;
        let printer = self.printer.insert(printer);
        // Search may take any time over the next one.
        let is_slow = sets.stats().algorithm() == Algorithm::Search;
        for (number, set) in (1..).zip(&mut sets) {
            let set = set?;
            self.summary.number = number.into();
            if number == 1 && self.style.is_optimal || self.summary.is_improving {
                self.summary.cost = set.cost().to_vec();
            }
            printer.answer_set(number, set)?;
            if is_slow {
                printer.flush()?;
            }
        }
        self.summary.is_exhausted = sets.is_exhausted();
        Ok(sets.stats().clone())
    }

    /// As one answer set: the last of clingo's approximations.
    fn print_consequences(&mut self, consequences: Consequences) -> Result<Stats, Failure> {
        let stats = consequences.stats().clone();
        self.summary.is_exhausted = true;
        if let Some(set) = consequences.into_set() {
            (self.summary.number, self.summary.cost) = (1.into(), set.cost().to_vec());
            self.summary.consequences = set.atoms().len();
            let printer = self.start()?;
            self.printer.insert(printer).answer_set(1, set)?;
        }
        Ok(stats)
    }

    fn finish(mut self, clock: Option<Clock>) -> Result<(), Failure> {
        Ok(self.start()?.finish(&self.summary, clock)?)
    }
}
