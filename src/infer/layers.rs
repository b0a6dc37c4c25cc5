//! The atoms that could be random variables, sorted so that parents come first.

use super::choices::{ChoiceProgram, is_normal};
use super::code::Conjunction;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Literal};
use crate::simplify::components::strong_components;
use crate::watch::Watch;

#[derive(Clone, Copy, Debug)]
pub enum Row {
    Rule(u32),
    Choice(u32),
}

/// Atoms with all their rows.
pub struct Group {
    pub atoms: Vec<Atom>,
    pub rows: Vec<Row>,
    /// The bodies of the rows, in bits, once the layers below are known.
    pub bodies: Vec<Conjunction>,
}

pub fn body(ground: &ChoiceProgram, row: Row) -> &[Literal] {
    match row {
        Row::Rule(index) => ground.program.rule(index as usize).body,
        Row::Choice(index) => &ground.choices[index as usize].body,
    }
}

/// The groups of atoms that choices tie together and that may be variables, by their depth in the program.
pub fn layers(
    ground: &ChoiceProgram,
    eligible: &dyn Fn(Atom) -> bool,
    watch: &Watch,
) -> Result<Vec<Vec<Group>>> {
    let (program, atoms) = (&ground.program, ground.program.atom_count());
    let rows: Vec<Row> = (0..program.rule_count() as u32)
        .map(Row::Rule)
        .chain((0..ground.choices.len() as u32).map(Row::Choice))
        .collect();
    // Rows are nodes too, after the atoms.
    let rule_heads =
        program.rules().enumerate().flat_map(|(row, rule)| rule.head.iter().map(move |&head| (head, row)));
    let choices = (program.rule_count()..).zip(&ground.choices);
    let choice_heads = choices.flat_map(|(row, choice)| choice.heads().map(move |head| (head, row)));
    let derives = Vec::from_iter(
        rule_heads.chain(choice_heads).map(|(head, row)| (head.index(), (atoms + row) as u32)),
    );
    let ties = derives.iter().flat_map(|&(head, row)| [(head, row), (row as usize, head as u32)]);
    let reads = |is_counted: fn(&&Literal) -> bool| {
        (atoms..).zip(&rows).flat_map(move |(node, &row)| {
            body(ground, row).iter().filter(is_counted).map(move |literal| (node, literal.atom().0))
        })
    };
    let nodes = atoms + rows.len();
    let groups = strong_components(&Lists::group(nodes, ties.clone()), watch)?;
    let positive = derives.iter().copied().chain(reads(|literal| literal.is_positive()));
    let cycles = strong_components(&Lists::group(nodes, positive), watch)?;
    let depths = depths(&Lists::group(nodes, ties.chain(reads(|_| true))), watch)?;

    let mut is_refused = vec![false; nodes];
    for &(head, node) in &derives {
        let is_row = match rows[node as usize - atoms] {
            Row::Rule(index) => {
                Some(program.rule(index as usize)).is_some_and(|rule| is_normal(&rule) && rule.sum.is_none())
            }
            _ => true,
        };
        is_refused[groups[head] as usize] |=
            !is_row || cycles[head] == cycles[node as usize] || !eligible(Atom(head as u32));
    }
    let members = Lists::group(nodes, groups.iter().zip(0..).map(|(&group, node)| (group as usize, node)));
    let mut layers: Vec<Vec<Group>> = Vec::new();
    for (group, _) in members.iter().zip(is_refused).filter(|pair| !pair.1) {
        let (heads, row_nodes) = group.split_at(group.partition_point(|&node: &u32| (node as usize) < atoms));
        if !heads.is_empty() && !row_nodes.is_empty() {
            let depth = depths[heads[0] as usize] as usize;
            layers.resize_with(layers.len().max(depth + 1), Vec::new);
            layers[depth].push(Group {
                atoms: heads.iter().copied().map(Atom).collect(),
                rows: row_nodes.iter().map(|&node| rows[node as usize - atoms]).collect(),
                bodies: Vec::new(),
            });
        }
    }
    Ok(layers)
}

/// For each node, the most components on a path from it.
fn depths(graph: &Lists<u32>, watch: &Watch) -> Result<Vec<u32>> {
    let components = strong_components(graph, watch)?;
    let mut nodes = Vec::from_iter(0..graph.len());
    // A component is numbered after those that it reaches.
    nodes.sort_unstable_by_key(|&node| components[node]);
    let mut depths = vec![0; graph.len()];
    for node in nodes {
        let component = components[node] as usize;
        for other in graph[node]
            .iter()
            .map(|&next| components[next as usize] as usize)
            .filter(|&next| next != component)
        {
            depths[component] = depths[component].max(depths[other] + 1);
        }
    }
    Ok(components.iter().map(|&component| depths[component as usize]).collect())
}
