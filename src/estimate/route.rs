//! The order of a path's decisions.

use super::space::Space;
use crate::branch::Sum;
use crate::lists::Lists;
use crate::program::{Atom, Literal};

/// How paths choose what to decide next.
pub struct Route {
    pub order: Vec<Atom>,
    /// For each variable of the order, its position there.
    pub rank: Vec<usize>,
    /// The constraints of which exactly one literal holds, in the order of their last variables. A path decides
    /// which.
    pub groups: Vec<usize>,
    /// For each variable, the first of those that has it.
    pub group_of: Vec<Option<usize>>,
    /// For each literal, whether it is a step towards the end. Paths are compared after equally many.
    pub is_step: Vec<bool>,
    pub steps: usize,
    /// For each constraint, the position of its first variable; and for each position, the constraints that start there.
    pub starts: Vec<u32>,
    pub starting: Lists<u32>,
}

impl Route {
    /// `order` has the support.
    pub fn new(space: &Space, order: Vec<Atom>) -> Self {
        let variables = space.indexed.variables();
        let mut rank = vec![0; variables];
        order.iter().enumerate().for_each(|(position, variable)| rank[variable.index()] = position);
        let mut is_step = vec![false; 2 * variables];
        for literal in order.iter().flat_map(|variable| [variable.positive(), variable.negative()]) {
            is_step[literal.index()] = true;
        }
        let is_group = |&index: &usize| {
            let sum = &space.sums[index];
            let is_option = |term: &(Literal, i64)| term.1 == 1 && space.is_decided[term.0.atom().index()];
            let has_support = sum.terms.iter().any(|term| is_step[term.0.index()]);
            (sum.lower, sum.upper) == (1, 1) && has_support && sum.terms.iter().all(is_option)
        };
        let mut groups = Vec::from_iter((0..space.sums.len()).filter(is_group));
        let literals = |group: usize| space.sums[group].terms.iter().map(|term| term.0);
        groups.sort_by_cached_key(|&group| literals(group).map(|literal| rank[literal.atom().index()]).max());
        let (mut group_of, mut steps) = (vec![None; variables], 0.0);
        for &group in &groups {
            for literal in literals(group) {
                if group_of[literal.atom().index()].is_none() {
                    group_of[literal.atom().index()] = Some(group);
                    (is_step[literal.index()], is_step[(!literal).index()]) = (true, false);
                    steps += 1.0 / space.sums[group].terms.len() as f64;
                }
            }
        }
        let steps =
            steps as usize + order.iter().filter(|variable| group_of[variable.index()].is_none()).count();
        let start = |sum: &Sum| {
            let positions = sum.terms.iter().map(|term| (rank[term.0.atom().index()], term.0.atom()));
            let ordered = positions.filter(|&(position, variable)| order.get(position) == Some(&variable));
            ordered.min().map_or(0, |first| first.0 as u32)
        };
        let starts = Vec::from_iter(space.sums.iter().map(start));
        let starting =
            Lists::group(order.len() + 1, starts.iter().zip(0..).map(|(&start, sum)| (start as usize, sum)));
        Self { order, rank, groups, group_of, is_step, steps, starts, starting }
    }
}
