//! Gives each vertex a place in the key, or in its cycle's family, for as long as it lives.

use std::collections::BTreeSet;
use std::fmt;

use smallvec::SmallVec;

use super::key::Place;
use crate::tables::network::{Effect, Form, Kind, Network, Vertex};
use crate::tables::plan::{Node, Schedule};
use crate::tables::tuning::Tuning;

pub const MOST_WORDS: usize = 64;
/// The most words that the losses of one cycle's open loop sums may take.
pub const MOST_LOSS_WORDS: usize = 16;
/// A key holds the number of its family in a field of this size.
pub const FAMILY_BITS: u32 = 32;

/// Calls a method whose one parameter is the number of words in a key, with the least that holds the layout's.
macro_rules! with_words {
    ($layout:expr, $receiver:ident.$method:ident($($argument:expr),*)) => {
        match $layout.words {
            1 => $receiver.$method::<1>($($argument),*),
            2 => $receiver.$method::<2>($($argument),*),
            3..=4 => $receiver.$method::<4>($($argument),*),
            5..=12 => $receiver.$method::<12>($($argument),*),
            _ => $receiver.$method::<{ $crate::tables::join::layout::MOST_WORDS }>($($argument),*),
        }
    };
}
pub(super) use with_words;

/// A size of partition: the most members of an undirected cycle in one bag, and the room that they take.
struct Lanes {
    members: usize,
    words: usize,
    bits: u32,
}

const LANES: [Lanes; 3] = [
    Lanes { members: 15, words: 1, bits: 4 },
    Lanes { members: 23, words: 2, bits: 5 },
    Lanes { members: 59, words: 6, bits: 6 },
];

/// A size that no table can pass, whatever the memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cap {
    Key,
    Members,
    Partition,
    LoopSums,
}

impl fmt::Display for Cap {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Key => write!(out, "{} bits of state", 64 * MOST_WORDS),
            Self::Members => write!(out, "{} atoms of one positive cycle", 64 * MOST_WORDS),
            Self::Partition => {
                write!(out, "{} atoms of one undirected cycle", LANES[LANES.len() - 1].members)
            }
            Self::LoopSums => write!(out, "{} bits for the long rules of one cycle", 64 * MOST_LOSS_WORDS),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Field {
    pub place: Place,
    pub bits: u32,
}

#[derive(Clone, Default)]
pub struct Cycle {
    /// The number of a family; or the words of a partition's labels, and then its needs if it has any.
    pub fields: SmallVec<[Field; 2]>,
    has_needs: bool,
    /// The words of a partition.
    pub words: usize,
    /// The slots in use for members.
    pub members: usize,
    /// The words in use for the losses of loop sums.
    pub loss_words: usize,
    /// The first and the last node with a link to the root, and with a terminal.
    pub roots: Option<[usize; 2]>,
    pub terminals: Option<[usize; 2]>,
}

impl Cycle {
    /// Where the number of its family lies.
    pub fn place(&self) -> Place {
        self.fields[0].place
    }

    pub fn labels(&self) -> &[Field] {
        &self.fields[..self.fields.len() - usize::from(self.has_needs)]
    }

    pub fn needs(&self) -> Option<Field> {
        self.fields.last().copied().filter(|_| self.has_needs)
    }

    fn allocate(&mut self, form: Form, tuning: &Tuning, used: &mut Vec<u64>) -> Result<(), Cap> {
        let mut sizes = SmallVec::<[u32; 2]>::from_slice(&[FAMILY_BITS]);
        if let Form::Undirected { has_terminals, .. } = form {
            let fits =
                |lanes: &&Lanes| self.members <= lanes.members && lanes.words >= tuning.partition_words;
            let &Lanes { words, bits, .. } = LANES.iter().find(fits).ok_or(Cap::Partition)?;
            let (lanes, in_word) = (self.members as u32 + 1, 64 / bits);
            sizes =
                (0..lanes).step_by(in_word as usize).map(|lane| bits * in_word.min(lanes - lane)).collect();
            sizes.extend(has_terminals.then_some(lanes));
            (self.words, self.has_needs) = (words, has_terminals);
        }
        let align = if self.words == 0 { FAMILY_BITS as usize } else { 1 };
        for bits in sizes {
            self.fields.push(Field { place: allocate(used, bits, align).ok_or(Cap::Key)?, bits });
        }
        Ok(())
    }
}

pub struct Layout {
    pub places: Vec<Place>,
    pub cycles: Vec<Cycle>,
    pub words: usize,
}

/// The size of the field of a vertex that is on no cycle.
pub fn bits(network: &Network, vertex: Vertex) -> u32 {
    match network.kind(vertex) {
        Kind::Variable | Kind::Flag | Kind::Single { .. } => 1,
        Kind::Counter(index) => network.counters[index as usize].bits(),
        Kind::Member { .. } | Kind::LoopSum { .. } => unreachable!("its cycle has the field"),
    }
}

impl Layout {
    /// Works from the root down. A vertex is placed at the node that forgets it, where all the vertices that
    /// were placed before it and that it ever meets are in the bag.
    pub fn new(network: &Network, schedule: &Schedule, tuning: &Tuning) -> Result<Self, Cap> {
        let cycles = vec![Cycle::default(); network.cycles.len()];
        let mut layout = Self { places: vec![0; network.kinds.len()], cycles, words: 1 };
        // The size of a partition depends on the slots that its cycle takes anywhere.
        if !network.cycles.is_empty() {
            layout.place_slots(network, schedule)?;
            layout.find_ends(network, schedule);
        }
        let mut used = Vec::new();
        for node in (0..schedule.nodes.len()).rev() {
            let mut forgotten = forgotten(network, schedule, node).peekable();
            if forgotten.peek().is_none() {
                continue;
            }
            used.clear();
            used.resize(layout.words, 0);
            for &vertex in &schedule.scopes[node] {
                match network.kind(vertex).cycle() {
                    Some(cycle) => {
                        let fields = &layout.cycles[cycle as usize].fields;
                        fields.iter().for_each(|field| occupy(&mut used, (field.place, field.bits)));
                    }
                    None => occupy(&mut used, (layout.places[vertex as usize], bits(network, vertex))),
                }
            }
            for vertex in forgotten {
                match network.kind(vertex).cycle().map(|cycle| cycle as usize) {
                    Some(cycle) if layout.cycles[cycle].fields.is_empty() => {
                        layout.cycles[cycle].allocate(network.cycles[cycle], tuning, &mut used)?
                    }
                    Some(_) => {}
                    None => {
                        layout.places[vertex as usize] =
                            allocate(&mut used, bits(network, vertex), 1).ok_or(Cap::Key)?
                    }
                }
            }
            layout.words = used.len();
        }
        debug_assert!(
            (0..schedule.nodes.len()).all(|node| layout.is_disjoint(network, &schedule.bag(network, node)))
        );
        Ok(layout)
    }

    /// Notes where the links to the root and the terminals of each cycle lie.
    fn find_ends(&mut self, network: &Network, schedule: &Schedule) {
        for (node, kind) in schedule.nodes.iter().enumerate() {
            let Node::Leaf(leaf) = *kind else { continue };
            for &factor in &network.leaves[leaf as usize] {
                let (member, is_root) = match network.effects[factor as usize] {
                    Effect::Link(ends) => match network.members[ends as usize] {
                        [only] => (only.member, true),
                        _ => continue,
                    },
                    Effect::Require(member) => (member, false),
                    _ => continue,
                };
                let cycle = network.kind(member).cycle().expect("a member has a cycle");
                let Cycle { roots, terminals, .. } = &mut self.cycles[cycle as usize];
                (if is_root { roots } else { terminals }).get_or_insert([node; 2])[1] = node;
            }
        }
    }

    /// Whether the fields of a bag each lie within a word, and no two share a bit. For assertions.
    fn is_disjoint(&self, network: &Network, bag: &[Vertex]) -> bool {
        // Each field as the bits that it takes of the key (`None`), or of its cycle's members or losses.
        let mut fields = Vec::new();
        for &vertex in bag {
            let place = self.places[vertex as usize];
            fields.push(match network.kind(vertex) {
                Kind::Member { cycle } => (Some((cycle, false)), place, 1),
                Kind::LoopSum { cycle, index } => {
                    (Some((cycle, true)), place, network.loop_sums[index as usize].bits())
                }
                _ => (None, place, bits(network, vertex)),
            });
        }
        let cycles: BTreeSet<u32> = bag.iter().filter_map(|&vertex| network.kind(vertex).cycle()).collect();
        let of_cycles = cycles.into_iter().flat_map(|cycle| &self.cycles[cycle as usize].fields);
        fields.extend(of_cycles.map(|field| (None, field.place, field.bits)));
        fields.sort_unstable();
        fields.iter().all(|&(_, place, bits)| u32::from(place % 64) + bits <= 64)
            && fields.is_sorted_by(|a, b| a.0 != b.0 || u32::from(a.1) + a.2 <= u32::from(b.1))
    }

    fn place_slots(&mut self, network: &Network, schedule: &Schedule) -> Result<(), Cap> {
        let (mut placed, is_cyclic) = (Vec::new(), |vertex: &Vertex| network.kind(*vertex).cycle().is_some());
        for node in (0..schedule.nodes.len()).rev() {
            placed.clear();
            for vertex in forgotten(network, schedule, node).filter(is_cyclic) {
                if placed.is_empty() {
                    placed.extend(schedule.scopes[node].iter().copied().filter(is_cyclic));
                }
                self.places[vertex as usize] = self.allocate_slot(network, vertex, &placed)?;
                placed.push(vertex);
            }
        }
        Ok(())
    }

    fn allocate_slot(&mut self, network: &Network, vertex: Vertex, placed: &[Vertex]) -> Result<Place, Cap> {
        let kind = network.kind(vertex);
        let mates = placed.iter().filter(|&&other| network.kind(other).cycle() == kind.cycle());
        let cycle = &mut self.cycles[kind.cycle().expect("only cycles have slots") as usize];
        let is_member = matches!(kind, Kind::Member { .. });
        let size = |vertex| match network.kind(vertex) {
            Kind::LoopSum { index, .. } => (!is_member).then(|| network.loop_sums[index as usize].bits()),
            _ => is_member.then_some(1),
        };
        let mut taken = Vec::new();
        mates
            .filter_map(|&mate| Some((self.places[mate as usize], size(mate)?)))
            .for_each(|field| occupy(&mut taken, field));
        let cap = if is_member { Cap::Members } else { Cap::LoopSums };
        let place = size(vertex).and_then(|bits| allocate(&mut taken, bits, 1)).ok_or(cap)?;
        if is_member {
            cycle.members = cycle.members.max(usize::from(place) + 1);
        } else {
            cycle.loss_words = cycle.loss_words.max(taken.len());
        }
        (cycle.loss_words <= MOST_LOSS_WORDS).then_some(place).ok_or(cap)
    }
}

fn forgotten<'a>(network: &'a Network, schedule: &'a Schedule, node: usize) -> impl Iterator<Item = Vertex> {
    let candidates = match schedule.nodes[node] {
        Node::Leaf(leaf) => &network.scopes[leaf as usize],
        Node::Join { .. } => &schedule.scopes[node - 1],
    };
    candidates.iter().copied().filter(move |&vertex| schedule.forgotten_at[vertex as usize] == node as u32)
}

fn occupy(used: &mut Vec<u64>, (place, bits): (Place, u32)) {
    let word = usize::from(place / 64);
    used.resize(used.len().max(word + 1), 0);
    used[word] |= u64::MAX >> (64 - bits) << (place % 64);
}

/// Takes the first free run of `bits` bits that starts at a multiple of `align`.
fn allocate(used: &mut Vec<u64>, bits: u32, align: usize) -> Option<Place> {
    assert!((1..=64).contains(&bits), "a field lies within one word");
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_field_takes_the_first_gap_within_one_word() {
        let mut used = Vec::new();
        let places = [(60, 1), (5, 1), (4, 1), (32, 32), (64, 1), (1, 1)]
            .map(|(bits, align)| allocate(&mut used, bits, align));
        assert_eq!(places, [0, 64, 60, 96, 128, 69].map(Some));
    }

    #[test]
    fn a_full_key_has_no_place_left() {
        let mut used = vec![u64::MAX; MOST_WORDS - 1];
        assert_eq!([63, 2, 1].map(|bits| allocate(&mut used, bits, 1)), [Some(4032), None, Some(4095)]);
    }

    #[test]
    fn a_partition_past_its_last_size_names_the_cap() {
        let form = Form::Undirected { has_terminals: true, is_forest: false };
        let words = |members| {
            let mut cycle = Cycle { members, ..Cycle::default() };
            cycle.allocate(form, &Tuning::default(), &mut Vec::new()).map(|()| cycle.words)
        };
        assert_eq!(
            [15, 16, 23, 24, 59, 60].map(words),
            [Ok(1), Ok(2), Ok(2), Ok(6), Ok(6), Err(Cap::Partition)]
        );
        assert_eq!(Cap::Partition.to_string(), "59 atoms of one undirected cycle");
    }
}
