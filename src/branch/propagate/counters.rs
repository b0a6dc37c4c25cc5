//! Counters propagate through the least and the most that their sums can still be.

use super::{Conflict, Learning, Propagator, Reason};
use crate::program::Literal;

/// A bound on a sum, with the true threshold literal that sets it, if one does.
#[derive(Clone, Copy)]
pub struct Bound {
    pub value: i64,
    by: Option<Literal>,
}

impl Propagator<'_> {
    #[inline]
    pub(super) fn note_in_counters(&mut self, literal: Literal) {
        if !self.sums.is_empty() {
            for counted in &self.occurrences.counted[literal.index()] {
                let (least, most) = &mut self.sums[counted.counter as usize];
                (*least, *most) = (*least + counted.gain, *most - counted.loss);
                self.wake(counted.counter);
            }
        }
    }

    #[inline]
    pub(super) fn forget_in_counters(&mut self, literal: Literal) {
        if !self.sums.is_empty() {
            for counted in &self.occurrences.counted[literal.index()] {
                let (least, most) = &mut self.sums[counted.counter as usize];
                (*least, *most) = (*least - counted.gain, *most + counted.loss);
            }
        }
    }

    /// The least and the most that a counter's sum can still be.
    pub fn sum(&self, counter: usize) -> (i64, i64) {
        self.sums[counter]
    }

    /// Panics unless each counter's least and most follow from the values. Takes a propagated trail.
    pub fn audit_sums(&self) {
        for (counter, &sums) in self.constraints.counters.iter().zip(&self.sums) {
            let weight = |counts: &dyn Fn(Literal) -> bool| -> i64 {
                counter.terms.iter().filter(|term| counts(term.0)).map(|term| term.1).sum()
            };
            let (least, most) =
                (weight(&|literal| self.is_true(literal)), weight(&|literal| !self.is_false(literal)));
            assert_eq!(sums, (least, most), "the sums of a counter");
        }
    }

    /// The lower and the upper bound of a counter, given its thresholds that have a value.
    #[inline]
    pub fn bounds(&self, counter: usize) -> [Bound; 2] {
        let counter = &self.constraints.counters[counter];
        let mut lower = Bound { value: counter.lower, by: None };
        let mut upper = Bound { value: counter.upper, by: None };
        for &(bound, literal) in &counter.thresholds {
            if self.is_true(literal) && bound > lower.value {
                lower = Bound { value: bound, by: Some(literal) };
            } else if self.is_false(literal) && bound <= upper.value {
                upper = Bound { value: bound - 1, by: Some(!literal) };
            }
        }
        [lower, upper]
    }

    pub(super) fn propagate_counter(&mut self, index: usize) -> Result<(), Conflict> {
        let (counter, (least, most)) = (&self.constraints.counters[index], self.sums[index]);
        let [lower, upper] = self.bounds(index);
        self.work += 2 + counter.thresholds.len() as u64 / 2;
        if lower.value > upper.value {
            let start = self.explanations.len();
            self.explanations.extend([lower.by, upper.by].into_iter().flatten().map(|literal| !literal));
            return Err(self.fail(None, self.explained_since(start)));
        }
        for (gains, room, bound) in [(true, upper.value - least, upper), (false, most - lower.value, lower)] {
            if room >= most - least {
                continue;
            }
            if room < 0 {
                let reason = self.explain_sum(index, gains, bound.by);
                return Err(self.fail(None, reason));
            }
            let (mut reason, mut open) = (None, most - least);
            for &(literal, weight) in counter.terms.iter().take_while(|term| term.1 > room) {
                if self.is_open(literal.atom()) {
                    let reason = *reason.get_or_insert_with(|| self.reason_by_sum(index, gains, bound.by));
                    self.set(literal.signed(!gains), reason);
                    open -= weight;
                    if open <= room {
                        break;
                    }
                }
            }
            if reason.is_some() {
                // The sums are out of date now, and the new literals wake this counter again.
                return Ok(());
            }
        }
        let mut reasons = [None; 2];
        for &(bound, literal) in &counter.thresholds {
            let is_reached = bound <= lower.value.max(least);
            if (is_reached || bound > upper.value.min(most)) && self.is_open(literal.atom()) {
                let by = if is_reached {
                    lower.by.filter(|_| bound > least)
                } else {
                    upper.by.filter(|_| bound <= most)
                };
                let reason = match by {
                    Some(by) => Reason::Binary(!by),
                    None => *reasons[usize::from(is_reached)]
                        .get_or_insert_with(|| self.reason_by_sum(index, is_reached, None)),
                };
                self.set(literal.signed(is_reached), reason);
            }
        }
        Ok(())
    }

    /// Only learning reads the reason of a literal.
    fn reason_by_sum(&mut self, counter: usize, gains: bool, by: Option<Literal>) -> Reason {
        if self.learning != Learning::Off {
            return self.explain_sum(counter, gains, by);
        }
        self.work += self.constraints.counters[counter].terms.len() as u64 / 32;
        Reason::None
    }

    /// The terms that are true if `gains`, or else false, and the threshold that the bound is `by`.
    fn explain_sum(&mut self, counter: usize, gains: bool, by: Option<Literal>) -> Reason {
        let (start, terms) = (self.explanations.len(), &self.constraints.counters[counter].terms);
        self.work += terms.len() as u64 / 4;
        for literal in terms.iter().map(|term| term.0.signed(!gains)) {
            if self.is_false(literal) {
                self.explanations.push(literal);
            }
        }
        self.explanations.extend(by.map(|literal| !literal));
        self.explained_since(start)
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::super::Occurrences;
    use super::*;
    use crate::branch::Tuning;
    use crate::branch::constraints::Constraints;
    use crate::program::Atom;
    use crate::simplify::Origin;
    use crate::simplify::formula::Counter;
    use crate::testing::definition::holds;

    /// Decides the open variables in order, and lists the assignments that no conflict ends.
    fn solutions(propagator: &mut Propagator<'_>, variables: u32, found: &mut Vec<u32>) {
        if propagator.propagate().is_err() {
            return;
        }
        propagator.audit_sums();
        let Some(open) = (0..variables).map(Atom).find(|&variable| propagator.is_open(variable)) else {
            let bit = |variable| u32::from(propagator.is_true(Atom(variable).positive())) << variable;
            return found.push((0..variables).map(bit).sum());
        };
        let mark = propagator.mark();
        for literal in [open.positive(), open.negative()] {
            propagator.decide(literal);
            solutions(propagator, variables, found);
            propagator.backtrack(mark);
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        #[test]
        fn propagation_leaves_just_the_solutions(
            terms in vec((any::<bool>(), 1..6i64), 1..6),
            (lower, room) in (0..8i64, 0..20i64),
            bounds in vec(1..20i64, 0..3),
            unit in prop_oneof![Just(1), Just(1i64 << 55)],
        ) {
            let variables = (terms.len() + bounds.len()) as u32;
            let mut atoms = (0..).map(|atom| Atom(atom).positive());
            let terms = terms.iter().zip(&mut atoms).map(|(&(sign, weight), atom)| (atom.signed(sign), weight * unit));
            let terms = terms.collect();
            let thresholds = bounds.iter().map(|bound| bound * unit).zip(atoms).collect();
            let (lower, upper) = (lower * unit, (lower + room) * unit);
            let counter = Counter { origin: Origin::Rule(0), terms, lower, upper, thresholds };
            let is_solution = |&set: &u32| {
                let sum: i64 = counter.terms.iter().filter(|term| holds(term.0, set)).map(|term| term.1).sum();
                (lower..=upper).contains(&sum)
                    && counter.thresholds.iter().all(|&(bound, literal)| holds(literal, set) == (sum >= bound))
            };
            let mut constraints = Constraints::with_variables(variables as usize);
            constraints.add_counter(counter.clone());
            let (occurrences, mut found) = (Occurrences::new(&constraints), Vec::new());
            let mut propagator = Propagator::new(&constraints, &occurrences, Learning::Off, &Tuning::default());
            prop_assert!(propagator.start(&[]).is_ok());
            solutions(&mut propagator, variables, &mut found);
            found.sort_unstable();
            prop_assert_eq!(found, Vec::from_iter((0..1 << variables).filter(is_solution)));
        }
    }
}
