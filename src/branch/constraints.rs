//! The formula as the search sees it: clauses, counters and loop sums.
//!
//! Each atom on a cycle gets a *member* variable, which turns true once the atom is *settled*: false or
//! founded, and so in no unfounded set. A member is never decided and never false. A loop rule with one head
//! is then a Horn clause over members, and unit propagation derives atoms as the reduct does. A true atom that
//! is not settled is *owed*.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Literal};
use crate::simplify::Formula;
use crate::simplify::formula::{Counter, LoopRule, LoopTerm, Support, Term};
use crate::watch::Watch;

/// The variables are those of the formula, one that is always true, the bodies of supports, and the members.
#[derive(Default)]
pub struct Constraints {
    pub first_member: usize,
    pub variables: usize,
    pub always: Literal,
    pub units: Vec<Literal>,
    /// Clauses are sorted, and none is there twice.
    pub binaries: Vec<[Literal; 2]>,
    pub clauses: Lists<Literal>,
    /// The heaviest terms come first.
    pub counters: Vec<Counter>,
    /// Every way to found a member, with members in the place of atoms. The first `loop_sums` are constraints
    /// of their own, and the others are among the clauses too.
    pub derivations: Lists<LoopTerm>,
    pub slacks: Vec<u64>,
    pub loop_sums: usize,
    /// For each member, the literal that says its atom is true.
    pub truths: Vec<Literal>,
}

impl Constraints {
    /// Only the variable that is always true, after `variables` others.
    pub fn with_variables(variables: usize) -> Self {
        let always = Atom::new(variables).positive();
        let variables = variables + 1;
        Self { first_member: variables, variables, always, units: vec![always], ..Self::default() }
    }

    pub fn new(formula: &Formula, watch: &Watch) -> Result<Self> {
        let mut builder = Builder {
            constraints: Self::with_variables(formula.variables()),
            seen: FxHashSet::default(),
            bodies: FxHashMap::default(),
            members: Vec::new(),
        };
        for (index, support) in formula.supports.iter().enumerate() {
            watch.tick(index)?;
            builder.add_support(support, index as u32);
        }
        let mut heads = FxHashSet::default();
        for (support, index) in formula.supports.iter().zip(0..) {
            heads.extend(support.terms.iter().filter(|term| term.len() == 1).map(|term| (index, !term[0])));
        }
        for (index, clause) in formula.clauses.iter().enumerate() {
            watch.tick(index)?;
            let shorter = builder.through_body(clause, &heads);
            builder.add_clause(shorter.as_ref().map_or(clause, |shorter| shorter).iter().copied());
        }
        formula.counters.iter().for_each(|counter| builder.constraints.add_counter(counter.clone()));
        builder.add_loops(formula, watch)?;
        Ok(builder.constraints)
    }

    pub fn is_member(&self, variable: Atom) -> bool {
        variable.index() >= self.first_member
    }

    pub fn members(&self) -> impl Iterator<Item = Atom> + Clone + use<> {
        (self.first_member as u32..self.variables as u32).map(Atom)
    }

    pub fn truth(&self, member: Atom) -> Literal {
        self.truths[member.index() - self.first_member]
    }

    /// Files a clause by its length. Its literals are sorted, and of different variables.
    pub fn add_clause(&mut self, clause: &[Literal]) {
        match *clause {
            [] => self.units.push(!self.always),
            [only] => self.units.push(only),
            [first, second] => self.binaries.push([first, second]),
            _ => self.clauses.push(clause.iter().copied()),
        }
    }

    pub fn add_counter(&mut self, mut counter: Counter) {
        counter.terms.sort_by_key(|term| -term.1);
        self.counters.push(counter);
    }

    fn new_variable(&mut self) -> Atom {
        self.variables += 1;
        Atom::new(self.variables - 1)
    }

    fn without_constants(&self, literal: Literal) -> Literal {
        if literal.is_constant() { self.always.signed(literal.is_positive()) } else { literal }
    }
}

struct Builder {
    constraints: Constraints,
    seen: FxHashSet<Term>,
    /// The variable of each term of several literals, and the first few supports that hold it.
    bodies: FxHashMap<Term, (Literal, SmallVec<[u32; 4]>)>,
    /// For each atom of the program, its member if it has one.
    members: Vec<Option<Atom>>,
}

impl Builder {
    fn add_clause(&mut self, literals: impl IntoIterator<Item = Literal>) {
        let mut clause: Term = literals.into_iter().filter(|&literal| literal != Literal::FALSE).collect();
        clause.sort_unstable();
        clause.dedup();
        let is_met = clause.last() == Some(&Literal::TRUE) || clause.windows(2).any(|two| two[0] == !two[1]);
        if !is_met && self.seen.insert(clause.clone()) {
            self.constraints.add_clause(&clause);
        }
    }

    /// Keeps the count: each body variable is defined in both directions.
    fn add_support(&mut self, support: &Support, index: u32) {
        let mut clause = Vec::with_capacity(support.terms.len());
        for term in &support.terms {
            if let [only] = term[..] {
                clause.push(only);
                continue;
            }
            if !self.bodies.contains_key(term) {
                let body = self.constraints.new_variable().positive();
                term.iter().for_each(|&literal| self.add_clause([!body, literal]));
                self.add_clause(term.iter().map(|&literal| !literal).chain([body]));
                self.bodies.insert(term.clone(), (body, SmallVec::new()));
            }
            let (body, supports) = self.bodies.get_mut(term).expect("just added");
            supports.extend((supports.len() < 16).then_some(index));
            clause.push(*body);
        }
        self.add_clause(clause);
    }

    /// The clause of a rule as an implication from its body variable, which makes the head a plain gate.
    fn through_body(&self, clause: &[Literal], heads: &FxHashSet<(u32, Literal)>) -> Option<[Literal; 2]> {
        if self.bodies.is_empty() || !(3..=8).contains(&clause.len()) {
            return None;
        }
        clause.iter().find_map(|&head| {
            let term: Term =
                clause.iter().filter(|&&literal| literal != head).map(|&literal| !literal).collect();
            let (body, supports) = self.bodies.get(&term)?;
            supports.iter().any(|&support| heads.contains(&(support, head))).then_some([!*body, head])
        })
    }

    fn add_loops(&mut self, formula: &Formula, watch: &Watch) -> Result<()> {
        self.constraints.first_member = self.constraints.variables;
        for (&is_cyclic, atom) in formula.is_cyclic.iter().zip(0..) {
            self.members.push(is_cyclic.then(|| {
                let truth = self.constraints.without_constants(formula.atoms.literal(Atom(atom).positive()));
                self.constraints.truths.push(truth);
                self.constraints.new_variable()
            }));
        }
        let is_horn = |rule: &&LoopRule| matches!(rule.heads[..], [(_, Literal::TRUE)]);
        for sum in &formula.loop_sums {
            self.add_derivation(sum.slack, sum.terms.iter().cloned());
        }
        for rule in formula.loop_rules.iter().filter(|rule| !is_horn(rule)) {
            self.add_derivation(0, terms(rule));
        }
        self.constraints.loop_sums = self.constraints.slacks.len();
        for (index, rule) in formula.loop_rules.iter().filter(is_horn).enumerate() {
            watch.tick(index)?;
            let head = self.member(rule.heads[0].0);
            let body: Term = rule.body.iter().map(|&atom| self.member(atom).negative()).collect();
            self.add_clause(rule.when.iter().map(|&literal| !literal).chain(body).chain([head.positive()]));
            // A rule that needs its head false cannot found it.
            if !rule.when.contains(&!self.constraints.truth(head)) {
                self.add_derivation(0, terms(rule));
            }
        }
        Ok(())
    }

    fn member(&self, atom: Atom) -> Atom {
        self.members[atom.index()].expect("loop rules and loop sums hold cyclic atoms only")
    }

    fn add_derivation(&mut self, slack: u64, terms: impl Iterator<Item = LoopTerm>) {
        let terms: SmallVec<[LoopTerm; 8]> = terms
            .map(|LoopTerm { when, member, weight }| LoopTerm {
                when: self.constraints.without_constants(when),
                member: member.map(|(atom, inside)| (self.member(atom), inside)),
                weight,
            })
            .collect();
        self.constraints.derivations.push(terms);
        self.constraints.slacks.push(slack);
    }
}

/// A loop rule as a loop sum without slack.
fn terms(rule: &LoopRule) -> impl Iterator<Item = LoopTerm> {
    let idle = rule.when.iter().map(|&literal| (!literal, None));
    let lost = rule.body.iter().map(|&atom| (Literal::TRUE, Some((atom, true))));
    let stays = rule.heads.iter().map(|&(atom, is_true)| (is_true, Some((atom, false))));
    idle.chain(lost).chain(stays).map(|(when, member)| LoopTerm { when, member, weight: 1 })
}
