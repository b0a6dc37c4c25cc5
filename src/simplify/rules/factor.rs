//! Factors the rules of an atom: a product through "some of these", and tuples through "at least k".
//!
//! Keeps the count: the helper is on no cycle, so it holds just if one of its bodies does, and unfolding it
//! gives back the rules that it replaced. Constraints wait for the same pass on clauses.

use rustc_hash::FxHashMap;

use super::graph;
use super::store::Rules;
use crate::error::Result;
use crate::program::{Head, Literal};
use crate::simplify::patterns::{self, Index, Rows};
use crate::simplify::tuning::Tuning;
use crate::watch::Watch;

/// Tells whether anything changed. A product of more than two sides needs a call for each.
pub fn factor(rules: &mut Rules, tuning: &Tuning, watch: &Watch) -> Result<bool> {
    let Some(least) = tuning.least_swaps() else { return Ok(false) };
    let program = &rules.program;
    let plain = program.rules().enumerate().filter(|(_, rule)| rule.head.len() == 1 && rule.sum.is_none());
    let rows = plain.filter(|pair| !pair.1.body.is_empty()).map(|(index, rule)| {
        (index, rule.head[0].0 << 1 | u32::from(rule.kind == Head::Choice), rule.body.iter().copied())
    });
    let rows = Rows::busy(program.atom_count(), least, rows);
    let mut rules_of = FxHashMap::<u32, usize>::default();
    rows.tags.iter().for_each(|&tag| *rules_of.entry(tag).or_default() += 1);
    if rules_of.values().all(|&count| count < least) {
        return Ok(false);
    }
    let cycles = graph::positive_cycles(program, watch)?;
    let is_loose = |tag: u32, literal: Literal| {
        let head_cycle = cycles[tag as usize >> 1];
        head_cycle.is_none() || !literal.is_positive() || cycles[literal.atom().index()] != head_cycle
    };
    let mut index = Index::new(rows, least, is_loose, watch)?;
    let tuples = tuning.least_tuples.map(|least| patterns::tuples(&mut index, least, watch)).transpose()?;
    let products =
        tuning.least_product.map(|least| patterns::products(&mut index, least, watch)).transpose()?;

    let (mut added, mut helpers) = (rules.blank(), FxHashMap::default());
    let owner = |row: u32| index.rows.owners[row as usize] as usize;
    for tuples in tuples.iter().flatten() {
        let (rule, source) = (program.rule(owner(tuples.row)), rules.sources[owner(tuples.row)]);
        let enough = *helpers.entry((&tuples.literals, tuples.size)).or_insert_with(|| {
            added.add_sum(source, &tuples.literals, &vec![1; tuples.literals.len()], tuples.size as i64)
        });
        added.add_conjunction(
            source,
            rule.kind,
            rule.head,
            tuples.guard.iter().copied().chain([enough.positive()]),
        );
    }
    for product in products.iter().flatten() {
        let some = *helpers.entry((&product.literals, 1)).or_insert_with(|| {
            let source = rules.sources[owner(product.rows[0])];
            let some = added.new_helper(source);
            product
                .literals
                .iter()
                .for_each(|&l| added.add_conjunction(source, Head::Disjunction, &[some], [l]));
            some
        });
        for &row in &product.rows {
            let (rule, rest) = (program.rule(owner(row)), index.rows.without(row, product.literals[0]));
            added.add_conjunction(
                rules.sources[owner(row)],
                rule.kind,
                rule.head,
                rest.chain([some.positive()]),
            );
        }
    }
    rules.replace(&index.covered(program.rule_count()), &added);
    Ok(!helpers.is_empty())
}
