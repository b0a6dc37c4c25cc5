//! The part of a program that a question reads.
//!
//! What is left out is stratified and has no constraint, so each world and each answer set of the part extend
//! to it in exactly one way, and the chances of its coins add up to 1. That keeps every weight.

use dashu_ratio::RBig;
use rustc_hash::{FxHashMap, FxHashSet};

use super::choices::{Chance, Choice, ChoiceProgram, Outcome, is_normal};
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Level, Literal, Program, Rule};
use crate::simplify::components::strong_components;
use crate::watch::Watch;

/// Rules and choices are statements, numbered in that order.
pub struct Relevance<'a> {
    ground: &'a ChoiceProgram,
    /// The minimize statements that count.
    levels: &'a [Level],
    /// For each atom, the statements that can derive it; of a fact, only one.
    definitions: Lists<u32>,
    is_fact: Vec<bool>,
    /// For each atom, whether it depends on itself.
    is_cyclic: Vec<bool>,
    /// The statements that can give a world any number of answer sets but one.
    roots: Vec<u32>,
    /// Whether those are all constraints.
    pub is_stratified: bool,
}

/// The atoms and statements that some atoms depend on.
#[derive(Default)]
pub struct Reach {
    atoms: FxHashSet<Atom>,
    statements: FxHashSet<u32>,
}

impl Reach {
    pub fn has(&self, atom: Atom) -> bool {
        self.atoms.contains(&atom)
    }
}

/// A program of its own, with atoms numbered anew. Its outcomes have chances above 0.
pub struct Part {
    pub ground: ChoiceProgram,
    /// The old number of each atom, ascending.
    pub atoms: Vec<Atom>,
}

impl Part {
    /// Takes a constant, or a literal that was reached.
    pub fn literal(&self, literal: Literal) -> Literal {
        if literal.is_constant() {
            return literal;
        }
        let index = self.atoms.binary_search(&literal.atom()).expect("the atom was reached");
        Atom(index as u32).positive().signed(literal.is_positive())
    }
}

impl<'a> Relevance<'a> {
    pub fn new(ground: &'a ChoiceProgram, optimize: bool, watch: &Watch) -> Result<Self> {
        let program = &ground.program;
        let mut facts = vec![None; program.atom_count()];
        for (index, rule) in (0..).zip(program.rules()) {
            if is_normal(&rule) && rule.body.is_empty() && rule.bound() == 0 {
                facts[rule.head[0].index()] = Some(index);
            }
        }
        let rules = (0..)
            .zip(program.rules())
            .flat_map(|(index, rule)| rule.head.iter().map(move |&head| (head, index)));
        let choices = (program.rule_count() as u32..).zip(&ground.choices);
        let choices = choices.flat_map(|(index, choice)| choice.heads().map(move |head| (head, index)));
        let pairs = rules.chain(choices).map(|(head, index)| (head.index(), index));
        let definitions = Lists::group(
            facts.len(),
            pairs.filter(|&(head, index)| facts[head].is_none_or(|fact| fact == index)),
        );
        let (levels, is_fact) =
            (if optimize { &program.minimize[..] } else { &[] }, facts.iter().map(Option::is_some).collect());
        let mut relevance = Self {
            ground,
            levels,
            definitions,
            is_fact,
            is_cyclic: Vec::new(),
            roots: Vec::new(),
            is_stratified: true,
        };
        relevance.find_roots(watch)?;
        Ok(relevance)
    }

    fn rule(&self, statement: u32) -> Option<Rule<'a>> {
        let program = &self.ground.program;
        ((statement as usize) < program.rule_count()).then(|| program.rule(statement as usize))
    }

    fn choice(&self, statement: u32) -> &'a Choice {
        &self.ground.choices[statement as usize - self.ground.program.rule_count()]
    }

    fn body(&self, statement: u32) -> &'a [Literal] {
        self.rule(statement).map_or_else(|| &self.choice(statement).body[..], |rule| rule.body)
    }

    fn find_roots(&mut self, watch: &Watch) -> Result<()> {
        let atoms = self.is_fact.len() as u32;
        let statements = 0..(self.ground.program.rule_count() + self.ground.choices.len()) as u32;
        let mut graph = Lists::default();
        self.definitions
            .iter()
            .for_each(|statements| graph.push(statements.iter().map(|statement| atoms + statement)));
        statements
            .clone()
            .for_each(|index| graph.push(self.body(index).iter().map(|literal| literal.atom().0)));
        let components = strong_components(&graph, watch)?;
        let is_cyclic = |(atom, statements): (usize, &[u32])| {
            statements.iter().any(|statement| components[(atoms + statement) as usize] == components[atom])
        };
        self.is_cyclic = self.definitions.iter().enumerate().map(is_cyclic).collect();
        for statement in statements {
            let component = components[(atoms + statement) as usize];
            let is_cyclic =
                |literal: &Literal| !literal.is_positive() && components[literal.atom().index()] == component;
            let rule = self.rule(statement);
            if rule.is_some_and(|rule| !is_normal(&rule)) || self.body(statement).iter().any(is_cyclic) {
                self.roots.push(statement);
                self.is_stratified &= rule.is_some_and(|rule| rule.head.is_empty());
            }
        }
        Ok(())
    }

    /// Whether only rules derive the atom, and it is on no cycle.
    pub fn is_derived(&self, atom: Atom) -> bool {
        !self.is_cyclic[atom.index()]
            && self.definitions[atom.index()].iter().all(|&statement| self.rule(statement).is_some())
    }

    /// How many of the atoms that were reached are on cycles.
    pub fn cyclic_atoms(&self, reach: &Reach) -> usize {
        reach.atoms.iter().filter(|atom| self.is_cyclic[atom.index()]).count()
    }

    /// Whether each world has exactly one answer set.
    pub fn is_total(&self) -> bool {
        self.roots.is_empty()
    }

    pub fn has_costs(&self) -> bool {
        !self.levels.is_empty()
    }

    /// What `targets`, the costs and the roots depend on.
    pub fn reach(&self, targets: impl IntoIterator<Item = Literal>, watch: &Watch) -> Result<Reach> {
        let costs = self.levels.iter().flat_map(|level| &level.terms).map(|term| term.0);
        let targets = targets.into_iter().chain(costs).filter(|literal| !literal.is_constant());
        let (mut atoms, mut statements) = (Vec::from_iter(targets.map(Literal::atom)), self.roots.clone());
        let mut reach = Reach::default();
        loop {
            for atom in atoms.drain(..).filter(|&atom| reach.atoms.insert(atom)) {
                statements.extend(&self.definitions[atom.index()]);
            }
            let Some(statement) = statements.pop() else { return Ok(reach) };
            if reach.statements.insert(statement) {
                watch.tick(reach.statements.len())?;
                atoms.extend(self.body(statement).iter().map(|literal| literal.atom()));
                atoms.extend(self.rule(statement).into_iter().flat_map(|rule| rule.head));
            }
        }
    }

    /// The most choices in one connected component of what was reached.
    pub fn most_choices(&self, reach: &Reach, watch: &Watch) -> Result<usize> {
        let nodes: FxHashMap<u32, usize> = reach.statements.iter().copied().zip(0..).collect();
        let atoms: FxHashMap<Atom, usize> = reach.atoms.iter().copied().zip(nodes.len()..).collect();
        let mut edges = Vec::new();
        for (&atom, &node) in atoms.iter().filter(|pair| !self.is_fact[pair.0.index()]) {
            edges.extend(self.definitions[atom.index()].iter().map(|statement| (node, nodes[statement])));
        }
        for (&statement, &node) in &nodes {
            let open = self.body(statement).iter().filter(|literal| !self.is_fact[literal.atom().index()]);
            edges.extend(open.map(|literal| (node, atoms[&literal.atom()])));
        }
        let both = edges.iter().flat_map(|&(a, b)| [(a, b as u32), (b, a as u32)]);
        let components = strong_components(&Lists::group(nodes.len() + atoms.len(), both), watch)?;
        let mut sizes = vec![0; components.len()];
        for (_, &node) in nodes.iter().filter(|pair| self.rule(*pair.0).is_none()) {
            sizes[components[node] as usize] += 1;
        }
        Ok(sizes.into_iter().max().unwrap_or(0))
    }

    /// Heads that were not reached become one outcome without a head.
    pub fn part(&self, reach: &Reach, watch: &Watch) -> Result<Part> {
        let (mut atoms, mut statements) =
            (Vec::from_iter(reach.atoms.iter().copied()), Vec::from_iter(reach.statements.iter().copied()));
        atoms.sort_unstable();
        statements.sort_unstable();
        let numbers: FxHashMap<Atom, Atom> = atoms.iter().copied().zip((0..).map(Atom)).collect();
        let renamed = |literal: Literal| numbers[&literal.atom()].positive().signed(literal.is_positive());
        let is_fact = |atom: Atom| self.is_fact[atom.index()];
        let conjunction = |body: &[Literal]| -> Vec<Literal> {
            body.iter()
                .filter(|literal| !(literal.is_positive() && is_fact(literal.atom())))
                .map(|&literal| renamed(literal))
                .collect()
        };
        let (mut program, mut choices) = (Program::with_atoms(atoms.len()), Vec::new());
        for (step, statement) in statements.into_iter().enumerate() {
            watch.tick(step)?;
            if let Some(rule) = self.rule(statement) {
                let head: Vec<Atom> = rule.head.iter().map(|atom| numbers[atom]).collect();
                let body = match rule.sum {
                    None => conjunction(rule.body),
                    Some(_) => rule.body.iter().map(|&literal| renamed(literal)).collect(),
                };
                program.add_rule(Rule { head: &head, body: &body, ..rule });
                continue;
            }
            let Choice { body, outcomes, .. } = self.choice(statement);
            let (mut kept, mut rest) = (Vec::new(), RBig::ZERO);
            for Outcome { head, chance } in outcomes {
                let head = head.filter(|&head| !is_fact(head)).and_then(|head| numbers.get(&head).copied());
                match chance {
                    Chance::Fixed(chance) if head.is_none() || chance.is_zero() => rest += chance,
                    _ => kept.push(Outcome { head, chance: chance.clone() }),
                }
            }
            kept.extend((!rest.is_zero()).then_some(Outcome { head: None, chance: Chance::Fixed(rest) }));
            choices.push(Choice { body: conjunction(body), outcomes: kept, origin: None });
        }
        program.minimize.extend(self.levels.iter().map(|Level { priority, terms }| Level {
            priority: *priority,
            terms: terms.iter().map(|&(literal, cost)| (renamed(literal), cost)).collect(),
        }));
        let labels = atoms.iter().map(|atom| self.ground.labels[atom.index()]).collect();
        Ok(Part { ground: ChoiceProgram { program, choices, labels }, atoms })
    }
}
