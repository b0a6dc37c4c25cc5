//! Answer sets in the shapes of clingo's output, and as the SAT competition's lines.

use std::io::{self, Write};

use super::output::Output;
use super::summary::{Clock, Summary};
use super::text::{joined, json_string, separated};
use crate::AnswerSet;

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
        // clingo's third level is for the steps of a script.
        match text.split(',').map(level).collect::<Result<Vec<_>, _>>()?[..] {
            [both] => Ok(Self { atoms: both, costs: both }),
            [atoms, costs] | [atoms, costs, _] => Ok(Self { atoms, costs }),
            _ => Err("expected at most three levels"),
        }
    }
}

/// clingo's `--out-atomf`: the text before and after each atom.
#[derive(Clone, Debug, Default)]
pub(super) struct Spelling(String, String);

impl Spelling {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let (before, after) =
            text.split_once("%s").or_else(|| text.split_once("%0")).ok_or("expected %s in it")?;
        Ok(Self(before.to_owned(), after.to_owned()))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Text,
    /// `-V0`: answer sets, costs and the result alone.
    Bare,
    Json,
    /// An `s` line, and a `v` line for each model of a CNF.
    Competition {
        variables: usize,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Style {
    pub shape: Shape,
    /// Whether all answer sets have the least cost.
    pub is_optimal: bool,
    /// Whether the one answer set stands for the consequences.
    pub is_consequence: bool,
    pub quiet: Quiet,
    pub spelling: Spelling,
    pub separator: String,
}

pub(super) struct Printer {
    out: Output,
    style: Style,
    has_printed: bool,
    held_back: Option<(u64, AnswerSet)>,
}

impl Printer {
    pub fn start(mut out: Output, style: Style, files: &[String]) -> io::Result<Self> {
        match style.shape {
            Shape::Text => {
                let more = if files.len() > 1 { " ..." } else { "" };
                writeln!(out, "{SOLVER}\nReading from {}{more}\nSolving...", files[0])?;
            }
            Shape::Json => {
                write!(out, "{{\n  \"Solver\": \"{SOLVER}\",\n  \"Input\": [")?;
                separated(&mut out, ", ", files, |out, file| json_string(out, file))?;
                write!(out, "],\n  \"Call\": [\n    {{")?;
            }
            Shape::Bare | Shape::Competition { .. } => {}
        }
        Ok(Self { out, style, has_printed: false, held_back: None })
    }

    pub fn answer_set(&mut self, number: u64, set: AnswerSet) -> io::Result<()> {
        if self.style.quiet.atoms == Print::Last && (set.cost().is_empty() || !self.style.is_optimal) {
            self.held_back = Some((number, set));
            return Ok(());
        }
        self.write(number, &set)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    fn write(&mut self, number: u64, set: &AnswerSet) -> io::Result<()> {
        let atoms = Some(set).filter(|_| self.style.quiet.atoms != Print::None);
        let cost = Some(set.cost()).filter(|cost| self.style.quiet.costs != Print::None && !cost.is_empty());
        match (self.style.shape, atoms, cost) {
            (_, None, None) => return Ok(()),
            (Shape::Text | Shape::Bare, ..) => self.write_text(number, atoms, cost),
            (Shape::Json, ..) => self.write_json(atoms, cost),
            (Shape::Competition { variables }, ..) => self.write_values(set, variables),
        }?;
        self.has_printed = true;
        Ok(())
    }

    fn write_text(&mut self, number: u64, set: Option<&AnswerSet>, cost: Option<&[i64]>) -> io::Result<()> {
        let (out, Spelling(before, after)) = (&mut self.out, &self.style.spelling);
        if let Some(set) = set {
            if self.style.shape == Shape::Text {
                writeln!(out, "Answer: {number}")?;
            }
            let is_plain = before.is_empty() && after.is_empty();
            separated(out, &self.style.separator, set.atoms(), |out, atom| {
                if is_plain { out.write_all(atom.as_bytes()) } else { write!(out, "{before}{atom}{after}") }
            })?;
            out.write_all(b"\n")?;
            set.weight().map_or(Ok(()), |weight| writeln!(out, "Weight: {weight}"))?;
            if self.style.is_consequence {
                writeln!(out, "Consequences: [{0};{0}]", set.atoms().len())?;
            }
        }
        cost.map_or(Ok(()), |cost| writeln!(out, "Optimization: {}", joined(cost, " ")))
    }

    fn write_json(&mut self, set: Option<&AnswerSet>, cost: Option<&[i64]>) -> io::Result<()> {
        let out = &mut self.out;
        write!(out, "{}\n        {{", if self.has_printed { "," } else { "\n      \"Witnesses\": [" })?;
        if let Some(set) = set {
            out.write_all(b"\"Value\": [")?;
            separated(out, ", ", set.atoms(), json_string)?;
            out.write_all(b"]")?;
            set.weight().map_or(Ok(()), |weight| write!(out, r#", "Weight": "{weight}""#))?;
            if self.style.is_consequence {
                write!(out, r#", "Consequences": {{"True": {}, "Open": 0}}"#, set.atoms().len())?;
            }
            out.write_all(if cost.is_some() { b", " } else { b"" })?;
        }
        if let Some(cost) = cost {
            write!(out, "\"Costs\": [{}]", joined(cost, ", "))?;
        }
        out.write_all(b"}")
    }

    fn write_values(&mut self, set: &AnswerSet, variables: usize) -> io::Result<()> {
        let mut is_true = vec![false; variables + 1];
        for variable in set.atoms().filter_map(|atom| atom.parse::<usize>().ok()) {
            is_true[variable] = true;
        }
        self.out.write_all(if self.has_printed { b"v" } else { b"s SATISFIABLE\nv" })?;
        for (variable, is_true) in is_true.into_iter().enumerate().skip(1) {
            self.out.write_all(if is_true { b" " } else { b" -" })?;
            self.out.write_all(itoa::Buffer::new().format(variable).as_bytes())?;
        }
        self.out.write_all(b" 0\n")
    }

    pub fn finish(mut self, summary: &Summary, clock: Option<Clock>) -> io::Result<()> {
        if let Some((number, set)) = self.held_back.take() {
            self.write(number, &set)?;
        }
        let out = &mut self.out;
        match self.style.shape {
            Shape::Text => summary.as_text(out, clock)?,
            Shape::Bare => {
                writeln!(out, "{}", summary.result())?;
                summary.cause().map_or(Ok(()), |cause| writeln!(out, "{cause:13}: 1"))?;
            }
            Shape::Json => {
                writeln!(out, "{}}}\n  ],", if self.has_printed { "\n      ]\n    " } else { "" })?;
                summary.as_json(out, clock)?;
                writeln!(out, "\n}}")?;
            }
            Shape::Competition { .. } => {
                if !self.has_printed {
                    writeln!(out, "s {}", summary.result())?;
                }
                summary.cause().map_or(Ok(()), |cause| writeln!(out, "c o {cause}"))?;
                writeln!(out, "c o models {}", summary.models())?;
            }
        }
        self.out.finish()
    }
}
