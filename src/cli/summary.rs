//! The end of clingo's output, and its exit statuses.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use rustix::time::{ClockId, clock_gettime};

use super::status::{self, EXHAUSTED, FOUND};
use super::text::joined;
use crate::unstable::Standing;
use crate::{Count, Error, Natural, Reasoning};

#[derive(Default)]
pub(super) struct Summary {
    pub number: Natural,
    /// Empty if nothing is minimized or nothing was found.
    pub cost: Vec<i64>,
    pub is_exhausted: bool,
    /// Whether `cost` is only the best so far, unless the search is exhausted.
    pub is_improving: bool,
    pub cut_by: Option<Error>,
    /// Which consequences were asked for, if any, and how many there are.
    pub reasoning: Option<Reasoning>,
    pub consequences: usize,
}

/// When the command started, began to solve and had its first answer set.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    start: Instant,
    solving: Instant,
    first: Duration,
}

impl Clock {
    pub fn new(start: Instant, solving: Instant) -> Self {
        Self { start, solving, first: Duration::ZERO }
    }

    pub fn note_first(&mut self) {
        self.first = self.solving.elapsed();
    }

    fn seconds(self) -> [f64; 4] {
        let cpu = Duration::try_from(clock_gettime(ClockId::ProcessCPUTime)).unwrap_or_default();
        [self.start.elapsed(), self.solving.elapsed(), self.first, cpu].map(|time| time.as_secs_f64())
    }
}

impl Summary {
    pub fn of_count(count: &Count) -> Self {
        let cost = count.optimum().unwrap_or_default().to_vec();
        Self { number: count.count().clone(), cost, is_exhausted: true, ..Self::default() }
    }

    /// Takes what a run that was stopped knows, if it has printed nothing.
    pub fn add(&mut self, standing: Standing) {
        if self.number == 0 && self.reasoning.is_none() && !self.is_improving {
            (self.number, self.cost) = (standing.answer_sets, standing.best_cost.unwrap_or_default());
            self.is_improving = true;
        }
    }

    fn has_optimum(&self) -> bool {
        !self.cost.is_empty() && (self.is_exhausted || !self.is_improving)
    }

    pub fn result(&self) -> &'static str {
        match (self.number == 0, self.is_exhausted) {
            (true, true) => "UNSATISFIABLE",
            (true, false) => "UNKNOWN",
            _ if self.has_optimum() => "OPTIMUM FOUND",
            _ => "SATISFIABLE",
        }
    }

    /// clingo's exit status. A proven optimum counts as exhausted.
    pub fn status(&self) -> u8 {
        let found = if self.number == 0 { 0 } else { FOUND };
        match &self.cut_by {
            Some(error @ (Error::TimeLimit | Error::Cancelled)) => found + status::of_error(error),
            Some(error) => status::of_error(error),
            None => found + if self.is_exhausted || self.has_optimum() { EXHAUSTED } else { 0 },
        }
    }

    /// The key that says why the run was cut short.
    pub fn cause(&self) -> Option<&'static str> {
        self.cut_by.as_ref().map(|error| match error {
            Error::TimeLimit => "TIME LIMIT",
            Error::MemoryLimit(_) => "MEMORY LIMIT",
            _ => "INTERRUPTED",
        })
    }

    /// The number of answer sets, with a `+` if there may be more.
    pub fn models(&self) -> String {
        format!("{}{}", self.number, if self.is_exhausted { "" } else { "+" })
    }

    /// clingo's key for the consequences that were found.
    fn reasoning_key(&self) -> Option<&'static str> {
        let reasoning = self.reasoning.filter(|_| self.number != 0)?;
        Some(if reasoning == Reasoning::Brave { "Brave" } else { "Cautious" })
    }

    /// Without a `clock` there are no times, and equal runs print equal bytes.
    pub fn as_text(&self, out: &mut impl Write, clock: Option<Clock>) -> io::Result<()> {
        writeln!(out, "{}\n", self.result())?;
        if let Some(cause) = self.cause() {
            writeln!(out, "{cause:13}: 1")?;
        }
        writeln!(out, "Models       : {}", self.models())?;
        if let Some(key) = self.reasoning_key() {
            writeln!(out, "  {key:11}: yes")?;
        }
        if !self.cost.is_empty() {
            writeln!(out, "  Optimum    : {}", if self.has_optimum() { "yes" } else { "unknown" })?;
            if self.number != 1 && !self.is_improving {
                writeln!(out, "  Optimal    : {}", self.number)?;
            }
            writeln!(out, "Optimization : {}", joined(&self.cost, " "))?;
        }
        if self.reasoning_key().is_some() {
            writeln!(out, "Consequences : {}", self.consequences)?;
        }
        writeln!(out, "Calls        : 1")?;
        let Some([total, solving, first, cpu]) = clock.map(Clock::seconds) else { return Ok(()) };
        writeln!(
            out,
            "Time         : {total:.3}s (Solving: {solving:.2}s 1st Model: {first:.2}s Unsat: 0.00s)"
        )?;
        writeln!(out, "CPU Time     : {cpu:.3}s")
    }

    /// The keys that follow `Call`.
    pub fn as_json(&self, out: &mut impl Write, clock: Option<Clock>) -> io::Result<()> {
        writeln!(out, "  \"Result\": \"{}\",", self.result())?;
        if let Some(cause) = self.cause() {
            writeln!(out, "  \"{cause}\": 1,")?;
        }
        let more = if self.is_exhausted { "no" } else { "yes" };
        write!(out, r#"  "Models": {{"Number": {}, "More": "{more}""#, self.number)?;
        if let Some(key) = self.reasoning_key() {
            write!(out, r#", "{key}": "yes", "Consequences": {{"True": {}, "Open": 0}}"#, self.consequences)?;
        }
        if !self.cost.is_empty() {
            let costs = joined(&self.cost, ", ");
            let (optimum, optimal) = match (self.has_optimum(), self.is_improving) {
                (true, false) => ("yes", self.number.clone()),
                (true, true) => ("yes", 1.into()),
                (false, _) => ("unknown", 0.into()),
            };
            write!(out, r#", "Optimum": "{optimum}", "Optimal": {optimal}, "Costs": [{costs}]"#)?;
        }
        write!(out, "}},\n  \"Calls\": 1")?;
        let Some([total, solving, first, cpu]) = clock.map(Clock::seconds) else { return Ok(()) };
        write!(
            out,
            ",\n  \"Time\": {{\"Total\": {total:.3}, \"Solve\": {solving:.3}, \"Model\": {first:.3}, "
        )?;
        write!(out, "\"Unsat\": 0.000, \"CPU\": {cpu:.3}}}")
    }
}
