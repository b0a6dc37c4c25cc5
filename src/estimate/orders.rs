//! Orders of the variables. Paths and tables both do best if each constraint is settled soon after it is begun.

use super::space::Space;
use crate::lists::Lists;
use crate::program::Atom;

/// `variables` in the order of a breadth-first search through the constraints, from a far end of each component.
pub fn sweep(space: &Space, variables: &[Atom]) -> Vec<Atom> {
    let mut members = Lists::default();
    // A constraint on most of the variables tells nothing of which are near each other.
    let sums = space.sums.iter().chain(&space.foundations);
    for sum in sums.filter(|sum| 2 * sum.terms.len() <= space.candidates.len()) {
        members.push(sum.terms.iter().map(|term| term.0.atom().0));
    }
    let constraints = members.transpose(space.indexed.variables());
    // The number of the last search that has met each variable and each constraint.
    let (mut met, mut used) = (vec![0u32; constraints.len()], vec![0u32; members.len()]);
    let mut is_wanted = vec![false; constraints.len()];
    variables.iter().for_each(|variable| is_wanted[variable.index()] = true);
    let (mut order, mut searches) = (Vec::with_capacity(variables.len()), 0);
    for first in variables {
        if met[first.index()] > 0 {
            continue;
        }
        let mut queue = vec![first.0];
        for _ in 0..2 {
            searches += 1;
            queue = queue.split_off(queue.len() - 1);
            met[queue[0] as usize] = searches;
            let mut next = 0;
            while let Some(&variable) = queue.get(next) {
                next += 1;
                for &constraint in &constraints[variable as usize] {
                    if std::mem::replace(&mut used[constraint as usize], searches) != searches {
                        let is_new = |other: &&u32| {
                            std::mem::replace(&mut met[**other as usize], searches) != searches
                        };
                        queue.extend(members[constraint as usize].iter().filter(is_new));
                    }
                }
            }
        }
        order.extend(queue.into_iter().map(Atom).filter(|variable| is_wanted[variable.index()]));
    }
    order
}

/// The sorted `variables`, with those of some tight constraints that share none drawn together.
pub fn packed(space: &Space, variables: &[Atom]) -> Vec<Atom> {
    let mut sums = Vec::from_iter(&space.sums);
    // The share of its terms that a constraint lets hold, or fail.
    sums.sort_by_cached_key(|sum| {
        let total = sum.terms.iter().map(|term| term.1).sum::<i64>();
        (sum.upper.min(total - sum.lower) as f64 / total as f64).to_bits()
    });
    let mut leaders = vec![None; space.indexed.variables()];
    for sum in sums {
        let members = || sum.terms.iter().map(|term| term.0.atom());
        if members().all(|variable| leaders[variable.index()].is_none()) {
            let first = members().next();
            members().for_each(|variable| leaders[variable.index()] = first);
        }
    }
    let mut order = variables.to_vec();
    order.sort_by_key(|&variable| leaders[variable.index()].unwrap_or(variable));
    order
}
