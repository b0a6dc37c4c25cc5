//! Halves the cyclic atoms of a program that uses saturation (Eiter and Gottlob 1995).
//!
//! Take true atoms with `a | b.  a :- w.  b :- w.`, where nothing else derives `b` and only rules for `w`
//! read it. An unfounded set that holds `a` or `b` holds `w`. One that holds `w` but not `a` stays unfounded
//! when `b` joins it. So it is enough to look at the sets with `b ∈ U` exactly if `w ∈ U` and `a ∉ U`, and
//! `b` needs no place of its own. That keeps every solution and adds none.

use super::formula::{Formula, LoopRule};
use crate::program::{Atom, Literal};

/// What the loop rules and loop sums do with one atom.
#[derive(Clone, Copy, Default)]
struct Uses {
    /// The `w` of a rule `atom :- w`.
    saturator: Option<Atom>,
    /// The other atom of a rule `atom | other`.
    partner: Option<Atom>,
    /// The one head of the rules that read the atom.
    reader: Option<Atom>,
    is_irregular: bool,
}

fn agree(slot: &mut Option<Atom>, atom: Atom) -> bool {
    *slot.get_or_insert(atom) == atom
}

/// The heads of a rule, if all are known to be true.
fn true_heads(rule: &LoopRule) -> Option<(Atom, Option<Atom>)> {
    match rule.heads[..] {
        [(only, Literal::TRUE)] => Some((only, None)),
        [(first, Literal::TRUE), (second, Literal::TRUE)] => Some((first, Some(second))),
        _ => None,
    }
}

fn uses(formula: &Formula) -> Vec<Uses> {
    let mut uses = vec![Uses::default(); formula.is_cyclic.len()];
    let read = |uses: &mut [Uses], atom: Atom, reader: Option<Atom>| {
        let uses = &mut uses[atom.index()];
        uses.is_irregular |= !reader.is_some_and(|reader| agree(&mut uses.reader, reader));
    };
    for rule in &formula.loop_rules {
        let heads = true_heads(rule);
        let reader = heads.filter(|heads| heads.1.is_none()).map(|heads| heads.0);
        rule.body.iter().for_each(|&atom| read(&mut uses, atom, reader));
        for &(head, _) in &rule.heads {
            let uses = &mut uses[head.index()];
            uses.is_irregular |= !match (heads, &rule.when[..], &rule.body[..]) {
                (Some((_, None)), [], &[saturator]) => agree(&mut uses.saturator, saturator),
                (Some((a, Some(b))), [], []) => agree(&mut uses.partner, if head == a { b } else { a }),
                _ => false,
            };
        }
    }
    for sum in &formula.loop_sums {
        let members = || sum.terms.iter().filter_map(|term| Some((term.member?, term)));
        let reader = members()
            .find(|&((_, inside), term)| !inside && term.when == Literal::TRUE && term.weight > sum.slack)
            .map(|((head, _), _)| head);
        members().for_each(|((atom, inside), _)| read(&mut uses, atom, reader.filter(|_| inside)));
    }
    uses
}

pub fn merge_guesses(formula: &mut Formula) {
    if formula.loop_rules.iter().all(|rule| rule.heads.len() < 2) {
        return;
    }
    let uses = uses(formula);
    let is_guess = |uses: &Uses| !uses.is_irregular && uses.reader.is_none_or(|w| Some(w) == uses.saturator);
    // The atom that stands in for `b`. The saturator is no guess itself, so it is never merged away.
    let stand_in = |b: Atom| {
        let guess = &uses[b.index()];
        let (a, w) = (guess.partner?, guess.saturator?);
        let other = &uses[a.index()];
        let matches =
            other.partner == Some(b) && other.saturator == Some(w) && uses[w.index()].partner.is_none();
        (a < b && matches && is_guess(guess) && is_guess(other)).then_some(a)
    };
    formula.loop_rules.retain(|rule| rule.heads.iter().all(|&(head, _)| stand_in(head).is_none()));
    formula.loop_rules.retain_mut(|LoopRule { heads, body, .. }| {
        heads.extend(body.iter().filter_map(|&b| Some((stand_in(b)?, Literal::TRUE))));
        body.retain(|b| stand_in(*b).is_none());
        !heads.iter().any(|(head, _)| body.contains(head))
    });
    for term in formula.loop_sums.iter_mut().flat_map(|sum| &mut sum.terms) {
        term.member = term.member.map(|(b, inside)| stand_in(b).map_or((b, inside), |a| (a, false)));
    }
    for (atom, is_cyclic) in formula.is_cyclic.iter_mut().enumerate() {
        *is_cyclic &= stand_in(Atom(atom as u32)).is_none();
    }
}
