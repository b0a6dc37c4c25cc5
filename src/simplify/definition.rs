//! Tells from its own clauses whether the other variables decide a variable.

use smallvec::SmallVec;

use crate::program::{Atom, Literal};

/// The case splits of one proof.
const SPLITS: u32 = 64;

/// A clause as the sets of its positive and its negative variables.
type Masks = [u128; 2];

/// True only if no assignment meets all `clauses` with both values of `variable`.
pub fn decides<'a>(clauses: impl Iterator<Item = &'a [Literal]> + Clone, variable: Atom) -> bool {
    let others = |clause: &'a [Literal]| clause.iter().copied().filter(move |l| l.atom() != variable);
    // Units come first, so that a gate may have any number of inputs.
    let mut units: SmallVec<[Literal; 16]> =
        clauses.clone().filter(|c| c.len() == 2).flat_map(others).collect();
    units.sort_unstable();
    if units.windows(2).any(|pair| pair[0] == !pair[1]) {
        return true;
    }
    let holds = |literal: Literal| units.binary_search(&literal).is_ok();
    let (mut names, mut masks) = (SmallVec::<[Atom; 16]>::new(), Vec::new());
    'clauses: for clause in clauses.filter(|&clause| !others(clause).any(holds)) {
        let mut mask: Masks = [0; 2];
        for literal in others(clause).filter(|&literal| !holds(!literal)) {
            let name = names.iter().position(|&name| name == literal.atom()).unwrap_or(names.len());
            if name == u128::BITS as usize {
                continue 'clauses;
            }
            names.extend((name == names.len()).then_some(literal.atom()));
            mask[usize::from(!literal.is_positive())] |= 1 << name;
        }
        masks.push(mask);
    }
    refutes(&masks, [0; 2], &mut { SPLITS })
}

/// Plain backtracking with unit propagation, from the true and the false variables in `values`.
fn refutes(clauses: &[Masks], mut values: Masks, splits: &mut u32) -> bool {
    loop {
        let (before, mut shortest) = (values, None::<u128>);
        for clause in clauses {
            if clause[0] & values[0] | clause[1] & values[1] != 0 {
                continue;
            }
            let open = [clause[0] & !values[1], clause[1] & !values[0]];
            match (open[0] | open[1]).count_ones() {
                0 => return true,
                1 => values = [values[0] | open[0], values[1] | open[1]],
                length if shortest.is_none_or(|so_far| length < so_far.count_ones()) => {
                    shortest = Some(open[0] | open[1])
                }
                _ => {}
            }
        }
        if values == before {
            let Some(open) = shortest.filter(|_| *splits > 0) else { return false };
            *splits -= 1;
            let bit = 1 << open.trailing_zeros();
            return refutes(clauses, [values[0] | bit, values[1]], splits)
                && refutes(clauses, [values[0], values[1] | bit], splits);
        }
    }
}
