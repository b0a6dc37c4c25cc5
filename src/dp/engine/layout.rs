//! Gives each vertex a place in the key, or a slot in its cycle's family, for as long as it lives.

use super::key::Place;
use crate::dp::network::{Kind, Network, Vertex};
use crate::dp::plan::{Node, Schedule};

pub const MOST_WORDS: usize = 64;
/// A key holds the number of its family in a field of this size.
pub const FAMILY_BITS: u32 = 32;

#[derive(Clone, Copy, Default)]
pub struct Cycle {
    pub place: Place,
    /// The slots in use for members, and for loop sums.
    pub members: usize,
    pub sums: usize,
}

pub struct Layout {
    pub places: Vec<Place>,
    pub cycles: Vec<Cycle>,
    pub words: usize,
}

/// The size of a vertex's field in the key, if it has one.
pub fn bits(network: &Network, vertex: Vertex) -> Option<u32> {
    match network.kind(vertex) {
        Kind::Variable | Kind::Flag | Kind::Single { .. } => Some(1),
        Kind::Counter(index) => Some(network.counters[index as usize].bits()),
        Kind::Member { .. } | Kind::LoopSum { .. } => None,
    }
}

impl Layout {
    /// `None` if some bag does not fit the largest key.
    ///
    /// Works from the root down. A vertex is placed at the node that forgets it, where all the vertices that
    /// were placed before it and that it ever meets are in the bag.
    pub fn new(network: &Network, schedule: &Schedule) -> Option<Self> {
        let cycles = vec![Cycle::default(); network.is_linear.len()];
        let mut layout = Self { places: vec![0; network.kinds.len()], cycles, words: 1 };
        let (mut placed, mut used) = (Vec::new(), Vec::new());
        for (index, node) in schedule.nodes.iter().enumerate().rev() {
            let candidates = match *node {
                Node::Leaf(leaf) => &network.scopes[leaf as usize],
                Node::Join { .. } => &schedule.scopes[index - 1],
            };
            let mut forgotten =
                candidates.iter().filter(|&&v| schedule.forgotten_at[v as usize] == index as u32).peekable();
            if forgotten.peek().is_none() {
                continue;
            }
            placed.clear();
            placed.extend_from_slice(&schedule.scopes[index]);
            used.clear();
            used.resize(layout.words, 0);
            for &vertex in &placed {
                let (place, bits) = match network.kind(vertex).cycle() {
                    Some(cycle) => (layout.cycles[cycle as usize].place, FAMILY_BITS),
                    None => (layout.places[vertex as usize], bits(network, vertex)?),
                };
                used[usize::from(place / 64)] |= u64::MAX >> (64 - bits) << (place % 64);
            }
            for &vertex in forgotten {
                layout.places[vertex as usize] = match bits(network, vertex) {
                    Some(bits) => allocate(&mut used, bits, 1)?,
                    None => layout.allocate_slot(network, vertex, &placed, &mut used)?,
                };
                placed.push(vertex);
            }
            layout.words = used.len();
        }
        Some(layout)
    }

    fn allocate_slot(
        &mut self,
        network: &Network,
        vertex: Vertex,
        placed: &[Vertex],
        used: &mut Vec<u64>,
    ) -> Option<Place> {
        let kind = network.kind(vertex);
        let is_member = |kind| matches!(kind, Kind::Member { .. });
        let mates = placed.iter().filter(|&&other| network.kind(other).cycle() == kind.cycle());
        let cycle = &mut self.cycles[kind.cycle()? as usize];
        if mates.clone().next().is_none() {
            cycle.place = allocate(used, FAMILY_BITS, FAMILY_BITS as usize)?;
        }
        let mut taken = [0u64; MOST_WORDS];
        for &mate in mates.filter(|&&mate| is_member(network.kind(mate)) == is_member(kind)) {
            let slot = self.places[mate as usize];
            taken[usize::from(slot / 64)] |= 1 << (slot % 64);
        }
        let word = taken.iter().position(|&word| word != u64::MAX)?;
        let slot = 64 * word + taken[word].trailing_ones() as usize;
        let slots = if is_member(kind) { &mut cycle.members } else { &mut cycle.sums };
        *slots = (slot + 1).max(*slots);
        Some(slot as Place)
    }
}

/// Takes the first free run of `bits` bits that starts at a multiple of `align`.
fn allocate(used: &mut Vec<u64>, bits: u32, align: usize) -> Option<Place> {
    let mask = u64::MAX >> (64 - bits);
    for word in 0..MOST_WORDS {
        if word == used.len() {
            used.push(0);
        }
        let first = (used[word].trailing_ones() as usize).next_multiple_of(align);
        if let Some(shift) =
            (first..=64 - bits as usize).step_by(align).find(|shift| used[word] & mask << shift == 0)
        {
            used[word] |= mask << shift;
            return Some((64 * word + shift) as Place);
        }
    }
    None
}
