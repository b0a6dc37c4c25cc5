//! Boolean functions as ordered decision diagrams whose leaves are truth tables of one word.
//!
//! The six lowest slots index the leaf, so a function of a small bag is a single word. Higher slots are
//! decided first. Nodes are interned, so equal functions have equal numbers.

use super::Slot;
use crate::dp::engine::interner::{Interner, Item};

pub type Function = u32;

pub const FALSE: Function = 0;
pub const TRUE: Function = 1;

const LEAF_SLOTS: Slot = 6;
/// For each slot of a leaf, the points where it is true.
const POINTS: [u64; LEAF_SLOTS as usize] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];

/// A decision on `slot`; or, with slot 0, a leaf whose halves are `low` and `high`.
#[derive(Clone, Copy, PartialEq)]
pub struct Node {
    slot: Slot,
    low: u32,
    high: u32,
}

impl Node {
    fn word(self) -> u64 {
        u64::from(self.low) | u64::from(self.high) << 32
    }
}

impl Item for Node {
    #[inline]
    fn words(&self) -> impl Iterator<Item = u64> {
        [self.word() ^ u64::from(self.slot) << 54].into_iter()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
    And,
    Or,
    AndNot,
    /// The second operand is a slot.
    Exists,
}

pub struct Diagram {
    nodes: Interner<Node>,
    /// Recent results; a collision just overwrites.
    cache: Vec<(Operation, Function, u32, Function)>,
    pub steps: u64,
}

impl Diagram {
    pub fn new(expected: usize) -> Self {
        let mut diagram =
            Self { nodes: Interner::with_capacity(expected.max(8)), cache: Vec::new(), steps: 0 };
        diagram.leaf(0);
        diagram.leaf(u64::MAX);
        diagram
    }

    pub fn bytes(&self) -> usize {
        self.nodes.bytes() + size_of_val(&self.cache[..])
    }

    pub fn into_nodes(self) -> Vec<Node> {
        self.nodes.items
    }

    fn leaf(&mut self, word: u64) -> Function {
        self.nodes.intern(Node { slot: 0, low: word as u32, high: (word >> 32) as u32 })
    }

    fn decide(&mut self, slot: Slot, low: Function, high: Function) -> Function {
        if low == high { low } else { self.nodes.intern(Node { slot, low, high }) }
    }

    /// The conjunction of the given values.
    pub fn cube(&mut self, members: &[(Slot, bool)]) -> Function {
        members.iter().fold(TRUE, |cube, &(slot, inside)| {
            let literal = match POINTS.get(usize::from(slot)) {
                Some(&points) => self.leaf(if inside { points } else { !points }),
                None => self.decide(slot, Function::from(!inside), Function::from(inside)),
            };
            self.apply(Operation::And, cube, literal)
        })
    }

    /// The value at the point where `slot` alone is true.
    pub fn holds_alone(&self, function: Function, slot: Slot) -> bool {
        let mut node = self.nodes.items[function as usize];
        while node.slot != 0 {
            node = self.nodes.items[if node.slot == slot { node.high } else { node.low } as usize];
        }
        node.word() >> if slot < LEAF_SLOTS { 1 << slot } else { 0 } & 1 == 1
    }

    /// Copies a function of another diagram. `copies` remembers its nodes, with `FALSE` for "not yet".
    pub fn import(&mut self, nodes: &[Node], copies: &mut [Function], function: Function) -> Function {
        if function <= TRUE {
            return function;
        }
        if copies[function as usize] == FALSE {
            let mut node = nodes[function as usize];
            if node.slot != 0 {
                node.low = self.import(nodes, copies, node.low);
                node.high = self.import(nodes, copies, node.high);
            }
            self.steps += 1;
            copies[function as usize] = self.nodes.intern(node);
        }
        copies[function as usize]
    }

    pub fn apply(&mut self, operation: Operation, left: Function, right: Function) -> Function {
        use Operation::{And, AndNot, Exists, Or};
        let (left, right) =
            if matches!(operation, And | Or) && left > right { (right, left) } else { (left, right) };
        match (operation, left, right) {
            (And | AndNot, FALSE, _) | (Or, TRUE, _) | (AndNot, _, FALSE) | (Exists, FALSE | TRUE, _) => {
                return left;
            }
            (And, TRUE, _) | (Or, FALSE, _) => return right,
            (AndNot, _, TRUE) => return FALSE,
            (And | Or, ..) if left == right => return left,
            (AndNot, ..) if left == right => return FALSE,
            _ => {}
        }
        self.steps += 1;
        let first = self.nodes.items[left as usize];
        if operation == Exists {
            return self.exists(left, first, right as Slot);
        }
        let second = self.nodes.items[right as usize];
        let slot = first.slot.max(second.slot);
        if slot == 0 {
            let (first, second) = (first.word(), second.word());
            return self.leaf(match operation {
                And => first & second,
                Or => first | second,
                _ => first & !second,
            });
        }
        self.cached(operation, left, right, |diagram| {
            let split =
                |node: Node, whole| if node.slot == slot { (node.low, node.high) } else { (whole, whole) };
            let (first, second) = (split(first, left), split(second, right));
            let (low, high) =
                (diagram.apply(operation, first.0, second.0), diagram.apply(operation, first.1, second.1));
            diagram.decide(slot, low, high)
        })
    }

    fn exists(&mut self, function: Function, node: Node, slot: Slot) -> Function {
        if node.slot == 0 && slot < LEAF_SLOTS {
            let (points, distance) = (POINTS[usize::from(slot)], 1 << slot);
            let either = (node.word() & points) >> distance | node.word() & !points;
            self.leaf(either | either << distance)
        } else if node.slot < slot {
            function
        } else if node.slot == slot {
            self.apply(Operation::Or, node.low, node.high)
        } else {
            self.cached(Operation::Exists, function, slot.into(), |diagram| {
                let [low, high] =
                    [node.low, node.high].map(|branch| diagram.apply(Operation::Exists, branch, slot.into()));
                diagram.decide(node.slot, low, high)
            })
        }
    }

    #[inline]
    fn cached(
        &mut self,
        operation: Operation,
        left: Function,
        right: u32,
        compute: impl FnOnce(&mut Self) -> Function,
    ) -> Function {
        if self.cache.len() < self.nodes.items.len() {
            // No entry has `FALSE` on the left, so these match nothing.
            self.cache =
                vec![(Operation::And, FALSE, 0, FALSE); (2 * self.nodes.items.len()).next_power_of_two()];
        }
        let key = (u64::from(left) << 32 | u64::from(right)) ^ (operation as u64) << 30;
        let hash = (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize;
        let entry = self.cache[hash & (self.cache.len() - 1)];
        if (entry.0, entry.1, entry.2) == (operation, left, right) {
            return entry.3;
        }
        let result = compute(self);
        let index = hash & (self.cache.len() - 1);
        self.cache[index] = (operation, left, right, result);
        result
    }
}
