//! The graph of a program. Vertex `v` is an atom if it is below the number of atoms, else a rule.
//!
//! The primal graph differs from the paper's in one way: the head atoms of a choice rule are not joined to
//! each other. `{a; b} :- B.` has the same reduct as `{a} :- B. {b} :- B.`, so no algorithm needs `a` and
//! `b` in one bag. A decomposition of the paper's graph is also one of this graph.

use std::fmt;

use crate::error::{Error, Result};
use crate::lists::Lists;
use crate::program::{Head, Program};
use crate::watch::Watch;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum GraphKind {
    /// Atoms, joined if they share a rule.
    Primal,
    /// Atoms and rules, each rule joined to its atoms.
    Incidence,
}

impl GraphKind {
    pub(super) fn vertex_count(self, program: &Program) -> usize {
        program.atom_count() + if self == Self::Incidence { program.rule_count() } else { 0 }
    }
}

impl fmt::Display for GraphKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if *self == Self::Primal { "primal" } else { "incidence" })
    }
}

/// The edges that one rule makes: a clique on `core`, and each vertex of `rim` joined to all of `core`.
#[derive(Clone, Copy)]
pub(super) struct Group<'a> {
    pub core: &'a [u32],
    pub rim: &'a [u32],
}

impl Group<'_> {
    pub fn edge_count(&self) -> u64 {
        let (core, rim) = (self.core.len() as u64, self.rim.len() as u64);
        core * core.saturating_sub(1) / 2 + core * rim
    }
}

/// Holds one [`Group`] for each rule and no edges, so its size is linear even with a huge clique.
#[derive(Clone, Debug)]
pub(crate) struct Graph {
    pub(super) kind: GraphKind,
    pub(super) atom_count: usize,
    pub(super) vertex_count: usize,
    cores: Lists<u32>,
    rims: Lists<u32>,
}

impl Graph {
    pub fn new(program: &Program, kind: GraphKind, watch: &Watch) -> Result<Self> {
        let atom_count = program.atom_count();
        let (mut cores, mut rims) = (Lists::default(), Lists::default());
        let (mut core, mut rim) = (Vec::new(), Vec::new());
        for (index, rule) in program.rules().enumerate() {
            watch.tick(index)?;
            match (kind, rule.kind) {
                (GraphKind::Incidence, _) => {
                    core.push((atom_count + index) as u32);
                    rim.extend(rule.atoms().map(|atom| atom.0));
                }
                (GraphKind::Primal, Head::Disjunction) => core.extend(rule.atoms().map(|atom| atom.0)),
                (GraphKind::Primal, Head::Choice) if rule.head.is_empty() => {}
                (GraphKind::Primal, Head::Choice) => {
                    core.extend(rule.body.iter().map(|literal| literal.atom().0));
                    rim.extend(rule.head.iter().map(|atom| atom.0));
                }
            }
            for vertices in [&mut core, &mut rim] {
                vertices.sort_unstable();
                vertices.dedup();
            }
            rims.push(rim.drain(..).filter(|vertex| core.binary_search(vertex).is_err()));
            cores.push(core.drain(..));
        }
        Ok(Self { kind, atom_count, vertex_count: kind.vertex_count(program), cores, rims })
    }

    pub(super) fn rule_count(&self) -> usize {
        self.cores.len()
    }

    /// One for each rule, in the program's order.
    pub(super) fn groups(&self) -> impl Iterator<Item = Group<'_>> {
        self.cores.iter().zip(self.rims.iter()).map(|(core, rim)| Group { core, rim })
    }

    /// Lists the edges, sorted and each once, if `bytes_each` for every edge and vertex fit in memory.
    pub(super) fn edges(&self, bytes_each: u64, watch: &Watch) -> Result<Vec<(u32, u32)>> {
        const WITHOUT_A_LIMIT: u64 = 16 << 30;
        let count = self.groups().map(|group| group.edge_count()).fold(0, u64::saturating_add);
        let bytes = count.saturating_add(self.vertex_count as u64).saturating_mul(bytes_each);
        if bytes > watch.memory.unwrap_or(WITHOUT_A_LIMIT) {
            return Err(self.too_large(count));
        }
        // Filed by their lower end, since one sort of all edges could not be interrupted.
        let mut above = vec![Vec::new(); self.vertex_count];
        let mut steps = 0;
        for Group { core, rim } in self.groups() {
            for (index, &u) in core.iter().enumerate() {
                for &v in core[index + 1..].iter().chain(rim) {
                    steps += 1;
                    watch.tick(steps)?;
                    above[u.min(v) as usize].push(u.max(v));
                }
            }
        }
        let mut edges = Vec::new();
        for (u, mut neighbours) in (0..).zip(above) {
            neighbours.sort_unstable();
            neighbours.dedup();
            for v in neighbours {
                watch.tick(edges.len())?;
                edges.push((u, v));
            }
        }
        Ok(edges)
    }

    fn too_large(&self, edges: u64) -> Error {
        let clique = self.groups().map(|group| group.core.len()).max().unwrap_or(0);
        let advice = if clique > 64 {
            format!("one rule joins {clique} atoms to each other, which the incidence graph avoids")
        } else {
            "raise the limit".to_owned()
        };
        Error::MemoryLimit(format!(
            "the {} graph has {} vertices and up to {edges} edges, too many for the memory limit; {advice}",
            self.kind, self.vertex_count
        ))
    }
}
