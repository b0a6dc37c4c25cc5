//! From choices to conditional probability tables, and from those to the values that the evidence leaves.
//!
//! The variables are those that [`Variables`] finds, whose rows exclude each other. Any other atom on no positive
//! cycle is a Boolean variable, which holds if any of the rows that apply derives it. A stratified program is its own
//! completion there, so the weight of an answer set is the product of one entry from each table.

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::infer::choices::{Chance, Choice, ChoiceProgram};
use crate::infer::layers::{Row, body, layers};
use crate::infer::variables::Variables;
use crate::lists::Lists;
use crate::portfolio::Networks;
use crate::program::{Atom, Literal, Program};
use crate::watch::Watch;

pub struct Network {
    /// For each variable, the values that it may still have. Value 0 is "no atom", if there is such a value.
    pub domains: Vec<Vec<u32>>,
    /// One for each variable.
    pub tables: Vec<Table>,
    /// For each atom that can hold, its variable and value.
    owners: Vec<Option<(u32, u32)>>,
}

/// The entries of a function that are not 0.
pub struct Table {
    pub scope: Vec<u32>,
    /// For each entry, a value for each variable of the scope and then an index into `chances`.
    entries: Vec<u32>,
    pub chances: Vec<RBig>,
}

impl Table {
    /// The values of each entry, and the index of its chance.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (&[u32], u32)> {
        self.entries
            .chunks(self.scope.len() + 1)
            .map(|entry| (&entry[..self.scope.len()], entry[self.scope.len()]))
    }
}

impl Network {
    /// `None` unless the stratified program is a network with tables of a moderate size.
    pub fn new(ground: &ChoiceProgram, tuning: &Networks, watch: &Watch) -> Result<Option<Self>> {
        let (layers, atoms) = (layers(ground, &|_| true, watch)?, ground.program.atom_count());
        let rule_heads = ground.program.rules().flat_map(|rule| rule.head).copied();
        let mut is_acyclic = vec![false; atoms];
        layers
            .iter()
            .flatten()
            .flat_map(|group| &group.atoms)
            .for_each(|atom| is_acyclic[atom.index()] = true);
        if !rule_heads
            .chain(ground.choices.iter().flat_map(Choice::heads))
            .all(|head| is_acyclic[head.index()])
        {
            return Ok(None);
        }
        let variables = Variables::of_layers(layers, ground, &mut Program::with_atoms(atoms), watch)?;
        let mut definitions =
            Vec::from_iter(variables.all.into_iter().map(|variable| (variable.heads, variable.rows)));
        let mut booleans = FxHashMap::default();
        for row in variables.other_rows {
            let mut heads = outcomes(ground, row).into_iter().filter_map(|(head, _)| head);
            let Some(head) = heads.next() else { continue };
            if heads.any(|other| other != head) {
                return Ok(None);
            }
            let index = *booleans.entry(head).or_insert_with(|| {
                definitions.push((vec![None, Some(head)], Vec::new()));
                definitions.len() - 1
            });
            definitions[index].1.push(row);
        }
        let mut network = Self { domains: Vec::new(), tables: Vec::new(), owners: vec![None; atoms] };
        for (variable, (heads, _)) in (0..).zip(&definitions) {
            for (value, head) in (0..).zip(heads) {
                head.inspect(|head| network.owners[head.index()] = Some((variable, value)));
            }
            network.domains.push((0..heads.len() as u32).collect());
        }
        for (variable, (_, rows)) in (0..).zip(&definitions) {
            let Some(table) = network.table(variable, rows, ground, tuning, watch)? else { return Ok(None) };
            network.tables.push(table);
        }
        Ok(Some(network))
    }

    /// The variable and the value of a literal's atom, unless that is constant.
    pub fn owner(&self, literal: Literal) -> Option<(usize, u32)> {
        let owner = if literal.is_constant() { None } else { self.owners[literal.atom().index()] };
        owner.map(|(variable, value)| (variable as usize, value))
    }

    /// For a literal without an owner.
    pub fn is_always(&self, literal: Literal) -> bool {
        if literal.is_constant() { literal == Literal::TRUE } else { !literal.is_positive() }
    }

    fn table(
        &self,
        variable: u32,
        rows: &[Row],
        ground: &ChoiceProgram,
        tuning: &Networks,
        watch: &Watch,
    ) -> Result<Option<Table>> {
        let literals = rows.iter().flat_map(|&row| body(ground, row));
        let mut parents = Vec::from_iter(literals.filter_map(|&literal| Some(self.owner(literal)?.0 as u32)));
        let most = tuning.rows_per_literal * (parents.len() + rows.len()) as u64;
        parents.sort_unstable();
        parents.dedup();
        let sizes = Vec::from_iter(parents.iter().map(|&parent| self.domains[parent as usize].len()));
        let count = sizes.iter().fold(1u64, |count, &size| count.saturating_mul(size as u64));
        let bytes = count.saturating_mul(8 * (parents.len() as u64 + 3));
        if count > most || parents.contains(&variable) || watch.memory.is_some_and(|limit| bytes > limit / 4)
        {
            return Ok(None);
        }
        // For each combination of the parents' values, an index into the distributions.
        let mut cells = vec![0u32; count as usize];
        let mut distributions = vec![vec![(0, RBig::ONE)]];
        for &row in rows {
            watch.check()?;
            let (distribution, mut successors) = (self.distribution(ground, row), FxHashMap::default());
            for cell in self.cells_where(body(ground, row), &parents) {
                cells[cell] = *successors.entry(cells[cell]).or_insert_with(|| {
                    distributions.push(match cells[cell] {
                        0 => distribution.clone(),
                        before => either(&distributions[before as usize], &distribution),
                    });
                    distributions.len() as u32 - 1
                });
            }
        }
        let mut table =
            Table { scope: [&parents[..], &[variable]].concat(), entries: Vec::new(), chances: Vec::new() };
        let (mut firsts, mut values) = (vec![None; distributions.len()], vec![0; parents.len()]);
        for (step, index) in cells.into_iter().map(|index| index as usize).enumerate() {
            watch.tick(step)?;
            let first = *firsts[index].get_or_insert_with(|| {
                table.chances.extend(distributions[index].iter().map(|(_, chance)| chance.clone()));
                (table.chances.len() - distributions[index].len()) as u32
            });
            for (chance, &(value, _)) in (first..).zip(&distributions[index]) {
                table.entries.extend(values.iter().chain(&[value, chance]));
            }
            for (value, &size) in values.iter_mut().zip(&sizes).rev() {
                *value = (*value + 1) % size as u32;
                if *value > 0 {
                    break;
                }
            }
        }
        Ok(Some(table))
    }

    /// The values that a row gives its variable, in order and with their chances.
    fn distribution(&self, ground: &ChoiceProgram, row: Row) -> Vec<(u32, RBig)> {
        let value = |head: Option<Atom>| {
            head.and_then(|head| self.owners[head.index()]).map_or(0, |(_, value)| value)
        };
        merged(
            outcomes(ground, row).into_iter().map(|(head, chance)| (value(head), chance.clone())).collect(),
        )
    }

    /// The combinations of values of `parents` under which `body` holds, with the last parent as the lowest digit.
    fn cells_where(&self, body: &[Literal], parents: &[u32]) -> Vec<usize> {
        let is_possible =
            body.iter().all(|&literal| self.owner(literal).is_some() || self.is_always(literal));
        let mut cells = Vec::from_iter(is_possible.then_some(0));
        for parent in parents.iter().map(|&parent| parent as usize) {
            let tests = body.iter().filter_map(|&literal| {
                self.owner(literal)
                    .filter(|owner| owner.0 == parent)
                    .map(|(_, value)| (value, literal.is_positive()))
            });
            let (domain, named) =
                (&self.domains[parent], tests.clone().find(|&(_, is_positive)| is_positive));
            let candidates = named.map_or(0..domain.len() as u32, |(value, _)| value..value + 1);
            let allowed =
                candidates.filter(|&value| tests.clone().all(|(tested, holds)| (tested == value) == holds));
            let extended =
                allowed.flat_map(|value| cells.iter().map(move |cell| cell * domain.len() + value as usize));
            cells = extended.collect();
        }
        cells
    }

    /// Drops the values that contradict the `evidence`, and then those that some table has no entry left for. No
    /// answer set has them. Tells whether each variable has a value left.
    pub fn observe(&mut self, evidence: impl Iterator<Item = Literal>, watch: &Watch) -> Result<bool> {
        let mut is_left = Vec::from_iter(self.domains.iter().map(|domain| vec![true; domain.len()]));
        for literal in evidence {
            match self.owner(literal) {
                Some((variable, value)) => (0..)
                    .zip(&mut is_left[variable])
                    .for_each(|(other, is_left)| *is_left &= (other == value) == literal.is_positive()),
                None if self.is_always(literal) => {}
                None => return Ok(false),
            }
        }
        let scopes = (0..)
            .zip(&self.tables)
            .flat_map(|(index, table)| table.scope.iter().map(move |&next| (next as usize, index)));
        let readers: Lists<u32> = Lists::group(self.domains.len(), scopes);
        let mut pending = std::collections::VecDeque::from_iter(0..self.tables.len());
        let mut is_pending = vec![true; self.tables.len()];
        while let Some(index) = pending.pop_front() {
            watch.check()?;
            let table = &mut self.tables[index];
            let mut is_supported =
                Vec::from_iter(table.scope.iter().map(|&next| vec![false; is_left[next as usize].len()]));
            let mut kept = Vec::with_capacity(table.entries.len());
            for entry in table.entries.chunks(table.scope.len() + 1) {
                if table.scope.iter().zip(entry).all(|(&next, &value)| is_left[next as usize][value as usize])
                {
                    is_supported
                        .iter_mut()
                        .zip(entry)
                        .for_each(|(marks, &value)| marks[value as usize] = true);
                    kept.extend_from_slice(entry);
                }
            }
            table.entries = kept;
            for (&variable, supported) in table.scope.iter().zip(is_supported) {
                if std::mem::replace(&mut is_left[variable as usize], supported) != is_left[variable as usize]
                {
                    let others = readers[variable as usize].iter().map(|&reader| reader as usize);
                    pending
                        .extend(others.filter(|&reader| !std::mem::replace(&mut is_pending[reader], true)));
                }
            }
            is_pending[index] = false;
        }
        for (domain, is_left) in self.domains.iter_mut().zip(is_left) {
            domain.retain(|&value| is_left[value as usize]);
        }
        Ok(self.domains.iter().all(|domain| !domain.is_empty()))
    }
}

fn outcomes(ground: &ChoiceProgram, row: Row) -> Vec<(Option<Atom>, &RBig)> {
    static CERTAIN: RBig = RBig::ONE;
    match row {
        Row::Rule(index) => vec![(Some(ground.program.rule(index as usize).head[0]), &CERTAIN)],
        Row::Choice(index) => (ground.choices[index as usize].outcomes.iter())
            .map(|outcome| match &outcome.chance {
                Chance::Fixed(chance) => (outcome.head, chance),
                Chance::Parameter(_) => unreachable!("marginals are asked of a model without parameters"),
            })
            .collect(),
    }
}

/// The distribution of a Boolean variable that two independent rows may each make true.
fn either(first: &[(u32, RBig)], second: &[(u32, RBig)]) -> Vec<(u32, RBig)> {
    merged(first.iter().flat_map(|(a, p)| second.iter().map(move |(b, q)| (a | b, p * q))).collect())
}

/// Sorts by value, and adds up the chances of each.
fn merged(mut distribution: Vec<(u32, RBig)>) -> Vec<(u32, RBig)> {
    distribution.sort_by_key(|&(value, _)| value);
    distribution
        .dedup_by(|(value, chance), (earlier, sum)| (value == earlier).then(|| *sum += &*chance).is_some());
    distribution
}
