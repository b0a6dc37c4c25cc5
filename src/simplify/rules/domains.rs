//! Many-valued variables: sets of atoms of which at most one holds in any answer set.

use super::intervals::{self, Intervals, Terms};
use super::one_of::one_of;
use super::store::Rules;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::Atom;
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
    /// Atoms whose rules must stay, as the domains of sums rest on them.
    pub is_premise: Vec<bool>,
    /// The domains that propagation has found. Their proofs may rest on any rule.
    pub guessed: std::ops::Range<usize>,
}

impl Domains {
    /// Those that are guessed or counted. `reads` has how many cells of tables read each atom, and a guess is
    /// worth a look if some do so `least` times.
    pub fn new(
        rules: &Rules,
        by_head: &Lists<u32>,
        reads: &[u32],
        least: u32,
        steps: &mut usize,
        watch: &Watch,
    ) -> Result<Self> {
        let intervals = intervals::intervals(&rules.program, by_head);
        let is_premise = intervals.atoms.iter().map(Option::is_some).collect();
        let mut domains =
            Self { all: Vec::new(), places: vec![None; reads.len()], is_premise, guessed: 0..0 };
        domains.add_sums(intervals, reads, steps);
        let (sums, is_taken) = (domains.all.len(), domains.places.iter().map(Option::is_some).collect());
        for (atoms, is_total) in one_of(rules, by_head, reads, least, is_taken, watch)? {
            domains.add(Domain { atoms, is_total, sum: None });
        }
        Ok(Self { guessed: sums..domains.all.len(), ..domains })
    }

    pub fn add(&mut self, domain: Domain) {
        for (place, atom) in (0..).zip(&domain.atoms) {
            self.places[atom.index()] = Some((self.all.len() as u32, place));
        }
        self.all.push(domain);
    }

    fn add_sums(&mut self, Intervals { sums, atoms }: Intervals, reads: &[u32], steps: &mut usize) {
        let read = (0..).map(Atom).zip(atoms).filter(|pair| reads[pair.0.index()] > 0);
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
