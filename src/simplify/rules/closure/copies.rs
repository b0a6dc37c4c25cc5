//! Reads a closure whose rules add one arc to a path: `path(X,Z) :- path(X,Y), arc(Y,Z).`
//!
//! Each row is a linear cycle of its own, and a copy of the graph. Atoms whose rules have the same conditions are
//! guessed to be the same vertex, and the rules are then checked against the arcs that this gives. A closure that
//! adds its arcs at the start is the same thing with all arcs reversed.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Closure;
use crate::error::Result;
use crate::program::{Atom, Program};
use crate::simplify::formula::Term;
use crate::simplify::rules::acyclicity::Arc;
use crate::simplify::rules::recursion::Recursion;
use crate::watch::Watch;

/// A linear cycle.
struct Row<'a> {
    members: &'a [Atom],
    /// For each member, the number of the set of its rules' conditions.
    vertices: Vec<u32>,
    /// Each rule as the places of its head and its recursive atom, and the number of its condition.
    rules: Vec<(usize, Option<usize>, u32)>,
}

/// Numbers things in the order in which they come.
struct Numbers<T>(FxHashMap<T, u32>);

impl<T: std::hash::Hash + Eq> Numbers<T> {
    fn new() -> Self {
        Self(FxHashMap::default())
    }

    fn of(&mut self, thing: T) -> u32 {
        let next = self.0.len() as u32;
        *self.0.entry(thing).or_insert(next)
    }
}

pub fn find(
    program: &Program,
    recursion: &Recursion,
    cycles: &[&[Atom]],
    watch: &Watch,
) -> Result<Vec<Closure>> {
    let cycles: Vec<&[Atom]> = cycles.iter().copied().filter(|members| members.len() > 2).collect();
    if cycles.len() < 2 {
        return Ok(Vec::new());
    }
    let (mut conditions, mut signatures) = (Numbers::new(), Numbers::new());
    // The rows of each graph, which is known by the first row that had one of its vertices.
    let (mut graphs, mut graph_of) = (BTreeMap::<usize, Vec<Row<'_>>>::new(), Vec::new());
    for (index, members) in cycles.into_iter().enumerate() {
        watch.tick(if members.len() > 16 { 0 } else { index })?;
        let Some(row) = Row::read(program, recursion, members, &mut conditions, &mut signatures) else {
            continue;
        };
        let graph =
            row.vertices.iter().find_map(|&vertex| graph_of.get(vertex as usize).copied()).unwrap_or(index);
        graph_of.resize(signatures.0.len(), graph);
        graphs.entry(graph).or_default().push(row);
    }
    let mut terms = vec![Term::new(); conditions.0.len()];
    conditions.0.into_iter().for_each(|(term, number)| terms[number as usize] = term);
    Ok(graphs.values().filter(|rows| rows.len() > 1).filter_map(|rows| closure(rows, &terms)).collect())
}

impl<'a> Row<'a> {
    fn read(
        program: &Program,
        recursion: &Recursion,
        members: &'a [Atom],
        conditions: &mut Numbers<Term>,
        signatures: &mut Numbers<Vec<u32>>,
    ) -> Option<Self> {
        let (mut rules, mut sets) = (Vec::new(), Vec::new());
        for (head, &member) in members.iter().enumerate() {
            let mut signature = Vec::new();
            for body in recursion.bodies(program, member) {
                let body = body.filter(|body| body.inner.len() <= 1)?;
                let from =
                    body.inner.first().map(|atom| members.binary_search(atom).expect("it is a member"));
                let condition = conditions.of(body.condition);
                rules.push((head, from, condition));
                signature.push(condition);
            }
            signature.sort_unstable();
            signature.dedup();
            sets.push(signature);
        }
        Some(Self { members, vertices: sets.into_iter().map(|set| signatures.of(set)).collect(), rules })
    }
}

/// The closure of which these are rows, if they are.
fn closure(rows: &[Row<'_>], conditions: &[Term]) -> Option<Closure> {
    let mut numbers = Numbers::new();
    let vertices: Vec<Vec<u32>> =
        rows.iter().map(|row| row.vertices.iter().map(|&vertex| numbers.of(vertex)).collect()).collect();
    // The tail of the arc into each vertex under each condition.
    let mut tails = FxHashMap::default();
    for (row, vertices) in rows.iter().zip(&vertices) {
        for &(head, from, condition) in &row.rules {
            let Some(tail) = from.map(|from| vertices[from]) else { continue };
            (*tails.entry((vertices[head], condition)).or_insert(tail) == tail).then_some(())?;
        }
    }
    let count = numbers.0.len();
    let mut entries = vec![0; count];
    tails.keys().for_each(|&(head, _)| entries[head as usize] += 1);
    let mut atoms = Vec::new();
    for (row, vertices) in rows.iter().zip(&vertices) {
        let tail = |&(head, _, condition): &(usize, _, u32)| tails.get(&(vertices[head], condition)).copied();
        let start = tail(row.rules.iter().find(|rule| rule.1.is_none())?)?;
        // The arcs from the start need no atom. A rule that has one for them adds nothing.
        let mut arcs = FxHashSet::default();
        for rule @ &(head, from, condition) in &row.rules {
            let is_first = tail(rule)? == start;
            (is_first || from.is_some()).then_some(())?;
            arcs.extend((is_first == from.is_none()).then_some((head, condition)));
        }
        let distinct: FxHashSet<u32> = vertices.iter().copied().collect();
        let is_whole = distinct.len() == vertices.len()
            && distinct.len() + usize::from(!distinct.contains(&start)) == count
            && arcs.len() == vertices.iter().map(|&vertex| entries[vertex as usize]).sum::<usize>();
        is_whole.then_some(())?;
        atoms.extend(row.members.iter().zip(vertices).map(|(&atom, &end)| (atom, [start, end])));
    }
    let arc = |(&(head, condition), &tail): (&(u32, u32), &u32)| Arc {
        tail,
        head,
        condition: conditions[condition as usize].clone(),
    };
    let mut arcs: Vec<Arc> = tails.iter().map(arc).collect();
    arcs.sort_unstable();
    arcs.iter().all(|arc| arc.tail != arc.head).then_some(Closure {
        vertices: count,
        arcs,
        atoms,
        is_linear: true,
    })
}
