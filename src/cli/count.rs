//! `count` and `merge`.

use std::io::{self, Write};
use std::mem::ManuallyDrop;

use super::invocation::Invocation;
use super::output::{self, Output};
use super::status::{DONE, Status};
use super::{conflict, results};
use crate::unstable::Query;
use crate::{Algorithm, Count, Error, Program, Result, Share};

pub(super) fn count(call: &mut Invocation) -> Status {
    if let Some(&(slice, slices)) = call.matches.get_one("slice") {
        return count_slice(call, slice, slices);
    }
    let has_tables = call.has("print-tables");
    if has_tables && !matches!(call.options.asked().algorithm, Algorithm::Prim | Algorithm::Inc) {
        return Err(Error::Usage("--print-tables needs --algorithm prim or inc".to_owned()).into());
    }
    let program = call.load(Query::Count)?;
    if program.is_cnf() && !call.has("json") {
        call.sentinel.on_stop(Box::new(|_, _| _ = output::write_instead(None, b"s UNKNOWN\n")));
    }
    let count = if has_tables {
        count_with_tables(call, &program)?
    } else {
        call.sentinel.during("counting", || program.count(&call.options))
    };
    let count = count?;
    print_count(call, &count, program.is_cnf())?;
    if *count.count() == 0 {
        conflict::name(call, &program);
    }
    call.print_stats(&program, count.stats());
    Ok(DONE)
}

fn count_with_tables(call: &Invocation, program: &Program) -> io::Result<Result<Count>> {
    let count_into = |out: &mut dyn Write| {
        let mut failure = None;
        let mut print = |text: &str| {
            if let Err(error) = out.write_all(text.as_bytes()) {
                failure = Some(error);
                call.sentinel.monitor.cancel();
            }
        };
        let count = program.count_and_trace(&call.options, Some(&mut print));
        failure.map_or_else(|| out.flush(), Err).map(|()| count)
    };
    // JSON and the competition's lines leave no room for tables on standard output.
    if call.has("json") || program.is_cnf() {
        return count_into(&mut io::stderr());
    }
    let mut out = Output::listing()?;
    let count = count_into(&mut out)?;
    if count.is_ok() {
        out.finish()?;
    }
    Ok(count)
}

fn count_slice(call: &mut Invocation, slice: u64, slices: u64) -> Status {
    let program = call.load(Query::Slice)?;
    let split = ManuallyDrop::new(call.sentinel.during("counting", || program.split(slices, &call.options))?);
    call.warn(split.warnings());
    let share = call.sentinel.during("counting", || split.count(slice, &call.options))?;
    output::write(None, (share.to_json() + "\n").as_bytes())?;
    call.print_stats(&program, share.stats());
    Ok(DONE)
}

pub(super) fn merge(call: &mut Invocation) -> Status {
    let mut shares = Vec::new();
    for input in call.inputs()? {
        shares.extend(Share::read(&input, &call.options)?);
    }
    print_count(call, &Share::merge(&shares)?, shares[0].is_of_cnf())?;
    Ok(DONE)
}

fn print_count(call: &Invocation, count: &Count, is_cnf: bool) -> io::Result<()> {
    // Converted first: a limit that strikes meanwhile leaves no digits.
    let mut text = Vec::new();
    match (call.has("json"), is_cnf) {
        (true, _) => results::count_as_json(&mut text, count),
        (false, true) => results::count_for_competition(&mut text, count),
        (false, false) => results::count_as_text(&mut text, count),
    }?;
    let mut out = Output::whole()?;
    out.write_all(&text)?;
    out.finish()
}
