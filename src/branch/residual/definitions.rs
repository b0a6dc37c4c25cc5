//! Finds the variables that their constraints merely define, whatever form the program had.
//!
//! A variable *owns* the constraints of its definition, and every other constraint on it is a *reader*. No
//! constraint has two owners. There are three kinds: a gate, a threshold of a counter, and an atom on a cycle
//! all of whose rules are plain, which together with its like is a least fixed point, a *closure*.

use rustc_hash::FxHashMap;

use super::graph::{Graph, Node};
use crate::branch::constraints::Constraints;
use crate::lists::Lists;
use crate::program::{Atom, Literal};
use crate::simplify::formula::Term;

pub const NOBODY: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// Takes either value once it has no constraint.
    Guess,
    Gate,
    /// With its member.
    Closure(Atom),
    Member,
}

#[derive(Clone, Copy, Default)]
pub struct Reader {
    /// The constraint, or the other variable of a binary clause.
    pub node: Node,
    /// If this is a rule of a closure that has the variable in its positive body: the head. Else [`NOBODY`].
    pub head: u32,
}

pub struct Definitions {
    pub roles: Vec<Role>,
    /// For each variable, the constraints on it that are no part of its definition.
    pub readers: Lists<Reader>,
    /// For each node, the variables that it is a reader of.
    pub reads: Lists<u32>,
    /// For each variable of a closure, those in the bodies of its rules.
    pub bodies: Lists<u32>,
    /// For each variable, what its gate is a function of.
    pub inputs: Lists<u32>,
}

struct Owners<'a> {
    constraints: &'a Constraints,
    /// The binary clauses, then the long ones.
    clauses: Vec<&'a [Literal]>,
    indexes: FxHashMap<&'a [Literal], u32>,
    owners: Vec<u32>,
    /// For a rule of a closure, the loop clause that lists its body.
    loops: Vec<u32>,
    roles: Vec<Role>,
    /// For each variable, the counter that it is a threshold of, if that defines it.
    counters: Vec<u32>,
    inputs: Vec<(usize, u32)>,
}

impl Definitions {
    /// Only variables for which `may_drop` holds are looked at.
    pub fn new(constraints: &Constraints, graph: &Graph, may_drop: impl Fn(Atom) -> bool) -> Self {
        let clauses: Vec<&[Literal]> =
            constraints.binaries.iter().map(|binary| &binary[..]).chain(constraints.clauses.iter()).collect();
        let mut roles = vec![Role::Guess; constraints.first_member];
        roles.resize(constraints.variables, Role::Member);
        let mut owners = Owners {
            constraints,
            indexes: clauses.iter().copied().zip(0..).collect(),
            owners: vec![NOBODY; clauses.len()],
            loops: vec![NOBODY; clauses.len()],
            clauses,
            roles,
            counters: vec![NOBODY; constraints.variables],
            inputs: Vec::new(),
        };
        owners.find_closures(graph, &may_drop);
        owners.find_thresholds(graph, &may_drop);
        owners.find_gates(&may_drop);
        let pairs = owners.readers(graph);
        let variables = constraints.variables;
        let reads = pairs.iter().map(|(variable, reader)| (reader.node as usize, *variable as u32));
        // Every variable looks for its first reader when the one that is always true is set.
        let at_start = (0..constraints.first_member as u32).map(|v| (constraints.always.atom().index(), v));
        let bodies = pairs.iter().filter(|pair| pair.1.head != NOBODY);
        Self {
            reads: Lists::group(graph.len(), reads.chain(at_start)),
            bodies: Lists::group(variables, bodies.map(|pair| (pair.1.head as usize, pair.0 as u32))),
            readers: Lists::group(variables, pairs.iter().copied()),
            inputs: Lists::group(variables, owners.inputs.iter().copied()),
            roles: owners.roles,
        }
    }
}

impl Owners<'_> {
    fn find(&self, mut clause: Term) -> Option<u32> {
        clause.sort_unstable();
        self.indexes.get(&clause[..]).copied()
    }

    /// An atom is part of a closure if each rule that can found it also forces it, and if its member is read only
    /// where the atom is too.
    fn find_closures(&mut self, graph: &Graph, may_drop: &impl Fn(Atom) -> bool) {
        let constraints = self.constraints;
        let number = |member: Atom| member.index() - constraints.first_member;
        let mut sharing = vec![0u32; constraints.variables];
        constraints.truths.iter().for_each(|truth| sharing[truth.atom().index()] += 1);
        let is_candidate = |member: Atom| {
            let variable = constraints.truth(member).atom();
            may_drop(variable) && sharing[variable.index()] == 1 && graph.sums[member.index()].is_empty()
        };
        let mut is_plain: Vec<bool> = constraints.members().map(is_candidate).collect();
        for unit in constraints.units.iter().filter(|unit| constraints.is_member(unit.atom())) {
            is_plain[number(unit.atom())] = false;
        }
        let mut rules = Vec::new();
        for (&clause, index) in self.clauses.iter().zip(0..) {
            let (outer, members) =
                clause.split_at(clause.partition_point(|l| !constraints.is_member(l.atom())));
            for member in members.iter().map(|literal| literal.atom()) {
                let truth = constraints.truth(member);
                if members.contains(&member.negative()) {
                    is_plain[number(member)] &= outer.contains(&!truth);
                } else if clause == [truth, member.positive()] {
                    rules.push((number(member), [index, index]));
                } else if let Some(rule) = self.find(outer.iter().copied().chain([truth]).collect()) {
                    rules.push((number(member), [index, rule]));
                } else {
                    is_plain[number(member)] = false;
                }
            }
        }
        let rules = Lists::group(is_plain.len(), rules.into_iter());
        for (member, rules) in constraints.members().zip(rules.iter()) {
            let truth = constraints.truth(member);
            let is_unowned = rules.iter().flatten().all(|&clause| self.owners[clause as usize] == NOBODY);
            let can_be_false = rules.iter().any(|[index, rule]| index == rule);
            if is_plain[number(member)] && is_unowned && can_be_false {
                self.roles[truth.atom().index()] = Role::Closure(member);
                for &[index, rule] in rules {
                    for clause in [index, rule] {
                        (self.owners[clause as usize], self.loops[clause as usize]) = (truth.atom().0, index);
                    }
                }
            }
        }
    }

    fn find_thresholds(&mut self, graph: &Graph, may_drop: &impl Fn(Atom) -> bool) {
        let mut uses = vec![0u32; self.constraints.variables];
        for (counter, node) in self.constraints.counters.iter().zip(graph.first_counter..) {
            let thresholds = || counter.thresholds.iter().map(|threshold| threshold.1.atom());
            let all = || counter.terms.iter().map(|term| term.0.atom()).chain(thresholds());
            all().for_each(|variable| uses[variable.index()] += 1);
            for variable in thresholds().filter(|&variable| uses[variable.index()] == 1 && may_drop(variable))
            {
                if self.roles[variable.index()] == Role::Guess {
                    (self.roles[variable.index()], self.counters[variable.index()]) = (Role::Gate, node);
                }
            }
            all().for_each(|variable| uses[variable.index()] = 0);
        }
    }

    /// A literal is the conjunction of the negations of the others in a clause if it excludes each of them.
    fn find_gates(&mut self, may_drop: &impl Fn(Atom) -> bool) {
        let mut parts = Vec::new();
        for index in self.constraints.binaries.len()..self.clauses.len() {
            let clause = self.clauses[index];
            if self.owners[index] != NOBODY || clause.iter().any(|l| self.constraints.is_member(l.atom())) {
                continue;
            }
            for &output in clause.iter().rev() {
                let variable = output.atom();
                if self.roles[variable.index()] != Role::Guess || !may_drop(variable) {
                    continue;
                }
                let inputs = || clause.iter().filter(|&&input| input != output);
                let binaries = inputs().map_while(|&input| self.find(Term::from_slice(&[!output, !input])));
                parts.clear();
                parts.extend(binaries.take_while(|&binary| self.owners[binary as usize] == NOBODY));
                if parts.len() + 1 == clause.len() {
                    parts.iter().for_each(|&binary| self.owners[binary as usize] = variable.0);
                    (self.owners[index], self.roles[variable.index()]) = (variable.0, Role::Gate);
                    self.inputs.extend(inputs().map(|input| (variable.index(), input.atom().0)));
                    break;
                }
            }
        }
    }

    /// Each variable with each of its readers.
    fn readers(&self, graph: &Graph) -> Vec<(usize, Reader)> {
        let (mut pairs, binaries) = (Vec::new(), self.constraints.binaries.len());
        for (index, clause) in self.clauses.iter().enumerate() {
            let (owner, rule) = (self.owners[index], self.loops[index]);
            for (position, variable) in clause.iter().map(|literal| literal.atom()).enumerate() {
                let node = match index.checked_sub(binaries) {
                    None => clause[1 - position].atom().0,
                    Some(long) => graph.first_clause + long as Node,
                };
                let head = match self.roles[variable.index()] {
                    Role::Member => continue,
                    _ if variable.0 == owner => continue,
                    Role::Closure(member)
                        if rule != NOBODY && self.clauses[rule as usize].contains(&member.negative()) =>
                    {
                        owner
                    }
                    _ => NOBODY,
                };
                pairs.push((variable.index(), Reader { node, head }));
            }
        }
        for variable in 0..self.constraints.first_member {
            let sums = graph.sums[variable].iter().filter(|&&node| node != self.counters[variable]);
            pairs.extend(sums.map(|&node| (variable, Reader { node, head: NOBODY })));
        }
        pairs
    }
}
