//! What a query sees of a variable.

use crate::program::Literal;
use crate::simplify::{Formula, Needs};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Hidden,
    /// Only its cost and weight count, and they are those of all variables with this number.
    Priced(u32),
    Seen,
}

/// What the query sees of each atom.
pub fn readings(formula: &Formula, needs: &Needs) -> Vec<Reading> {
    let mut readings = vec![Reading::Hidden; formula.is_cyclic.len()];
    needs.kept.iter().for_each(|atom| readings[atom.index()] = Reading::Seen);
    needs.priced.iter().for_each(|&(atom, price)| readings[atom.index()] = Reading::Priced(price));
    let seen = needs.shown.iter().chain(needs.projection.iter().flatten()).copied();
    seen.chain(formula.atoms.top_inputs()).for_each(|atom| readings[atom.index()] = Reading::Seen);
    readings
}

/// Whether no query can tell if the values of two literals are exchanged. Helpers are past the end.
pub fn are_alike(readings: &[Reading], a: Literal, b: Literal) -> bool {
    match [a, b].map(|literal| of(readings, literal.atom().index())) {
        [Reading::Hidden, Reading::Hidden] => true,
        [Reading::Priced(first), Reading::Priced(second)] => {
            first == second && a.is_positive() == b.is_positive()
        }
        _ => false,
    }
}

pub fn of(readings: &[Reading], variable: usize) -> Reading {
    readings.get(variable).copied().unwrap_or(Reading::Hidden)
}
