//! Changes one ground rule of a program.
//!
//! A pass that recognises a structure must check all of it. A changed line of the source changes every
//! vertex alike, but a changed ground rule leaves a structure that is whole except in one place.

use super::aspif::{Aspif, Term};
use super::dice::Dice;

/// The same `seed` makes the same change to the same program.
pub fn mutate(program: &mut Aspif, seed: u64) {
    let dice = &mut Dice::new(seed);
    // Facts are mostly the instance, whose rules the grounder has written out already.
    let is_fact = |index: usize| {
        let rule = &program.rules[index];
        !rule.is_choice && rule.head.len() == 1 && rule.body.is_empty()
    };
    let open: Vec<usize> = (0..program.rules.len()).filter(|&index| !is_fact(index)).collect();
    if open.is_empty() {
        return;
    }
    let place = dice.below(open.len());
    // An atom of a rule close by plays a similar part, and keeps a long program narrow.
    let close = &open[place.saturating_sub(3)..open.len().min(place + 4)];
    let source = &program.rules[if dice.percent(70) { dice.pick(close) } else { dice.pick(&open) }];
    let atoms = [source.head.clone(), source.literals()].concat();
    let atom = if atoms.is_empty() { return } else { dice.pick(&atoms).abs() };
    let literal = atom * dice.pick(&[1, 1, -1]);

    let mut rule = program.rules[open[place]].clone();
    let (term, head) = (dice.below(rule.body.len().max(1)), dice.below(rule.head.len().max(1)));
    let (has_body, has_head) = (!rule.body.is_empty(), !rule.head.is_empty());
    match dice.below(13) {
        0 | 1 => return drop(program.rules.remove(open[place])),
        2 if has_body => drop(rule.body.remove(term)),
        3 if has_body => rule.body[term].literal *= -1,
        4 if has_body => rule.body[term].literal = literal,
        5 if has_head => rule.head[head] = atom,
        6 if rule.head.len() > 1 => drop(rule.head.remove(head)),
        7 => rule.head.push(atom),
        8 if has_head => rule.is_choice ^= true,
        9 | 10 if rule.bound.is_some() => rule.bound = rule.bound.map(|bound| bound + dice.pick(&[-1, 1])),
        11 if rule.bound.is_some() && has_body => rule.body[term].weight += 1,
        // A conjunction that may now do without any one of its literals, if the new one holds.
        11 => {
            rule.bound = Some(rule.body.len() as i64);
            rule.body.push(Term { literal, weight: 1 });
        }
        _ => rule.body.push(Term { literal, weight: 1 }),
    }
    if dice.percent(20) {
        program.rules.push(rule);
    } else {
        program.rules[open[place]] = rule;
    }
}
