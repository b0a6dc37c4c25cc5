//! Says why an example is impossible, whatever is learnt.

use super::examples::{Examples, Observation};
use crate::error::{Error, Result};
use crate::infer::session::Session;
use crate::program::Literal;

/// More observations than this are no help to the reader.
const MOST_CULPRITS: usize = 8;

/// The error for the distinct example `index`. It names observations that cannot hold together, and all are needed.
pub fn explain(
    session: &mut Session<'_>,
    examples: &Examples,
    literals: &[Literal],
    index: usize,
) -> Result<Error> {
    let example = &examples.distinct[index];
    let mut is_possible = |observations: &[Observation]| -> Result<bool> {
        let seen =
            Vec::from_iter(observations.iter().map(|seen| literals[seen.atom as usize].signed(seen.holds)));
        let part = session.part(&seen)?;
        let mut encoding = session.encode(&part)?;
        encoding.require(seen.iter().map(|&literal| part.literal(literal)));
        Ok(!session.weight(&encoding.program, &[], None)?.numerator.is_zero())
    };
    let (mut culprits, mut suspects) = (Vec::new(), &example.observations[..]);
    while culprits.len() <= MOST_CULPRITS && !suspects.is_empty() && is_possible(&culprits)? {
        // The shortest start of the suspects that is impossible ends in a culprit.
        let (mut possible, mut impossible) = (0, suspects.len());
        while possible + 1 < impossible {
            let middle = possible.midpoint(impossible);
            *if is_possible(&[&culprits, &suspects[..middle]].concat())? {
                &mut possible
            } else {
                &mut impossible
            } = middle;
        }
        culprits.push(suspects[possible]);
        suspects = &suspects[..possible];
    }
    let spelled = |seen: &Observation| format!("`{}` {}", examples.atoms[seen.atom as usize].0, seen.holds);
    let reason = match culprits.len() {
        1..=MOST_CULPRITS => {
            format!(": no world has {}", Vec::from_iter(culprits.iter().rev().map(spelled)).join(" and "))
        }
        _ => String::new(),
    };
    Ok(examples.error(
        example.mention,
        format!("example {} is impossible under any probabilities{reason}", example.number),
    ))
}
