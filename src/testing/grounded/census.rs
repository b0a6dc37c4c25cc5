//! How many of a run's programs have each trait, so that a generator cannot turn shallow unnoticed.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;

use super::ground::{Atoms, Ground, members};

pub const BEYOND_THE_ORACLE: &str = "beyond the oracle, so only compared between algorithms";

#[derive(Default)]
pub struct Census {
    pub programs: usize,
    traits: BTreeMap<&'static str, usize>,
}

/// For each atom, those that it depends on through positive bodies.
fn dependencies(ground: &Ground) -> Vec<Atoms> {
    let mut below = vec![0; (Atoms::BITS - ground.heads().leading_zeros()) as usize];
    for rule in &ground.rules {
        members(rule.head).for_each(|atom| below[atom.trailing_zeros() as usize] |= rule.body.positive);
    }
    for middle in 0..below.len() {
        let further = below[middle];
        below.iter_mut().filter(|atoms| **atoms >> middle & 1 == 1).for_each(|atoms| *atoms |= further);
    }
    below
}

impl Census {
    pub fn note(&mut self, name: &'static str, holds: bool) {
        *self.traits.entry(name).or_default() += usize::from(holds);
    }

    pub fn note_program(&mut self, ground: &Ground, sets: Option<&[Atoms]>) {
        self.programs += 1;
        self.note(BEYOND_THE_ORACLE, sets.is_none());
        let sets = sets.map_or(usize::MAX, <[_]>::len);
        self.note("no answer set", sets == 0);
        self.note("8 answer sets or more", sets >= 8);
        self.note("14 atoms or more", ground.heads().count_ones() >= 14);
        self.note("projection", ground.projection.is_some());
        if ground.is_cnf {
            return self.note("weights", !ground.weights.is_empty());
        }
        // What follows is only tested by a program that has answer sets.
        let below = dependencies(ground);
        let needs =
            |atom: Atoms, other: Atoms| below.get(atom.trailing_zeros() as usize).unwrap_or(&0) & other != 0;
        let on_cycle = |first: Atoms, second: Atoms| {
            members(first).any(|a| members(second & !a).any(|b| needs(a, b) && needs(b, a)))
        };
        let rules = || ground.rules.iter().filter(|_| sets > 1);
        self.note("cycle", rules().any(|rule| on_cycle(rule.head, rule.body.positive)));
        self.note("head cycle", rules().any(|rule| !rule.is_choice && on_cycle(rule.head, rule.head)));
        self.note(
            "sum on a cycle",
            rules().any(|rule| rule.body.sum.is_some() && on_cycle(rule.head, rule.body.positive)),
        );
        self.note("wide disjunction", rules().any(|rule| !rule.is_choice && rule.head.count_ones() > 3));
        self.note("#edge", sets > 1 && !ground.edges.is_empty());
        self.note("several levels", sets > 1 && ground.minimize.len() > 1);
    }

    pub fn add(&mut self, other: Self) {
        self.programs += other.programs;
        other.traits.into_iter().for_each(|(name, number)| *self.traits.entry(name).or_default() += number);
    }

    /// A run of a few programs passes, since its shares are a matter of chance.
    pub fn assert_shares(&self, shares: &[(&str, RangeInclusive<f64>)]) {
        for (name, share) in shares.iter().filter(|_| self.programs >= 20) {
            assert!(share.contains(&self.percent(name)), "`{name}` is not within {share:?}: {self}");
        }
    }

    fn percent(&self, name: &str) -> f64 {
        100.0 * self.traits[name] as f64 / self.programs as f64
    }
}

impl fmt::Display for Census {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{} programs agree; for each hundred of them:", self.programs)?;
        self.traits.keys().try_for_each(|name| writeln!(out, "{:8.2}  {name}", self.percent(name)))
    }
}
