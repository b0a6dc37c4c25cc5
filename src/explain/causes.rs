//! What fills the widest bags, and which positive cycles cost most.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::predicates::{Pattern, Predicates, atom_of, shorten};
use super::{rows, seconds, top};
use crate::program::{Atom, Head};
use crate::simplify::Origin;
use crate::tables::{NodeProfile, Profile};

/// How many lines a list on the page has at most.
const LINES: usize = 12;

/// The widest bags: up to 50 whose size is within a tenth of the largest.
#[derive(Serialize)]
pub(super) struct Widest {
    pub bags: usize,
    /// The mean number of their vertices, and of those that are rules.
    pub vertices: f64,
    pub rule_vertices: f64,
    pub predicates: Vec<PredicateShare>,
    pub rules: Vec<RuleShare>,
}

#[derive(Serialize)]
pub(super) struct PredicateShare {
    pub id: u32,
    pub label: String,
    pub definition: Option<String>,
    /// The mean number of vertices in a bag for truth values, for support and for unfounded sets.
    pub vertices: [f64; 3],
}

/// The rules of one pattern that are in the widest bags, or join an atom of them to another atom.
#[derive(Serialize)]
pub(super) struct RuleShare {
    pub pattern: String,
    /// The one that reaches most vertices.
    pub example: String,
    pub rules: usize,
    pub longest: usize,
    /// The share of the bags' vertices that are such a rule, or stand for an atom of one.
    pub reach: f64,
}

impl Widest {
    pub fn new(profile: &Profile, predicates: &Predicates) -> Self {
        let program = predicates.names.program();
        let mut bags = Vec::from_iter(
            top(&profile.nodes, 50, |node| node.bag.len() as f64)
                .into_iter()
                .map(|node| &profile.nodes[node].bag),
        );
        let largest = bags.first().map_or(0, |bag| bag.len());
        bags.retain(|bag| !bag.is_empty() && bag.len() >= largest - largest / 10);
        let mean = |total: usize| total as f64 / bags.len().max(1) as f64;

        let mut by_predicate: BTreeMap<u32, [usize; 3]> = BTreeMap::new();
        let (mut of_atom, mut of_rule) = (vec![0; program.atom_count()], vec![0; program.rule_count()]);
        for &vertex in bags.iter().copied().flatten() {
            let (atom, role) = match profile.vertices[vertex as usize] {
                Origin::Atom(atom) => (atom, 0),
                Origin::Support(atom) => (atom, 1),
                Origin::Unfounded { atom, .. } => (atom, 2),
                Origin::Rule(rule) => {
                    of_rule[rule as usize] += 1;
                    continue;
                }
            };
            of_atom[atom.index()] += 1;
            by_predicate.entry(predicates.of(atom)).or_default()[role] += 1;
        }
        let mut by_predicate = Vec::from_iter(by_predicate);
        by_predicate.sort_by_key(|(_, roles)| Reverse(roles.iter().sum::<usize>()));
        let share = |(id, roles): (u32, [usize; 3])| PredicateShare {
            id,
            label: predicates.label(id),
            definition: predicates.definition(id),
            vertices: roles.map(mean),
        };
        Self {
            bags: bags.len(),
            vertices: mean(bags.iter().map(|bag| bag.len()).sum()),
            rule_vertices: mean(of_rule.iter().sum()),
            predicates: by_predicate.into_iter().take(LINES).map(share).collect(),
            rules: rule_shares(predicates, &of_atom, &of_rule),
        }
    }
}

/// `of_atom` and `of_rule` tell how often each has a vertex in the widest bags.
fn rule_shares(predicates: &Predicates, of_atom: &[usize], of_rule: &[usize]) -> Vec<RuleShare> {
    let program = predicates.names.program();
    let in_bags =
        |rule: usize| Vec::from_iter(program.rule(rule).atoms().filter(|atom| of_atom[atom.index()] > 0));
    let mut by_pattern: BTreeMap<Pattern, Vec<usize>> = BTreeMap::new();
    for (index, rule) in program.rules().enumerate() {
        let joins = rule.atoms().nth(1).is_some() && !(rule.kind == Head::Choice && rule.body.is_empty());
        if of_rule[index] > 0 || (joins && !in_bags(index).is_empty()) {
            by_pattern.entry(predicates.pattern(index)).or_default().push(index);
        }
    }
    let reach = |rules: &[usize]| {
        let atoms = BTreeSet::from_iter(rules.iter().flat_map(|&rule| in_bags(rule)));
        let of_rules: usize = rules.iter().map(|&rule| of_rule[rule]).sum();
        of_rules + atoms.iter().map(|atom| of_atom[atom.index()]).sum::<usize>()
    };
    let mut by_pattern = Vec::from_iter(by_pattern);
    by_pattern.sort_by_cached_key(|(_, rules)| Reverse((reach(rules), rules.len())));
    let total: usize = of_atom.iter().chain(of_rule).sum();
    let share = |(pattern, rules): &(Pattern, Vec<usize>)| {
        let example = rules.iter().copied().max_by_key(|&rule| reach(&[rule])).unwrap_or_default();
        RuleShare {
            pattern: predicates.describe(pattern),
            example: shorten(predicates.names.rule(example)),
            rules: rules.len(),
            longest: rules.iter().map(|&rule| program.rule(rule).atoms().count()).max().unwrap_or(0),
            reach: reach(rules) as f64 / total as f64,
        }
    };
    by_pattern.iter().take(LINES).map(share).collect()
}

#[derive(Serialize)]
pub(super) struct Cycle {
    pub id: u32,
    pub atoms: usize,
    pub predicates: Vec<String>,
    /// The commonest pattern of the rules that lead from one of its atoms to another.
    pub pattern: Option<String>,
    pub examples: Vec<String>,
    /// The most atoms of it that one bag tracks.
    pub in_one_bag: usize,
    /// The share of the nodes that track it: of the time if the run finished, else of the rows.
    pub work: f64,
}

/// The cycles whose unfounded sets the bag tracks, each with its number of atoms there.
pub(super) fn cycles_in(node: &NodeProfile, profile: &Profile) -> BTreeMap<u32, usize> {
    let mut cycles = BTreeMap::new();
    for &vertex in &node.bag {
        if let Origin::Unfounded { cycle, .. } = profile.vertices[vertex as usize] {
            *cycles.entry(cycle).or_default() += 1;
        }
    }
    cycles
}

/// The predicates in the bag.
pub(super) fn predicates_in(node: &NodeProfile, profile: &Profile, predicates: &Predicates) -> BTreeSet<u32> {
    let atoms = node.bag.iter().filter_map(|&vertex| atom_of(&profile.vertices[vertex as usize]));
    atoms.map(|atom| predicates.of(atom)).collect()
}

/// The costliest cycles, in order.
pub(super) fn cycles(profile: &Profile, predicates: &Predicates) -> Vec<Cycle> {
    let work = if profile.tally.is_some() { seconds } else { rows };
    let mut costs = Vec::from_iter((0..profile.cycles.len() as u32).map(|id| (id, 0.0, 0)));
    for node in &profile.nodes {
        for (cycle, atoms) in cycles_in(node, profile) {
            let (_, cost, in_one_bag) = &mut costs[cycle as usize];
            *cost += work(node);
            *in_one_bag = atoms.max(*in_one_bag);
        }
    }
    costs.sort_by(|a, b| b.1.total_cmp(&a.1));
    let total = profile.nodes.iter().map(work).sum::<f64>().max(f64::MIN_POSITIVE);
    let describe = |(id, cost, in_one_bag): (u32, f64, usize)| {
        let atoms = &profile.cycles[id as usize];
        let members = commonest(atoms.iter().map(|&atom| predicates.of(atom)));
        Cycle {
            id,
            atoms: atoms.len(),
            predicates: members.into_iter().take(6).map(|predicate| predicates.label(predicate)).collect(),
            pattern: recursion(atoms, predicates).map(|pattern| predicates.describe(&pattern)),
            examples: atoms.iter().take(4).map(|&atom| shorten(predicates.names.atom(atom))).collect(),
            in_one_bag,
            work: cost / total,
        }
    };
    costs.into_iter().take(LINES).map(describe).collect()
}

fn recursion(cycle: &[Atom], predicates: &Predicates) -> Option<Pattern> {
    let members = BTreeSet::from_iter(cycle.iter().map(|atom| atom.positive()));
    let rules = BTreeSet::from_iter(cycle.iter().flat_map(|&atom| predicates.defining_rules(atom)));
    let is_recursive = |&rule: &usize| {
        predicates.names.program().rule(rule).body.iter().any(|literal| members.contains(literal))
    };
    let recursive = rules.into_iter().map(|&rule| rule as usize).filter(is_recursive);
    commonest(recursive.map(|rule| predicates.pattern(rule))).into_iter().next()
}

/// The distinct items, the commonest first.
fn commonest<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut counts = BTreeMap::new();
    items.for_each(|item| *counts.entry(item).or_insert(0usize) += 1);
    let mut counts = Vec::from_iter(counts);
    counts.sort_by_key(|&(_, count)| Reverse(count));
    counts.into_iter().map(|(item, _)| item).collect()
}
