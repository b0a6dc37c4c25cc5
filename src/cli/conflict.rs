//! Why assumptions have left no answer set.

use std::time::Duration;

use super::invocation::Invocation;
use crate::Program;

/// Fewer assumptions can make a far harder program, and the user already has the result that was asked for.
const PATIENCE: Duration = Duration::from_secs(3);

/// Notes on standard error which assumptions conflict, after a result without answer sets.
pub(super) fn name(call: &Invocation, program: &Program) {
    if !call.options.has_assumptions() || !call.wants_warning("") {
        return;
    }
    let none = if program.is_cnf() { "no model" } else { "no answer set" };
    let options = call.options.hurried(PATIENCE);
    let cause = match call.sentinel.during("looking for the conflict", || program.conflict(&options)) {
        Ok(None) => return,
        Ok(Some(conflict)) => {
            match &Vec::from_iter(conflict.iter().map(|text| format!("`{}`", text.trim())))[..] {
                [] => format!("there is {none} without the assumptions either"),
                [only] => format!("{none} satisfies the assumption {only}"),
                [most @ .., last] => format!("the assumptions {} and {last} conflict", most.join(", ")),
            }
        }
        Err(error) => format!("the assumptions that conflict were not found: {error}"),
    };
    call.warn(&[format!("note: {cause}")]);
}
