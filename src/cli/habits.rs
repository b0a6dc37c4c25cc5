//! A clingo user's command line, put into treeasp's words before it is parsed.
//!
//! A flag of clingo is translated if it has a meaning here, dropped if it changes no result, and otherwise
//! refused with the way to do it here. A subcommand's own flag of the same name always comes first.

use std::ffi::OsString;
use std::io::{self, BufRead, IsTerminal};
use std::path::Path;

use clap::Command;

use super::dom_rec::DomRec;
use super::steering::Steering;
use crate::unstable::{FLAGS, Value};
use crate::{Error, Result};

/// Flags with a value that only steer clasp's search or its logging, and so change no count.
const TUNING: &str = "block-restarts configuration contraction counter-restarts del-cfl del-glue del-grow \
    del-init del-max del-on-restart deletion distribute dom-mod eq forget-on-step global-restarts heuristic \
    init-watches integrate loops opt-heuristic opt-strategy opt-usc-shrink rand-freq rand-prob reset-restarts \
    restarts score-other score-res share shuffle sign-def sign-def-disj strengthen tester trans-ext update-lbd \
    update-mode vsids-progress";

/// The same with no value, or one that is attached. Each may start with `no-`.
const TUNING_SWITCHES: &str = "acyc-prop backprop berk-huang del-estimate eq-dfs fast-exit gamma init-moms \
    keep-facts learn-explicit local-restarts lookahead lookback nant otfs partial-check restart-on-model \
    reverse-arcs rewrite-minimize sat-prepro save-progress sign-fix single-shot update-act vsids-acids";

const SHORT: [(char, &str); 9] = [
    ('d', "deletion"),
    ('e', "enum-mode"),
    ('n', "models"),
    ('o', "output"),
    ('q', "quiet"),
    ('r', "restarts"),
    ('s', "stats"),
    ('t', "parallel-mode"),
    ('V', "verbose"),
];

/// The other flags whose value may be the next argument.
const WITH_VALUE: &str =
    "compute enum-mode mode models opt-stop out-atomf out-ifs outf output parallel-mode solve-limit";

const GROUND_FIRST: &str = "treeasp prints no ground program; run clingo for that, and pipe its aspif in";

/// A command line in treeasp's words.
pub(super) struct Translated {
    pub arguments: Vec<OsString>,
    /// The dropped flags with which clingo would have printed other answer sets first.
    pub steering: Vec<Steering>,
}

/// `arguments`, which start with the program's name, as `command` takes them.
pub(super) fn translate(
    arguments: impl IntoIterator<Item = OsString>,
    command: &Command,
) -> Result<Translated> {
    let (mut arguments, mut steering) = (Vec::from_iter(arguments), Vec::new());
    put_subcommand_first(&mut arguments, command);
    let Some(subcommand) = arguments.get(1).and_then(|name| command.find_subcommand(name)) else {
        return Ok(Translated { arguments, steering });
    };
    let (mut rest, mut dom_rec) = (arguments.split_off(2).into_iter(), DomRec::default());
    while let Some(argument) = rest.next() {
        let text = argument.to_str().unwrap_or_default();
        if text == "--" {
            arguments.extend([argument].into_iter().chain(&mut rest));
        } else if takes_any_value(text) {
            arguments.extend([argument].into_iter().chain(rest.next()));
        } else if let Some((name, value)) = split(text).filter(|&(name, _)| !is_native(name, subcommand)) {
            let takes_value = lists(TUNING, name) || lists(WITH_VALUE, name);
            let next = (takes_value && value.is_none()).then(|| rest.next()).flatten();
            let value = value.or(next.as_deref().and_then(|next| next.to_str()));
            if takes_value && value.is_none() {
                return Err(Error::Usage(format!("--{name} needs a value")));
            }
            dom_rec.note(name, value);
            match treat(name, value, subcommand)? {
                Treatment::Keep => arguments.extend([argument].into_iter().chain(next)),
                Treatment::Replace(flag) => arguments.push(flag.into()),
                Treatment::Drop => steering.extend(Steering::of(name, value)),
            }
        } else {
            arguments.push(argument);
        }
    }
    if let Some(flag) = dom_rec.flag(has(subcommand, "dom-rec"), subcommand.get_name())? {
        arguments.insert(2, flag.into());
        steering.clear();
    }
    Ok(Translated { arguments, steering })
}

/// With no subcommand, the line is clingo's and so means `solve`.
fn put_subcommand_first(arguments: &mut Vec<OsString>, command: &Command) {
    if arguments.len() == 1 && has_piped_input() {
        arguments.push("solve".into());
    }
    let is_subcommand =
        |argument: &OsString| argument == "help" || command.find_subcommand(argument).is_some();
    let Some(first) = arguments.get(1).filter(|first| !is_subcommand(first)) else { return };
    let is_word =
        |text: &str| !text.starts_with('-') && text.chars().all(|letter| letter.is_ascii_alphabetic());
    match first.to_str().unwrap_or("-") {
        "-v" => arguments[1] = "--version".into(),
        "-h" | "--help" | "-V" | "--version" => {}
        // Most likely a misspelt subcommand, for which the parser has a tip.
        word if is_word(word) && !Path::new(word).exists() => {}
        _ => {
            let is_misplaced =
                |argument: &OsString| is_subcommand(argument) && !Path::new(argument).is_file();
            let position = arguments.iter().skip(1).position(is_misplaced);
            let name = position.map_or_else(|| "solve".into(), |position| arguments.remove(position + 1));
            arguments.insert(1, name);
        }
    }
}

/// Waits for the first byte, which stays in the buffer. With none, or at a terminal, the bare command gives the help.
fn has_piped_input() -> bool {
    !io::stdin().is_terminal() && io::stdin().lock().fill_buf().is_ok_and(|start| !start.is_empty())
}

/// Whether the argument after `flag` is its value even if it looks like a flag, as in `--assume -q`.
fn takes_any_value(flag: &str) -> bool {
    let name = flag.strip_prefix("--");
    FLAGS.iter().any(|flag| matches!(flag.value, Value::Repeated(_)) && Some(flag.name) == name)
}

/// clingo's long name of a flag, and the value attached to it.
fn split(argument: &str) -> Option<(&str, Option<&str>)> {
    if let Some(long) = argument.strip_prefix("--") {
        return Some(long.split_once('=').map_or((long, None), |(name, value)| (name, Some(value))));
    }
    let mut letters = argument.strip_prefix('-')?.chars();
    let letter = letters.next()?;
    let (_, name) = SHORT.iter().find(|(short, _)| *short == letter)?;
    Some((name, Some(letters.as_str().trim_start_matches('=')).filter(|value| !value.is_empty())))
}

/// Whether `subcommand` has the flag, and takes all of clingo's ways to write it.
fn is_native(name: &str, subcommand: &Command) -> bool {
    has(subcommand, name) && !matches!(name, "enum-mode" | "project" | "quiet" | "stats" | "verbose")
}

fn has(subcommand: &Command, name: &str) -> bool {
    subcommand.get_arguments().any(|argument| argument.get_long() == Some(name))
}

fn lists(names: &str, name: &str) -> bool {
    names.split(' ').any(|listed| listed == name)
}

enum Treatment {
    Keep,
    Replace(String),
    Drop,
}

fn treat(name: &str, value: Option<&str>, subcommand: &Command) -> Result<Treatment> {
    let if_taken = |name: &str, value: &str| {
        if has(subcommand, name) { Treatment::Replace(format!("--{name}{value}")) } else { Treatment::Drop }
    };
    let refuse = |advice: &str| {
        let value = value.map(|value| format!("={value}")).unwrap_or_default();
        Err(Error::Usage(format!(
            "{} does not take clingo's --{name}{value}: {advice}",
            subcommand.get_name()
        )))
    };
    // What follows a comma is tuning: `--parallel-mode=4,split`.
    let first = value.and_then(|value| value.split(',').next());
    let is_number = first.is_none_or(|first| first.parse::<u64>().is_ok());
    Ok(match (name, first) {
        _ if lists(TUNING, name) || lists(TUNING_SWITCHES, name.trim_start_matches("no-")) => Treatment::Drop,
        ("parallel-mode", Some(threads)) => Treatment::Replace(format!("--threads={threads}")),
        ("stats", Some("0")) | ("project", Some("no")) => Treatment::Drop,
        ("stats", _) if is_number => if_taken(name, ""),
        ("quiet" | "verbose", _) if is_number => {
            if_taken(name, &value.map(|value| format!("={value}")).unwrap_or_default())
        }
        ("project", Some(which)) => Treatment::Replace(format!("--project={which}")),
        ("models", Some(number)) => match number.parse() {
            Ok(0) => Treatment::Drop,
            Ok(number) => return Err(takes_all(subcommand.get_name(), number)),
            Err(_) => Treatment::Keep,
        },
        ("outf", Some("2")) if has(subcommand, "json") => if_taken("json", ""),
        ("outf", Some("0")) | ("out-atomf" | "out-ifs", _) => Treatment::Drop,
        ("outf", Some("1")) if subcommand.get_name() == "count" => Treatment::Drop,
        ("mode", Some("clingo" | "clasp")) | ("enum-mode", Some("auto" | "bt" | "record")) => Treatment::Drop,
        ("enum-mode", Some("brave" | "cautious")) if has(subcommand, name) => {
            Treatment::Replace(format!("--{name}={}", first.unwrap_or_default()))
        }
        ("enum-mode", Some("brave" | "cautious")) => return refuse("consequences come from `treeasp solve`"),
        ("enum-mode", Some("query")) => return refuse("use --enum-mode=cautious"),
        ("enum-mode", Some(mode)) if mode.eq_ignore_ascii_case("domRec") => Treatment::Drop,
        ("mode" | "text" | "pre", _) => return refuse(GROUND_FIRST),
        ("output", _) => return refuse("redirect the result with `>`, or run clingo for the ground program"),
        ("solve-limit", _) => return refuse("use --time-limit or --memory-limit"),
        ("opt-stop", _) => return refuse("use --opt-mode=enum,BOUND"),
        ("compute", _) => return refuse("use --assume"),
        ("supp-models" | "no-ufs-check", _) => {
            return refuse("it takes answer sets only, not supported models");
        }
        _ => Treatment::Keep,
    })
}

/// The refusal of a number of answer sets by a subcommand that is about all of them.
pub(super) fn takes_all(subcommand: &str, number: u64) -> Error {
    Error::Usage(format!(
        "{subcommand} takes all answer sets, so the only number it accepts is 0; `treeasp solve -n {number}` \
         stops at {number}"
    ))
}
