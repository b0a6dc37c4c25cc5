//! The answer sets of a normal program with too many atoms for the plain definition.

use crate::testing::random::{Plain, PlainRule};

/// A set of atoms.
type Set = u128;

/// The least model of the rules whose negated atoms are not `present`, with the `chosen` heads of choices.
/// `None` if it meets the body of a constraint.
fn least_model(plain: &Plain, present: Set, chosen: Set, heeds_constraints: bool) -> Option<Set> {
    let mut model: Set = 0;
    loop {
        let before = model;
        for PlainRule { choice, head, body, bound } in &plain.rules {
            let holds = |&&(atom, positive, _): &&(u32, bool, u32)| {
                if positive { model >> atom & 1 == 1 } else { present >> atom & 1 == 0 }
            };
            if body.iter().filter(holds).count() as i64 >= bound.unwrap_or(body.len() as i64) {
                (*choice || !head.is_empty() || !heeds_constraints).then_some(())?;
                model |= head.iter().fold(0, |all, atom| all | 1 << atom)
                    & if *choice { chosen } else { Set::MAX };
            }
        }
        if model == before {
            return Some(model);
        }
    }
}

/// Lists the sets between the bounds that are the least model of their reduct. Takes no disjunction.
fn answer_sets(plain: &Plain, lower: Set, upper: Set, found: &mut Vec<Set>) {
    let (Some(least), Some(most)) =
        (least_model(plain, upper, lower, true), least_model(plain, lower, upper, false))
    else {
        return;
    };
    let (tight_lower, tight_upper) = (lower | least, upper & most);
    if tight_lower & !tight_upper != 0 {
    } else if (tight_lower, tight_upper) != (lower, upper) {
        answer_sets(plain, tight_lower, tight_upper, found);
    } else if lower == upper {
        found.push(lower);
    } else {
        // A guess whose rule is ready has consequences at once.
        let is_guess = |rule: &&PlainRule| rule.choice || rule.body.iter().any(|literal| !literal.1);
        let is_ready = |rule: &&PlainRule| rule.body.iter().all(|term| !term.1 || least >> term.0 & 1 == 1);
        let heads = plain.rules.iter().filter(is_guess).filter(is_ready).flat_map(|rule| &rule.head);
        let (open, mut guesses) = (upper & !lower, heads.map(|atom| 1 << atom));
        let atom = guesses.find(|guess| guess & open != 0).unwrap_or(1 << open.trailing_zeros());
        answer_sets(plain, lower | atom, upper, found);
        answer_sets(plain, lower, upper & !atom, found);
    }
}

/// The number of optimal answer sets, and their cost.
pub fn tally(plain: &Plain) -> (usize, Vec<i64>) {
    let mut sets = Vec::new();
    answer_sets(plain, 0, (1 << plain.atoms) - 1, &mut sets);
    let cost = |set: &Set| {
        plain.minimize.iter().map(|term| (set >> term.1 & 1) as i64 * i64::from(term.3)).sum::<i64>()
    };
    let least = sets.iter().map(cost).min();
    let count = sets.iter().filter(|set| Some(cost(set)) == least).count();
    (count, least.filter(|_| !plain.minimize.is_empty()).into_iter().collect())
}
