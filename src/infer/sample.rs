//! A model as a plain program with weights, for drawing samples.

use super::encode::Encoding;
use super::session::Session;
use crate::error::Result;
use crate::program::{Atom, Literal, Program, Weight};

/// The program shows what the model shows, and has the evidence as constraints.
pub fn weighted_program(session: &Session<'_>) -> Result<(Program, Vec<(Atom, Weight)>)> {
    let shown = session.model.shown();
    let part = session.part(&Vec::from_iter(shown.iter().map(|named| named.literal)))?;
    // A table has constraints. Above the evidence, coins leave rules that can simply be run forwards.
    let constrained = session.relevance.reach(session.evidence.iter().copied(), session.watch)?;
    let mut encoding =
        Encoding::new(&part.ground, &|atom| constrained.has(part.atoms[atom.index()]), session.watch)?;
    encoding.require(session.evidence.iter().map(|&literal| part.literal(literal)));
    for named in shown {
        let condition = Some(part.literal(named.literal)).filter(|&literal| literal != Literal::TRUE);
        encoding.program.add_output(named.text.as_bytes(), condition.as_slice());
    }
    let weights = encoding.weights();
    Ok((encoding.program, weights))
}
