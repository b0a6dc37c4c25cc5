//! The command line's grammar. The flags that the library knows come from its table.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint, value_parser};

use super::witnesses::Quiet;
use crate::api::flags::{FLAGS, Flag, Query, Value};
use crate::{Options, Result};

const EXAMPLES: &str = "\
Examples:
  treeasp count encoding.lp graph.lp
  gringo encoding.lp graph.lp | treeasp count --json
  treeasp sample -n 10 --seed 1 encoding.lp graph.lp
  treeasp marginals --weights links.txt network.lp";

pub(super) fn parse(arguments: impl IntoIterator<Item = OsString>) -> Result<ArgMatches, clap::Error> {
    // clingo's `-q1`: clap attaches an optional value only with `=`.
    let spelled_out = arguments.into_iter().map(|argument| {
        match argument.to_str().and_then(|text| text.strip_prefix("-q")) {
            Some(levels) if levels.starts_with(['0', '1', '2']) => format!("--quiet={levels}").into(),
            _ => argument,
        }
    });
    command().try_get_matches_from(spelled_out)
}

pub(super) fn command() -> Command {
    let json = || switch("json", "Print JSON");
    let stats = || switch("stats", "Print sizes and times to standard error");
    let output = || {
        let output = Arg::new("output").short('o').long("output").value_name("FILE");
        output.value_parser(value_parser!(PathBuf)).help("Write to FILE, not to standard output")
    };
    let witnesses = |command: Command, least: u64, help: &'static str| {
        let number = Arg::new("models").short('n').long("models").value_name("N").help(help);
        let quiet = Arg::new("quiet").short('q').long("quiet").value_name("A[,C]");
        command.args([
            number.value_parser(value_parser!(u64).range(least..)),
            optional(quiet, "2")
                .value_parser(Quiet::parse)
                .help("Print all (0), the last (1) or no (2) answer sets and costs"),
            json(),
            Arg::new("outf")
                .long("outf")
                .value_name("N")
                .value_parser(["0", "2"])
                .conflicts_with("json")
                .help("Print text (0) or JSON (2)"),
            stats(),
        ])
    };
    let count =
        query("count", Query::Count, "Count the answer sets; with a minimize statement, the optimal ones")
            .args([
                json(),
                stats(),
                Arg::new("slice")
                    .long("slice")
                    .value_name("I/N")
                    .value_parser(slice)
                    .help("Count slice I of N, and print it as a share for `merge`"),
                switch("print-tables", "Print every node's bag and rows (with --algorithm prim or inc)")
                    .conflicts_with("slice"),
            ]);
    let decompose =
        query("decompose", Query::Decompose, "Print the program's graph or its tree decomposition").args([
            Arg::new("graph")
                .long("graph")
                .value_name("GRAPH")
                .value_parser(["primal", "incidence"])
                .help("The graph [default: that of --td, or primal]"),
            Arg::new("format")
                .long("format")
                .value_name("FORMAT")
                .value_parser(["td", "gr", "dot", "svg"])
                .default_value("td")
                .help("The decomposition (td, dot, svg) or the graph (gr)"),
            output(),
        ]);
    let shell = Arg::new("shell")
        .value_name("SHELL")
        .required(true)
        .value_parser(value_parser!(clap_complete::Shell));
    Command::new("treeasp")
        .bin_name("treeasp")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .after_help(EXAMPLES)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands([
            count,
            witnesses(
                query("solve", Query::Solve, "Print answer sets, as clingo does"),
                0,
                "Print at most N answer sets; 0 is all [default: 1]",
            ),
            witnesses(
                query("sample", Query::Sample, "Draw answer sets independently: uniformly, or by weight"),
                1,
                "Draw N samples [default: 1]",
            ),
            query("marginals", Query::Marginals, "Give the count and probability of every shown atom")
                .args([json(), stats()]),
            Command::new("merge")
                .about("Add up the shares written by `count --slice`")
                .args([files("Shares [default: standard input]"), json()]),
            decompose,
            query("explain", Query::Explain, "Write an HTML page on where the width and the work come from")
                .arg(output()),
            Command::new("completions").about("Print a completion script for a shell").arg(shell),
        ])
}

fn query(name: &'static str, query: Query, about: &'static str) -> Command {
    let flags = FLAGS.iter().filter(|flag| flag.queries.contains(&query)).map(argument);
    let files =
        files("Programs in clingo's language, or one in aspif, smodels or DIMACS [default: standard input]");
    Command::new(name).about(about).arg(files).args(flags)
}

fn files(help: &'static str) -> Arg {
    Arg::new("files")
        .value_name("FILE")
        .action(ArgAction::Append)
        .value_parser(value_parser!(PathBuf))
        .help(help)
}

fn switch(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).action(ArgAction::SetTrue).help(help)
}

fn optional(argument: Arg, default: &'static str) -> Arg {
    argument.num_args(0..=1).require_equals(true).default_missing_value(default)
}

fn argument(flag: &Flag) -> Arg {
    let argument = Arg::new(flag.name).long(flag.name).short(flag.short).help(flag.help);
    let choice = |argument: Arg, choices| {
        argument.value_name("WHICH").value_parser(PossibleValuesParser::new(choices))
    };
    match flag.value {
        Value::None => argument.num_args(0).default_missing_value("true").action(ArgAction::Set),
        Value::One(name) => argument.value_name(name).allow_negative_numbers(true),
        // A classically negated atom starts with a hyphen.
        Value::Repeated(name) => {
            argument.value_name(name).action(ArgAction::Append).allow_hyphen_values(true)
        }
        Value::File => argument.value_name("FILE").value_hint(ValueHint::FilePath),
        Value::Choice(choices) => choice(argument, choices),
        Value::OptionalChoice(choices) => optional(choice(argument, choices), choices[0]),
    }
}

fn slice(text: &str) -> Result<(u64, u64), &'static str> {
    let numbers =
        text.split_once('/').and_then(|(slice, slices)| Some((slice.parse().ok()?, slices.parse().ok()?)));
    numbers.filter(|&(slice, slices)| (1..=slices).contains(&slice)).ok_or("expected I/N, with I from 1 to N")
}

/// The library's options among a subcommand's `matches`.
pub(super) fn options(matches: &ArgMatches) -> Result<Options> {
    let mut options = Options::new();
    for flag in FLAGS {
        for value in matches.try_get_many::<String>(flag.name).ok().flatten().into_iter().flatten() {
            options = options.set(flag.name, value)?;
        }
    }
    Ok(options)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_grammar_is_consistent() {
        super::command().debug_assert();
    }
}
