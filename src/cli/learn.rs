//! `learn`: its progress, and the fitted program as text and as JSON.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use super::invocation::Invocation;
use super::output;
use super::status::{DONE, Status, note};
use super::text::{json_string, separated};
use crate::{Error, Learned};

/// The time between two lines of progress.
const PAUSE: Duration = Duration::from_secs(1);

pub(super) fn learn(call: &mut Invocation) -> Status {
    let inputs = call.inputs()?;
    let [model, examples @ ..] = &inputs[..] else { unreachable!("there is always an input") };
    if examples.is_empty() {
        return Err(Error::Usage(
            "learn takes a program and its examples: treeasp learn MODEL EXAMPLES".to_owned(),
        )
        .into());
    }
    let mut shown = call.start;
    let progress = |round: usize, log_likelihood: f64| {
        if shown.elapsed() >= PAUSE {
            shown = Instant::now();
            let line = format!("round {round}: log-likelihood {log_likelihood:.6}");
            // On a terminal, the line must get past the bar.
            if io::stderr().is_terminal() { call.sentinel.monitor.announce(line) } else { note(&line) }
        }
    };
    let learned =
        call.sentinel.during("learning", || crate::learn(model, examples, &call.options, progress))?;
    call.warn(learned.warnings());
    let mut text = Vec::new();
    if call.has("json") {
        as_json(&mut text, &learned)?;
    } else {
        writeln!(
            text,
            "{}\n% Log-likelihood of the examples: {:.6}",
            learned.program().trim_end(),
            learned.log_likelihood()
        )?;
    }
    output::write(None, &text)?;
    Ok(DONE)
}

fn as_json(out: &mut impl Write, learned: &Learned) -> io::Result<()> {
    write!(out, r#"{{"parameters": ["#)?;
    separated(out, ", ", learned.parameters().iter(), |out, parameter| {
        write!(out, r#"{{"line": {}, "head": "#, parameter.line)?;
        json_string(out, &parameter.head)?;
        write!(out, r#", "probability": {:?}}}"#, parameter.probability)
    })?;
    writeln!(out, r#"], "log_likelihood": {:?}}}"#, learned.log_likelihood())
}
