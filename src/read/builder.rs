//! Collects statements under their input numbers, then makes a program with dense ones.

use std::collections::BTreeMap;

use super::acyclicity::Edges;
use super::limits;
use super::lines::Lines;
use crate::error::Result;
use crate::program::{Atom, Head, Heuristic, Level, Literal, Program, Rule};
use crate::watch::Watch;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum External {
    Free,
    True,
    False,
    Released,
}

#[derive(Default)]
pub struct Builder {
    /// The statements so far. Their atoms have their input numbers, less one.
    program: Program,
    levels: BTreeMap<i32, Vec<(Literal, i32)>>,
    externals: Vec<(Atom, External)>,
    edges: Edges,
    /// About the memory that the builder holds.
    bytes: usize,
}

impl Builder {
    #[inline]
    pub fn rule(&mut self, rule: Rule<'_>) {
        self.bytes +=
            16 + 4 * (rule.head.len() + rule.body.len()) + rule.sum.map_or(0, |sum| 12 + 4 * sum.0.len());
        self.program.add_rule(rule);
    }

    #[inline]
    pub fn constraint(&mut self, body: &[Literal]) {
        self.rule(Rule { kind: Head::Disjunction, head: &[], body, sum: None });
    }

    pub fn minimize(&mut self, priority: i32, terms: impl ExactSizeIterator<Item = (Literal, i32)>) {
        self.bytes += 64 + 8 * terms.len();
        self.levels.entry(priority).or_default().extend(terms);
    }

    pub fn project(&mut self, atoms: &[Atom]) {
        self.bytes += 4 * atoms.len();
        self.program.projection.get_or_insert_default().extend(atoms);
    }

    pub fn output(&mut self, name: &[u8], condition: &[Literal]) {
        self.bytes += 8 + name.len() + 4 * condition.len();
        self.program.add_output(name, condition);
    }

    pub fn heuristic(&mut self, heuristic: Heuristic) {
        self.bytes += size_of::<Heuristic>();
        self.program.heuristics.push(heuristic);
    }

    pub fn external(&mut self, atom: Atom, value: External) {
        self.bytes += 32;
        self.externals.push((atom, value));
    }

    pub fn edge(&mut self, source: u32, target: u32, condition: &[Literal]) {
        self.bytes += Edges::bytes(condition);
        self.edges.ends.push((source, target));
        self.edges.conditions.push(condition.iter().copied());
    }

    /// Counts memory that the parser holds beside the builder.
    pub fn charge(&mut self, bytes: usize) {
        self.bytes += bytes;
    }

    /// Fails once the program is past a limit.
    #[inline]
    pub fn check(&self, lines: &Lines<'_>) -> Result<()> {
        if self.program.rule_count() > limits::RULES {
            return Err(lines.error(format!("there are more rules than the limit of {}", limits::RULES)));
        }
        lines.hold(self.bytes)
    }

    /// The number of different atoms so far.
    pub fn atom_count(&self, lines: &Lines<'_>) -> Result<usize> {
        Ok(self.numbering(lines)?.len())
    }

    /// The program, with the atoms that occur numbered from 0 in the order of their input numbers.
    pub fn finish(mut self, lines: &Lines<'_>) -> Result<Program> {
        let numbering = self.numbering(lines)?;
        if numbering.len() > limits::ATOMS {
            return Err(lines.error(format!("there are more atoms than the limit of {}", limits::ATOMS)));
        }
        if !numbering.is_identity() {
            lines.hold(2 * self.bytes + numbering.bytes())?;
            self.renumber(&numbering, lines.watch)?;
        }
        for _ in 0..numbering.len() {
            self.program.new_atom();
        }
        self.define_externals(lines.watch)?;
        self.edges.forbid_cycles(&mut self.program, lines.watch)?;
        self.check(lines)?;
        let levels = self.levels.into_iter().rev();
        self.program.minimize = levels.map(|(priority, terms)| Level { priority, terms }).collect();
        if let Some(atoms) = &mut self.program.projection {
            atoms.sort_unstable();
            atoms.dedup();
        }
        Ok(self.program)
    }

    fn each_atom(&self, watch: &Watch, mut visit: impl FnMut(Atom)) -> Result<()> {
        for (step, rule) in self.program.rules().enumerate() {
            watch.tick(step)?;
            rule.atoms().for_each(&mut visit);
        }
        self.program.outputs().flat_map(|output| output.1).for_each(|literal| visit(literal.atom()));
        self.levels.values().flatten().for_each(|term| visit(term.0.atom()));
        self.program.projection.iter().flatten().for_each(|&atom| visit(atom));
        self.program.heuristics.iter().for_each(|heuristic| visit(heuristic.atom));
        self.externals.iter().for_each(|external| visit(external.0));
        self.edges.conditions.iter().flatten().for_each(|literal| visit(literal.atom()));
        Ok(())
    }

    fn numbering(&self, lines: &Lines<'_>) -> Result<Numbering> {
        let watch = lines.watch;
        // A bit for each number is fastest, but may take only a share of what the program itself takes.
        let most_words = self.bytes / 32 + 64;
        let (mut words, mut sparse) = (Vec::new(), false);
        self.each_atom(watch, |atom| {
            let word = atom.index() / 64;
            if word >= words.len() {
                if word >= most_words {
                    sparse = true;
                    return;
                }
                words.resize(word + 1, 0u64);
            }
            words[word] |= 1 << (atom.0 % 64);
        })?;
        if sparse {
            lines.afford(self.bytes)?;
            let mut atoms = Vec::new();
            self.each_atom(watch, |atom| atoms.push(atom))?;
            atoms.sort_unstable();
            atoms.dedup();
            atoms.shrink_to_fit();
            return Ok(Numbering::Sorted(atoms));
        }
        let mut total = 0;
        let with_rank = |word: u64| {
            total += word.count_ones();
            (word, total - word.count_ones())
        };
        Ok(Numbering::Bits(words.into_iter().map(with_rank).collect()))
    }

    fn renumber(&mut self, numbering: &Numbering, watch: &Watch) -> Result<()> {
        let literal = |old: &Literal| {
            let atom = numbering.rank(old.atom());
            if old.is_positive() { atom.positive() } else { atom.negative() }
        };
        let mut old = std::mem::take(&mut self.program);
        let (mut head, mut body) = (Vec::new(), Vec::new());
        for (step, rule) in old.rules().enumerate() {
            watch.tick(step)?;
            head.clear();
            head.extend(rule.head.iter().map(|&atom| numbering.rank(atom)));
            body.clear();
            body.extend(rule.body.iter().map(literal));
            self.program.add_rule(Rule { head: &head, body: &body, ..rule });
        }
        for (step, (name, condition)) in old.outputs().enumerate() {
            watch.tick(step)?;
            body.clear();
            body.extend(condition.iter().map(literal));
            self.program.add_output(name, &body);
        }
        for condition in std::mem::take(&mut self.edges.conditions).iter() {
            self.edges.conditions.push(condition.iter().map(literal));
        }
        self.program.projection = old.projection.take();
        self.program.projection.iter_mut().flatten().for_each(|atom| *atom = numbering.rank(*atom));
        self.program.heuristics = std::mem::take(&mut old.heuristics);
        self.program
            .heuristics
            .iter_mut()
            .for_each(|heuristic| heuristic.atom = numbering.rank(heuristic.atom));
        self.levels.values_mut().flatten().for_each(|term| term.0 = literal(&term.0));
        self.externals.iter_mut().for_each(|external| external.0 = numbering.rank(external.0));
        Ok(())
    }

    /// A free external becomes a choice and a true one a fact. The last value holds, but a release is
    /// final, and an atom that heads a rule is not external.
    fn define_externals(&mut self, watch: &Watch) -> Result<()> {
        if self.externals.is_empty() {
            return Ok(());
        }
        let mut values = vec![External::False; self.program.atom_count()];
        self.program
            .rules()
            .flat_map(|rule| rule.head)
            .for_each(|atom| values[atom.index()] = External::Released);
        for &(atom, value) in &self.externals {
            if values[atom.index()] != External::Released {
                values[atom.index()] = value;
            }
        }
        for (index, value) in values.into_iter().enumerate() {
            watch.tick(index)?;
            let kind = match value {
                External::Free => Head::Choice,
                External::True => Head::Disjunction,
                External::False | External::Released => continue,
            };
            self.rule(Rule { kind, head: &[Atom(index as u32)], body: &[], sum: None });
        }
        Ok(())
    }
}

/// The atoms that occur.
enum Numbering {
    /// For each 64 numbers, which of them occur and how many do before them.
    Bits(Vec<(u64, u32)>),
    Sorted(Vec<Atom>),
}

impl Numbering {
    fn len(&self) -> usize {
        match self {
            Self::Bits(words) => {
                words.last().map_or(0, |(word, before)| (before + word.count_ones()) as usize)
            }
            Self::Sorted(atoms) => atoms.len(),
        }
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Bits(words) => size_of_val(&words[..]),
            Self::Sorted(atoms) => size_of_val(&atoms[..]),
        }
    }

    fn is_identity(&self) -> bool {
        match self {
            Self::Bits(words) => words
                .last()
                .is_none_or(|last| 64 * words.len() - last.0.leading_zeros() as usize == self.len()),
            Self::Sorted(_) => false,
        }
    }

    /// How many atoms with a lower number occur.
    #[inline]
    fn rank(&self, atom: Atom) -> Atom {
        match self {
            Self::Bits(words) => {
                let (word, before) = words[atom.index() / 64];
                Atom(before + (word & ((1 << (atom.0 % 64)) - 1)).count_ones())
            }
            Self::Sorted(atoms) => Atom(atoms.partition_point(|&other| other < atom) as u32),
        }
    }
}
