//! What a vertex asks of its edges, if that depends only on their number: not on which they are, nor on which of
//! them leads to its parent in a tree.

use rustc_hash::{FxHashMap, FxHashSet};

use super::degrees::{entries, exits};
use super::local::Condition;
use super::stars::Shape;
use crate::program::{Atom, Literal};

/// The most edges of a vertex, and the most ports that are not constant.
const MOST_SPOKES: usize = 48;
const MOST_PORTS: usize = 4;
/// The weights that a port may have beside the edges, which have 1 each.
const WEIGHTS: [i64; 5] = [0, 1, -1, 2, -2];

/// Constraints on the ports and the degree of a vertex, in the variables of its shape.
pub struct Incidence {
    /// The ports that have the same value in all solutions.
    pub units: Vec<Literal>,
    pub ports: Vec<Atom>,
    /// For each set of true ports, the degrees that it allows, as bits.
    pub degrees: Vec<u64>,
    pub sum: Option<Sum>,
    /// Whether it takes clauses to keep the edges off a false vertex.
    pub needs_clauses: bool,
}

/// The degree and the weights of these literals add up to a value in `lower..=upper`.
pub struct Sum {
    pub terms: Vec<(Literal, i64)>,
    pub lower: i64,
    pub upper: i64,
}

/// How the edges of a star are used.
#[derive(Clone, Copy)]
pub enum Use<'a> {
    /// As the arcs of a tree. If that is a path, the literals that say that it stops here.
    Tree { stops: Option<&'a [Literal]> },
    /// Both ways at once.
    Undirected,
}

impl Incidence {
    /// `None` unless the ports and the degree tell whether the star has a solution, which must then be one.
    pub fn new(shape: &Shape, kind: Use<'_>) -> Option<Self> {
        let solutions = (shape.spokes.len() <= MOST_SPOKES).then(|| solutions(shape, kind))??;
        let first = &solutions.first()?.0;
        let (varying, constant): (Vec<usize>, Vec<usize>) = (0..shape.ports.len())
            .partition(|&port| solutions.iter().any(|solution| solution.0[port] != first[port]));
        if varying.len() > MOST_PORTS {
            return None;
        }
        let mut found: FxHashMap<(usize, u32), u128> = FxHashMap::default();
        for (values, degree) in &solutions {
            let set = varying.iter().rfold(0, |set, &port| set << 1 | usize::from(values[port]));
            *found.entry((set, *degree)).or_default() += 1;
        }
        let mut degrees = vec![0; 1 << varying.len()];
        for ((set, degree), count) in found {
            let ways = match kind {
                Use::Tree { .. } => orientations(shape, degree),
                Use::Undirected => binomial(shape.spokes.len() as u128, degree),
            };
            (count == ways).then(|| degrees[set] |= 1 << degree)?;
        }
        let units = constant.iter().map(|&port| shape.ports[port].positive().signed(first[port])).collect();
        let ports = varying.iter().map(|&port| shape.ports[port]).collect();
        let loose = Self { units, ports, degrees, sum: None, needs_clauses: false };
        let choices =
            (0..WEIGHTS.len().pow(varying.len() as u32)).filter_map(|choice| loose.fit(shape, choice));
        let states = |sum: &Option<Sum>| sum.as_ref().map_or(0, |sum| 1 + sum.upper - sum.lower);
        let (sum, needs_clauses) =
            choices.min_by_key(|(sum, needs_clauses)| (states(sum), *needs_clauses))?;
        Some(Self { sum, needs_clauses, ..loose })
    }

    pub fn most_edges(&self) -> u32 {
        self.degrees.iter().filter_map(|degrees| degrees.checked_ilog2()).max().unwrap_or(0)
    }

    /// The sum with the weights that `choice` numbers, and whether it needs clauses, if it allows no more
    /// than the star does.
    fn fit(&self, shape: &Shape, choice: usize) -> Option<(Option<Sum>, bool)> {
        let weight = |port: usize| WEIGHTS[choice / WEIGHTS.len().pow(port as u32) % WEIGHTS.len()];
        let terms: Vec<(Literal, i64)> =
            (self.ports.iter().enumerate().filter(|&(port, _)| weight(port) != 0))
                .map(|(port, atom)| (atom.positive().signed(weight(port) > 0), weight(port).abs()))
                .collect();
        let holds =
            |set: usize, literal: Literal| match self.ports.iter().position(|&port| port == literal.atom()) {
                Some(port) => (set >> port & 1 == 1) == literal.is_positive(),
                None => literal == Literal::TRUE || self.units.contains(&literal),
            };
        let spokes = shape.spokes.len() as i64;
        let sets = (0..self.degrees.len()).filter(|&set| self.degrees[set] != 0);
        let states = sets.flat_map(|set| (0..=spokes).map(move |degree| (set, degree)));
        let is_allowed = |&(set, degree): &(usize, i64)| self.degrees[set] >> degree & 1 == 1;
        let total = |(set, degree): (usize, i64)| {
            degree + terms.iter().filter(|term| holds(set, term.0)).map(|term| term.1).sum::<i64>()
        };
        let allowed = states.clone().filter(is_allowed).map(total);
        let (lower, upper) = (allowed.clone().min()?, allowed.max()?);
        let mut needs_clauses = false;
        for state in states.filter(|state| !is_allowed(state) && (lower..=upper).contains(&total(*state))) {
            match (holds(state.0, shape.truth), state.1) {
                // A true vertex without an edge is unfounded.
                (true, 0) => {}
                (false, 1..) => needs_clauses = true,
                _ => return None,
            }
        }
        let binds = !terms.is_empty() || lower > 1 || upper < spokes;
        Some((binds.then_some(Sum { terms, lower, upper }), needs_clauses))
    }
}

/// The values of the ports and the degree in each solution of a star, if no two differ in helpers alone.
fn solutions(shape: &Shape, kind: Use<'_>) -> Option<Vec<(Vec<bool>, u32)>> {
    let is_tree = matches!(kind, Use::Tree { .. });
    // A true vertex is founded through some arc, and in a tree through just one.
    let mut extra = vec![Condition::count(entries(shape), 1, if is_tree { 1 } else { i64::MAX })];
    if let Use::Tree { stops } = kind {
        extra.extend(stops.map(|stops| Condition::clause(exits(shape, stops))));
        // The two arcs of an edge would be a cycle that nothing founds.
        extra.extend(
            shape
                .spokes
                .iter()
                .filter_map(|spoke| Some(Condition::clause([!spoke.inward?, !spoke.outward?]))),
        );
    }
    let (mut seen, mut solutions) = (FxHashSet::default(), Vec::new());
    let is_complete = shape.local.solutions(&extra, |holds| {
        let arcs = shape
            .inward()
            .chain(shape.outward().filter(|_| is_tree))
            .fold(0u128, |all, arc| all << 1 | u128::from(holds(arc)));
        let ports: Vec<bool> = shape.ports.iter().map(|port| holds(port.positive())).collect();
        solutions.push((ports.clone(), arcs.count_ones()));
        seen.insert((ports, arcs))
    });
    is_complete.then_some(solutions)
}

/// In how many ways an undirected tree can give a vertex so many edges, one of which leads to its parent. The
/// root is no child, and an edge without an arc in leads to a leaf, which is no parent.
fn orientations(shape: &Shape, degree: u32) -> u128 {
    let Some(children) = degree.checked_sub(1) else { return 1 };
    let downward = shape.spokes.iter().filter(|spoke| !spoke.is_from_root).count() as u128;
    let parents = shape.spokes.iter().filter(|spoke| spoke.inward.is_some());
    parents.map(|parent| binomial(downward - u128::from(!parent.is_from_root), children)).sum()
}

fn binomial(from: u128, chosen: u32) -> u128 {
    (0..chosen.into()).fold(1, |ways, at| ways * from.saturating_sub(at) / (at + 1))
}
