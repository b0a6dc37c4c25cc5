//! A large sum at the top of a program: a budget, a cost bound, or `total(S) :- S = #sum { … }`.
//!
//! If all that reads the sum reads nothing else, then each such atom and constraint is a function of the sum's value.
//! The engines need not know the value. They make a circuit of the rest, and one pass gives the weight of each value.

use std::ops::Range;

use dashu_base::Gcd;
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Head, Level, Literal, Program, Rule};
use crate::watch::Watch;

/// Values of a sum, as ascending ranges that do not touch.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Values(Vec<Range<i64>>);

impl Values {
    fn at_least(least: i64) -> Self {
        Self::union([Self(Vec::from([Range { start: least, end: i64::MAX }]))])
    }

    fn union(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut ranges =
            Vec::from_iter(parts.into_iter().flat_map(|part| part.0).filter(|range| !range.is_empty()));
        ranges.sort_unstable_by_key(|range| range.start);
        ranges.dedup_by(|later, first| {
            let touches = later.start <= first.end;
            first.end = if touches { first.end.max(later.end) } else { first.end };
            touches
        });
        Self(ranges)
    }

    fn complement(&self) -> Self {
        let starts = [i64::MIN].into_iter().chain(self.0.iter().map(|range| range.end));
        let ends = self.0.iter().map(|range| range.start).chain([i64::MAX]);
        Self(starts.zip(ends).map(|(start, end)| start..end).filter(|range| !range.is_empty()).collect())
    }

    fn signed(&self, is_positive: bool) -> Self {
        if is_positive { self.clone() } else { self.complement() }
    }

    pub fn and(&self, other: &Self) -> Self {
        Self::union([self.complement(), other.complement()]).complement()
    }

    pub fn is_all(&self) -> bool {
        self.complement().0.is_empty()
    }

    pub fn ranges(&self) -> &[Range<i64>] {
        &self.0
    }

    pub fn contains(&self, value: i64) -> bool {
        self.0
            .get(self.0.partition_point(|range| range.end <= value))
            .is_some_and(|range| range.start <= value)
    }
}

pub struct TopSum {
    pub terms: Level,
    /// The values that the constraints leave.
    pub allowed: Values,
    /// For each atom that depends on the sum, the values at which it holds.
    truths: Vec<Option<Values>>,
    /// For each rule, whether it depends on the sum.
    is_top: Vec<bool>,
}

/// The literals of a weight body, and their weights.
type Terms<'a> = (&'a [Literal], &'a [u32]);

impl TopSum {
    /// The answer sets whose cost at `level` is at most `bound`.
    pub fn of_bound(level: &Level, bound: i64) -> Self {
        let allowed = Values::at_least(bound.saturating_add(1)).complement();
        Self { terms: level.clone(), allowed, truths: Vec::new(), is_top: Vec::new() }
    }

    /// Whether some sum would take `least_states` states as a counter.
    pub fn may_be_in(program: &Program, least_states: u64) -> bool {
        !candidates(program, least_states).is_empty()
    }

    /// The largest such sum that is at the top and `is_useful`. The `foreign` atoms are derived or read by something that
    /// is no rule.
    pub fn find(
        program: &Program,
        foreign: impl Iterator<Item = Atom>,
        least_states: u64,
        is_useful: impl Fn(&Self) -> bool,
        watch: &Watch,
    ) -> Result<Option<Self>> {
        // Each try reads the whole program.
        const MOST_TRIES: usize = 4;
        let candidates = candidates(program, least_states);
        if candidates.is_empty() {
            return Ok(None);
        }
        let mut is_foreign = vec![false; program.atom_count()];
        foreign.for_each(|atom| is_foreign[atom.index()] = true);
        let rules = || (0u32..).zip(program.rules());
        let reads = rules()
            .flat_map(|(index, rule)| rule.body.iter().map(move |literal| (literal.atom().index(), index)));
        let heads = rules().flat_map(|(index, rule)| rule.head.iter().map(move |head| (head.index(), index)));
        let (readers, definitions) =
            (Lists::group(is_foreign.len(), reads), Lists::group(is_foreign.len(), heads));
        let graph = Graph { program, readers, definitions, is_foreign };
        for terms in candidates.into_iter().take(MOST_TRIES) {
            if let Some(sum) = graph.above(terms, watch)?.filter(&is_useful) {
                return Ok(Some(sum));
            }
        }
        Ok(None)
    }

    /// The values at which `literal` holds, if it depends on the sum.
    pub fn truth(&self, literal: Literal) -> Option<Values> {
        Some(self.truths.get(literal.atom().index())?.as_ref()?.signed(literal.is_positive()))
    }

    pub fn decides(&self, atom: Atom) -> bool {
        self.truths.get(atom.index()).is_some_and(Option::is_some)
    }

    pub fn atoms(&self) -> impl Iterator<Item = Atom> {
        self.terms.terms.iter().map(|term| term.0.atom())
    }

    /// `program` without the constraints on the sum, and unless they are `shown` without the atoms that it decides.
    pub fn relaxed(&self, program: &Program, is_shown: bool) -> Program {
        let mut relaxed = Program::with_atoms(program.atom_count());
        let kept = program
            .rules()
            .zip(&self.is_top)
            .filter(|&(rule, &is_top)| !is_top || is_shown && !rule.head.is_empty());
        kept.for_each(|(rule, _)| relaxed.add_rule(rule));
        relaxed
    }
}

fn terms_of<'a>(rule: &Rule<'a>) -> Option<Terms<'a>> {
    rule.sum.map(|(weights, _)| (rule.body, weights))
}

/// The weight bodies of at least so many states, the largest first. A counter tells the values apart up to its highest
/// bound, or from its lowest.
fn candidates(program: &Program, least_states: u64) -> Vec<Terms<'_>> {
    let mut sums = FxHashMap::<Terms<'_>, (usize, i64, i64)>::default();
    for (index, rule) in program.rules().enumerate() {
        let Some((weights, bound)) = rule.sum.filter(|sum| 1u64 << sum.0.len().min(63) >= least_states)
        else {
            continue;
        };
        let (_, lowest, highest) = sums.entry((rule.body, weights)).or_insert((index, bound, bound));
        (*lowest, *highest) = (bound.min(*lowest), bound.max(*highest));
    }
    let states = |(terms, (index, lowest, highest)): (Terms<'_>, (usize, i64, i64))| {
        let weights = terms.1.iter().map(|&weight| u64::from(weight)).filter(|&weight| weight > 0);
        let (total, step) = (weights.clone().sum::<u64>(), weights.reduce(|a, b| a.gcd(b))?);
        let states = (highest.max(0) as u64).min(total.saturating_sub(lowest.max(0) as u64)) / step;
        let fits = terms.1.iter().all(|&weight| i32::try_from(weight).is_ok());
        (fits && states >= least_states).then_some((std::cmp::Reverse(states), index))
    };
    let mut large = Vec::from_iter(sums.into_iter().filter_map(states));
    large.sort_unstable();
    large.into_iter().filter_map(|(_, index)| terms_of(&program.rule(index))).collect()
}

struct Graph<'a> {
    program: &'a Program,
    /// For each atom, the rules that have it in their body, and in their head.
    readers: Lists<u32>,
    definitions: Lists<u32>,
    is_foreign: Vec<bool>,
}

impl Graph<'_> {
    /// `None` unless all that depends on the sum is decided by it, through normal rules without a cycle.
    fn above(&self, terms: Terms<'_>, watch: &Watch) -> Result<Option<TopSum>> {
        let program = self.program;
        let mut is_top = Vec::from_iter(program.rules().map(|rule| terms_of(&rule) == Some(terms)));
        let mut pending = Vec::from_iter((0..is_top.len()).filter(|&rule| is_top[rule]));
        let (mut is_above, mut atoms) = (vec![false; program.atom_count()], Vec::new());
        while let Some(index) = pending.pop() {
            watch.tick(index)?;
            let rule = program.rule(index);
            if rule.kind == Head::Choice
                || rule.head.len() > 1
                || terms_of(&rule).is_some_and(|own| own != terms)
            {
                return Ok(None);
            }
            for head in rule.head.iter().filter(|head| !std::mem::replace(&mut is_above[head.index()], true))
            {
                atoms.push(*head);
                let rules = self.readers[head.index()].iter().chain(&self.definitions[head.index()]);
                pending.extend(
                    rules
                        .map(|&rule| rule as usize)
                        .filter(|&rule| !std::mem::replace(&mut is_top[rule], true)),
                );
            }
        }
        if atoms.iter().any(|atom| self.is_foreign[atom.index()])
            || terms.0.iter().any(|term| is_above[term.atom().index()])
        {
            return Ok(None);
        }

        // An atom is worked out once its rules wait for no other.
        let (mut truths, mut waiting) = (vec![None; program.atom_count()], vec![0; program.atom_count()]);
        for rule in program.rules().zip(&is_top).filter(|pair| *pair.1).map(|pair| pair.0) {
            let inputs = rule.body.iter().filter(|literal| is_above[literal.atom().index()]).count();
            rule.head.iter().for_each(|head| waiting[head.index()] += inputs);
        }
        let (mut ready, mut done) =
            (Vec::from_iter(atoms.iter().copied().filter(|atom| waiting[atom.index()] == 0)), 0);
        while let Some(atom) = ready.pop() {
            done += 1;
            watch.tick(done)?;
            let bodies = self.definitions[atom.index()].iter().map(|&rule| self.body(rule as usize, &truths));
            let Some(bodies) = bodies.collect::<Option<Vec<_>>>() else { return Ok(None) };
            truths[atom.index()] = Some(Values::union(bodies));
            for head in self.readers[atom.index()].iter().flat_map(|&rule| program.rule(rule as usize).head) {
                waiting[head.index()] -= 1;
                ready.extend((waiting[head.index()] == 0).then_some(*head));
            }
        }
        let constraints =
            (0..is_top.len()).filter(|&rule| is_top[rule] && program.rule(rule).head.is_empty());
        let violated = constraints.map(|rule| self.body(rule, &truths)).collect::<Option<Vec<_>>>();
        let Some(violated) = violated.filter(|_| done == atoms.len()) else { return Ok(None) };
        let terms = terms.0.iter().zip(terms.1).map(|(&literal, &weight)| (literal, weight as i32)).collect();
        let allowed = Values::union(violated).complement();
        Ok(Some(TopSum { terms: Level { priority: 0, terms }, allowed, truths, is_top }))
    }

    /// The values at which the body of a rule at the top holds; `None` if it reads more than the sum and facts.
    fn body(&self, rule: usize, truths: &[Option<Values>]) -> Option<Values> {
        let rule = self.program.rule(rule);
        if let Some((_, bound)) = rule.sum {
            return Some(Values::at_least(bound));
        }
        let failures = rule.body.iter().map(|literal| {
            let atom = literal.atom().index();
            let is_fact = |&rule: &u32| {
                let rule = self.program.rule(rule as usize);
                rule.kind == Head::Disjunction && rule.head.len() == 1 && rule.bound() == 0
            };
            match &truths[atom] {
                Some(truth) => Some(truth.signed(!literal.is_positive())),
                None => self.definitions[atom]
                    .iter()
                    .any(is_fact)
                    .then(|| Values::default().signed(literal.is_positive())),
            }
        });
        Some(Values::union(failures.collect::<Option<Vec<_>>>()?).complement())
    }
}
