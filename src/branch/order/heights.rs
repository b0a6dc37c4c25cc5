//! How early in a program's chains of rules each variable comes.

use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Literal, Program};
use crate::simplify::components::strong_components;
use crate::simplify::{Formula, Origin};
use crate::watch::Watch;

/// For each variable, the length of the longest chain of rules above it, from 1. A helper has 0.
pub fn heights(program: &Program, formula: &Formula, watch: &Watch) -> Result<Vec<u32>> {
    let atoms = of_atoms(program, watch)?;
    let height = |origin: &Origin| match origin {
        Origin::Atom(atom) => atoms.get(atom.index()).copied().unwrap_or(0),
        _ => 0,
    };
    let of_variables: Vec<u32> = formula.origins.iter().map(height).collect();
    let mut heights = of_variables.clone();
    // Alternatives are decided together.
    for counter in formula.counters.iter().filter(|counter| counter.upper == 1) {
        let variables = counter.terms.iter().map(|term: &(Literal, i64)| term.0.atom().index());
        let highest = variables.clone().map(|variable| of_variables[variable]).max().unwrap_or(0);
        variables.for_each(|variable| heights[variable] = heights[variable].max(highest));
    }
    Ok(heights)
}

fn of_atoms(program: &Program, watch: &Watch) -> Result<Vec<u32>> {
    let (atoms, nodes) = (program.atom_count(), program.atom_count() + program.rule_count());
    // Rules are nodes too, which keeps the graph as small as the program.
    let edges = (0..program.rule_count()).flat_map(|index| {
        let (rule, node) = (program.rule(index), atoms + index);
        let body = if rule.head.is_empty() { &[] } else { rule.body };
        let heads = rule.head.iter().map(move |atom| (atom.index(), node as u32));
        heads.chain(body.iter().map(move |literal| (node, literal.atom().0)))
    });
    let components = strong_components(&Lists::group(nodes, edges.clone()), watch)?;
    let between = edges.map(|(from, to)| (components[from] as usize, components[to as usize]));
    let below = Lists::group(nodes, between.filter(|&(from, to)| from != to as usize));
    let (mut above, mut heights) = (vec![0u32; nodes], vec![1u32; nodes]);
    below.iter().flatten().for_each(|&component| above[component as usize] += 1);
    let mut ready: Vec<usize> = (0..nodes).filter(|&component| above[component] == 0).collect();
    while let Some(component) = ready.pop() {
        for lower in below[component].iter().map(|&lower| lower as usize) {
            heights[lower] = heights[lower].max(heights[component] + 1);
            above[lower] -= 1;
            ready.extend((above[lower] == 0).then_some(lower));
        }
    }
    Ok(components[..atoms].iter().map(|&component| heights[component as usize].div_ceil(2)).collect())
}
