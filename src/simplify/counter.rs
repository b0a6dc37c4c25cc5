//! Folds counters over the same literals into one.
//!
//! A grounder writes `l { … } u` as two weight rules, and `N = #sum { … }` as one for each value. Together
//! they need a single running sum.

use smallvec::SmallVec;

use super::formula::{Counter, Formula};
use super::tuning::Tuning;
use crate::error::Result;
use crate::program::{Atom, Literal};
use crate::watch::Watch;

pub fn add_all(
    formula: &mut Formula,
    mut counters: Vec<Counter>,
    tuning: &Tuning,
    watch: &Watch,
) -> Result<()> {
    for counter in &mut counters {
        watch.tick(if counter.terms.len() > 256 { 0 } else { 1 })?;
        counter.reduce_terms(formula);
    }
    if tuning.basics {
        counters.sort_by(|a, b| a.terms.cmp(&b.terms));
        counters.dedup_by(|next, kept| {
            let folds = next.terms == kept.terms;
            if folds {
                kept.lower = kept.lower.max(next.lower);
                kept.upper = kept.upper.min(next.upper);
                kept.thresholds.append(&mut next.thresholds);
            }
            folds
        });
    }
    for (index, counter) in counters.into_iter().enumerate() {
        watch.tick(index)?;
        add(formula, counter, tuning);
    }
    Ok(())
}

fn add(formula: &mut Formula, mut counter: Counter, tuning: &Tuning) {
    let (origin, total) = (counter.origin, counter.total());
    let (mut lower, mut upper) = (counter.lower.max(0), counter.upper.min(total));
    counter.thresholds.retain_mut(|(bound, literal)| {
        *literal = formula.resolve(*literal);
        match *literal {
            Literal::TRUE => lower = lower.max(*bound),
            Literal::FALSE => upper = upper.min(*bound - 1),
            _ => return true,
        }
        false
    });
    if lower > upper {
        return formula.add_clause(origin, []);
    }
    counter.thresholds.retain(|&(bound, literal)| {
        let is_open = lower < bound && bound <= upper;
        if !is_open {
            formula.add_clause(origin, [literal.signed(bound <= lower)]);
        }
        is_open
    });
    counter.thresholds.sort_unstable();
    (counter.lower, counter.upper) = (lower, upper);
    let Counter { terms, thresholds, .. } = &counter;
    let lightest = terms.iter().map(|term| term.1).min().unwrap_or(0);
    if thresholds.is_empty() && lower <= lightest && upper >= total - lightest {
        // At most the two extremes are ruled out. One of them is a clause; both still share one sum.
        if lower == 0 || upper == total {
            let rules_out = [(lower > 0, true), (upper < total, false)].into_iter().find(|side| side.0);
            if let Some((_, sign)) = rules_out {
                formula.add_clause(origin, terms.iter().map(|term| term.0.signed(sign)));
            }
            return;
        }
    }
    if terms.len() <= tuning.short_rule {
        let variables: SmallVec<[Atom; 8]> = terms.iter().map(|term| term.0.atom()).collect();
        let sum =
            |holds: &dyn Fn(Literal) -> bool| terms.iter().filter(|t| holds(t.0)).map(|t| t.1).sum::<i64>();
        formula.add_relation(origin, &variables, |holds| (lower..=upper).contains(&sum(holds)));
        for &(bound, literal) in thresholds {
            let mut variables = variables.clone();
            variables.extend((!variables.contains(&literal.atom())).then_some(literal.atom()));
            variables.sort_unstable();
            formula.add_relation(origin, &variables, |holds| holds(literal) == (sum(holds) >= bound));
        }
        return;
    }
    formula.counters.push(counter);
}

impl Counter {
    pub fn total(&self) -> i64 {
        self.terms.iter().map(|term| term.1).sum()
    }

    /// Leaves one term for each open variable, sorted, and moves what is certain into the bounds.
    fn reduce_terms(&mut self, formula: &Formula) {
        let mut certain = 0;
        self.terms.iter_mut().for_each(|term| term.0 = formula.resolve(term.0));
        self.terms.sort_unstable();
        self.terms.dedup_by(|next, kept| {
            if next.0 == kept.0 {
                kept.1 += next.1;
            }
            next.0 == kept.0
        });
        self.terms.retain(|&(literal, weight)| {
            certain += if literal == Literal::TRUE { weight } else { 0 };
            !literal.is_constant()
        });
        // A counter reads M alone, where exactly one of a literal and its negation holds.
        self.terms.dedup_by(|next, kept| {
            let opposed = next.0 == !kept.0;
            if opposed {
                certain += next.1.min(kept.1);
                *kept = (if next.1 > kept.1 { next.0 } else { kept.0 }, (next.1 - kept.1).abs());
            }
            opposed
        });
        self.terms.retain(|term| term.1 > 0);
        self.lower -= certain;
        self.upper -= certain;
        self.thresholds.iter_mut().for_each(|threshold| threshold.0 -= certain);
    }
}
