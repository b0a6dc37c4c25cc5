//! From tables to a ground program with choices: what some answers depend on.
//!
//! Equal answers of different calls share one atom, which gets the rules of both. That keeps every world's
//! answer set, as each of those rules is an instance of a clause. Proofs under `findall`, and answers that
//! depend on their call, have atoms to themselves.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use dashu_ratio::RBig;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::bindings::Bindings;
use super::database::{Annotation, Database};
use super::print;
use super::tables::{AnswerId, Condition, Mode, TableId, Tables};
use super::term::{Term, Terms, View};
use crate::error::Result;
use crate::infer::choices::{Chance, Choice, ChoiceProgram, Label, Outcome, add_rule};
use crate::program::{Atom, Literal};
use crate::watch::Watch;

type Body = SmallVec<[Literal; 4]>;

/// An answer with the literal that says whether it holds.
#[derive(Clone, Copy)]
pub struct Instance {
    pub term: Term,
    pub literal: Literal,
}

pub struct Emitted {
    pub program: ChoiceProgram,
    /// The atoms that have a term for their name.
    pub atoms: Vec<(Term, Atom)>,
}

/// A ground instance of an annotated clause.
struct Coin {
    choice: Term,
    /// The ways in which its body holds, for the heads that all calls share.
    bodies: Vec<Body>,
    /// The answers whose ways those are.
    answers: SmallVec<[AnswerId; 2]>,
    private_heads: Vec<PrivateHead>,
}

/// `head :- body`, if the coin shows the outcome.
struct PrivateHead {
    head: Atom,
    body: Literal,
    outcome: usize,
}

pub struct Emitter<'a> {
    database: &'a Database,
    terms: &'a mut Terms,
    tables: &'a Tables,
    watch: &'a Watch,
    ground: ChoiceProgram,
    named: Vec<(Term, Atom)>,
    shared: FxHashMap<Term, Atom>,
    reached: FxHashMap<AnswerId, Atom>,
    /// The answers that were reached, in that order.
    queue: Vec<AnswerId>,
    /// For a table of several answers, the atom that says that one of them holds.
    any_answer: FxHashMap<TableId, Atom>,
    rules: FxHashSet<(Atom, Body)>,
    coins: Vec<Coin>,
    coin_numbers: FxHashMap<Term, usize>,
}

impl<'a> Emitter<'a> {
    pub fn new(database: &'a Database, terms: &'a mut Terms, tables: &'a Tables, watch: &'a Watch) -> Self {
        Self {
            database,
            terms,
            tables,
            watch,
            ground: ChoiceProgram::default(),
            named: Vec::new(),
            shared: FxHashMap::default(),
            reached: FxHashMap::default(),
            queue: Vec::new(),
            any_answer: FxHashMap::default(),
            rules: FxHashSet::default(),
            coins: Vec::new(),
            coin_numbers: FxHashMap::default(),
        }
    }

    /// The answers of a complete table in the standard order. A ground call without an answer has a false one.
    pub fn instances(&mut self, table: TableId) -> Vec<Instance> {
        let (tables, call) = (self.tables, self.tables[table].call);
        let mut answers = tables[table].answers.clone();
        if answers.is_empty() && call.is_ground() {
            return vec![Instance { term: call, literal: Literal::FALSE }];
        }
        answers.sort_by(|&left, &right| self.terms.compare(tables[left].term, tables[right].term));
        answers
            .into_iter()
            .map(|answer| Instance { term: tables[answer].term, literal: self.literal(answer) })
            .collect()
    }

    fn is_shared(&self, answer: AnswerId) -> bool {
        let table = &self.tables[self.tables[answer].table];
        table.mode == Mode::Set && !table.depends_on_call
    }

    fn new_atom(&mut self, label: Label) -> Atom {
        self.ground.labels.push(label);
        self.ground.program.new_atom()
    }

    fn shared_atom(&mut self, term: Term) -> Atom {
        if let Some(&atom) = self.shared.get(&term) {
            return atom;
        }
        let View::Compound(functor, arguments) = self.terms.view(term) else {
            unreachable!("an answer is a goal")
        };
        let last = arguments.last().and_then(|&last| self.terms.as_number(last)?.as_integer());
        let number = last.and_then(|number| number.try_into().ok()).unwrap_or(0);
        let atom = self.new_atom(Label { predicate: functor.0 + 1, number });
        self.shared.insert(term, atom);
        self.named.extend(self.database.is_users(functor).then_some((term, atom)));
        atom
    }

    fn literal(&mut self, answer: AnswerId) -> Literal {
        if self.tables[answer].is_certain {
            return Literal::TRUE;
        }
        if let Some(atom) = self.reached.get(&answer) {
            return atom.positive();
        }
        let atom = match self.is_shared(answer) {
            true => self.shared_atom(self.tables[answer].term),
            false => self.new_atom(Label::default()),
        };
        self.reached.insert(answer, atom);
        self.queue.push(answer);
        atom.positive()
    }

    fn some_answer(&mut self, table: TableId) -> Literal {
        let answers = &self.tables[table].answers;
        match (&answers[..], self.any_answer.get(&table)) {
            ([], _) => Literal::FALSE,
            (&[only], _) => self.literal(only),
            (_, Some(atom)) => atom.positive(),
            (_, None) => {
                let atom = self.new_atom(Label::default());
                self.any_answer.insert(table, atom);
                for &answer in answers {
                    let literal = self.literal(answer);
                    add_rule(&mut self.ground.program, Some(atom), [literal]);
                }
                atom.positive()
            }
        }
    }

    /// Sorted and without constants. `None` if it cannot hold.
    fn body(&mut self, conditions: &[Condition]) -> Option<Body> {
        let literal = |&condition: &Condition| match condition {
            Condition::Holds(answer) => self.literal(answer),
            Condition::Fails(answer) => !self.literal(answer),
            Condition::NoAnswer(table) => !self.some_answer(table),
            Condition::Outcome(..) => unreachable!("an outcome is the only condition of its head"),
        };
        let mut body: Body =
            conditions.iter().map(literal).filter(|&literal| literal != Literal::TRUE).collect();
        body.sort_unstable();
        body.dedup();
        (body.last() != Some(&Literal::FALSE) && body.windows(2).all(|pair| pair[0] != !pair[1]))
            .then_some(body)
    }

    fn add_rule(&mut self, head: Atom, body: Body) {
        if self.rules.insert((head, body.clone())) {
            add_rule(&mut self.ground.program, Some(head), body);
        }
    }

    /// The derivations of an answer, first first.
    fn derivations(&self, answer: AnswerId) -> impl Iterator<Item = &'a [Condition]> + use<'a> {
        SmallVec::<[_; 4]>::from_iter(self.tables.derivations(answer)).into_iter().rev()
    }

    fn define(&mut self, answer: AnswerId) {
        let head = self.reached[&answer];
        for conditions in self.derivations(answer) {
            if let [Condition::Outcome(choice, outcome)] = *conditions {
                self.note_outcome(answer, choice, outcome as usize);
            } else if let Some(body) = self.body(conditions) {
                self.add_rule(head, body);
            }
        }
    }

    fn note_outcome(&mut self, head: AnswerId, choice: AnswerId, outcome: usize) {
        let term = self.tables[choice].term;
        let number = match self.coin_numbers.entry(term) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) => {
                let (bodies, answers, private_heads) = Default::default();
                self.coins.push(Coin { choice: term, bodies, answers, private_heads });
                *new.insert(self.coins.len() - 1)
            }
        };
        if !self.is_shared(head) || !self.is_shared(choice) {
            let private = PrivateHead { head: self.reached[&head], body: self.literal(choice), outcome };
            self.coins[number].private_heads.push(private);
        } else if !self.coins[number].answers.contains(&choice) {
            let bodies = match self.tables[choice].is_certain {
                true => vec![Body::new()],
                false => self.derivations(choice).filter_map(|conditions| self.body(conditions)).collect(),
            };
            self.coins[number].answers.push(choice);
            self.coins[number].bodies.extend(bodies);
        }
    }

    /// The program of all answers that [`Self::instances`] has given.
    pub fn finish(mut self) -> Result<Emitted> {
        let mut next = 0;
        while let Some(&answer) = self.queue.get(next) {
            next += 1;
            self.watch.tick(next)?;
            self.define(answer);
        }
        let mut coins = std::mem::take(&mut self.coins);
        let heads: Vec<Vec<Atom>> = coins.iter().map(|coin| self.heads(coin)).collect();
        let mut definitions = vec![0u32; self.ground.program.atom_count()];
        let derived = self.ground.program.rules().flat_map(|rule| rule.head).chain(heads.iter().flatten());
        derived.for_each(|head| definitions[head.index()] += 1);
        for (step, (coin, heads)) in coins.iter_mut().zip(heads).enumerate() {
            self.watch.tick(step)?;
            self.add_coin(coin, heads, &definitions)?;
        }
        Ok(Emitted { program: self.ground, atoms: self.named })
    }

    /// The annotated clause of a coin, and the values of its variables.
    fn clause_of(&self, coin: &Coin) -> (&'a Annotation, Bindings) {
        let values = self.terms.arguments(coin.choice)[1..].iter().enumerate();
        let values =
            values.map(|(index, &value)| if value.is_ground() { value } else { Term::variable(index) });
        (self.database.annotation(self.terms, coin.choice), Bindings::of(values))
    }

    /// The shared atoms of all heads, also of those that nothing has called.
    fn heads(&mut self, coin: &Coin) -> Vec<Atom> {
        let (annotation, bindings) = self.clause_of(coin);
        let atom = |&head: &Term| {
            let head = bindings.resolve(self.terms, head).expect("the engine has resolved it");
            self.shared_atom(head)
        };
        annotation.heads.iter().map(atom).collect()
    }

    fn chances(&mut self, annotation: &Annotation, bindings: &Bindings) -> Result<Arc<[RBig]>> {
        let computed = || annotation.evaluate(self.terms, bindings).map(Arc::from);
        annotation.chances.clone().map_or_else(computed, Ok).map_err(|cause| {
            let head = bindings.resolve(self.terms, annotation.heads[0]).unwrap_or(annotation.heads[0]);
            self.database
                .error(annotation.choice.place, format!("for `{}`: {cause}", print::brief(self.terms, head)))
        })
    }

    /// `definitions` tells for each atom how many rules and outcomes derive it.
    fn add_coin(&mut self, coin: &mut Coin, mut heads: Vec<Atom>, definitions: &[u32]) -> Result<()> {
        coin.bodies.sort_unstable();
        coin.bodies.dedup();
        let mut body = match &coin.bodies[..] {
            [] if coin.private_heads.is_empty() => return Ok(()),
            // An atom without rules, and not the constant: the rules that read it tell the names of the heads.
            [] => Body::from_iter([self.new_atom(Label::default()).positive()]),
            [first, rest @ ..] if first.is_empty() || rest.is_empty() => first.clone(),
            bodies => {
                let atom = self.new_atom(Label::default());
                bodies.iter().for_each(|body| self.add_rule(atom, body.clone()));
                Body::from_iter([atom.positive()])
            }
        };
        // Private heads have bodies of their own, so they need atoms that tell the coin alone.
        let tells_coin = body.is_empty() && heads.iter().all(|head| definitions[head.index()] == 1);
        if !coin.private_heads.is_empty() && !tells_coin {
            for head in &mut heads {
                let shows = self.new_atom(Label::default());
                add_rule(
                    &mut self.ground.program,
                    Some(*head),
                    body.iter().copied().chain([shows.positive()]),
                );
                *head = shows;
            }
            body.clear();
        }
        for &PrivateHead { head, body, outcome } in &coin.private_heads {
            add_rule(&mut self.ground.program, Some(head), [body, heads[outcome].positive()]);
        }
        let (annotation, bindings) = self.clause_of(coin);
        let chances = self.chances(annotation, &bindings)?;
        let outcomes = heads.into_iter().map(Some).chain([None]).zip(chances.iter().cloned());
        let outcomes =
            outcomes.map(|(head, chance)| Outcome { head, chance: Chance::Fixed(chance) }).collect();
        self.ground.choices.push(Choice { body: body.into_vec(), outcomes, origin: annotation.origin });
        Ok(())
    }
}
