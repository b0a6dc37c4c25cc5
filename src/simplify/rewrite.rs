//! Writes known values and equivalences into every constraint, and gives each its simplest form. Keeps
//! the count: under those values, each constraint says what it said before.
//!
//! On exit no constraint holds a constant or a merged variable, but for the guard `TRUE` of a head or loss.

use std::mem::take;

use smallvec::SmallVec;

use super::counter;
use super::formula::{Formula, LoopRule, LoopSum, Support, Term};
use super::tuning::Tuning;
use crate::error::Result;
use crate::program::{Atom, Literal};
use crate::watch::Watch;

pub fn rewrite(mut old: Formula, tuning: &Tuning, watch: &Watch) -> Result<Formula> {
    let (origins, values, is_cyclic) =
        (take(&mut old.origins), take(&mut old.values), take(&mut old.is_cyclic));
    let (atoms, projection) = (take(&mut old.atoms), take(&mut old.projection));
    let mut new = Formula { atoms, projection, origins, values, is_cyclic, ..Formula::default() };
    let mut negation = Term::new();
    for (index, (clause, &origin)) in old.clauses.iter().zip(&old.clause_origins).enumerate() {
        watch.tick(index)?;
        negation.clear();
        negation.extend(clause.iter().map(|&literal| !literal));
        if reduce(&new, &mut negation) {
            new.add_clause(origin, negation.iter().map(|&literal| !literal));
        }
    }
    for (index, support) in old.supports.into_iter().enumerate() {
        watch.tick(index)?;
        add_support(&mut new, support, tuning);
    }
    counter::add_all(&mut new, old.counters, tuning, watch)?;
    new.loop_rules = old.loop_rules;
    new.loop_sums = old.loop_sums;
    rewrite_loops(&mut new, tuning);
    watch.check()?;
    Ok(new)
}

/// Leaves the open literals of a conjunction, sorted. False if it cannot hold.
fn reduce(formula: &Formula, term: &mut Term) -> bool {
    term.iter_mut().for_each(|literal| *literal = formula.resolve(*literal));
    term.sort_unstable();
    if term.last() == Some(&Literal::FALSE) {
        return false;
    }
    term.dedup();
    if term.last() == Some(&Literal::TRUE) {
        term.pop();
    }
    !term.windows(2).any(|pair| pair[0] == !pair[1])
}

fn add_support(formula: &mut Formula, Support { origin, mut terms }: Support, tuning: &Tuning) {
    terms.retain_mut(|term| reduce(formula, term));
    terms.sort_unstable_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    terms.dedup();
    let units = terms.partition_point(|term| term.len() <= 1);
    if terms[..units].iter().any(Term::is_empty) || terms[..units].windows(2).any(|t| t[0][0] == !t[1][0]) {
        return;
    }
    if units == terms.len() {
        return formula.add_clause(origin, terms.iter().map(|term| term[0]));
    }
    let mut variables: SmallVec<[Atom; 8]> = terms.iter().flatten().map(|literal| literal.atom()).collect();
    variables.sort_unstable();
    variables.dedup();
    // With one rule for an atom, its support is a few implications.
    let is_definition = tuning.basics && terms.len() == 2 && units == 1 && variables.len() <= 6;
    if variables.len() <= tuning.short_rule || is_definition {
        formula.add_relation(origin, &variables, |holds| terms.iter().any(|t| t.iter().all(|&l| holds(l))));
    } else {
        formula.supports.push(Support { origin, terms });
    }
}

fn rewrite_loops(formula: &mut Formula, tuning: &Tuning) {
    let mut rules = take(&mut formula.loop_rules);
    // The second pass carries the atoms that the first found founded back to earlier rules.
    for find_founded in [tuning.basics, false] {
        rules.retain_mut(|rule| {
            let has_effect = reduce_loop_rule(formula, rule);
            if let (true, [], [(head, _)], []) =
                (has_effect && find_founded, &*rule.when, &*rule.heads, &*rule.body)
            {
                formula.is_cyclic[head.index()] = false;
            }
            has_effect
        });
    }
    formula.loop_rules = rules;
    let mut sums = take(&mut formula.loop_sums);
    sums.retain_mut(|sum| reduce_loop_sum(formula, sum));
    formula.loop_sums = sums;
}

/// Writes known values into a loop rule. False if it then excludes no unfounded set of a model.
fn reduce_loop_rule(formula: &Formula, rule: &mut LoopRule) -> bool {
    let LoopRule { when, heads, body } = rule;
    heads.retain(|(atom, is_true)| {
        *is_true = formula.resolve(*is_true);
        // A head outside U meets the rule whenever it is true.
        let is_cyclic = formula.is_cyclic[atom.index()];
        when.extend((!is_cyclic).then_some(!*is_true));
        is_cyclic && *is_true != Literal::FALSE
    });
    if let [(_, is_true)] = &mut heads[..] {
        // If `when` holds and the last head is false, M is no model, and a clause rejects it.
        *is_true = Literal::TRUE;
    }
    body.retain(|atom| formula.is_cyclic[atom.index()]);
    !heads.is_empty() && reduce(formula, when)
}

/// Writes known values into a loop sum. False if it is then met whatever M and U are.
fn reduce_loop_sum(formula: &Formula, sum: &mut LoopSum) -> bool {
    let mut certain = 0;
    sum.terms.retain_mut(|term| {
        term.when = formula.resolve(term.when);
        if term.member.take_if(|(atom, _)| !formula.is_cyclic[atom.index()]).is_some_and(|(_, inside)| inside)
        {
            return false;
        }
        let is_certain = term.when == Literal::TRUE && term.member.is_none();
        certain += if is_certain { term.weight } else { 0 };
        !is_certain && term.when != Literal::FALSE
    });
    sum.slack.checked_sub(certain).map(|slack| sum.slack = slack).is_some()
}
