//! The cycles of a formula, which may have fallen apart since the program was read.

use crate::program::Atom;
use crate::simplify::Formula;

/// Numbers the groups of cyclic atoms that loop rules and sums still connect. The part of an unfounded set
/// within one group is unfounded too, so each group can be looked at alone.
pub(crate) fn connected_cycles(formula: &Formula) -> (Vec<u32>, usize) {
    let mut parents: Vec<u32> = (0..formula.is_cyclic.len() as u32).collect();
    let mut unite = |atoms: &mut dyn Iterator<Item = Atom>| {
        let mut group = None;
        for Atom(mut root) in atoms {
            while parents[root as usize] != root {
                parents[root as usize] = parents[parents[root as usize] as usize];
                root = parents[root as usize];
            }
            let other: u32 = group.unwrap_or(root);
            parents[root.max(other) as usize] = root.min(other);
            group = Some(root.min(other));
        }
    };
    for rule in &formula.loop_rules {
        unite(&mut rule.heads.iter().map(|head| head.0).chain(rule.body.iter().copied()));
    }
    for sum in &formula.loop_sums {
        unite(&mut sum.terms.iter().filter_map(|term| Some(term.member?.0)));
    }
    // A parent is lower than its child, so it has its number by the time the child asks.
    let mut count = 0;
    for atom in (0..parents.len()).filter(|&atom| formula.is_cyclic[atom]) {
        let parent = parents[atom] as usize;
        parents[atom] = if parent == atom { count } else { parents[parent] };
        count += u32::from(parent == atom);
    }
    (parents, count as usize)
}
