//! A decision tree whose paths are given conjunctions. It proves that no two of them hold together.

use std::collections::BTreeMap;

use super::code::Conjunction;
use crate::program::{Atom, Literal};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Node {
    /// The children for false and true are the nodes at this index and the next.
    Test(Atom, usize),
    /// The conjunction of this index holds.
    Row(usize),
    /// None holds.
    Gap,
}

/// The nodes, each before its children, if there is such a tree. Takes sorted conjunctions in which no atom
/// occurs twice.
pub fn decision_tree(rows: &[Conjunction]) -> Option<Vec<Node>> {
    let mut nodes = vec![Node::Gap];
    let mut pending = vec![(0, Vec::from_iter(rows.iter().cloned().enumerate()))];
    let place =
        |row: &Conjunction, atom: Atom| row.binary_search_by_key(&atom, |literal| literal.atom()).ok();
    while let Some((node, rows)) = pending.pop() {
        let first = match &rows[..] {
            [] => continue,
            [(index, rest)] if rest.is_empty() => {
                nodes[node] = Node::Row(*index);
                continue;
            }
            [(_, first), ..] => first,
        };
        let mut atoms = first.iter().copied().map(Literal::atom);
        let atom = atoms.find(|&atom| rows.iter().all(|row| place(&row.1, atom).is_some()))?;
        let mut halves = [Vec::new(), Vec::new()];
        for (index, mut row) in rows {
            let literal = row.remove(place(&row, atom)?);
            halves[usize::from(literal.is_positive())].push((index, row));
        }
        nodes[node] = Node::Test(atom, nodes.len());
        pending.extend((nodes.len()..).zip(halves));
        nodes.extend([Node::Gap; 2]);
    }
    Some(nodes)
}

/// A constant and a slope for each atom, such that the value of each leaf is the constant plus the slopes of the
/// atoms that are true on its path; if there are any.
pub fn linear_form(tree: &[Node], value: impl Fn(Node) -> usize) -> Option<(i64, BTreeMap<Atom, i64>)> {
    // For each node, the value where all atoms below it are false.
    let (mut bases, mut slopes) = (vec![0; tree.len()], BTreeMap::new());
    for (index, &node) in tree.iter().enumerate().rev() {
        let Node::Test(atom, first) = node else {
            bases[index] = value(node) as i64;
            continue;
        };
        let slope = bases[first + 1] - bases[first];
        if *slopes.entry(atom).or_insert(slope) != slope {
            return None;
        }
        bases[index] = bases[first];
    }
    Some((bases[0], slopes))
}
