//! The one table of options. The command's flags and help, the Python keywords and the refusal of
//! options that a query cannot honour all come from it.

use std::time::Duration;

use super::input::Input;
use super::{Algorithm, Dialect, DomRec, Options, Projection};
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Query {
    Count,
    Solve,
    Sample,
    Marginals,
    Consequences,
    Costs,
    Compile,
    Explore,
    Slice,
    Decompose,
    Explain,
    Infer,
}

use Query::{
    Compile, Consequences, Costs, Count, Decompose, Explain, Explore, Infer, Marginals, Sample, Slice, Solve,
};

impl Query {
    fn name(self) -> &'static str {
        match self {
            Count => "count",
            Solve => "solve",
            Sample => "sample",
            Marginals => "marginals",
            Consequences => "a search for consequences",
            Costs => "costs",
            Compile => "compile",
            Explore => "explore",
            Slice => "a count in slices",
            Decompose => "decompose",
            Explain => "explain",
            Infer => "infer",
        }
    }

    pub(crate) fn algorithms(self) -> &'static [Algorithm] {
        match self {
            Count => &Algorithm::ALL,
            Solve | Marginals | Consequences | Costs => {
                &[Algorithm::Auto, Algorithm::Dp, Algorithm::Branch, Algorithm::Search]
            }
            _ => &[Algorithm::Auto, Algorithm::Dp, Algorithm::Branch],
        }
    }
}

/// What follows a flag. The text stands for the value in the help.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub enum Value {
    None,
    One(&'static str),
    Repeated(&'static str),
    File,
    Choice(&'static [&'static str]),
    /// A choice that may be left out, and is then the first.
    OptionalChoice(&'static [&'static str]),
}

#[doc(hidden)]
pub struct Flag {
    pub name: &'static str,
    pub short: Option<char>,
    pub value: Value,
    pub help: &'static str,
    pub queries: &'static [Query],
    is_set: fn(&Options) -> bool,
    /// Fails with what was expected.
    set: fn(Options, &str) -> Result<Options, &'static str>,
}

const ALL: &[Query] = &[
    Count,
    Solve,
    Sample,
    Marginals,
    Consequences,
    Costs,
    Compile,
    Explore,
    Slice,
    Decompose,
    Explain,
    Infer,
];
const AMONG_MINIMAL: &[Query] = &[Count, Solve, Sample, Marginals, Consequences, Costs, Compile, Explore];
const MAX_THREADS: usize = 4096;

#[doc(hidden)]
pub const FLAGS: &[Flag] = &[
    Flag {
        name: "const",
        short: Some('c'),
        value: Value::Repeated("NAME=TERM"),
        help: "Give a constant of the grounder a value",
        queries: ALL,
        is_set: |options| !options.constants.is_empty(),
        set: |options, text| {
            let (name, term) = text.split_once('=').ok_or("name=term")?;
            Ok(options.constant(name, term))
        },
    },
    Flag {
        name: "dialect",
        short: None,
        value: Value::Choice(&["auto", "problog", "clingo"]),
        help: "Read a program with probabilities as ProbLog does, as clingo does, or by its constructs (auto, the default)",
        queries: &[Solve, Sample, Costs, Infer],
        is_set: |options| options.dialect != Dialect::Auto,
        set: |options, text| match text {
            "auto" => Ok(options.dialect(Dialect::Auto)),
            "problog" => Ok(options.dialect(Dialect::Problog)),
            "clingo" => Ok(options.dialect(Dialect::Clingo)),
            _ => Err("auto, problog or clingo"),
        },
    },
    Flag {
        name: "opt-mode",
        short: None,
        value: Value::One("MODE"),
        help: "Take the optimal answer sets (opt, the default, or optN), all up to a cost (enum,BOUND), or all (ignore)",
        queries: &[
            Count,
            Solve,
            Sample,
            Marginals,
            Consequences,
            Costs,
            Compile,
            Explore,
            Slice,
            Explain,
            Infer,
        ],
        is_set: |options| options.ignore_minimize || options.cost_bound.is_some(),
        set: |options, text| {
            const EXPECTED: &str =
                "opt, optN, ignore, or enum with a bound for each level, such as enum,4 or enum,0,12";
            let mut words = text.split(',').map(str::trim);
            let mode = words.next();
            let bound = words.map(str::parse).collect::<Result<Vec<i64>, _>>().or(Err(EXPECTED))?;
            match mode {
                Some("opt" | "optN") => {
                    let cost_bound = Some(bound).filter(|bound| !bound.is_empty());
                    Ok(Options { ignore_minimize: false, cost_bound, names_opt: true, ..options })
                }
                Some("enum") => Ok(options.cost_bound(&bound)),
                Some("ignore") if bound.is_empty() => Ok(options.ignore_minimize()),
                _ => Err(EXPECTED),
            }
        },
    },
    Flag {
        name: "best",
        short: None,
        value: Value::None,
        help: "Go on past the optimal answer sets, in order of cost, or with weights the heaviest first: --best 10 prints ten",
        queries: &[Solve],
        is_set: |options| options.best_first,
        set: |options, text| Ok(Options { best_first: text.parse().or(Err("true or false"))?, ..options }),
    },
    Flag {
        name: "minimal",
        short: None,
        value: Value::Repeated("SIGNATURE"),
        help: "Keep the answer sets for which no other has a strictly smaller set of these shown atoms ('p/1')",
        queries: AMONG_MINIMAL,
        is_set: |options| options.minimal.iter().any(|target| target.1),
        set: |options, text| Ok(options.minimal(text)),
    },
    Flag {
        name: "maximal",
        short: None,
        value: Value::Repeated("SIGNATURE"),
        help: "Keep the answer sets for which no other has a strictly larger set of these shown atoms",
        queries: AMONG_MINIMAL,
        is_set: |options| options.minimal.iter().any(|target| !target.1),
        set: |options, text| Ok(options.maximal(text)),
    },
    Flag {
        name: "dom-rec",
        short: None,
        value: Value::OptionalChoice(&["heuristic", "minimal", "maximal"]),
        help: "Short for clingo's --heuristic=Domain --enum-mode=domRec; minimal adds --dom-mod=false,show, maximal true,show",
        queries: AMONG_MINIMAL,
        is_set: |options| options.dom_rec.is_some(),
        set: |options, text| match text {
            "heuristic" | "true" => Ok(options.dom_rec()),
            "minimal" | "maximal" => {
                Ok(Options { dom_rec: Some(DomRec::Shown(text == "maximal")), ..options })
            }
            _ => Err("heuristic, minimal or maximal"),
        },
    },
    Flag {
        name: "project",
        short: None,
        value: Value::OptionalChoice(&["auto", "show", "project"]),
        help: "Take answer sets as one if they agree on the #project atoms or, with none, the shown atoms",
        queries: &[Count, Solve, Sample, Marginals, Consequences, Costs, Explore],
        is_set: |options| options.projection.is_some(),
        set: |options, text| match text {
            "auto" => Ok(options.project(Projection::Auto)),
            "show" => Ok(options.project(Projection::Show)),
            "project" => Ok(options.project(Projection::Project)),
            _ => Err("auto, show or project"),
        },
    },
    Flag {
        name: "assume",
        short: None,
        value: Value::Repeated("LITERAL"),
        help: "Keep the answer sets with a shown atom ('p(1)') or without it ('not p(1)')",
        queries: &[Count, Solve, Sample, Marginals, Consequences, Costs, Explore, Slice, Explain, Infer],
        is_set: |options| !options.assumptions.is_empty(),
        set: |options, text| Ok(options.assume(text)),
    },
    Flag {
        name: "weights",
        short: None,
        value: Value::File,
        help: "Weigh answer sets; a line is 'atom-or-signature weight-if-true [weight-if-false]'",
        queries: &[Count, Solve, Sample, Marginals, Costs, Slice],
        is_set: Options::has_weights,
        set: |options, path| Ok(options.weights_file(Input::argument(path))),
    },
    Flag {
        name: "exact",
        short: None,
        value: Value::None,
        help: "Give weights and probabilities as fractions",
        queries: &[Count, Solve, Marginals, Costs, Slice, Infer],
        is_set: |options| options.exact,
        set: |options, text| Ok(Options { exact: text.parse().or(Err("true or false"))?, ..options }),
    },
    Flag {
        name: "algorithm",
        short: None,
        value: Value::Choice(&["auto", "dp", "branch", "prim", "inc", "search"]),
        help: "Tables (dp), branching (branch), clasp (search), all three (auto, the default), or the paper's (prim, inc)",
        queries: &[Count, Solve, Sample, Marginals, Consequences, Costs, Compile, Explore, Slice, Infer],
        is_set: |options| options.algorithm != Algorithm::Auto,
        set: |options, text| {
            let algorithm = Algorithm::ALL.into_iter().find(|algorithm| algorithm.to_string() == text);
            Ok(options.algorithm(algorithm.ok_or("auto, dp, branch, prim, inc or search")?))
        },
    },
    Flag {
        name: "td",
        short: None,
        value: Value::File,
        help: "Use this tree decomposition (PACE .td) of the primal or incidence graph",
        queries: &[Count, Solve, Sample, Marginals, Compile, Explore, Slice, Decompose, Explain],
        is_set: |options| options.decomposition.is_some(),
        set: |options, path| Ok(options.decomposition(Input::argument(path))),
    },
    Flag {
        name: "seed",
        short: None,
        value: Value::One("N"),
        help: "Seed for the decomposition and for samples [default: 0]",
        queries: ALL,
        is_set: |options| options.seed.is_some(),
        set: |options, text| Ok(options.seed(text.parse().or(Err("a whole number from 0 to 2^64 - 1"))?)),
    },
    Flag {
        name: "threads",
        short: Some('t'),
        value: Value::One("N"),
        help: "Use at most N threads; results do not depend on it [default: one for each core]",
        queries: ALL,
        is_set: |options| options.threads.is_some(),
        set: |options, text| {
            let threads = text.parse().ok().filter(|&threads| threads <= MAX_THREADS);
            Ok(options.threads(threads.ok_or("a whole number from 0 to 4096")?))
        },
    },
    Flag {
        name: "time-limit",
        short: None,
        value: Value::One("SECONDS"),
        help: "Stop after this much wall-clock time; 0 is no limit",
        queries: ALL,
        is_set: |options| options.time_limit.is_some(),
        set: |options, text| {
            let limit = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
            let limit = limit.ok_or("seconds, such as 30 or 0.5")?;
            Ok(Options {
                time_limit: Some(limit).filter(|limit| !limit.is_zero()),
                names_time_limit: true,
                ..options
            })
        },
    },
    Flag {
        name: "confidence",
        short: None,
        value: Value::One("P"),
        help: "Bounds, of an estimate or at a limit, hold with this probability [default: 0.99]",
        queries: &[Count, Infer],
        is_set: |options| options.confidence.is_some(),
        set: |options, text| {
            let probability = text.parse().ok().filter(|&number| super::estimating::is_confidence(number));
            Ok(options.confidence(probability.ok_or("a probability above 0 and below 1, such as 0.999")?))
        },
    },
    Flag {
        name: "memory-limit",
        short: None,
        value: Value::One("SIZE"),
        help: "Stay within SIZE, such as 500M or 8G [default: 3/4 of the machine, cgroup or Slurm job]",
        queries: ALL,
        is_set: |options| options.memory_limit.is_some(),
        set: |options, text| Ok(options.memory_limit(bytes(text).ok_or("a size such as 500M or 1.5G")?)),
    },
    Flag {
        name: "scratch",
        short: None,
        value: Value::One("FOLDER"),
        help: "Keep large tables in FOLDER, not in memory; after a stop, the same command goes on from there",
        queries: &[Count],
        is_set: |options| options.scratch.is_some(),
        set: |options, folder| Ok(options.scratch(folder)),
    },
];

/// A positive size with an optional unit; `K`, `KB` and `KiB` are all 1,024 bytes.
fn bytes(text: &str) -> Option<u64> {
    let text = text.to_ascii_uppercase();
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = &text[number.len()..];
    let is_unit =
        |prefix: &&str| unit.strip_prefix(prefix).is_some_and(|rest| matches!(rest, "" | "B" | "IB"));
    let power = ["", "K", "M", "G", "T"].iter().position(is_unit)?;
    let bytes = number.trim().parse::<f64>().ok()? * 1024f64.powi(power as i32);
    (bytes >= 1.0).then_some(bytes as u64)
}

impl Options {
    /// Sets an option by the name and value of the command's flag. `_` may stand for `-`, and a flag
    /// without a value takes `true`.
    ///
    /// ```
    /// let options = treeasp::Options::new().set("opt-mode", "ignore")?.set("memory_limit", "500M")?;
    /// assert!(options.set("algorithm", "guess").is_err());
    /// # Ok::<(), treeasp::Error>(())
    /// ```
    pub fn set(self, name: &str, value: &str) -> Result<Self> {
        let dashed = name.replace('_', "-");
        let flag = FLAGS.iter().find(|flag| flag.name == dashed);
        let flag = flag.ok_or_else(|| Error::Usage(format!("there is no option `{name}`")))?;
        (flag.set)(self, value).map_err(|expected| {
            Error::Usage(format!("`{value}` is no value for {name}: expected {expected}"))
        })
    }

    /// Refuses what `query` would have to ignore.
    #[doc(hidden)]
    pub fn check(&self, query: Query) -> Result<()> {
        let refused = FLAGS.iter().find(|flag| (flag.is_set)(self) && !flag.queries.contains(&query));
        let message = if let Some(flag) = refused {
            format!("{} does not take --{}", query.name(), flag.name)
        } else if !query.algorithms().contains(&self.algorithm) {
            format!("{} does not work with --algorithm {}; use dp", query.name(), self.algorithm)
        } else if query == Solve && !self.best_first && (self.has_weights() || self.exact) {
            format!("solve does not take --{} without --best", if self.exact { "exact" } else { "weights" })
        } else if query == Solve && !self.best_first && self.dialect != Dialect::Auto {
            "solve does not take --dialect without --best".to_owned()
        } else if self.drops_minimize() && query == Costs {
            "costs needs the costs that --opt-mode=ignore drops".to_owned()
        } else if self.is_minimal() && matches!(self.algorithm, Algorithm::Prim | Algorithm::Inc) {
            format!("--algorithm {} takes neither --minimal nor --maximal; use dp", self.algorithm)
        } else if self.algorithm == Algorithm::Search && self.decomposition.is_some() {
            "--algorithm search uses no decomposition, so it does not take --td".to_owned()
        } else {
            return Ok(());
        };
        Err(Error::Usage(message))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_sizes() {
        let sizes = [("500M", 500 << 20), ("1.5g", 3 << 29), ("2 GiB", 2 << 30), ("64kb", 65536), ("12", 12)];
        sizes.into_iter().for_each(|(text, size)| assert_eq!(bytes(text), Some(size), "{text}"));
        for text in ["", "M", "0", "-1G", "5X", "5MM", "inf", "nan", "5é"] {
            assert_eq!(bytes(text), None, "{text}");
        }
    }

    #[test]
    fn every_listed_choice_is_accepted() {
        for flag in FLAGS {
            if let Value::Choice(choices) | Value::OptionalChoice(choices) = flag.value {
                choices.iter().for_each(|choice| assert!(Options::new().set(flag.name, choice).is_ok()));
            }
        }
    }
}
