//! The command line's grammar. The flags that the library knows come from its table.

use std::convert::Infallible;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint, value_parser};

use super::warnings;
use super::witnesses::{Quiet, Spelling};
use crate::unstable::{FLAGS, Flag, Query, Value};
use crate::{Options, Result};

const EXAMPLES: &str = "\
Examples:
  treeasp count encoding.lp graph.lp
  gringo encoding.lp graph.lp | treeasp count --json
  treeasp sample -n 10 --seed 1 encoding.lp graph.lp
  treeasp marginals --weights links.txt network.lp
  treeasp infer --evidence alarm network.pl
  treeasp encoding.lp graph.lp 0    (with no command it solves, as clingo does)";

pub(super) fn command() -> Command {
    Command::new("treeasp")
        .bin_name("treeasp")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .after_help(EXAMPLES)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands([
            count(),
            estimate(),
            solve(),
            sample(),
            marginals(),
            costs(),
            infer(),
            learn(),
            decide(),
            compile(),
            explore(),
            merge(),
            decompose(),
            explain(),
            completions(),
        ])
}

fn count() -> Command {
    let slice = Arg::new("slice").long("slice").value_name("I/N").value_parser(slice);
    query("count", Query::Count, "Count the answer sets; with a minimize statement, the optimal ones").args([
        json(),
        stats(),
        slice.help("Count slice I of N, and print it as a share for `merge`"),
        switch("print-tables", "Print every node's bag and rows (with --algorithm prim or inc)")
            .conflicts_with("slice"),
    ])
}

fn estimate() -> Command {
    query("estimate", Query::Count, "Give bounds and an estimate of the count, or the count if time allows")
        .mut_arg("time-limit", |limit| {
            limit.help("Answer after this many seconds; 0 is no limit [default: 10]")
        })
        .mut_arg("threads", |threads| {
            threads.help("Use N threads, half of them for estimates [default: all cores]")
        })
        .args([json(), stats()])
}

fn solve() -> Command {
    query("solve", Query::Solve, "Print answer sets, as clingo does")
        .arg(models(0, "Print at most N answer sets; 0 is all [default: 1]"))
        .arg(
            valued(
                "enum-mode",
                "WHICH",
                "Print the atoms that some (brave) or all (cautious) answer sets hold",
            )
            .value_parser(["brave", "cautious"]),
        )
        .arg(
            switch("anytime", "Print better and better answer sets, and end with the best so far")
                .conflicts_with("enum-mode"),
        )
        .args(witnesses())
}

fn sample() -> Command {
    query("sample", Query::Sample, "Draw answer sets independently: uniformly, or by weight")
        .arg(models(1, "Draw N samples [default: 1]"))
        .args(witnesses())
}

fn marginals() -> Command {
    query("marginals", Query::Marginals, "Give the count and probability of every shown atom").args([
        switch("names", "Give the variables of a CNF the names of its comments, as in `c 7 Camera`"),
        switch("no-counts", "Leave out the exact counts, which are long in a large program"),
        json(),
        stats(),
    ])
}

fn costs() -> Command {
    query("costs", Query::Costs, "Count the answer sets at each cost, or give the distribution of the cost")
        .args([super::costs::bin(), super::infer::evidence(), json(), stats()])
}

fn infer() -> Command {
    query("infer", Query::Infer, "Give the probabilities of queries, for a program in ProbLog's syntax")
        .mut_arg("files", |files| {
            files.help("Programs in ProbLog's syntax and clingo's language [default: standard input]")
        })
        .args(super::infer::arguments())
        .args([json(), stats()])
}

fn learn() -> Command {
    query("learn", Query::Infer, "Fit the probabilities `t(_)::` of a program to examples")
        .override_usage("treeasp learn [OPTIONS] <MODEL> <EXAMPLES>...")
        .mut_arg("files", |files| {
            files.help(
                "The program, then examples: blocks of evidence between lines of dashes, or a CSV table",
            )
        })
        .mut_arg("exact", |exact| exact.hide(true))
        .mut_arg("seed", |seed| seed.help("Seed for the values that `t(_)` starts from [default: 0]"))
        .arg(json())
}

fn decide() -> Command {
    query("decide", Query::Infer, "Take the decisions `?::` that have the greatest expected `utility/2`")
        .mut_arg("files", |files| files.help("Programs in ProbLog's syntax [default: standard input]"))
        .args([super::infer::evidence(), json()])
}

fn compile() -> Command {
    query("compile", Query::Compile, "Write a file that answers later queries at once, and without clingo")
        .args([
            valued(
                "format",
                "FORMAT",
                "treeasp's own, or a d-DNNF as d4 writes it, for other reasoners (nnf)",
            )
            .value_parser(["treeasp", "nnf"])
            .default_value("treeasp"),
            output(),
            stats(),
        ])
}

fn explore() -> Command {
    query("explore", Query::Explore, "Write an HTML page on which to set atoms and see all counts follow")
        .arg(output())
}

fn merge() -> Command {
    Command::new("merge")
        .about("Add up the shares written by `count --slice`")
        .args([files("Shares [default: standard input]"), json()])
}

fn decompose() -> Command {
    query("decompose", Query::Decompose, "Print the program's graph or its tree decomposition").args([
        valued("graph", "GRAPH", "The graph [default: that of --td, or primal]")
            .value_parser(["primal", "incidence"]),
        valued("format", "FORMAT", "The decomposition (td, dot, svg) or the graph (gr)")
            .value_parser(["td", "gr", "dot", "svg"])
            .default_value("td"),
        output(),
    ])
}

fn explain() -> Command {
    query("explain", Query::Explain, "Write an HTML page on where the width and the work come from")
        .arg(output())
}

fn completions() -> Command {
    let shell = Arg::new("shell").value_name("SHELL").value_parser(value_parser!(clap_complete::Shell));
    Command::new("completions").about("Print a completion script for a shell").arg(shell.required(true))
}

fn json() -> Arg {
    switch("json", "Print JSON").overrides_with("json")
}

fn stats() -> Arg {
    switch("stats", "Print sizes and times to standard error")
}

fn output() -> Arg {
    valued("output", "FILE", "Write to FILE, not to standard output")
        .short('o')
        .value_parser(value_parser!(PathBuf))
}

fn models(least: u64, help: &'static str) -> Arg {
    valued("models", "N", help).short('n').value_parser(value_parser!(u64).range(least..))
}

/// The flags that say how answer sets are printed.
fn witnesses() -> [Arg; 7] {
    let quiet = valued("quiet", "A[,C]", "Print all (0), the last (1) or no (2) answer sets and costs");
    let verbose = valued("verbose", "N", "With 0, print only answer sets, costs and the result");
    let separator = |text: &str| Ok::<_, Infallible>(text.replace("\\n", "\n").replace("\\t", "\t"));
    [
        optional(quiet.short('q'), "2").value_parser(Quiet::parse),
        optional(verbose.short('V'), "1").value_parser(value_parser!(u8)),
        json(),
        valued("outf", "N", "Print text (0), the `v` lines of a CNF (1) or JSON (2)")
            .value_parser(["0", "1", "2"])
            .conflicts_with("json"),
        valued("out-atomf", "FORMAT", "Print atoms as FORMAT, such as '%s.'").value_parser(Spelling::parse),
        valued("out-ifs", "TEXT", "Print TEXT, such as '\\n', between atoms").value_parser(separator),
        stats(),
    ]
}

fn query(name: &'static str, query: Query, about: &'static str) -> Command {
    let flags = FLAGS.iter().filter(|flag| flag.queries.contains(&query)).map(argument);
    let files = files(
        "Programs in clingo's language, or one in aspif, smodels or DIMACS, or compiled [default: standard input]",
    );
    let warn = valued("warn", "WHICH", "Print all warnings (the default), none, or no-KIND, as in clingo");
    let warn = warn.short('W').action(ArgAction::Append).value_parser(warnings::settings());
    Command::new(name)
        .about(about)
        .arg(files)
        .args(flags)
        .arg(warn.hide_possible_values(true))
        .args(super::developer::flags())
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

fn valued(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).value_name(value).help(help)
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
    super::developer::apply(matches, options)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_grammar_is_consistent() {
        super::command().debug_assert();
    }
}
