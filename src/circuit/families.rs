//! From a circuit to the family of the sets of literals that its solutions hold, and back.
//!
//! A circuit tells solutions apart, and cannot compare them. A decision diagram can, so minimality and projection take
//! this detour. The diagram's order of variables follows the circuit from one end to the other, so that it is about
//! as wide as the tables were.

use rustc_hash::FxHashMap;

use super::diagrams::{BOTTOM, Diagrams, Family};
use super::gates::{Circuit, Gate};
use crate::error::{Error, Result};
use crate::program::{Atom, Literal};
use crate::watch::Watch;

/// The stack that the recursion takes for each level, even in a build that is not optimised.
const STACK_PER_LEVEL: usize = 2 << 10;
const LEAST_STACK: usize = 1 << 20;

impl Circuit {
    /// The solutions for which no other holds a strict subset of the `compared` literals that they hold. Only the `told`
    /// variables remain, among them the compared ones, and solutions that agree on those become one.
    pub fn minimal(&self, compared: &[Literal], told: &[bool], watch: &Watch) -> Result<Self> {
        let mut is_wanted = vec![false; 2 * self.variables()];
        compared.iter().for_each(|literal| is_wanted[literal.index()] = true);
        let (circuit, order) = self.in_line(told, watch)?;
        // A variable that is compared both ways has two levels.
        let mut levels = Vec::new();
        for variable in order {
            let (yes, no) = (variable.positive(), variable.negative());
            levels.extend((is_wanted[yes.index()] || !is_wanted[no.index()]).then_some(yes));
            levels.extend(is_wanted[no.index()].then_some(no));
        }
        let is_compared = Vec::from_iter(levels.iter().map(|literal| is_wanted[literal.index()]));
        circuit.of_family(&levels, watch, |diagrams| {
            let part = circuit.family(&levels, |level| is_compared[level], diagrams);
            let minimal = diagrams.minimal(part);
            if is_compared.iter().all(|&is_compared| is_compared) {
                return minimal;
            }
            let whole = circuit.family(&levels, |_| true, diagrams);
            diagrams.agreeing(whole, minimal, &is_compared)
        })
    }

    /// The different values that the solutions give to the `told` variables.
    pub fn projected(&self, told: &[bool], watch: &Watch) -> Result<Self> {
        let (circuit, order) = self.in_line(told, watch)?;
        let levels = Vec::from_iter(order.into_iter().map(Atom::positive));
        circuit.of_family(&levels, watch, |diagrams| circuit.family(&levels, |_| true, diagrams))
    }

    /// Has a solution over the `told` variables for each different set of true ones. The order of `sets` leaves no trace.
    pub fn of_sets(variables: usize, told: &[Atom], mut sets: Vec<Vec<u32>>, watch: &Watch) -> Result<Self> {
        let mut places = vec![BOTTOM; variables];
        told.iter().zip(0..).for_each(|(variable, level)| places[variable.index()] = level);
        for set in &mut sets {
            set.iter_mut().for_each(|variable| *variable = places[*variable as usize]);
            set.retain(|&level| level != BOTTOM);
            set.sort_unstable();
        }
        sets.sort_unstable();
        let levels = Vec::from_iter(told.iter().map(|variable| variable.positive()));
        Self::new(variables).of_family(&levels, watch, |diagrams| diagrams.of_sets(&sets, 0))
    }

    /// The same solutions with the root at a far end, and the `told` variables in the order in which a walk from there
    /// meets them, which takes the smaller factor of each product first.
    fn in_line(&self, told: &[bool], watch: &Watch) -> Result<(Self, Vec<Atom>)> {
        let is_told = |literal: Literal| told[literal.atom().index()];
        let (sizes, mut end) = (self.sizes(is_told, watch)?, self.root());
        while end.index() >= self.sums().start {
            let factors = self.products(end.index()).iter().flatten();
            end = *factors.max_by_key(|factor| sizes[factor.index()]).expect("a sum has a product");
        }
        let has_end = self.sizes(|literal| Gate::of(literal) == end || Gate::of(!literal) == end, watch)?;
        let circuit = self.rerooted(|gate| has_end[gate.index()] > 0, watch)?;

        let sizes = circuit.sizes(is_told, watch)?;
        let (mut is_met, mut pending, mut order) =
            (vec![false; circuit.len()], vec![circuit.root()], Vec::new());
        while let Some(gate) = pending.pop() {
            if sizes[gate.index()] == 0 || std::mem::replace(&mut is_met[gate.index()], true) {
                continue;
            }
            watch.tick(gate.index())?;
            if gate.index() < circuit.sums().start {
                let literal = Literal::from_index(gate.index() - 2);
                is_met[Gate::of(!literal).index()] = true;
                order.push(literal.atom());
                continue;
            }
            for &[a, b] in circuit.products(gate.index()) {
                pending.extend(if sizes[a.index()] < sizes[b.index()] { [b, a] } else { [a, b] });
            }
        }
        Ok((circuit, order))
    }

    /// The family of the sets of levels that the solutions hold, of the levels that are `taken`.
    fn family(
        &self,
        levels: &[Literal],
        is_taken: impl Fn(usize) -> bool,
        diagrams: &mut Diagrams,
    ) -> Family {
        let (mut firsts, mut families) = (vec![BOTTOM; self.sums().start], vec![None; self.len()]);
        families[..self.sums().start].fill(Some(Family::UNIT));
        for (level, &literal) in (0..).zip(levels).filter(|pair| is_taken(pair.0 as usize)) {
            families[Gate::of(literal).index()] = Some(diagrams.node(level, Family::EMPTY, Family::UNIT));
            for gate in [literal, !literal].map(Gate::of) {
                firsts[gate.index()] = firsts[gate.index()].min(level);
            }
        }
        for sum in self.sums() {
            firsts.push(
                self.products(sum).iter().flatten().map(|gate| firsts[gate.index()]).fold(BOTTOM, u32::min),
            );
        }
        let (held, root) = (diagrams.held, self.root());
        diagrams.held += 3 * self.bytes() + 12 * self.len();
        let mut reader = Reader { circuit: self, diagrams, firsts, families, known: FxHashMap::default() };
        let family = if root == Gate::ZERO { Family::EMPTY } else { reader.of_gate(root) };
        diagrams.held = held;
        family
    }

    /// A circuit over the same variables for the family that `build` makes, in which each level stands for a literal.
    fn of_family(
        &self,
        levels: &[Literal],
        watch: &Watch,
        build: impl FnOnce(&mut Diagrams) -> Family + Send,
    ) -> Result<Self> {
        let mut diagrams = Diagrams::new(watch);
        let stack = LEAST_STACK + STACK_PER_LEVEL * levels.len();
        let family = std::thread::scope(|scope| {
            let deep =
                std::thread::Builder::new().stack_size(stack).spawn_scoped(scope, || build(&mut diagrams));
            let deep = deep.map_err(|error| {
                Error::MemoryLimit(format!("no room for {} levels: {error}", levels.len()))
            })?;
            Ok(deep.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })?;
        diagrams.check()?;

        let mut gates = vec![Gate::ZERO; family.0.max(1) as usize + 1];
        gates[family.0 as usize] = Gate::ONE;
        for index in (2..gates.len()).rev() {
            if gates[index] == Gate::ONE {
                let node = diagrams.get(Family(index as u32));
                (gates[node.without.0 as usize], gates[node.with.0 as usize]) = (Gate::ONE, Gate::ONE);
            }
        }
        (gates[0], gates[1]) = (Gate::ZERO, Gate::ONE);
        let mut writer = Writer { circuit: Self::new(self.variables()), levels, runs: FxHashMap::default() };
        let level_of = |family| diagrams.get(family).level.min(levels.len() as u32);
        for index in 2..gates.len() {
            watch.tick(index)?;
            if gates[index] == Gate::ONE {
                let node = diagrams.get(Family(index as u32));
                let products = [(false, node.without), (true, node.with)].map(|(holds, rest)| match rest {
                    Family::EMPTY => [Gate::ZERO; 2],
                    _ => [writer.run(holds, node.level, level_of(rest)), gates[rest.0 as usize]],
                });
                gates[index] = writer.circuit.sum(products);
            }
        }
        let before = writer.run(false, 0, level_of(family));
        let root = writer.circuit.sum([[before, gates[family.0 as usize]]]);
        writer.circuit.set_root(root);
        Ok(writer.circuit)
    }
}

/// A family that is still to be read: the union, over its entries, of a family joined with that of a gate.
type Pending = Vec<(Gate, Family)>;

/// The subset construction, from the root down. A gate is opened only once its first level is due, so the gates of a
/// [`Pending`] are rows of one table.
struct Reader<'a> {
    circuit: &'a Circuit,
    diagrams: &'a mut Diagrams,
    /// For each gate, the least level of its variables.
    firsts: Vec<u32>,
    families: Vec<Option<Family>>,
    known: FxHashMap<Box<[(Gate, Family)]>, Family>,
}

impl Reader<'_> {
    fn of_gate(&mut self, gate: Gate) -> Family {
        if let Some(family) = self.families[gate.index()] {
            return family;
        }
        let mut pending = Vec::new();
        self.open(gate, Family::UNIT, &mut pending);
        let family = self.read(pending);
        *self.families[gate.index()].insert(family)
    }

    fn open(&mut self, sum: Gate, before: Family, pending: &mut Pending) {
        for &[a, b] in self.circuit.products(sum.index()) {
            let (early, late) =
                if self.firsts[a.index()] <= self.firsts[b.index()] { (a, b) } else { (b, a) };
            let (before, rest) = match [early, late].map(|gate| self.firsts[gate.index()]) {
                [BOTTOM, _] => (before, Gate::ONE),
                [_, BOTTOM] => (before, early),
                _ => {
                    let early = self.of_gate(early);
                    (self.diagrams.join(before, early), late)
                }
            };
            pending.push(
                match self.families[rest.index()].filter(|_| rest.index() < self.circuit.sums().start) {
                    Some(of_literal) => (Gate::ONE, self.diagrams.join(before, of_literal)),
                    None => (rest, before),
                },
            );
        }
    }

    /// Leaves one entry for each gate, in order.
    fn merge(&mut self, pending: &mut Pending) {
        pending.sort_unstable_by_key(|entry| entry.0.0);
        pending.dedup_by(|later, first| {
            first.1 = if later.0 == first.0 { self.diagrams.union(first.1, later.1) } else { first.1 };
            later.0 == first.0
        });
    }

    fn read(&mut self, mut pending: Pending) -> Family {
        self.merge(&mut pending);
        match pending[..] {
            [] => return Family::EMPTY,
            [(Gate::ONE, family)] => return family,
            _ => {}
        }
        if let Some(&family) = self.known.get(&pending[..]) {
            return family;
        }
        let key = Box::from(&pending[..]);
        self.diagrams.held += 80 + size_of_val(&pending[..]);
        let level = loop {
            if !self.diagrams.step() {
                return Family::EMPTY;
            }
            let level = pending.iter().map(|entry| self.diagrams.get(entry.1).level).fold(BOTTOM, u32::min);
            let due = pending.extract_if(.., |entry| self.firsts[entry.0.index()] <= level.min(BOTTOM - 1));
            let due = Vec::from_iter(due);
            if due.is_empty() {
                break level;
            }
            due.into_iter().for_each(|(gate, before)| self.open(gate, before, &mut pending));
            self.merge(&mut pending);
        };
        let family = if level == BOTTOM {
            Family::UNIT
        } else {
            let mut with = Vec::new();
            pending.retain_mut(|(gate, family)| {
                let halves = self.diagrams.split(*family, level);
                with.extend((halves.1 != Family::EMPTY).then_some((*gate, halves.1)));
                *family = halves.0;
                halves.0 != Family::EMPTY
            });
            let (without, with) = (self.read(pending), self.read(with));
            self.diagrams.node(level, without, with)
        };
        self.known.insert(key, family);
        family
    }
}

struct Writer<'a> {
    circuit: Circuit,
    levels: &'a [Literal],
    runs: FxHashMap<(bool, u32, u32), Gate>,
}

impl Writer<'_> {
    /// The product that lacks all levels from `start` up to `end`, but for the first if it `holds`. Runs are halved at
    /// round numbers, so that they share their parts.
    fn run(&mut self, holds: bool, start: u32, end: u32) -> Gate {
        if end - start <= 1 {
            let levels = &self.levels[..end as usize];
            return match levels {
                _ if start == end => Gate::ONE,
                // The second level of a variable tells nothing new.
                [.., before, last] if before.atom() == last.atom() => Gate::ONE,
                _ => Gate::of(levels[start as usize].signed(holds)),
            };
        }
        if let Some(&gate) = self.runs.get(&(holds, start, end)) {
            return gate;
        }
        let shift = (start ^ (end - 1)).ilog2();
        let middle = (end - 1) >> shift << shift;
        let halves = [self.run(holds, start, middle), self.run(false, middle, end)];
        let gate = self.circuit.sum([halves]);
        self.runs.insert((holds, start, end), gate);
        gate
    }
}
