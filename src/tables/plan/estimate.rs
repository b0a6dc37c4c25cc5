//! A guess at the size of each table and the work of each join. It steers the search for a tree, and has no
//! bearing on the count.

use super::states::{self, CLASSES, MEMBER_BITS, MEMBER_REBATE, MEMBERS, States};
use crate::lists::Lists;
use crate::tables::network::{Effect, Network, Vertex};

const MOST_PARTNERS: usize = 15;
/// The work of a join of no rows, in pairs.
const NODE_WORK: f64 = 24.0;
/// What the root and the first few terminals below a node add to its partitions, in members.
const ROOT_MEMBERS: f32 = 0.9;
const TERMINAL_MEMBERS: [f32; 4] = [0.0, 0.9, 1.2, 1.4];
/// Beside the root, a first terminal adds less, since the two can change places.
const PAIR_REBATE: f32 = 0.55;

/// Beyond so many bits of members, each adds this much more: partitions and orders outgrow every power.
const MANY_MEMBER_BITS: f32 = 12.0;
const MEMBER_GROWTH: f32 = 0.45;
/// Tables of members are seldom cut into shards, so beyond these bits each pair waits for memory.
const CACHED_BITS: f32 = 15.0;

/// A vertex of a scope, with the number of its leaves in the subtree.
#[derive(Clone, Copy)]
pub struct Entry {
    pub vertex: Vertex,
    inside: u32,
}

/// A table and its subtree.
#[derive(Clone, Copy, Default)]
pub struct Size {
    /// In bits: the base-2 logarithm.
    pub rows: f32,
    /// The number of variables in the subtree, which bounds both its rows and its counts.
    pub variables: u32,
    has_members: bool,
    has_root: bool,
    terminals: u8,
}

/// A number for each class of vertices.
pub type ByClass = [f32; CLASSES];

pub struct Model {
    states: Vec<States>,
    counters: Lists<f32>,
    /// For each vertex, those with which one of its four pairs of states is ruled out.
    partners: Lists<Vertex>,
    /// The bits that are left of one bit with this many partners in its bag, as if they were a clique.
    discounts: [f32; MOST_PARTNERS + 1],
    /// Members and loop sums are the vertices from here on.
    first_member: Vertex,
    /// The limbs that a variable adds to a count.
    limbs: f64,
    /// Real bits for each expected bit, as far as trials have shown.
    pub scales: ByClass,
}

/// Marks on vertices, all clear between calls.
pub struct Scratch {
    marks: Vec<bool>,
    matched: Vec<Entry>,
}

impl Model {
    pub fn new(network: &Network, optimizes: bool) -> Self {
        let mut pairs = Vec::new();
        let mut degrees = vec![0u8; network.kinds.len()];
        for factor in (0..network.effects.len())
            .filter(|&f| network.conditions[f].len() <= 2 && network.is_repeatable(f))
        {
            let &[a, b] = &network.vertices(factor)[..] else { continue };
            for (end, other) in [(a as usize, b), (b as usize, a)] {
                if usize::from(degrees[end]) < MOST_PARTNERS {
                    degrees[end] += 1;
                    pairs.push((end as u32, other));
                }
            }
        }
        let (states, counters) = states::of_vertices(network);
        Self {
            states,
            counters,
            partners: Lists::group(degrees.len(), pairs.iter().map(|&(end, other)| (end as usize, other))),
            discounts: std::array::from_fn(|partners| {
                libm::log2f(partners as f32 + 2.0) / (partners as f32 + 1.0)
            }),
            first_member: network.kinds.partition_point(|kind| kind.cycle().is_none()) as Vertex,
            limbs: if optimizes { 0.1 / 64.0 } else { 0.6 / 64.0 },
            scales: [1.0; CLASSES],
        }
    }

    pub fn scratch(&self) -> Scratch {
        Scratch { marks: vec![false; self.states.len()], matched: Vec::new() }
    }

    /// Calls `each` with the class and the expected bits of each vertex of a set.
    #[inline(always)]
    fn each_bits(&self, scope: &[Entry], marks: &mut [bool], mut each: impl FnMut(usize, f32)) {
        let has_partners = scope.len() > 3 && self.partners.total() > 0;
        if has_partners {
            scope.iter().for_each(|entry| marks[entry.vertex as usize] = true);
        }
        for &Entry { vertex, inside } in scope {
            let states = &self.states[vertex as usize];
            let mut bits = states
                .counter
                .map_or(states.bits, |counter| self.counters[counter as usize][inside as usize]);
            if has_partners {
                let partners = self.partners[vertex as usize].iter();
                bits *=
                    self.discounts[partners.map(|&other| usize::from(marks[other as usize])).sum::<usize>()];
            }
            each(states.class.into(), bits);
        }
        if has_partners {
            scope.iter().for_each(|entry| marks[entry.vertex as usize] = false);
        }
    }

    #[inline]
    fn bits(&self, scope: &[Entry], marks: &mut [bool]) -> f32 {
        let mut sum = 0.0;
        self.each_bits(scope, marks, |class, bits| sum += self.scales[class] * bits);
        sum
    }

    /// What the members of a scope, which come last in it, have more than their own bits.
    #[inline]
    fn members_extra(&self, scope: &[Entry], size: Size) -> f32 {
        let Some(last) = scope.last().map(|entry| &self.states[entry.vertex as usize]) else { return 0.0 };
        let root = ROOT_MEMBERS - if size.terminals == 1 { PAIR_REBATE } else { 0.0 };
        let members = f32::from(size.has_root) * root + TERMINAL_MEMBERS[usize::from(size.terminals)];
        match usize::from(last.class) {
            MEMBERS => {
                let inside = scope.iter().rev().take_while(|entry| entry.vertex >= self.first_member).count();
                let extra = last.bits * (members - MEMBER_REBATE / MEMBER_BITS);
                extra + MEMBER_GROWTH * (last.bits * inside as f32 + extra - MANY_MEMBER_BITS).max(0.0)
            }
            class if class > MEMBERS => -MEMBER_REBATE,
            _ => 0.0,
        }
    }

    /// The bits of a table before they are scaled.
    pub fn bits_by_class(&self, scope: &[Entry], size: Size, scratch: &mut Scratch) -> ByClass {
        let mut sums = [0.0; CLASSES];
        self.each_bits(scope, &mut scratch.marks, |class, bits| sums[class] += bits);
        sums[MEMBERS] += self.members_extra(scope, size);
        sums
    }

    /// Fills in the rows of `size`.
    #[inline]
    pub fn with_rows(&self, scope: &[Entry], size: Size, scratch: &mut Scratch) -> Size {
        let bits =
            self.bits(scope, &mut scratch.marks) + self.scales[MEMBERS] * self.members_extra(scope, size);
        let has_members = scope.last().is_some_and(|entry| entry.vertex >= self.first_member);
        Size { rows: bits.max(0.0).min(size.variables as f32), has_members, ..size }
    }

    /// Lists the scope of a leaf, and gives its size but for the rows.
    pub fn leaf(&self, network: &Network, leaf: usize, scope: &mut Vec<Entry>) -> Size {
        let kept = network.scopes[leaf].iter().filter(|&&vertex| self.states[vertex as usize].leaves > 1);
        scope.clear();
        scope.extend(kept.map(|&vertex| Entry { vertex, inside: 1 }));
        let mut size = Size { variables: network.leaf_variables(leaf).len() as u32, ..Size::default() };
        for &factor in network.leaves[leaf].iter().filter(|_| !network.cycles.is_empty()) {
            match network.effects[factor as usize] {
                Effect::Link(ends) => size.has_root |= network.members[ends as usize].len() == 1,
                Effect::Require(_) => size.terminals = 1,
                _ => {}
            }
        }
        size
    }

    /// Lists the scope of a join, and gives its pairs in bits and its size but for the rows.
    #[inline]
    pub fn join(
        &self,
        (left, left_size): (&[Entry], Size),
        (right, right_size): (&[Entry], Size),
        scope: &mut Vec<Entry>,
        scratch: &mut Scratch,
    ) -> (f32, Size) {
        scope.clear();
        scratch.matched.clear();
        let (mut i, mut j, mut shared) = (0, 0, 0);
        while let (Some(&a), Some(&b)) = (left.get(i), right.get(j)) {
            if a.vertex == b.vertex {
                let (states, entry) =
                    (&self.states[a.vertex as usize], Entry { inside: a.inside + b.inside, ..a });
                let is_forgotten = entry.inside == states.leaves;
                scope.extend((!is_forgotten).then_some(entry));
                scratch
                    .matched
                    .extend((states.is_variable || states.is_required && is_forgotten).then_some(a));
                shared += u32::from(states.is_variable);
            } else {
                scope.push(if a.vertex < b.vertex { a } else { b });
            }
            i += usize::from(a.vertex <= b.vertex);
            j += usize::from(b.vertex <= a.vertex);
        }
        scope.extend_from_slice(if i < left.len() { &left[i..] } else { &right[j..] });
        let pairs = left_size.rows + right_size.rows - self.bits(&scratch.matched, &mut scratch.marks);
        let size = Size {
            rows: 0.0,
            has_members: false,
            variables: left_size.variables.saturating_add(right_size.variables) - shared,
            has_root: left_size.has_root || right_size.has_root,
            terminals: (left_size.terminals + right_size.terminals).min(TERMINAL_MEMBERS.len() as u8 - 1),
        };
        (pairs.max(left_size.rows).max(right_size.rows), size)
    }

    /// The work of a join, in units of one pair of rows with small counts.
    #[inline]
    pub fn work(&self, left: Size, right: Size, pairs: f32, result: Size) -> f64 {
        let limbs = |size: Size| 1.0 + f64::from(size.variables) * self.limbs;
        let (left, right) = (limbs(left), limbs(right));
        let misses =
            if result.has_members { ((result.rows - CACHED_BITS) / 2.0).clamp(0.0, 3.0) } else { 0.0 };
        NODE_WORK
            + power(pairs) * (0.9 + f64::from(misses) + left * right / 12.0)
            + power(result.rows) * (0.5 + (left + right) / 6.0)
    }
}

/// About 2^bits, for bits that are not negative. Quick, and the same on every machine.
#[inline]
pub fn power(bits: f32) -> f64 {
    // Beyond this every plan is hopeless, and sums must not overflow.
    let bits = f64::from(bits.min(900.0));
    let whole = bits as i64;
    let fraction = bits - whole as f64;
    f64::from_bits(((1023 + whole) as u64) << 52) * (1.0 + fraction * (0.6565 + 0.3435 * fraction))
}
