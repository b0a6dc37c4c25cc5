//! Turns arithmetic that grounding spelled out back into sums.
//!
//! `s(A+B) :- a(A), b(B).` and `:- a(X), b(Y), X <= Y.` have a rule for each pair of values. If `a` and `b`
//! are many-valued variables, those rules form a table. Where its entry is a function of a weighted sum, a few
//! weight rules over one running sum say the same. The heads of a table are a many-valued variable in turn.
//!
//! Keeps the count: in an answer set one cell applies at most, and the sum names its entry. No atom of its
//! domains depends on a head, so only the truth of the bodies matters. The rules of a counted domain are not
//! touched. That a guessed domain has one value at most, or exactly one, is stated as a constraint, so that it
//! outlasts the rules from which it followed.

use std::collections::{BTreeMap, BTreeSet};

use smallvec::SmallVec;

use super::domains::{Domain, Domains};
use super::graph;
use super::intervals::Terms;
use super::linear::{Fit, Table};
use super::store::{Rules, is_normal};
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Head, Literal, Rule};
use crate::simplify::formula::Term;
use crate::watch::Watch;

/// The pass gives up after this many steps for each occurrence of an atom in the program.
const STEPS: usize = 128;
const MOST_COORDINATES: usize = 6;
/// So that sums fit the 32 bits of a weight rule.
const MOST_WEIGHT: i64 = 1 << 30;

/// The domains that a body reads, in order.
type Axes = SmallVec<[u32; 4]>;

/// A table is replaced if it has `gain` times as many rules as its sum has terms and bounds.
pub fn recover(rules: &mut Rules, gain: usize, watch: &Watch) -> Result<()> {
    let program = &rules.program;
    let (mut reads, mut has_sums) = (vec![0u32; program.atom_count()], false);
    for rule in program.rules() {
        has_sums |= rule.sum.is_some();
        if is_cell(&rule) && positive(&rule).nth(1).is_some() {
            positive(&rule).for_each(|atom| reads[atom.index()] += 1);
        }
    }
    let busy = reads.iter().filter(|&&reads| reads as usize >= 4 * gain).count();
    if !has_sums && busy < 4 * gain {
        return Ok(());
    }
    let (by_head, mut steps) = (rules.by_head(), STEPS * program.size() + 100_000);
    let domains = Domains::new(rules, &by_head, &reads, gain as u32, &mut steps, watch)?;
    if domains.all.len() < 2 || busy < 4 * gain && domains.all.iter().all(|domain| domain.sum.is_none()) {
        return Ok(());
    }
    // A sum reads every atom of its domains, also those that a head's own rules did not. A derived domain reads
    // nothing but other domains, so it adds no further cycle.
    let leader = |atom: Atom| {
        domains.places[atom.index()].map_or(atom, |place| domains.all[place.0 as usize].atoms[0])
    };
    let cycles = graph::merged_cycles(program, |_| true, leader, watch)?;
    let is_fixed = cycles.iter().zip(&domains.is_premise).map(|(cycle, &is)| is || cycle.is_some()).collect();
    let (added, is_replaced) = (rules.blank(), vec![false; program.rule_count()]);
    let used = BTreeSet::new();
    let mut pass =
        Arithmetic { rules, by_head, domains, used, is_fixed, added, is_replaced, gain, steps, watch };
    pass.derive_domains()?;
    pass.replace_relations()?;
    pass.state_domains();
    let Arithmetic { added, is_replaced, .. } = pass;
    rules.replace(&is_replaced, &added);
    Ok(())
}

fn is_cell(rule: &Rule<'_>) -> bool {
    rule.kind == Head::Disjunction && rule.head.len() <= 1 && rule.sum.is_none()
}

fn positive<'a>(rule: &Rule<'a>) -> impl Iterator<Item = Atom> + Clone + use<'a> {
    rule.body.iter().filter(|literal| literal.is_positive()).map(|literal| literal.atom())
}

struct Arithmetic<'a> {
    rules: &'a Rules,
    by_head: Lists<u32>,
    domains: Domains,
    /// The domains on which a derived domain or a sum rests.
    used: BTreeSet<u32>,
    /// Atoms whose rules must stay.
    is_fixed: Vec<bool>,
    added: Rules,
    is_replaced: Vec<bool>,
    gain: usize,
    steps: usize,
    watch: &'a Watch,
}

/// The rules of a table, and the heads that its entries from 1 stand for.
struct Spelled {
    table: Table,
    rules: Vec<u32>,
    heads: Vec<Option<Atom>>,
}

impl Arithmetic<'_> {
    /// The domains of a body, its cell among their tuples, and its other literals.
    fn locate(&self, rule: u32) -> Option<(Axes, usize, Term)> {
        let (mut places, mut guard) = (SmallVec::<[(u32, u32); 4]>::new(), Term::new());
        for &literal in self.rules.program.rule(rule as usize).body {
            match self.domains.places[literal.atom().index()].filter(|_| literal.is_positive()) {
                Some(place) => places.push(place),
                None => guard.push(literal),
            }
        }
        places.sort_unstable();
        if places.len() > MOST_COORDINATES || !places.is_sorted_by(|a, b| a.0 < b.0) {
            return None;
        }
        let cell = places.iter().try_rfold(0usize, |cell, &(domain, place)| {
            cell.checked_mul(self.domains.all[domain as usize].atoms.len())?.checked_add(place as usize)
        })?;
        Some((places.iter().map(|place| place.0).collect(), cell, guard))
    }

    fn blank(&mut self, axes: &Axes) -> Option<Spelled> {
        let sizes: Vec<usize> =
            axes.iter().map(|&axis| self.domains.all[axis as usize].atoms.len()).collect();
        let cells = sizes.iter().try_fold(1usize, |cells, &size| cells.checked_mul(size))?;
        self.steps = self.steps.checked_sub(cells.checked_mul(8)?)?;
        Some(Spelled { table: Table { sizes, cells: vec![0; cells] }, rules: Vec::new(), heads: Vec::new() })
    }

    /// Adds the atoms that are functions of domains, wave by wave.
    fn derive_domains(&mut self) -> Result<()> {
        let program = &self.rules.program;
        let mut missing = vec![0u32; program.atom_count()];
        let reads = program
            .rules()
            .filter(is_normal)
            .flat_map(|rule| rule.body.iter().map(move |literal| (literal.atom().index(), rule.head[0])));
        reads.clone().for_each(|(_, head)| missing[head.index()] += 1);
        let (readers, mut known) = (Lists::group(program.atom_count(), reads), 0);
        while known < self.domains.all.len() {
            let mut ready = BTreeMap::<Axes, Vec<Atom>>::new();
            let new = self.domains.all[known..].iter().flat_map(|domain| &domain.atoms);
            for &head in new.flat_map(|atom| &readers[atom.index()]) {
                missing[head.index()] -= 1;
                if missing[head.index()] == 0
                    && let Some(axes) = self.axes_of(head)
                {
                    ready.entry(axes).or_default().push(head);
                }
            }
            known = self.domains.all.len();
            for (axes, mut heads) in ready {
                self.watch.check()?;
                heads.sort_unstable();
                self.add_functions(&axes, &heads);
            }
        }
        Ok(())
    }

    /// The domains of which all rules for `head` are cells.
    fn axes_of(&self, head: Atom) -> Option<Axes> {
        let mut all = self.by_head[head.index()].iter().map(|&rule| {
            let located = is_cell(&self.rules.program.rule(rule as usize)).then(|| self.locate(rule))??;
            located.2.is_empty().then_some(located.0)
        });
        let axes = all.next()??;
        let is_new = !self.is_fixed[head.index()] && self.domains.places[head.index()].is_none();
        (is_new && all.all(|other| other.as_ref() == Some(&axes))).then_some(axes)
    }

    /// Heads that share no cell exclude each other.
    fn add_functions(&mut self, axes: &Axes, heads: &[Atom]) {
        let mut functions: Vec<Spelled> = Vec::new();
        for &head in heads {
            let rules = self.by_head[head.index()].to_vec();
            let cells: Vec<usize> = rules.iter().filter_map(|&rule| Some(self.locate(rule)?.1)).collect();
            let Some(steps) = self.steps.checked_sub(functions.len()) else { break };
            self.steps = steps;
            let free = functions
                .iter()
                .position(|function| cells.iter().all(|&cell| function.table.cells[cell] == 0));
            let place = free.unwrap_or(functions.len());
            if free.is_none() {
                functions.extend(self.blank(axes));
            }
            let Some(function) = functions.get_mut(place) else { break };
            function.heads.push(Some(head));
            function.rules.extend(rules);
            cells.iter().for_each(|&cell| function.table.cells[cell] = function.heads.len() as u32);
        }
        for function in functions.iter().filter(|function| function.heads.len() > 1) {
            self.used.extend(axes);
            let is_total = !function.table.cells.contains(&0)
                && axes.iter().all(|&axis| self.domains.all[axis as usize].is_total);
            // The sum has a value for each head only if no two of its values share one.
            let sum = self.replace(axes, &[], function).and_then(|(terms, entries)| {
                let mut values = vec![0; function.heads.len()];
                (is_total && entries.len() == values.len()).then(|| {
                    entries.iter().for_each(|&(sum, entry)| values[entry as usize - 1] = sum);
                    (terms, values)
                })
            });
            self.domains.add(Domain {
                atoms: function.heads.iter().flatten().copied().collect(),
                is_total,
                sum,
            });
        }
    }

    /// The constraints, and the other rules head by head.
    fn replace_relations(&mut self) -> Result<()> {
        let mut relations = BTreeMap::<_, Vec<(u32, usize)>>::new();
        for (index, rule) in (0u32..).zip(self.rules.program.rules()) {
            self.watch.tick(index as usize)?;
            let head = rule.head.first().copied();
            if is_cell(&rule)
                && !self.is_replaced[index as usize]
                && head.is_none_or(|head| !self.is_fixed[head.index()])
                && let Some((axes, cell, guard)) = self.locate(index).filter(|located| located.0.len() > 1)
            {
                relations.entry((axes, guard, head)).or_default().push((index, cell));
            }
        }
        for ((axes, guard, head), cells) in relations {
            if cells.len() < self.gain * (self.terms(&axes) + 1) {
                continue;
            }
            self.watch.check()?;
            let Some(mut relation) = self.blank(&axes) else { continue };
            cells.iter().for_each(|&(_, cell)| relation.table.cells[cell] = 1);
            (relation.rules, relation.heads) = (cells.iter().map(|pair| pair.0).collect(), vec![head]);
            self.replace(&axes, &guard, &relation);
        }
        Ok(())
    }

    /// The terms that a sum over these domains adds to the program. One that is a sum already adds none.
    fn terms(&self, axes: &Axes) -> usize {
        let domains = axes.iter().map(|&axis| &self.domains.all[axis as usize]);
        domains.filter(|domain| domain.sum.is_none()).map(|domain| domain.atoms.len()).sum()
    }

    /// Returns the terms of the sum, and the entry for each of its values.
    fn replace(
        &mut self,
        axes: &Axes,
        guard: &[Literal],
        spelled: &Spelled,
    ) -> Option<(Terms, Vec<(i64, u32)>)> {
        let added_terms = self.terms(axes);
        // A grounder may write a rule several times.
        let cells = spelled.table.cells.iter().filter(|&&entry| entry != 0).count();
        if axes.len() < 2 || cells < self.gain * (added_terms + 1) {
            return None;
        }
        let domains: Vec<&Domain> = axes.iter().map(|&axis| &self.domains.all[axis as usize]).collect();
        // A grounder numbers the atoms of a domain in the order of their values, as a rule.
        let scale = |domain: &&Domain| match &domain.sum {
            Some((_, values)) => values.clone(),
            None => (0..domain.atoms.len() as i64).collect(),
        };
        let scales: Vec<Vec<i64>> = domains.iter().map(scale).collect();
        let range = (spelled.table.cells.len() + 64).div_ceil(self.gain.max(1)) as i64;
        let is_known: Vec<bool> = domains.iter().map(|domain| domain.sum.is_some()).collect();
        let fit = spelled.table.fit(&scales, &is_known, range, &mut self.steps)?;
        let (terms, base) = sum_of(&domains, &fit)?;
        let entries: Vec<(i64, u32)> = fit.entries.iter().map(|&(sum, entry)| (base + sum, entry)).collect();
        let mut runs = entries.clone();
        runs.dedup_by_key(|run| run.1);
        if terms.is_empty() || cells < self.gain * (added_terms + runs.len()) {
            return None;
        }
        self.steps = self.steps.checked_sub(4 * runs.len() * terms.len())?;
        let source = self.rules.sources[spelled.rules[0] as usize];
        let (body, weights): (Vec<Literal>, Vec<u32>) = terms
            .iter()
            .map(|&(l, weight)| (l, u32::try_from(weight).expect("the weights sum to less than 2^30")))
            .unzip();
        // With total domains, the sum of the first run is always reached.
        let is_total = domains.iter().all(|domain| domain.is_total);
        let reached: Vec<Option<Atom>> = (runs.iter().enumerate())
            .map(|(run, &(sum, _))| {
                (run > 0 || !is_total).then(|| self.added.add_sum(source, &body, &weights, sum))
            })
            .collect();
        for (run, &(_, entry)) in runs.iter().enumerate().filter(|pair| pair.1.1 != 0) {
            let next = reached.get(run + 1).copied().flatten().map(Atom::negative);
            let body = guard.iter().copied().chain(reached[run].map(Atom::positive)).chain(next);
            self.added.add_conjunction(
                source,
                Head::Disjunction,
                spelled.heads[entry as usize - 1].as_slice(),
                body,
            );
        }
        spelled.rules.iter().for_each(|&rule| self.is_replaced[rule as usize] = true);
        self.used.extend(axes);
        Some((terms, entries))
    }

    /// States what the sums take for granted of the guessed domains, if there are any sums.
    fn state_domains(&mut self) {
        let Some(replaced) = self.is_replaced.iter().position(|&is_replaced| is_replaced) else { return };
        for &domain in self.used.iter().filter(|&&domain| self.domains.guessed.contains(&(domain as usize))) {
            let Domain { atoms, is_total, .. } = &self.domains.all[domain as usize];
            let first_rule = self.by_head[atoms[0].index()].first();
            let source = self.rules.sources[first_rule.map_or(replaced, |&rule| rule as usize)];
            let body: Vec<Literal> = atoms.iter().map(|atom| atom.positive()).collect();
            let ones = vec![1; body.len()];
            self.added
                .add(source, Rule { kind: Head::Disjunction, head: &[], body: &body, sum: Some((&ones, 2)) });
            if *is_total {
                let some = self.added.add_sum(source, &body, &ones, 1);
                self.added.forbid(source, [some.negative()]);
            }
        }
    }
}

/// Terms of positive weight, and what they sum to beyond the sum of the fit if every domain has a value.
/// Otherwise they sum to less than that.
fn sum_of(domains: &[&Domain], fit: &Fit) -> Option<(Terms, i64)> {
    let (mut terms, mut base) = (Terms::new(), 0);
    let presence = 1 + fit.entries.last()?.0;
    for (axis, (domain, weights)) in domains.iter().zip(&fit.weights).enumerate() {
        if let (Some((domain_terms, values)), Some(factors)) = (&domain.sum, &fit.factors) {
            let factor = factors[axis];
            terms.extend(
                domain_terms
                    .iter()
                    .map(|&(literal, weight)| (literal.signed(factor > 0), weight * factor.abs())),
            );
            let total: i64 = domain_terms.iter().map(|term| term.1).sum();
            base += factor.abs() * if factor > 0 { values[0] } else { total - values[0] } - weights[0];
        } else {
            let bonus = if domain.is_total { 0 } else { presence };
            terms.extend(
                domain.atoms.iter().zip(weights).map(|(atom, weight)| (atom.positive(), weight + bonus)),
            );
            base += bonus;
        }
    }
    terms.retain(|term| term.1 > 0);
    (terms.iter().map(|term| term.1).sum::<i64>() < MOST_WEIGHT).then_some((terms, base))
}
