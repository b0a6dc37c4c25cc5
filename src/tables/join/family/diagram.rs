//! Boolean functions of many members as ordered decision diagrams whose leaves are truth tables of one word.
//!
//! Higher slots are decided first. Nodes are interned, so a draft is as good as stored.

use rustc_hash::FxHashMap;

use super::functions::{FALSE, Function, Functions, Operation, POINTS, TRUE, WORD_SLOTS, exists_in_word};
use super::pool::Slot;
use crate::tables::join::interner::{Interner, Item};
use crate::tables::wire::{Reader, put};

/// A decision on `slot`; or, with slot 0, a leaf whose halves are `low` and `high`.
#[derive(Clone, Copy, PartialEq)]
struct Node {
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

/// An operation on two functions or, without one, the forgetting of a slot.
type Request = (Option<Operation>, Function, u32);

pub struct Diagram {
    nodes: Interner<Node>,
    /// Recent results; a collision just overwrites.
    cache: Vec<(Request, Function)>,
    steps: u64,
}

impl Diagram {
    pub fn new(expected: usize) -> Self {
        let mut diagram =
            Self { nodes: Interner::with_capacity(expected.max(8)), cache: Vec::new(), steps: 0 };
        diagram.leaf(0);
        diagram.leaf(u64::MAX);
        diagram
    }

    fn leaf(&mut self, word: u64) -> Function {
        self.nodes.intern(Node { slot: 0, low: word as u32, high: (word >> 32) as u32 })
    }

    fn decide(&mut self, slot: Slot, low: Function, high: Function) -> Function {
        if low == high { low } else { self.nodes.intern(Node { slot, low, high }) }
    }

    /// The position of `function` in `list`, which gets the nodes that it lacks, each after its children.
    fn list(
        &self,
        function: Function,
        known: &mut FxHashMap<Function, u32>,
        list: &mut Vec<(Slot, u32, u32)>,
    ) -> u32 {
        if let Some(&position) = known.get(&function) {
            return position;
        }
        let Node { slot, low, high } = self.nodes.items[function as usize];
        let [low, high] = [low, high].map(|half| if slot == 0 { half } else { self.list(half, known, list) });
        list.push((slot, low, high));
        *known.entry(function).or_insert(list.len() as u32 - 1)
    }

    #[inline]
    fn cached(&mut self, request: Request, compute: impl FnOnce(&mut Self) -> Function) -> Function {
        if self.cache.len() < self.nodes.items.len() {
            // No request is about `FALSE`, so these match nothing.
            self.cache = vec![((None, FALSE, 0), FALSE); (2 * self.nodes.items.len()).next_power_of_two()];
        }
        let key = u64::from(request.1) << 32 | u64::from(request.2);
        let hash =
            (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize + request.0.map_or(3, |op| op as usize);
        let (known, result) = self.cache[hash & (self.cache.len() - 1)];
        if known == request {
            return result;
        }
        let result = compute(self);
        let index = hash & (self.cache.len() - 1);
        self.cache[index] = (request, result);
        result
    }
}

impl Functions for Diagram {
    fn for_parent(&self) -> Self {
        Self::new(self.nodes.items.len().min(1 << 16))
    }

    fn import(&mut self, other: &Self, copies: &mut Vec<Function>, function: Function) -> Function {
        if function <= TRUE {
            return function;
        }
        copies.resize(other.nodes.items.len(), FALSE);
        if copies[function as usize] == FALSE {
            let mut node = other.nodes.items[function as usize];
            if node.slot != 0 {
                node.low = self.import(other, copies, node.low);
                node.high = self.import(other, copies, node.high);
            }
            self.steps += 1;
            copies[function as usize] = self.nodes.intern(node);
        }
        copies[function as usize]
    }

    fn literal(&mut self, slot: Slot, inside: bool) -> Function {
        match POINTS.get(usize::from(slot)) {
            Some(&points) => self.leaf(if inside { points } else { !points }),
            None => self.decide(slot, Function::from(!inside), Function::from(inside)),
        }
    }

    fn apply(&mut self, operation: Operation, left: Function, right: Function) -> Function {
        if let Some(result) = operation.shortcut(left, right) {
            return result;
        }
        self.steps += 1;
        let [first, second] = [left, right].map(|function| self.nodes.items[function as usize]);
        let slot = first.slot.max(second.slot);
        if slot == 0 {
            return self.leaf(operation.on_words(first.word(), second.word()));
        }
        self.cached((Some(operation), left, right), |diagram| {
            let split =
                |node: Node, whole| if node.slot == slot { (node.low, node.high) } else { (whole, whole) };
            let (first, second) = (split(first, left), split(second, right));
            let (low, high) =
                (diagram.apply(operation, first.0, second.0), diagram.apply(operation, first.1, second.1));
            diagram.decide(slot, low, high)
        })
    }

    fn exists(&mut self, function: Function, slot: Slot) -> Function {
        let node = self.nodes.items[function as usize];
        self.steps += 1;
        if node.slot == 0 && slot < WORD_SLOTS {
            self.leaf(exists_in_word(node.word(), slot))
        } else if node.slot < slot {
            function
        } else if node.slot == slot {
            self.apply(Operation::Or, node.low, node.high)
        } else {
            self.cached((None, function, slot.into()), |diagram| {
                let (low, high) = (diagram.exists(node.low, slot), diagram.exists(node.high, slot));
                diagram.decide(node.slot, low, high)
            })
        }
    }

    fn holds_alone(&self, function: Function, slot: Slot) -> bool {
        let mut node = self.nodes.items[function as usize];
        while node.slot != 0 {
            node = self.nodes.items[if node.slot == slot { node.high } else { node.low } as usize];
        }
        node.word() >> if slot < WORD_SLOTS { 1 << slot } else { 0 } & 1 == 1
    }

    fn stored_holds_alone(&self, function: Function, slot: Slot) -> bool {
        self.holds_alone(function, slot)
    }

    fn write(&self, functions: &[Function], out: &mut Vec<u8>) {
        let (mut known, mut list) = Default::default();
        let roots: Vec<u32> =
            functions.iter().map(|&function| self.list(function, &mut known, &mut list)).collect();
        put(out, &list);
        roots.iter().for_each(|root| put(out, root));
    }

    fn read(&mut self, input: &mut Reader<'_>, count: usize) -> Vec<Function> {
        let mut numbers: Vec<Function> = Vec::new();
        for (slot, low, high) in input.value::<Vec<(Slot, u32, u32)>>() {
            let [low, high] = [low, high].map(|half| if slot == 0 { half } else { numbers[half as usize] });
            numbers.push(self.nodes.intern(Node { slot, low, high }));
        }
        (0..count).map(|_| numbers[input.value::<u32>() as usize]).collect()
    }

    fn implies(&self, function: Function, mut others: impl Iterator<Item = Function>) -> bool {
        others.any(|other| other == function || other == TRUE)
    }

    fn store(&mut self, function: Function) -> Function {
        function
    }

    fn drop_drafts(&mut self) {}

    fn freeze(&mut self) {
        self.cache = Vec::new();
        self.nodes.drop_index();
    }

    fn work(&self) -> u64 {
        2 * self.steps
    }

    fn bytes(&self) -> usize {
        self.nodes.bytes() + size_of_val(&self.cache[..])
    }
}
