//! Writes programs on a random graph.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::testing::random::{Plain, PlainRule};

/// The vertices of the graph are the atoms from 0, and the first is the root.
pub struct Writer {
    pub plain: Plain,
    random: Pcg64Mcg,
    vertices: u32,
    edges: Vec<(u32, u32)>,
    /// One in so many of the rules that may be left out is.
    flaws: u32,
}

impl Writer {
    pub fn new(seed: u64, most_edges: u32) -> Self {
        let (plain, random) =
            (Plain { atoms: 0, rules: Vec::new(), minimize: Vec::new() }, Pcg64Mcg::seed_from_u64(seed));
        let mut writer = Self { plain, random, vertices: 0, edges: Vec::new(), flaws: 0 };
        writer.flaws = [1 << 30, 1 << 30, 24][writer.roll(3) as usize];
        let vertices = 4 + writer.roll(4);
        (writer.vertices, writer.plain.atoms) = (vertices, vertices);
        let is_ring = writer.roll(3) > 0;
        for vertex in 1..vertices {
            let earlier = if is_ring { vertex - 1 } else { writer.roll(vertex) };
            writer.edges.push((earlier, vertex));
        }
        writer.edges.extend(is_ring.then_some((vertices - 1, 0)));
        for _ in vertices..most_edges.min(2 * vertices) {
            let (from, step) = (writer.roll(vertices), 1 + writer.roll(vertices - 1));
            let to = (from + step) % vertices;
            if writer.is_flawed()
                || !writer.edges.contains(&(from, to)) && !writer.edges.contains(&(to, from))
            {
                writer.edges.push((from, to));
            }
        }
        writer
    }

    fn roll(&mut self, sides: u32) -> u32 {
        self.random.next_u32() % sides
    }

    fn is_flawed(&mut self) -> bool {
        self.roll(self.flaws) == 0
    }

    fn atom(&mut self) -> u32 {
        self.plain.atoms += 1;
        self.plain.atoms - 1
    }

    fn add(&mut self, choice: bool, head: &[u32], positive: &[u32], negative: &[u32], bound: Option<i64>) {
        let body = positive.iter().map(|&a| (a, true, 1)).chain(negative.iter().map(|&a| (a, false, 1)));
        self.plain.rules.push(PlainRule { choice, head: head.into(), body: body.collect(), bound });
    }

    fn rule(&mut self, head: &[u32], positive: &[u32], negative: &[u32]) {
        if !self.is_flawed() {
            self.add(false, head, positive, negative, None);
        }
    }

    fn guess(&mut self, body: &[u32]) -> u32 {
        let atom = self.atom();
        self.add(true, &[atom], body, &[], None);
        atom
    }

    fn at_most(&mut self, most: usize, atoms: &[u32]) {
        if most == 1 && self.roll(2) == 0 {
            (0..atoms.len()).for_each(|a| (0..a).for_each(|b| self.rule(&[], &[atoms[a], atoms[b]], &[])));
        } else if !self.is_flawed() {
            self.add(false, &[], atoms, &[], Some(most as i64 + 1));
        }
    }

    /// Both arcs of each edge, with the atom that `choose` makes for their tail.
    fn arcs(&mut self, mut choose: impl FnMut(&mut Self, u32) -> u32) -> Vec<(u32, u32, u32)> {
        let (mut arcs, costs) = (Vec::new(), self.roll(4));
        for (a, b) in self.edges.clone() {
            let cost = 1 + self.roll(2) as i32;
            for (tail, head) in [(a, b), (b, a)] {
                if !self.is_flawed() {
                    let (atom, extra) = (choose(self, tail), i32::from(self.is_flawed()));
                    self.plain.minimize.extend((costs == 0).then_some((0, atom, true, cost + extra)));
                    arcs.push((tail, head, atom));
                }
            }
        }
        arcs
    }

    fn limit(&mut self, arcs: &[(u32, u32, u32)], most_in: usize, most_out: usize) {
        for vertex in 0..self.vertices {
            self.at_most(
                most_in,
                &Vec::from_iter(arcs.iter().filter(|arc| arc.1 == vertex).map(|arc| arc.2)),
            );
            self.at_most(
                most_out,
                &Vec::from_iter(arcs.iter().filter(|arc| arc.0 == vertex).map(|arc| arc.2)),
            );
        }
    }

    fn require_some(&mut self, one_in: u32) {
        for vertex in 0..self.vertices {
            if self.roll(one_in) == 0 {
                self.rule(&[], &[], &[vertex]);
            }
        }
    }

    pub fn paths(&mut self) {
        let (spelling, target) = (self.roll(3), 1 + self.roll(self.vertices - 1));
        let leaves_target = self.roll(2) == 0;
        let arcs = self.arcs(|writer, tail| match spelling {
            _ if tail == target && !leaves_target => writer.atom(),
            0 => writer.guess(&[tail]),
            1 => {
                let (skip, take) = (writer.atom(), writer.atom());
                writer.rule(&[take], &[tail], &[skip]);
                writer.rule(&[skip], &[tail], &[take]);
                take
            }
            _ => {
                let arc = writer.guess(&[]);
                writer.rule(&[], &[arc], &[tail]);
                arc
            }
        });
        for &(tail, head, arc) in &arcs {
            self.rule(&[head], &[arc, tail][..1 + usize::from(spelling == 2)], &[]);
        }
        let stops = self.roll(6) > 0;
        arcs.iter().filter(|arc| stops && arc.0 == target).for_each(|arc| self.rule(&[], &[arc.2], &[]));
        let most_in = 1 + 8 * self.roll(2) as usize;
        self.limit(&arcs, most_in, 1);
        self.rule(&[0], &[], &[]);
        self.rule(&[], &[], &[target]);
        self.require_some(12);
    }

    pub fn tours(&mut self) {
        let (arcs, leaves_home) = (self.arcs(|writer, _| writer.guess(&[])), self.roll(2) == 0);
        for &(tail, head, arc) in &arcs {
            if tail == 0 {
                self.rule(&[head], &[arc], &[]);
            }
            if tail != 0 || leaves_home {
                self.rule(&[head], &[arc, tail], &[]);
            }
        }
        self.limit(&arcs, 1, 1);
        self.require_some(1);
    }

    pub fn trees(&mut self) {
        let spans = self.roll(2) == 0;
        let arcs = self.arcs(|writer, tail| writer.guess(&[tail][..usize::from(!spans)]));
        arcs.iter().for_each(|&(tail, head, arc)| self.rule(&[head], &[arc, tail], &[]));
        arcs.iter().filter(|arc| arc.1 == 0).for_each(|arc| self.rule(&[], &[arc.2], &[]));
        let most_out = [1, 2, 9, 9][self.roll(4) as usize];
        self.limit(&arcs, 1, most_out);
        self.rule(&[0], &[], &[]);
        self.require_some(if spans { 1 } else { 3 });
    }

    pub fn spreading(&mut self) {
        self.edges.truncate(5);
        for (tail, head, arc) in self.arcs(|writer, _| writer.guess(&[])) {
            self.rule(&[head], &[arc, tail], &[]);
        }
        for vertex in 0..2 {
            let seed = self.guess(&[]);
            self.rule(&[2 * vertex], &[seed], &[]);
        }
        self.require_some(4);
    }

    /// The variable of each edge, with a cost in some programs.
    fn links(&mut self) -> Vec<(u32, u32, u32)> {
        let (edges, costs) = (self.edges.clone(), self.roll(4));
        let links: Vec<_> = edges.into_iter().map(|(a, b)| (a, b, self.guess(&[]))).collect();
        for link in links.iter().filter(|_| costs > 1) {
            let cost = 1 + self.roll(costs - 1) as i32;
            self.plain.minimize.push((0, link.2, true, cost));
        }
        links
    }

    fn connect(&mut self, links: &[(u32, u32, u32)]) {
        for &(a, b, link) in links {
            self.rule(&[a], &[b, link], &[]);
            self.rule(&[b], &[a, link], &[]);
        }
    }

    pub fn connectivity(&mut self) {
        let kind = self.roll(4);
        if kind == 0 {
            let kept: Vec<u32> = (0..self.vertices).map(|_| self.guess(&[])).collect();
            for (tail, head) in self.edges.clone().into_iter().flat_map(|(a, b)| [(a, b), (b, a)]) {
                self.rule(&[head], &[tail, kept[head as usize]], &[]);
            }
        } else {
            let links = self.links();
            self.connect(&links);
            if kind == 1 {
                let most = self.vertices - 1 + u32::from(self.roll(4) == 0);
                self.at_most(most as usize, &Vec::from_iter(links.iter().map(|link| link.2)));
            }
        }
        self.rule(&[0], &[], &[]);
        self.require_some(if kind == 1 { 1 } else { 3 });
    }

    /// Writes that terminals are connected, and gives the same by saturation.
    pub fn cuts(&mut self) -> Plain {
        self.flaws = u32::MAX;
        let links = self.links();
        let terminals: Vec<u32> =
            (0..self.vertices).filter(|&vertex| vertex < 2 || self.roll(2) == 0).collect();
        let guesses = self.plain.clone();
        let (fine, first) = (self.atom(), self.plain.atoms);
        self.plain.atoms += self.vertices;
        let flips = self.random.next_u32();
        let side = |vertex: u32, side: u32| vertex + (side ^ flips >> vertex & 1) * first;
        for (vertex, colour) in (0..self.vertices).flat_map(|vertex| [(vertex, 0), (vertex, 1)]) {
            self.rule(&[side(vertex, colour)], &[fine], &[]);
            self.rule(&[side(vertex, 0), side(vertex, 1)], &[], &[]);
        }
        for colour in 0..2 {
            links.iter().for_each(|&(a, b, link)| {
                self.rule(&[fine], &[link, side(a, colour), side(b, 1 - colour)], &[])
            });
            self.rule(&[fine], &Vec::from_iter(terminals.iter().map(|&vertex| side(vertex, colour))), &[]);
        }
        self.rule(&[], &[], &[fine]);
        let saturated = std::mem::replace(&mut self.plain, guesses);
        self.connect(&links);
        self.rule(&[0], &[], &[]);
        terminals.iter().for_each(|&vertex| self.rule(&[], &[], &[vertex]));
        saturated
    }

    /// Rules that read the atoms so far, and may tie distant ones together.
    pub fn strays(&mut self) {
        for _ in 0..[0, 0, 0, 1, 2][self.roll(5) as usize] {
            let [a, b] = [self.plain.atoms; 2].map(|atoms| self.roll(atoms));
            match self.roll(5) {
                0 => self.rule(&[], &[a, b], &[]),
                1 => self.rule(&[], &[a], &[b]),
                2 => self.rule(&[a], &[b], &[]),
                3 => self.plain.minimize.push((0, a, true, -1)),
                _ => _ = self.guess(&[a]),
            }
        }
    }
}
