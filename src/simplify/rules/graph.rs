//! The cycles of a program's dependency graph.

use crate::error::Result;
use crate::lists::{Lists, index32};
use crate::program::{Atom, Head, Literal, Program};
use crate::simplify::components::strong_components;
use crate::watch::Watch;

/// The atoms that are supported whatever else holds.
pub fn free_atoms(program: &Program) -> Vec<bool> {
    let mut is_free = vec![false; program.atom_count()];
    for rule in program.rules().filter(|rule| rule.body.is_empty()) {
        if rule.kind == Head::Choice || rule.head.len() == 1 {
            rule.head.iter().for_each(|atom| is_free[atom.index()] = true);
        }
    }
    is_free
}

/// The component of each atom that lies on a positive cycle. No unfounded set holds a free atom, so a cycle
/// through one is none.
pub fn positive_cycles(program: &Program, watch: &Watch) -> Result<Vec<Option<u32>>> {
    let is_free = free_atoms(program);
    cycles(program, |literal| literal.is_positive() && !is_free[literal.atom().index()], watch)
}

/// The component of each atom that lies on a cycle, with edges from heads to the body literals that `links`
/// accepts.
pub fn cycles(
    program: &Program,
    links: impl Fn(Literal) -> bool + Copy,
    watch: &Watch,
) -> Result<Vec<Option<u32>>> {
    merged_cycles(program, links, |atom| atom, watch)
}

/// As [`cycles`], where atoms with the same `leader` are one.
pub fn merged_cycles(
    program: &Program,
    links: impl Fn(Literal) -> bool + Copy,
    leader: impl Fn(Atom) -> Atom + Copy,
    watch: &Watch,
) -> Result<Vec<Option<u32>>> {
    let atoms = program.atom_count();
    // A rule with several heads is a node too, which keeps the graph as small as the program.
    let (mut edges, mut nodes, mut has_loop) = (Vec::new(), index32(atoms), vec![false; atoms]);
    for (index, rule) in program.rules().enumerate() {
        watch.tick(index)?;
        let mut body =
            rule.body.iter().filter(|&&literal| links(literal)).map(|l| leader(l.atom()).0).peekable();
        let from = match rule.head {
            [] => continue,
            [head] => leader(*head).0,
            _ if body.peek().is_none() => continue,
            heads => {
                edges.extend(heads.iter().map(|&head| (leader(head).0, nodes)));
                nodes = index32(nodes as usize + 1);
                nodes - 1
            }
        };
        for to in body {
            has_loop[to as usize] |= to == from;
            edges.push((from, to));
        }
    }
    if edges.is_empty() {
        return Ok(vec![None; atoms]);
    }
    let successors = Lists::group(nodes as usize, edges.iter().map(|&(from, to)| (from as usize, to)));
    drop(edges);
    let components = strong_components(&successors, watch)?;
    let mut sizes = vec![0u32; components.len()];
    components.iter().for_each(|&component| sizes[component as usize] += 1);
    Ok((0..atoms as u32)
        .map(|atom| leader(Atom(atom)).index())
        .map(|node| (has_loop[node] || sizes[components[node] as usize] > 1).then_some(components[node]))
        .collect())
}

/// Atoms outside `given` that, together with those, decide every answer set: the heads of choices and
/// disjunctions, and those that a cycle reads under negation. With them fixed, the rest is stratified.
pub fn open_atoms(program: &Program, given: &[Atom], watch: &Watch) -> Result<Vec<Atom>> {
    let mut is_given = vec![false; program.atom_count()];
    given.iter().for_each(|atom| is_given[atom.index()] = true);
    let mut open = Vec::new();
    for rule in program.rules().filter(|rule| rule.kind == Head::Choice || rule.head.len() > 1) {
        open.extend(rule.head.iter().filter(|atom| !std::mem::replace(&mut is_given[atom.index()], true)));
    }
    let cycles = cycles(program, |literal| !is_given[literal.atom().index()], watch)?;
    for rule in program.rules() {
        let Some(cycle) = rule.head.first().and_then(|head| cycles[head.index()]) else { continue };
        let negated = rule.body.iter().filter(|literal| !literal.is_positive()).map(|literal| literal.atom());
        open.extend(negated.filter(|atom| cycles[atom.index()] == Some(cycle)));
    }
    Ok(open)
}
