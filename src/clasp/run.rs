//! One run of clasp, and what it prints.

use std::io::{BufRead, BufReader};
use std::process::Command;

use crate::clingo::{Child, Role};
use crate::error::{Error, Result};
use crate::program::Atom;
use crate::watch::Watch;

pub struct Run {
    output: BufReader<Child>,
    line: String,
    summary: Summary,
}

#[derive(Default)]
pub struct Summary {
    /// Whether clasp gave a verdict other than `UNKNOWN`.
    decided: bool,
    interrupted: bool,
    /// How many answer sets it found, and whether it showed that there are no more (or no better ones).
    models: Option<(u64, bool)>,
    optimum: Option<u64>,
}

impl Run {
    pub fn start(command: Command, program: Vec<u8>, watch: &Watch) -> Result<Self> {
        let memory = watch.memory.map(|memory| memory.saturating_sub(2 * program.len() as u64));
        let child = Child::start(command, Some(program), &Watch { memory, ..watch.clone() })?;
        Ok(Self { output: BufReader::new(child), line: String::new(), summary: Summary::default() })
    }

    /// Whether there was another whole line. A last one that was cut off is dropped.
    fn read_line(&mut self) -> Result<bool> {
        self.line.clear();
        self.output.read_line(&mut self.line).map_err(|error| self.output.get_ref().explain(error))?;
        Ok(self.line.ends_with('\n'))
    }

    /// The atoms of the next answer set. Each is shown as its index.
    pub fn answer_set(&mut self) -> Result<Option<Vec<Atom>>> {
        while self.read_line()? {
            if !self.line.starts_with("Answer:") {
                self.summary.note(self.line.trim());
            } else if self.read_line()? {
                let atoms: Result<_, _> =
                    self.line.split_ascii_whitespace().map(|word| word.parse().map(Atom)).collect();
                return atoms
                    .map(Some)
                    .map_err(|_| Error::Clingo(format!("clasp printed {:?} as an answer set", self.line)));
            }
        }
        Ok(None)
    }

    /// The sum of the next answer set on the way to the optimum, in a run that prints no atoms.
    pub fn better_sum(&mut self) -> Result<Option<u64>> {
        while self.read_line()? {
            self.summary.note(self.line.trim());
            if self.line.starts_with("Optimization:") && self.summary.optimum.is_some() {
                return Ok(self.summary.optimum);
            }
        }
        Ok(None)
    }

    /// The number of answer sets found. Fails unless these are all of them, or as many as `limit`.
    pub fn count(&mut self, limit: Option<u64>) -> Result<u64> {
        self.finish(|summary| {
            summary.models.filter(|&(found, all)| all || Some(found) == limit).map(|models| models.0)
        })
    }

    /// The proven least cost, or `None` if there is no answer set.
    pub fn optimum(&mut self) -> Result<Option<u64>> {
        self.finish(|summary| match summary.models? {
            (0, true) => Some(None),
            (_, true) => summary.optimum.map(Some),
            (_, false) => None,
        })
    }

    fn finish<T>(&mut self, result: impl FnOnce(&Summary) -> Option<T>) -> Result<T> {
        while self.answer_set()?.is_some() {}
        let exit = self.output.get_mut().finish()?;
        if exit.lacks_module() {
            return Err(Role::Solver.missing());
        }
        // `python -m clingo` always exits with 0.
        let ended_well = matches!(exit.status.code(), Some(0 | 10 | 20 | 30)) && !exit.reports_error();
        let trusted = ended_well && self.summary.decided && !self.summary.interrupted;
        result(&self.summary).filter(|_| trusted).ok_or_else(|| exit.failure("did not finish its search"))
    }
}

impl Summary {
    fn note(&mut self, line: &str) {
        let (key, value) = line.split_once(':').unwrap_or((line, ""));
        let value = value.trim();
        match key.trim_end() {
            "SATISFIABLE" | "UNSATISFIABLE" | "OPTIMUM FOUND" => self.decided = true,
            "INTERRUPTED" | "TIME LIMIT" => self.interrupted = true,
            "Models" => {
                self.models =
                    value.trim_end_matches('+').parse().ok().map(|found| (found, !value.ends_with('+')))
            }
            "Optimization" => self.optimum = value.parse().ok(),
            _ => {}
        }
    }
}
