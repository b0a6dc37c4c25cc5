//! Takes a conjunction that only serves as the body of one rule off its cycle.
//!
//! A grounder writes `a :- b(X) : c(X).` as `helper :- b(1), b(2), …` and `a :- helper`. Keeps the count, as
//! unfolding does: a true helper needs its body, and is then unfounded just if one of its body atoms is.

use crate::program::{Atom, Literal};
use crate::simplify::formula::{Formula, LoopSum, LoopTerm, Term};

use super::unfold::is_guard;

/// The most literals of a rule's condition, all of whose values a table may list.
const MOST_LITERALS: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Use {
    None,
    Rule(usize),
    Sum(usize),
    /// More than one, or one of another kind.
    Other,
}

impl Use {
    fn add(&mut self, further: Self) {
        *self = if *self == Self::None { further } else { Self::Other };
    }
}

/// The head of a sum that stands for a normal rule.
fn head(sum: &LoopSum) -> Option<Atom> {
    let mut members = sum.terms.iter().filter(|term| term.member.is_some());
    let mut heads = members.clone().filter_map(|term| term.member.filter(|member| !member.1));
    let is_plain = sum.slack == 0 && members.all(|term| term.when == Literal::TRUE);
    heads.next().filter(|_| is_plain && heads.next().is_none()).map(|member| member.0)
}

/// For each atom, what derives it and what reads it.
fn uses(formula: &Formula) -> Vec<[Use; 2]> {
    let mut uses = vec![[Use::None; 2]; formula.is_cyclic.len()];
    for (index, rule) in formula.loop_rules.iter().enumerate() {
        let by_rule = if rule.heads.len() == 1 { Use::Rule(index) } else { Use::Other };
        let heads = rule.heads.iter().filter(|head| !is_guard(rule, formula.resolve(head.0.positive())));
        heads.for_each(|head| uses[head.0.index()][0].add(by_rule));
        rule.body.iter().for_each(|atom| {
            uses[atom.index()][1].add(if rule.body.len() == 1 { by_rule } else { Use::Other })
        });
    }
    for (index, sum) in formula.loop_sums.iter().enumerate() {
        let by_sum = if head(sum).is_some() { Use::Sum(index) } else { Use::Other };
        for (atom, inside) in sum.terms.iter().filter_map(|term| term.member) {
            uses[atom.index()][usize::from(inside)].add(if inside { Use::Other } else { by_sum });
        }
    }
    uses
}

/// Takes a rewritten formula in which each `when` implies that the body atoms are true. Tells whether
/// anything changed.
pub fn inline(formula: &mut Formula) -> bool {
    let uses = uses(formula);
    let mut is_dropped = vec![false; formula.loop_rules.len()];
    // Atoms whose uses are no longer the listed ones.
    let mut is_stale = vec![false; uses.len()];
    for (atom, &[definition, reader]) in (0..).map(Atom).zip(&uses) {
        let (Use::Rule(reader), false) = (reader, is_stale[atom.index()]) else { continue };
        let (target, when) = (formula.loop_rules[reader].heads[0].0, formula.loop_rules[reader].when.clone());
        let needs: Term = match definition {
            Use::Rule(rule) => {
                let rule = &mut formula.loop_rules[rule];
                let is_long = rule.body.len() > 1 && rule.when.len() + when.len() <= MOST_LITERALS;
                if !is_long || rule.body.contains(&target) || rule.body.contains(&atom) {
                    continue;
                }
                rule.heads[0].0 = target;
                let needs = rule.when.clone();
                rule.when.extend(when);
                needs
            }
            Use::Sum(sum) => {
                let terms = &mut formula.loop_sums[sum].terms;
                if terms.iter().any(|term| term.member == Some((target, true))) {
                    continue;
                }
                let needs =
                    terms.iter().filter(|term| term.member.is_none()).map(|term| !term.when).collect();
                let stays = terms.iter_mut().filter(|term| term.member == Some((atom, false)));
                stays.for_each(|term| term.member = Some((target, false)));
                terms.extend(when.iter().map(|&literal| LoopTerm {
                    when: !literal,
                    member: None,
                    weight: 1,
                }));
                needs
            }
            _ => continue,
        };
        let is_true = formula.resolve(atom.positive());
        for needed in needs {
            let clause = [!is_true, needed].into_iter().filter(|&literal| literal != Literal::FALSE);
            formula.add_clause(formula.support_of(atom), clause);
        }
        (formula.is_cyclic[atom.index()], is_dropped[reader], is_stale[target.index()]) = (false, true, true);
    }
    let mut marks = is_dropped.iter();
    formula.loop_rules.retain(|_| marks.next() == Some(&false));
    is_dropped.contains(&true)
}
