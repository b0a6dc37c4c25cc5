//! Many-valued variables: sets of atoms of which at most one holds in any answer set.

use super::intervals::{self, Intervals, Terms};
use super::one_of::one_of;
use super::store::is_normal;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Program};
use crate::watch::Watch;

pub struct Domain {
    pub atoms: Vec<Atom>,
    /// Whether one of the atoms holds in every answer set.
    pub is_total: bool,
    /// For a total domain that spells out a sum: its terms, and its value under each atom.
    pub sum: Option<(Terms, Vec<i64>)>,
}

pub struct Domains {
    pub all: Vec<Domain>,
    /// For each atom, its domain and its place in it.
    pub places: Vec<Option<(u32, u32)>>,
    /// Atoms whose rules must stay, as the domains rest on them.
    pub is_premise: Vec<bool>,
}

impl Domains {
    /// Those that are guessed or counted. `is_read` says which atoms are worth a place.
    pub fn new(
        program: &Program,
        by_head: &Lists<u32>,
        is_read: &[bool],
        steps: &mut usize,
        watch: &Watch,
    ) -> Result<Self> {
        let (guessed, intervals) = (one_of(program, by_head, watch)?, intervals::intervals(program, by_head));
        let places = vec![None; program.atom_count()];
        let mut domains = Self { all: Vec::new(), places, is_premise: guessed.is_premise };
        domains
            .is_premise
            .iter_mut()
            .zip(&intervals.atoms)
            .for_each(|(is, interval)| *is |= interval.is_some());
        domains.add_sums(intervals, is_read, steps);
        let is_derived = |atom: &Atom| {
            let mut rules = by_head[atom.index()].iter().map(|&rule| program.rule(rule as usize));
            rules.all(|rule| is_normal(&rule) && rule.body.iter().all(|literal| literal.is_positive()))
        };
        for (atoms, is_total) in guessed.sets {
            if atoms.iter().all(|atom| domains.places[atom.index()].is_none())
                && !atoms.iter().all(is_derived)
            {
                domains.add(Domain { atoms, is_total, sum: None });
            }
        }
        Ok(domains)
    }

    pub fn add(&mut self, domain: Domain) {
        for (place, atom) in (0..).zip(&domain.atoms) {
            self.places[atom.index()] = Some((self.all.len() as u32, place));
        }
        self.all.push(domain);
    }

    fn add_sums(&mut self, Intervals { sums, atoms }: Intervals, is_read: &[bool], steps: &mut usize) {
        let read = (0..).map(Atom).zip(atoms).filter(|pair| is_read[pair.0.index()]);
        let mut members: Vec<_> = read.filter_map(|(atom, interval)| Some((interval?, atom))).collect();
        members.retain(|member| !member.0.values.is_empty());
        members.sort_by_key(|(interval, _)| (interval.sum, interval.values.end, -interval.values.start));
        members.dedup_by(|(next, _), (kept, _)| next.sum == kept.sum && next.values.start < kept.values.end);
        for of_sum in members.chunk_by(|a, b| a.0.sum == b.0.sum).filter(|of_sum| of_sum.len() > 1) {
            let terms = &sums[of_sum[0].0.sum];
            let reachable = intervals::reachable(terms, steps);
            let is_listed = |value: &i64| {
                of_sum
                    .get(of_sum.partition_point(|m| m.0.values.end <= *value))
                    .is_some_and(|m| m.0.values.contains(value))
            };
            let is_total = reachable.as_ref().is_some_and(|values| values.iter().all(is_listed));
            let is_exact = |values: &Vec<i64>| {
                values.len() == of_sum.len()
                    && values.iter().zip(of_sum).all(|(value, m)| m.0.values.contains(value))
            };
            let sum = reachable.filter(is_exact).map(|values| (terms.clone(), values));
            self.add(Domain { atoms: of_sum.iter().map(|member| member.1).collect(), is_total, sum });
        }
    }
}
