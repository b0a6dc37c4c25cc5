//! The definition of an answer set, as constraints.
//!
//! M is an answer set if it is a model, and no non-empty U ⊆ M within one strongly connected component of
//! the positive dependency graph leaves a model of the reduct. For an atom on no cycle that only asks for a
//! rule that supports it (Clark 1978). Atoms on cycles get loop rules and loop sums instead.
//!
//! Every helper variable is defined in both directions, so helpers add no solutions.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::formula::Origin;
use super::formula::{Counter, Formula, LoopRule, LoopSum, LoopTerm, Support, Term};
use super::needs::Needs;
use super::reconstruction::Reconstruction;
use super::rules::{Rules, graph};
use super::tuning::Tuning;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Head, Literal, Program, Rule};
use crate::watch::Watch;

pub fn complete(mut rules: Rules, needs: &Needs, tuning: &Tuning, watch: &Watch) -> Result<Formula> {
    let top = std::mem::take(&mut rules.top);
    let program = &rules.program;
    let (is_free, cycles) = (graph::free_atoms(program), graph::positive_cycles(program, watch)?);
    let namesakes = rules.namesakes();
    debug_assert!((0..).map(Atom).zip(&cycles).all(|(atom, cycle)| {
        cycle.is_none() || matches!(rules.origin(atom, Origin::Atom), Origin::Atom(_))
    }));
    Ok(Formula {
        atoms: Reconstruction::new(program.atom_count(), namesakes, top, !needs.shown.is_empty()),
        projection: needs.projection.clone(),
        ..translate(&rules, |_| false, is_free, cycles, tuning, watch)?
    })
}

/// Constraints that every answer set meets, whatever rules derive the heads of those that are left out: it is a
/// model of the others, and each of its other atoms has a rule that supports it.
pub fn relax(rules: &Rules, is_left_out: impl Fn(usize) -> bool, watch: &Watch) -> Result<Formula> {
    let program = &rules.program;
    let mut is_free = graph::free_atoms(program);
    let left_out = (0..program.rule_count()).filter(|&rule| is_left_out(rule));
    left_out.flat_map(|rule| program.rule(rule).head).for_each(|atom| is_free[atom.index()] = true);
    translate(rules, is_left_out, is_free, vec![None; program.atom_count()], &Tuning::default(), watch)
}

fn translate(
    rules: &Rules,
    is_left_out: impl Fn(usize) -> bool,
    is_free: Vec<bool>,
    cycles: Vec<Option<u32>>,
    tuning: &Tuning,
    watch: &Watch,
) -> Result<Formula> {
    let program = &rules.program;
    let atoms = || (0..program.atom_count() as u32).map(Atom);
    let mut formula =
        Formula { is_cyclic: cycles.iter().map(Option::is_some).collect(), ..Formula::default() };
    for atom in atoms() {
        formula.new_variable(rules.origin(atom, Origin::Atom));
    }
    let (sums, supports) = (full_sums(program, tuning), Vec::new());
    let mut completion =
        Completion { formula, cycles, is_free, sums, supports, origin: Origin::Rule(0), tuning };
    for (index, rule) in program.rules().enumerate() {
        watch.tick(index)?;
        if is_left_out(index) {
            continue;
        }
        completion.origin = Origin::Rule(rules.sources[index]);
        completion.add_rule(&rule, watch)?;
    }
    let Completion { mut formula, cycles, is_free, supports, .. } = completion;
    let terms = Lists::group(cycles.len(), supports.iter().enumerate().map(|(i, s)| (s.0.index(), i as u32)));
    for atom in atoms() {
        let terms = &terms[atom.index()];
        if cycles[atom.index()].is_some() {
            // U is a subset of M.
            let heads = smallvec![(atom, Literal::TRUE)];
            formula.loop_rules.push(LoopRule { when: smallvec![atom.negative()], heads, body: smallvec![] });
        } else if terms.is_empty() && !is_free[atom.index()] {
            formula.values[atom.index()] = Literal::FALSE;
        } else if !terms.is_empty() {
            let terms = terms.iter().map(|&term| supports[term as usize].1.clone());
            let terms = terms.chain([smallvec![atom.negative()]]).collect();
            formula.supports.push(Support { origin: rules.origin(atom, Origin::Support), terms });
        }
    }
    Ok(formula)
}

/// The weights of a sum over just the literals of each long conjunction, where the program has such a sum. The
/// highest value of `N = #count { … }` is such a conjunction, and belongs to the counter of the other values.
fn full_sums<'a>(program: &'a Program, tuning: &Tuning) -> FxHashMap<&'a [Literal], Vec<u64>> {
    let long = || program.rules().filter(|rule| tuning.basics && rule.body.len() > tuning.short_rule);
    let (mut sums, mut terms, mut literals) = (FxHashMap::default(), Vec::new(), Vec::new());
    if !long().any(|rule| rule.sum.is_some()) {
        return sums;
    }
    let mut open: FxHashSet<&[Literal]> =
        long().filter(|rule| rule.sum.is_none()).map(|rule| rule.body).collect();
    let lengths: FxHashSet<usize> = open.iter().map(|body| body.len()).collect();
    let mut last: &[Literal] = &[];
    for rule in long().filter(|rule| rule.sum.is_some() && lengths.contains(&rule.body.len())) {
        if std::mem::replace(&mut last, rule.body) != rule.body {
            terms.splice(.., rule.weighted());
            terms.sort_unstable();
            literals.splice(.., terms.iter().map(|term| term.0));
            sums.extend(
                open.take(&literals[..]).map(|body| (body, terms.iter().map(|term| term.1).collect())),
            );
        }
    }
    sums
}

struct Completion<'a> {
    formula: Formula,
    cycles: Vec<Option<u32>>,
    /// Atoms that are supported whatever else holds.
    is_free: Vec<bool>,
    sums: FxHashMap<&'a [Literal], Vec<u64>>,
    supports: Vec<(Atom, Term)>,
    /// The rule at hand.
    origin: Origin,
    tuning: &'a Tuning,
}

impl Completion<'_> {
    fn add_rule(&mut self, rule: &Rule<'_>, watch: &Watch) -> Result<()> {
        let is_long = rule.sum.is_none() && rule.body.len() > self.tuning.short_rule;
        let weights = is_long.then(|| self.sums.get(rule.body).cloned()).flatten();
        if rule.head.is_empty() && rule.sum.is_none() && weights.is_none() {
            self.formula.add_clause(self.origin, rule.body.iter().map(|&literal| !literal));
            return Ok(());
        }
        let body = match (rule.sum, weights) {
            (Some((_, bound)), _) => smallvec![self.at_least(bound, rule.weighted())],
            (None, None) => self.shorten(rule.body.into()),
            (None, Some(weights)) => {
                let total = weights.iter().sum::<u64>() as i64;
                smallvec![self.at_least(total, rule.body.iter().copied().zip(weights))]
            }
        };
        let is_disjunction = rule.kind == Head::Disjunction;
        let not_body = body.iter().map(|&literal| !literal);
        // In a long disjunction, "no other head" is "fewer than two heads" to any true head.
        let mut two_heads = None;
        if is_disjunction && rule.head.len() > self.tuning.short_rule.max(1) {
            let heads = rule.head.iter().map(|atom| (atom.positive(), 1));
            let one_head = self.at_least(1, heads.clone());
            self.formula.add_clause(self.origin, not_body.chain([one_head]));
            two_heads = Some(self.at_least(2, heads));
        } else if is_disjunction {
            self.formula
                .add_clause(self.origin, not_body.chain(rule.head.iter().map(|atom| atom.positive())));
        }
        let mut heads: SmallVec<[Atom; 4]> = rule.head.into();
        heads.sort_by_key(|atom| self.cycles[atom.index()]);
        let cycles: SmallVec<[_; 4]> = heads.iter().map(|atom| self.cycles[atom.index()]).collect();
        let mut rest = &heads[..];
        // Heads of a disjunction on one cycle cannot be treated one by one.
        for (step, group) in cycles.chunk_by(|a, b| is_disjunction && a.is_some() && a == b).enumerate() {
            watch.tick(step + 1)?;
            let group_heads = rest.split_off(..group.len()).expect("groups cover the heads");
            let no_other: Term = match two_heads {
                _ if !is_disjunction => Term::new(),
                Some(two_heads) if group_heads.len() == 1 => smallvec![!two_heads],
                _ => {
                    let others = heads.iter().zip(&cycles);
                    let others = others.filter(|&(atom, cycle)| {
                        *atom != group_heads[0] && (cycle.is_none() || *cycle != group[0])
                    });
                    self.shorten(others.map(|(atom, _)| atom.negative()).collect())
                }
            };
            if let Some(cycle) = group[0] {
                self.add_loop(rule, &body, group_heads, cycle, &no_other);
            } else if !self.is_free[group_heads[0].index()] {
                let term = self.shorten(body.iter().copied().chain(no_other).collect());
                self.supports.push((group_heads[0], term));
            }
        }
        Ok(())
    }

    /// A short conjunction that is equivalent to `term`.
    fn shorten(&mut self, term: Term) -> Term {
        if term.len() <= self.tuning.short_rule.max(1) {
            return term;
        }
        smallvec![self.formula.new_conjunction(self.origin, &term)]
    }

    fn at_least(&mut self, bound: i64, terms: impl Iterator<Item = (Literal, u64)>) -> Literal {
        let reached = self.formula.new_variable(self.origin);
        let terms = terms.map(|(literal, weight)| (literal, weight as i64)).collect();
        let thresholds = vec![(bound, reached)];
        self.formula.counters.push(Counter {
            origin: self.origin,
            terms,
            lower: 0,
            upper: i64::MAX,
            thresholds,
        });
        reached
    }

    /// What `rule` asks of an unfounded set within `cycle`. `body` says that the body holds in M, and
    /// `no_other` that no head outside `heads` does.
    fn add_loop(
        &mut self,
        rule: &Rule<'_>,
        body: &[Literal],
        heads: &[Atom],
        cycle: u32,
        no_other: &[Literal],
    ) {
        let inner: SmallVec<[Option<Atom>; 8]> = (rule.body.iter())
            .map(|l| (l.is_positive() && self.cycles[l.atom().index()] == Some(cycle)).then(|| l.atom()))
            .collect();
        if rule.sum.is_none() || inner.iter().all(Option::is_none) {
            let when = body.iter().chain(no_other).copied().collect();
            return self.add_loop_conjunction(when, heads, inner.into_iter().flatten().collect());
        }
        let terms: Vec<(Literal, u64)> = rule.weighted().collect();
        let Some(ways) = self.least_subsets(&terms, rule.bound()) else {
            let slack = terms.iter().map(|term| term.1).sum::<u64>() - rule.bound();
            let mut sum = self.loop_sum(slack, heads, no_other);
            for (&(literal, weight), atom) in terms.iter().zip(inner) {
                // The two losses exclude each other, as U holds true atoms only.
                sum.terms.push(LoopTerm { when: !literal, member: None, weight });
                sum.terms.extend(atom.map(|atom| LoopTerm {
                    when: Literal::TRUE,
                    member: Some((atom, true)),
                    weight,
                }));
            }
            return self.formula.loop_sums.push(sum);
        };
        for way in ways {
            let when = way.iter().map(|&index| terms[index].0).chain(no_other.iter().copied()).collect();
            self.add_loop_conjunction(when, heads, way.iter().filter_map(|&index| inner[index]).collect());
        }
    }

    /// The least sets of terms that reach the bound, if they are few.
    fn least_subsets(&self, terms: &[(Literal, u64)], bound: u64) -> Option<Vec<Vec<usize>>> {
        if self.tuning.short_rule > 0 && terms.iter().all(|term| term.1 >= bound) {
            return Some((0..terms.len()).map(|index| vec![index]).collect());
        }
        (terms.len() <= self.tuning.short_rule).then(|| {
            let members = |set: usize| (0..terms.len()).filter(move |index| set >> index & 1 == 1);
            let reaches = |set| members(set).map(|index| terms[index].1).sum::<u64>() >= bound;
            (0..1 << terms.len())
                .filter(|&set| reaches(set) && !members(set).any(|index| reaches(set ^ 1 << index)))
                .map(|set| members(set).collect())
                .collect()
        })
    }

    fn add_loop_conjunction(&mut self, when: Term, heads: &[Atom], body: SmallVec<[Atom; 4]>) {
        if body.iter().any(|atom| heads.contains(atom)) {
            return;
        }
        let when = self.shorten(when);
        if heads.len() + body.len() <= self.tuning.short_clause {
            self.formula.loop_rules.push(LoopRule { when, heads: guarded(heads).collect(), body });
        } else {
            let mut sum = self.loop_sum(0, heads, &when);
            let lost = |&atom| LoopTerm { when: Literal::TRUE, member: Some((atom, true)), weight: 1 };
            sum.terms.extend(body.iter().map(lost));
            self.formula.loop_sums.push(sum);
        }
    }

    /// A loop sum that is met outright if a head stays or a literal of `when` is false.
    fn loop_sum(&self, slack: u64, heads: &[Atom], when: &[Literal]) -> LoopSum {
        let weight = slack + 1;
        let stays = guarded(heads).map(|(atom, when)| LoopTerm { when, member: Some((atom, false)), weight });
        let idle = when.iter().map(|&literal| LoopTerm { when: !literal, member: None, weight });
        LoopSum { origin: self.origin, slack, terms: stays.chain(idle).collect() }
    }
}

/// Each head with the literal that says it is true. A lone head needs none: a choice binds only the atoms of
/// U, and in a model any other rule whose body holds has a true head.
fn guarded(heads: &[Atom]) -> impl Iterator<Item = (Atom, Literal)> {
    heads.iter().map(|&atom| (atom, if heads.len() == 1 { Literal::TRUE } else { atom.positive() }))
}
