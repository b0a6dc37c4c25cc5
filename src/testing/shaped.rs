//! Random programs with the structure of real encodings. Uniformly random rules hardly ever form the
//! patterns that techniques look for: one parent for each vertex, saturation, two bounds on one sum.
//! Stray rules are mixed in, so that a pattern that only nearly holds is tried too.

use proptest::collection::vec;
use proptest::prelude::*;

use super::random::{Plain, PlainRule, rule};

/// The vertices of a graph are the atoms from 0.
#[derive(Clone, Debug)]
struct Sketch {
    vertices: u32,
    arcs: Vec<(u32, u32)>,
    /// Decides every small choice of the encoding.
    dice: Vec<u32>,
}

struct Writer {
    plain: Plain,
    dice: std::iter::Cycle<std::vec::IntoIter<u32>>,
}

impl Writer {
    fn roll(&mut self, sides: u32) -> u32 {
        self.dice.next().unwrap_or(0) % sides
    }

    fn atom(&mut self) -> u32 {
        self.plain.atoms += 1;
        self.plain.atoms - 1
    }

    fn guess(&mut self) -> u32 {
        let atom = self.atom();
        self.plain.rules.push(PlainRule { choice: true, head: vec![atom], body: Vec::new(), bound: None });
        atom
    }

    fn rule(&mut self, head: &[u32], positive: &[u32], negative: &[u32]) {
        let body = positive.iter().map(|&a| (a, true, 1)).chain(negative.iter().map(|&a| (a, false, 1)));
        self.plain.rules.push(PlainRule {
            choice: false,
            head: head.into(),
            body: body.collect(),
            bound: None,
        });
    }

    fn at_least(&mut self, head: &[u32], bound: u32, terms: &[(u32, bool, u32)]) {
        let bound = Some(bound.into());
        self.plain.rules.push(PlainRule { choice: false, head: head.into(), body: terms.into(), bound });
    }

    /// At most one of `atoms` or exactly one, in one of the usual spellings.
    fn one_of(&mut self, atoms: &[u32], exactly: bool) {
        if self.roll(2) == 0 {
            self.at_least(&[], 2, &atoms.iter().map(|&atom| (atom, true, 1)).collect::<Vec<_>>());
        } else {
            for (index, &atom) in atoms.iter().enumerate() {
                atoms[..index].iter().for_each(|&other| self.rule(&[], &[atom, other], &[]));
            }
        }
        if exactly && !atoms.is_empty() {
            self.rule(&[], &[], atoms);
        }
    }

    fn maybe_minimize(&mut self, atoms: &[u32]) {
        let spread = self.roll(3);
        for &atom in atoms.iter().filter(|_| spread > 0) {
            let weight = 1 + self.roll(spread * spread) as i32;
            self.plain.minimize.push((0, atom, true, weight));
        }
    }

    /// Steiner trees, arborescences and tours.
    fn reachability(&mut self, Sketch { vertices, arcs, .. }: &Sketch) {
        let used: Vec<u32> = arcs.iter().map(|_| self.guess()).collect();
        let (both_ways, is_tour, spans) = (self.roll(4) == 0, self.roll(3) == 0, self.roll(2) == 0);
        for (&(from, to), &arc) in arcs.iter().zip(&used) {
            if is_tour && from == 0 {
                self.rule(&[to], &[arc], &[]);
            }
            self.rule(&[to], &[from, arc], &[]);
            if both_ways {
                self.rule(&[from], &[to, arc], &[]);
            }
        }
        if !is_tour {
            self.rule(&[0], &[], &[]);
        }
        let (limits_in, limits_out) = (self.roll(4) > 0, self.roll(2) == 0);
        for vertex in 0..*vertices {
            let arcs_at = |end: fn(&(u32, u32)) -> u32| -> Vec<u32> {
                arcs.iter().zip(&used).filter(|arc| end(arc.0) == vertex).map(|arc| *arc.1).collect()
            };
            for (limits, arcs) in [(limits_in, arcs_at(|arc| arc.1)), (limits_out, arcs_at(|arc| arc.0))] {
                if limits && self.roll(8) > 0 {
                    let exactly = self.roll(6) == 0;
                    self.one_of(&arcs, exactly);
                }
            }
            if !arcs_at(|arc| arc.1).is_empty() && self.roll(if spans { 2 } else { 8 }) == 0 {
                self.rule(&[], &[], &[vertex]);
            }
        }
        self.maybe_minimize(&used);
    }

    /// For every split of the vertices, some rule derives `fine`.
    fn saturation(&mut self, Sketch { vertices, arcs, .. }: &Sketch) {
        let sides: Vec<[u32; 2]> = (0..*vertices).map(|vertex| [vertex, self.atom()]).collect();
        let (fine, mut used) = (self.atom(), Vec::new());
        for both in &sides {
            self.rule(both, &[], &[]);
            both.iter().for_each(|&side| self.rule(&[side], &[fine], &[]));
        }
        for &(from, to) in arcs {
            let (arc, turn) = (self.guess(), usize::from(self.roll(6) > 0));
            for side in 0..2 {
                self.rule(&[fine], &[arc, sides[from as usize][side], sides[to as usize][side ^ turn]], &[]);
            }
            used.push(arc);
        }
        let terminals: Vec<_> = sides.iter().filter(|_| self.roll(4) > 0).collect();
        for side in 0..2 {
            self.rule(&[fine], &terminals.iter().map(|both| both[side]).collect::<Vec<_>>(), &[]);
        }
        if self.roll(8) > 0 {
            self.rule(&[], &[], &[fine]);
        }
        self.maybe_minimize(&used);
    }

    /// Dominating sets, with the helper atoms that the grounder writes for `l { … } u`.
    fn domination(&mut self, Sketch { vertices, arcs, .. }: &Sketch) {
        let picked: Vec<u32> = (0..*vertices).map(|_| self.guess()).collect();
        for (from, to) in (0..*vertices).map(|vertex| (vertex, vertex)).chain(arcs.iter().copied()) {
            self.rule(&[to], &[picked[from as usize]], &[]);
        }
        for vertex in 0..*vertices {
            if self.roll(4) > 0 {
                self.rule(&[], &[], &[vertex]);
            }
        }
        let spread = 1 + 2 * self.roll(2);
        let terms: Vec<_> = picked.iter().map(|&a| (a, self.roll(8) > 0, 1 + self.roll(spread))).collect();
        let total: u32 = terms.iter().map(|term| term.2).sum();
        let [enough, too_many, within] = [(); 3].map(|()| self.atom());
        let lower = self.roll(total);
        let upper = lower + self.roll(total);
        self.at_least(&[enough], lower, &terms);
        self.at_least(&[too_many], upper + 1, &terms);
        self.rule(&[within], &[enough], &[too_many]);
        if self.roll(4) > 0 {
            self.rule(&[], &[], &[within]);
        }
        self.maybe_minimize(&picked);
    }

    /// Many atoms on one cycle and few guesses: thresholds, joint causes and disjunctions.
    fn contagion(&mut self, Sketch { vertices, arcs, .. }: &Sketch) {
        let seeds: Vec<u32> = (0..3).map(|_| self.guess()).collect();
        for &seed in &seeds {
            let vertex = self.roll(*vertices);
            self.rule(&[vertex], &[seed], &[]);
        }
        let kinds = 1 + self.roll(4);
        for &(from, to) in arcs {
            let (other, seed) = (self.roll(*vertices), seeds[self.roll(3) as usize]);
            match self.roll(kinds) {
                0 => self.rule(&[to], &[from, seed], &[]),
                1 => self.rule(&[to], &[from, other], &[]),
                2 => self.rule(&[to, other], &[from], &[]),
                _ => {
                    let terms: Vec<_> =
                        (0..5).map(|_| (self.roll(*vertices), true, 1 + self.roll(2))).collect();
                    let bound = 1 + self.roll(4);
                    self.at_least(&[to], bound, &terms);
                }
            }
        }
        self.maybe_minimize(&seeds);
    }
}

fn encoded(vertices: u32, arcs: u32, encode: fn(&mut Writer, &Sketch)) -> impl Strategy<Value = Plain> {
    let arcs = vec((0..60u32, 0..60u32), arcs as usize / 2..=arcs as usize);
    let strays = prop_oneof![Just(Vec::new()), vec(rule(), 0..3)];
    let parts = (vertices / 2 + 1..=vertices, arcs, vec(0..720_720u32, 97), strays);
    parts.prop_map(move |(vertices, arcs, dice, strays)| {
        // The first arcs form a ring, so that most graphs have a cycle through many vertices.
        let ring = if dice[0] % 4 == 0 { 0 } else { vertices };
        let arc = |(index, (from, to)): (u32, (u32, u32))| {
            if index < ring { (index, (index + 1) % vertices) } else { (from % vertices, to % vertices) }
        };
        let sketch = Sketch { vertices, arcs: (0..).zip(arcs).map(arc).collect(), dice };
        let plain = Plain { atoms: vertices, rules: strays, minimize: Vec::new() };
        let mut writer = Writer { plain, dice: sketch.dice.clone().into_iter().cycle() };
        encode(&mut writer, &sketch);
        writer.plain
    })
}

/// Programs of up to `atoms` atoms, which must be 11 or more.
pub fn programs(atoms: u32) -> impl Strategy<Value = Plain> {
    prop_oneof![
        4 => encoded(atoms / 3, atoms - atoms / 3, Writer::reachability),
        2 => encoded(atoms / 4, atoms - 1 - atoms / 4 * 2, Writer::saturation),
        1 => encoded((atoms - 3) / 2, atoms / 2, Writer::domination),
        2 => encoded((atoms - 3).min(16), (3 * atoms).min(48), Writer::contagion),
    ]
}

/// Long and narrow: every rule lies within `band` neighbouring atoms, and every other atom is a free choice.
pub fn bands(length: u32, band: u32) -> impl Strategy<Value = Plain> {
    let costs = prop_oneof![Just(Vec::new()), vec((-1..2, 0..length, any::<bool>(), -3..4), 1..40)];
    (vec(rule(), length as usize), costs).prop_map(move |(mut rules, minimize)| {
        for (start, rule) in (0..).zip(&mut rules) {
            let atoms = rule.head.iter_mut().chain(rule.body.iter_mut().map(|term| &mut term.0));
            atoms.for_each(|atom| *atom = start + *atom % band);
        }
        // Nothing in so long a program may rule out all answer sets.
        rules.retain(|rule| rule.choice || !rule.head.is_empty());
        rules.iter_mut().for_each(|rule| rule.choice |= rule.body.iter().any(|term| !term.1));
        let guess = |atom| PlainRule { choice: true, head: vec![atom], body: Vec::new(), bound: None };
        rules.extend((0..length).step_by(2).map(guess));
        Plain { atoms: length + band, rules, minimize }
    })
}
