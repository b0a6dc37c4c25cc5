//! Answer sets in the shape of clingo's text and JSON output, with its exit codes.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use rustix::time::{ClockId, clock_gettime};

use super::output::{Output, joined, json_string, separated};
use crate::{AnswerSet, Natural};

pub(super) const FOUND: u8 = 10;
const EXHAUSTED: u8 = 20;
const SOLVER: &str = concat!("treeasp version ", env!("CARGO_PKG_VERSION"));

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Print {
    #[default]
    All,
    /// The last answer set or, when minimizing, the optimal ones.
    Last,
    None,
}

/// clingo's `--quiet`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Quiet {
    pub atoms: Print,
    pub costs: Print,
}

impl Quiet {
    pub const SUMMARY: Self = Self { atoms: Print::None, costs: Print::None };

    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let level = |text: &str| match text {
            "0" => Ok(Print::All),
            "1" => Ok(Print::Last),
            "2" => Ok(Print::None),
            _ => Err("expected 0, 1 or 2, or two of them with a comma"),
        };
        let (atoms, costs) = text.split_once(',').unwrap_or((text, text));
        Ok(Self { atoms: level(atoms)?, costs: level(costs)? })
    }
}

#[derive(Default)]
pub(super) struct Summary {
    pub number: Natural,
    /// Empty if nothing is minimized or nothing was found.
    pub cost: Vec<i64>,
    pub is_exhausted: bool,
    /// `TIME LIMIT` or `INTERRUPTED`, if the run was cut short.
    pub cut_by: Option<&'static str>,
}

impl Summary {
    fn result(&self) -> &'static str {
        match (self.number == 0, self.is_exhausted) {
            (true, true) => "UNSATISFIABLE",
            (true, false) => "UNKNOWN",
            _ if self.cost.is_empty() => "SATISFIABLE",
            _ => "OPTIMUM FOUND",
        }
    }

    /// clingo's exit status, for a run that was not cut short. A proven optimum counts as exhausted.
    pub fn status(&self) -> u8 {
        let found = if self.number == 0 { 0 } else { FOUND };
        found + if self.is_exhausted || !self.cost.is_empty() { EXHAUSTED } else { 0 }
    }
}

/// When the command started, began to solve and had its first answer set.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    pub start: Instant,
    pub solving: Instant,
    pub first: Duration,
}

pub(super) struct Printer {
    out: Output,
    is_json: bool,
    quiet: Quiet,
    printed: u64,
    held_back: Option<(u64, AnswerSet)>,
}

impl Printer {
    pub fn start(mut out: Output, is_json: bool, quiet: Quiet, files: &[String]) -> io::Result<Self> {
        if is_json {
            write!(out, "{{\n  \"Solver\": \"{SOLVER}\",\n  \"Input\": [")?;
            separated(&mut out, ", ", files, |out, file| json_string(out, file))?;
            write!(out, "],\n  \"Call\": [\n    {{")?;
        } else {
            let more = if files.len() > 1 { " ..." } else { "" };
            writeln!(out, "{SOLVER}\nReading from {}{more}\nSolving...", files[0])?;
        }
        Ok(Self { out, is_json, quiet, printed: 0, held_back: None })
    }

    pub fn answer_set(&mut self, number: u64, set: AnswerSet) -> io::Result<()> {
        if self.quiet.atoms == Print::Last && set.cost().is_empty() {
            self.held_back = Some((number, set));
            return Ok(());
        }
        self.write(number, &set)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    fn write(&mut self, number: u64, set: &AnswerSet) -> io::Result<()> {
        let has_atoms = self.quiet.atoms != Print::None;
        let has_costs = self.quiet.costs != Print::None && !set.cost().is_empty();
        let out = &mut self.out;
        if !self.is_json {
            if has_atoms {
                writeln!(out, "Answer: {number}")?;
                separated(out, " ", set.atoms(), |out, atom| out.write_all(atom.as_bytes()))?;
                out.write_all(b"\n")?;
            }
            if has_costs {
                writeln!(out, "Optimization: {}", joined(set.cost(), " "))?;
            }
        } else if has_atoms || has_costs {
            write!(out, "{}\n        {{", if self.printed == 0 { "\n      \"Witnesses\": [" } else { "," })?;
            if has_atoms {
                out.write_all(b"\"Value\": [")?;
                separated(out, ", ", set.atoms(), json_string)?;
                out.write_all(if has_costs { b"], " } else { b"]" })?;
            }
            if has_costs {
                write!(out, "\"Costs\": [{}]", joined(set.cost(), ", "))?;
            }
            out.write_all(b"}")?;
            self.printed += 1;
        }
        Ok(())
    }

    /// Without a `clock` there are no times, and equal runs print equal bytes.
    pub fn finish(mut self, summary: &Summary, clock: Option<Clock>) -> io::Result<()> {
        if let Some((number, set)) = self.held_back.take() {
            self.write(number, &set)?;
        }
        let times = clock.map(|clock| {
            let cpu = Duration::try_from(clock_gettime(ClockId::ProcessCPUTime)).unwrap_or_default();
            [clock.start.elapsed(), clock.solving.elapsed(), clock.first, cpu].map(|time| time.as_secs_f64())
        });
        if self.is_json {
            self.finish_json(summary, times)?
        } else {
            self.finish_text(summary, times)?
        }
        self.out.flush()
    }

    fn finish_text(&mut self, summary: &Summary, times: Option<[f64; 4]>) -> io::Result<()> {
        let out = &mut self.out;
        writeln!(out, "{}\n", summary.result())?;
        if let Some(cause) = summary.cut_by {
            writeln!(out, "{cause:13}: 1")?;
        }
        writeln!(out, "Models       : {}{}", summary.number, if summary.is_exhausted { "" } else { "+" })?;
        if !summary.cost.is_empty() {
            writeln!(out, "  Optimum    : yes")?;
            if summary.number != 1 {
                writeln!(out, "  Optimal    : {}", summary.number)?;
            }
            writeln!(out, "Optimization : {}", joined(&summary.cost, " "))?;
        }
        writeln!(out, "Calls        : 1")?;
        let Some([total, solving, first, cpu]) = times else { return Ok(()) };
        writeln!(
            out,
            "Time         : {total:.3}s (Solving: {solving:.2}s 1st Model: {first:.2}s Unsat: 0.00s)"
        )?;
        writeln!(out, "CPU Time     : {cpu:.3}s")
    }

    fn finish_json(&mut self, summary: &Summary, times: Option<[f64; 4]>) -> io::Result<()> {
        let out = &mut self.out;
        let witnesses = if self.printed == 0 { "" } else { "\n      ]\n    " };
        writeln!(out, "{witnesses}}}\n  ],\n  \"Result\": \"{}\",", summary.result())?;
        if let Some(cause) = summary.cut_by {
            writeln!(out, "  \"{cause}\": 1,")?;
        }
        let more = if summary.is_exhausted { "no" } else { "yes" };
        write!(out, r#"  "Models": {{"Number": {}, "More": "{more}""#, summary.number)?;
        if !summary.cost.is_empty() {
            let costs = joined(&summary.cost, ", ");
            write!(out, r#", "Optimum": "yes", "Optimal": {}, "Costs": [{costs}]"#, summary.number)?;
        }
        write!(out, "}},\n  \"Calls\": 1")?;
        if let Some([total, solving, first, cpu]) = times {
            write!(
                out,
                ",\n  \"Time\": {{\"Total\": {total:.3}, \"Solve\": {solving:.3}, \"Model\": {first:.3}, "
            )?;
            write!(out, "\"Unsat\": 0.000, \"CPU\": {cpu:.3}}}")?;
        }
        writeln!(out, "\n}}")
    }
}
