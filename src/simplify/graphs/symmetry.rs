//! Pairs the rules `a :- b, C` and `b :- a, C` of a linear cycle into links.
//!
//! A false atom is in no unfounded set, so a rule for it says nothing. Hence a rule's condition may gain or
//! lose the truth of its head, and whatever that implies, and the same sets are unfounded.

use rustc_hash::FxHashMap;

use super::graph::Link;
use crate::program::{Atom, Literal};
use crate::simplify::formula::Term;

/// The rules for one member, each as a link from its body atom.
#[derive(Default)]
pub struct Rules {
    pub arcs: Vec<Link>,
    /// The variable of each member that can be false, where a rule then keeps it out of unfounded sets.
    pub truths: FxHashMap<Atom, Literal>,
}

impl Rules {
    pub fn truth(&self, member: Atom) -> Literal {
        self.truths.get(&member).copied().unwrap_or(Literal::TRUE)
    }

    pub fn is_guard(&self, link: &Link) -> bool {
        link.other.is_none() && link.when[..] == [!self.truth(link.member)]
    }

    /// The links, and the pairs of literals that must then be ruled out. `None` unless all rules pair up.
    pub fn links(&self) -> Option<(Vec<Link>, Vec<[Literal; 2]>)> {
        if let Some(links) = self.paired(&FxHashMap::default()) {
            return Some((links, Vec::new()));
        }
        // In `a :- b, chosen(a)` the condition belongs to the vertex. A true atom needs what all its rules do.
        let mut needs: FxHashMap<Atom, Term> = FxHashMap::default();
        for arc in self.arcs.iter().filter(|arc| !self.is_guard(arc)) {
            needs
                .entry(arc.member)
                .or_insert_with(|| arc.when.clone())
                .retain(|literal| arc.when.contains(literal));
        }
        let links = self.paired(&needs)?;
        let unmet =
            needs.iter().flat_map(|(&member, needed)| needed.iter().map(move |&l| [self.truth(member), !l]));
        let mut unmet: Vec<_> = unmet.collect();
        unmet.sort_unstable();
        Some((links, unmet))
    }

    /// Makes one link of each two opposite arcs, if all pair up. `needs` has what the truth of each member implies.
    pub fn paired(&self, needs: &FxHashMap<Atom, Term>) -> Option<Vec<Link>> {
        let (mut links, mut sides) = (Vec::new(), [Vec::new(), Vec::new()]);
        for arc in &self.arcs {
            let Some(tail) = arc.other else {
                links.push(arc.clone());
                continue;
            };
            let (head, truths) = (arc.member, [arc.member, tail].map(|end| self.truth(end)));
            let is_implied = |literal: &Literal| {
                *literal == truths[0] || needs.get(&head).is_some_and(|n| n.contains(literal))
            };
            let mut when: Term = arc.when.iter().copied().filter(|literal| !is_implied(literal)).collect();
            let reads_tail = when.contains(&truths[1]).then_some(truths[1]);
            when.retain(|literal| *literal != truths[1]);
            sides[usize::from(head < tail)].push(((head.min(tail), head.max(tail), when), reads_tail));
        }
        let [mut down, mut up] = sides;
        (down.len() == up.len()).then_some(())?;
        down.sort_unstable();
        up.sort_unstable();
        for ((edge, first), (opposite, second)) in down.into_iter().zip(up) {
            let (member, other, mut when) = (edge == opposite).then_some(edge)?;
            when.extend(first.into_iter().chain(second));
            when.sort_unstable();
            links.push(Link { member, other: Some(other), when });
        }
        Some(links)
    }
}
