//! How many states a vertex is likely to have in a table, in bits, before anything is measured.

use crate::lists::Lists;
use crate::tables::network::{Counter, Effect, Form, Kind, Network, Vertex};

/// The states of k members are partitions or orders of them: about `k * MEMBER_BITS - MEMBER_REBATE` bits.
pub const MEMBER_BITS: f32 = 1.7;
pub const MEMBER_REBATE: f32 = 1.6;
/// Pieces of a path only pair up their ends, and the degrees say which members those are.
const PATH_BITS: f32 = 0.6;
pub const CLASSES: usize = 6;
pub const MEMBERS: usize = 4;

#[derive(Clone, Copy)]
pub struct States {
    pub bits: f32,
    /// The leaves that hold the vertex.
    pub leaves: u32,
    /// For a counter, its list of bits.
    pub counter: Option<u32>,
    /// Vertices of a class share the factor that measurements put on their bits.
    pub class: u8,
    /// Whether a join that shares the vertex pairs only the rows that match: always, or if it forgets it.
    pub is_variable: bool,
    pub is_required: bool,
}

/// The states of each vertex, and for each counter its bits by the number of its leaves in the subtree.
pub fn of_vertices(network: &Network) -> (Vec<States>, Lists<f32>) {
    let mut leaves = vec![0u32; network.kinds.len()];
    network.scopes.iter().flatten().for_each(|&vertex| leaves[vertex as usize] += 1);
    let (is_path, mut counters) = (paths(network), Lists::default());
    let states = network.kinds.iter().zip(leaves).map(|(&kind, leaves)| {
        let (class, bits) = match kind {
            Kind::Variable => (0, 1.0),
            Kind::Flag => (1, 1.0),
            Kind::Single { .. } => (2, 1.0),
            Kind::Counter(index) => {
                let counter = &network.counters[index as usize];
                counters.push((0..=leaves).map(|inside| sums(counter, inside, leaves)));
                (3, 0.0)
            }
            Kind::Member { cycle } => {
                (MEMBERS as u8, if is_path[cycle as usize] { PATH_BITS } else { MEMBER_BITS })
            }
            Kind::LoopSum { index, .. } => {
                (5, libm::log2f(network.loop_sums[index as usize].done as f32 + 1.0))
            }
        };
        let counter = matches!(kind, Kind::Counter(_)).then(|| counters.len() as u32 - 1);
        let (is_variable, is_required) = (kind == Kind::Variable, kind == Kind::Single { required: true });
        States { bits, leaves, counter, class, is_variable, is_required }
    });
    (states.collect(), counters)
}

/// The sums that a counter tells apart with some of its leaves behind it, if all weigh the same.
fn sums(counter: &Counter, inside: u32, leaves: u32) -> f32 {
    let share =
        |inside: u32| (u128::from(counter.total) * u128::from(inside) / u128::from(leaves.max(1))) as u64;
    let (charged, rest) = (share(inside), share(leaves - inside));
    let bound =
        if counter.lower == 0 && counter.upper < counter.total { counter.upper } else { counter.lower };
    let range = charged.min(counter.cap).saturating_sub(bound.saturating_sub(rest));
    libm::log2f(range.max(1) as f32 + 1.0).min(inside as f32)
}

/// For each cycle, whether it is undirected and a degree of at most two bounds most of its links.
fn paths(network: &Network) -> Vec<bool> {
    let mut balance = vec![0i64; network.cycles.len()];
    if network.cycles.iter().any(|form| matches!(form, Form::Undirected { .. })) {
        let factors = || network.effects.iter().zip(network.conditions.iter());
        let is_degree = |vertex: Vertex| matches!(network.kind(vertex), Kind::Counter(counter) if network.counters[counter as usize].upper <= 2);
        let mut is_bounded = vec![false; network.variables];
        for (effect, condition) in factors() {
            if let (&Effect::Add { counter, .. }, [literal]) = (effect, condition) {
                is_bounded[literal.atom().index()] |= is_degree(counter);
            }
        }
        for (effect, condition) in factors() {
            if let Effect::Link(ends) = *effect
                && let [end, _] = network.members[ends as usize]
                && let Some(cycle) = network.kind(end.member).cycle()
            {
                balance[cycle as usize] +=
                    if condition.iter().any(|literal| is_bounded[literal.atom().index()]) { 2 } else { -1 };
            }
        }
    }
    balance.into_iter().map(|balance| balance > 0).collect()
}
