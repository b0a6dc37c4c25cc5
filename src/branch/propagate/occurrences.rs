//! Where each literal occurs. All searches of one problem share these lists.

use crate::branch::constraints::Constraints;
use crate::lists::Lists;
use crate::program::{Atom, Literal};

/// What a true literal does to the least and the most of a counter's sum.
#[derive(Clone, Copy, Default)]
pub struct Counted {
    pub counter: u32,
    pub gain: i64,
    pub loss: i64,
}

pub struct Occurrences {
    /// For each literal, what the binary clauses make of it.
    pub implied: Lists<Literal>,
    /// For each literal; empty without counters.
    pub counted: Lists<Counted>,
    /// For each variable, its loop sums; empty without members, as the next three.
    pub summed: Lists<u32>,
    /// For each literal, the derivations that lose by it.
    pub weakened: Lists<u32>,
    /// For each member from 0, the derivations that can found it, and those that need it.
    pub founding: Lists<u32>,
    pub needing: Lists<u32>,
    /// For each derivation, the members that it can found.
    pub heads: Lists<Atom>,
}

impl Occurrences {
    pub fn new(constraints: &Constraints) -> Self {
        let Constraints { binaries, counters, derivations, first_member, .. } = constraints;
        let literals = 2 * constraints.variables;
        let implied = binaries.iter().flat_map(|&[a, b]| [((!a).index(), b), ((!b).index(), a)]);
        let counted = counters.iter().zip(0..).flat_map(|(constraint, counter)| {
            let terms = constraint
                .terms
                .iter()
                .copied()
                .chain(constraint.thresholds.iter().map(|threshold| (threshold.1, 0)));
            terms.flat_map(move |(literal, weight)| {
                let effect = |gain, loss| Counted { counter, gain, loss };
                [(literal.index(), effect(weight, 0)), ((!literal).index(), effect(0, weight))]
            })
        });
        let all = derivations
            .iter()
            .zip(0..)
            .flat_map(|(derivation, index)| derivation.iter().map(move |term| (term, index)));
        let is_sum = |index: u32| (index as usize) < constraints.loop_sums;
        let summed = all.clone().filter(|&(_, index)| is_sum(index)).flat_map(|(term, index)| {
            let variables = [term.when.atom()].into_iter().chain(term.member.map(|member| member.0));
            variables.map(move |variable| (variable.index(), index))
        });
        let weakened = all.clone().flat_map(|(term, index)| {
            let head =
                term.member.filter(|member| !member.1 && is_sum(index)).map(|member| member.0.positive());
            let when = (term.when != constraints.always).then_some(term.when);
            when.into_iter().chain(head).map(move |literal| (literal.index(), index))
        });
        let members = |wanted: bool| {
            let pairs = all.clone().filter_map(move |(term, index)| {
                let (member, inside) = term.member?;
                (inside == wanted).then(|| (member.index() - first_member, index))
            });
            Lists::group(constraints.truths.len(), pairs)
        };
        let heads = all.clone().filter_map(|(term, index)| match term.member {
            Some((head, false)) => Some((index as usize, head)),
            _ => None,
        });
        let has_loops = usize::from(!constraints.truths.is_empty() || derivations.len() > 0);
        Self {
            implied: Lists::group(literals, implied),
            counted: Lists::group(if counters.is_empty() { 0 } else { literals }, counted),
            summed: Lists::group(has_loops * constraints.variables, summed),
            weakened: Lists::group(has_loops * literals, weakened),
            founding: members(false),
            needing: members(true),
            heads: Lists::group(derivations.len(), heads),
        }
    }
}
