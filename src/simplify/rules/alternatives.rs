//! Gives a cyclic atom one plain rule for each way to derive it.
//!
//! - A recursive sum that any one literal meets, as in `seen(Y) :- 1 { seen(X) : link(X,Y) }.`, becomes a rule for
//!   each literal.
//! - A recursive rule goes if a rule that is not recursive asks for no more: `path(1,2) :- path(1,1), arc(1,2).`
//!   beside `path(1,2) :- arc(1,2).` That may take `path(1,1)` off the cycle, which helps only if nothing else reads
//!   it: the way back to the start of a tour is best left as an arc.
//!
//! Keeps the count: in any reduct, the same sets meet the rules before and after.

use super::recursion::Recursion;
use super::store::{Rules, is_normal};
use crate::error::Result;
use crate::program::Literal;
use crate::simplify::needs::Needs;
use crate::watch::Watch;

/// An atom's recursive rules are compared with at most so many others.
const MOST_EXITS: usize = 8;

/// Tells whether anything changed.
pub fn spell_out(rules: &mut Rules, recursion: &Recursion, needs: &Needs, watch: &Watch) -> Result<bool> {
    let program = &rules.program;
    let (mut added, mut is_replaced) = (rules.blank(), vec![false; program.rule_count()]);
    let is_read = recursion.read_from_outside(program, needs);
    let mut exits: Vec<&[Literal]> = Vec::new();
    for (step, &atom) in recursion.members.iter().flatten().enumerate() {
        watch.tick(step)?;
        let is_inner = |literal: &Literal| {
            literal.is_positive() && recursion.cycle(literal.atom()) == recursion.cycle(atom)
        };
        let own =
            recursion.by_head[atom.index()].iter().map(|&rule| (rule as usize, program.rule(rule as usize)));
        let own = own.filter(|(_, rule)| is_normal(rule));
        let plain = own.clone().filter(|(_, rule)| rule.sum.is_none() && !rule.body.iter().any(is_inner));
        exits.clear();
        exits.extend(plain.map(|(_, rule)| rule.body).take(MOST_EXITS));
        for (index, rule) in own.filter(|(_, rule)| rule.body.iter().any(is_inner)) {
            if rule.sum.is_none() {
                let is_unread =
                    rule.body.iter().filter(|literal| is_inner(literal)).all(|l| !is_read[l.atom().index()]);
                is_replaced[index] = is_unread
                    && exits.iter().any(|exit| exit.iter().all(|literal| rule.body.contains(literal)));
            } else if rule.weighted().all(|(_, weight)| weight >= rule.bound()) {
                is_replaced[index] = true;
                for &literal in rule.body.iter().filter(|&&literal| literal != atom.positive()) {
                    added.derive(rules.sources[index], atom, [literal]);
                }
            }
        }
    }
    rules.replace(&is_replaced, &added);
    Ok(is_replaced.contains(&true))
}
