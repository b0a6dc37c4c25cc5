//! A model as a plain program with weights, for the queries that models and programs share.

use super::session::Session;
use crate::error::Result;
use crate::program::{Atom, Program, Weight};

/// What the costs and the evidence read, with the evidence as constraints. Nothing is shown.
pub fn for_costs(session: &Session<'_>) -> Result<(Program, Vec<(Atom, Weight)>)> {
    let encoding = session.encode(&session.part(&[])?)?;
    let weights = encoding.weights();
    Ok((encoding.program, weights))
}
