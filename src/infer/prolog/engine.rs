//! Tabled resolution (Chen and Warren, *Tabled Evaluation with Delaying for General Logic Programs*, JACM 1996).
//!
//! Each call gets a table, and a repeated call reads that. A goal that depends on a coin is not decided: the
//! proof goes on, and notes it as a condition. The answers with their conditions are a ground program in which
//! each answer holds in just the worlds in which the call proves it.
//!
//! All pending work is on the stack `tasks`, none on the native one. A caller waits below the work of the table
//! that it calls, so it meets a complete table unless the two are in one recursion. Those are found as in the
//! path-based search for strongly connected components, and are completed together.

use std::rc::Rc;

use dashu_int::IBig;
use dashu_ratio::RBig;
use smallvec::{SmallVec, smallvec};

use super::bindings::Bindings;
use super::builtins::{Builtin, Call, Solutions};
use super::control::Purpose;
use super::database::{Clause, Database, Procedure};
use super::index::Indices;
use super::limits::{ANSWERS, CALL_DEPTH, DERIVATIONS};
use super::number::Number;
use super::print;
use super::refusal::{Halt, Reason, Refusal};
use super::tables::{AnswerId, Condition, Mode, TableId, Tables};
use super::term::{Functor, MOST_TERMS, Term, Terms};
use crate::error::{Error, Result};
use crate::infer::choices::ChoiceProgram;
use crate::program::Literal;
use crate::read::problog::legend::Place;
use crate::watch::Watch;

/// The steps between two looks at the limits.
const STEPS: usize = 256;

/// Gives the probabilities of some literals of a program, given others.
pub type Nested<'a> = &'a dyn Fn(ChoiceProgram, &[Literal], Vec<Literal>) -> Result<Vec<RBig>>;

/// A proof under way.
#[derive(Clone)]
pub struct Proof {
    /// The table that gets its answer.
    pub table: TableId,
    pub head: Term,
    pub bindings: Bindings,
    /// What is left to prove, last first.
    pub goals: SmallVec<[Term; 4]>,
    pub conditions: SmallVec<[Condition; 4]>,
    /// As in [`Clause`].
    outcome: Option<u32>,
    /// The program's clause that messages name.
    place: Option<Place>,
}

/// A proof that goes on with each answer of a table.
#[derive(Clone)]
struct Consumer {
    proof: Box<Proof>,
    goal: Term,
    table: TableId,
    /// The answers that it has had.
    taken: usize,
}

/// A consumer of a table that may still get answers.
struct Waiting {
    consumer: Consumer,
    is_scheduled: bool,
}

enum Task {
    Prove(Box<Proof>),
    /// Tries a predicate's clauses from the `next` of the candidates on.
    Resolve {
        table: TableId,
        predicate: u32,
        candidates: Option<Rc<[u32]>>,
        next: usize,
    },
    /// All work that the table's call has started is done.
    Finish(TableId),
    Resume {
        proof: Box<Proof>,
        goal: Term,
        table: TableId,
        purpose: Purpose,
    },
    Feed(Consumer),
    /// An index into `waiting`.
    Wake(u32),
    /// The values are last first.
    Each {
        proof: Box<Proof>,
        target: Term,
        values: Vec<Term>,
    },
    Range {
        proof: Box<Proof>,
        target: Term,
        bounds: Box<[IBig; 2]>,
    },
}

/// Where a set of tables starts that may be one recursion.
struct Component {
    position: u32,
    first_waiting: usize,
    first_derivation: usize,
}

/// The proof to go on with, if there is one.
pub type Next = Result<Option<Box<Proof>>, Halt>;

pub struct Engine<'a> {
    pub database: &'a Database,
    pub terms: Terms,
    pub tables: Tables,
    pub nested: Nested<'a>,
    pub watch: &'a Watch,
    /// Whether a goal has depended on its own negation.
    pub met_negative_cycle: bool,
    indices: Indices,
    tasks: Vec<Task>,
    incomplete: Vec<TableId>,
    components: Vec<Component>,
    waiting: Vec<Waiting>,
    steps: usize,
    /// The clause and the goal at work, for messages.
    place: Option<Place>,
    pub goal: Term,
}

impl<'a> Engine<'a> {
    pub fn new(database: &'a Database, nested: Nested<'a>, watch: &'a Watch) -> Self {
        Self {
            database,
            terms: database.terms.clone(),
            tables: Tables::default(),
            nested,
            watch,
            met_negative_cycle: false,
            indices: Indices::default(),
            tasks: Vec::new(),
            incomplete: Vec::new(),
            components: Vec::new(),
            waiting: Vec::new(),
            steps: 0,
            place: None,
            goal: Term::TRUE,
        }
    }

    /// The complete table of a goal, which the clause at `place` asks for. After a refusal, the engine is spent.
    pub fn solve(&mut self, goal: Term, place: Option<Place>) -> Result<TableId, Refusal> {
        (self.place, self.goal) = (place, goal);
        self.complete_table(goal).map_err(|halt| match halt {
            Halt::Refusal(refusal) => refusal,
            Halt::Fault(cause) => self
                .database
                .error(self.place, format!("in `{}`: {cause}", print::brief(&self.terms, self.goal)))
                .into(),
        })
    }

    fn complete_table(&mut self, goal: Term) -> Result<TableId, Halt> {
        let call = Bindings::default().variant(&mut self.terms, goal)?;
        if let Some(table) = self.tables.find(call, Mode::Set) {
            return Ok(table);
        }
        let table = self.open(call, Mode::Set)?;
        self.start(table)?;
        while let Some(task) = self.tasks.pop() {
            self.count_step()?;
            let mut next = self.perform(task)?;
            while let Some(proof) = next {
                self.count_step()?;
                next = self.advance(proof)?;
            }
        }
        Ok(table)
    }

    fn count_step(&mut self) -> Result<(), Halt> {
        self.steps += 1;
        if !self.steps.is_multiple_of(STEPS) {
            return Ok(());
        }
        self.watch.check()?;
        let pending = (self.tasks.capacity() + self.waiting.capacity()) * size_of::<Task>()
            + (self.incomplete.len() + self.waiting.len()) * size_of::<Proof>();
        let bytes = self.terms.bytes() + self.tables.bytes() + self.indices.bytes + pending;
        let is_full = self.terms.is_full() || self.tables.most_entries() > MOST_TERMS;
        if !is_full && self.watch.memory.is_none_or(|limit| bytes as u64 <= limit) {
            return Ok(());
        }
        let goal = self.incomplete.last().map_or(self.goal, |&table| self.tables[table].call);
        let cause = format!(
            "grounding `{}` needs more memory than the limit allows; raise the limit, or check that the recursion ends",
            print::brief(&self.terms, goal)
        );
        Err(Error::MemoryLimit(self.database.error(self.place, cause).to_string()).into())
    }

    fn perform(&mut self, task: Task) -> Next {
        match task {
            Task::Prove(proof) => Ok(Some(proof)),
            Task::Resolve { table, predicate, candidates, next } => {
                self.resolve(table, predicate, candidates, next)
            }
            Task::Finish(table) => {
                self.finish(table);
                Ok(None)
            }
            Task::Resume { proof, goal, table, purpose } => self.resume(proof, goal, table, purpose),
            Task::Feed(consumer) => self.feed(consumer),
            Task::Wake(index) => {
                let Waiting { consumer, is_scheduled } = &mut self.waiting[index as usize];
                let Some(&answer) = self.tables[consumer.table].answers.get(consumer.taken) else {
                    *is_scheduled = false;
                    return Ok(None);
                };
                consumer.taken += 1;
                self.tasks.push(Task::Wake(index));
                let (proof, goal) = (consumer.proof.clone(), consumer.goal);
                self.take(proof, goal, answer)
            }
            Task::Each { proof, target, values } => self.each(proof, target, values),
            Task::Range { proof, target, mut bounds } => {
                if bounds[0] > bounds[1] {
                    return Ok(None);
                }
                let value = self.terms.number(Number::Integer(bounds[0].clone()));
                bounds[0] += 1;
                self.tasks.push(Task::Range { proof: proof.clone(), target, bounds });
                self.unified(proof, target, value)
            }
        }
    }

    /// Works on the next goal of a proof.
    fn advance(&mut self, mut proof: Box<Proof>) -> Next {
        if self.tables[proof.table].is_settled {
            return Ok(None);
        }
        self.place = proof.place;
        let Some(goal) = proof.goals.pop() else { return self.conclude(&proof).map(|()| None) };
        let goal = proof.bindings.walk(goal);
        self.goal = goal;
        let Some(functor) = self.terms.functor_of(goal) else {
            return Err(
                if goal.is_variable() { "a goal has no value yet" } else { "this is not a goal" }.into()
            );
        };
        match self.database.procedure(functor) {
            Procedure::Clauses(_) | Procedure::Choice => {
                let mode = self.tables[proof.table].mode;
                self.call(proof, goal, mode, Purpose::Consume)
            }
            Procedure::Imported(hidden) => {
                proof.goals.push(self.terms.renamed(goal, hidden));
                Ok(Some(proof))
            }
            Procedure::Builtin(builtin) => self.builtin(proof, goal, builtin),
            Procedure::Control(control) => self.control(proof, goal, control),
            Procedure::Undefined | Procedure::InLibrary(_)
                if self.database.unknown_fails && self.database.missing_library.is_none() =>
            {
                Ok(None)
            }
            Procedure::Undefined | Procedure::InLibrary(_) => Err(self.undefined(functor).into()),
        }
    }

    fn undefined(&self, functor: Functor) -> Error {
        let signature = print::signature(&self.terms, functor);
        let cause = match (self.database.procedure(functor), self.terms.name(functor)) {
            (Procedure::InLibrary(name), _) => {
                format!("no clause defines {signature}; to import it, add `:- use_module(library({name})).`")
            }
            (_, "!") => "the cut is not supported, as in ProbLog; write `(If -> Then ; Else)`".to_owned(),
            (_, "::" | ":-") => {
                format!("{signature} cannot stand in a body; is a full stop missing before it?")
            }
            _ => match &self.database.missing_library {
                Some(name) => {
                    format!("no clause defines {signature}, and the library `{name}` is not supported")
                }
                None => format!("no clause defines {signature}, and it is not built in"),
            },
        };
        self.database.error(self.place, cause)
    }

    fn builtin(&mut self, mut proof: Box<Proof>, goal: Term, builtin: Builtin) -> Next {
        if builtin.sees_variables {
            self.note_inspection(&proof, goal)?;
        }
        let arguments = self.terms.arguments(goal).iter().map(|&term| proof.bindings.walk(term)).collect();
        match (builtin.solve)(&mut Call { terms: &mut self.terms, bindings: &mut proof.bindings, arguments })
        {
            Ok(Solutions::Holds(holds)) => Ok(holds.then_some(proof)),
            Ok(Solutions::Each { target, mut values }) => {
                values.reverse();
                self.each(proof, target, values)
            }
            Ok(Solutions::Range { target, low, high }) => {
                self.tasks.push(Task::Range { proof, target, bounds: Box::new([low, high]) });
                Ok(None)
            }
            Err(halt) => {
                self.goal = proof.bindings.variant(&mut self.terms, goal).unwrap_or(goal);
                Err(halt)
            }
        }
    }

    /// Goes on once for each of the values, which are last first, that unifies with the target.
    pub fn each(&mut self, proof: Box<Proof>, target: Term, mut values: Vec<Term>) -> Next {
        let target = proof.bindings.walk(target);
        while let Some(value) = values.pop() {
            if self.may_match(target, value) {
                if !values.is_empty() {
                    self.tasks.push(Task::Each { proof: proof.clone(), target, values });
                }
                return self.unified(proof, target, value);
            }
        }
        Ok(None)
    }

    pub fn unified(&self, mut proof: Box<Proof>, left: Term, right: Term) -> Next {
        Ok(proof.bindings.unify(&self.terms, left, right)?.then_some(proof))
    }

    /// Leaves a proof for when the present one and all that it starts have ended.
    pub fn defer(&mut self, proof: Box<Proof>) {
        self.tasks.push(Task::Prove(proof));
    }

    /// Notes that what happens next depends on which variables of `term` are unbound. If the caller could have
    /// bound one of those, the table's answers are not those of every call.
    pub fn note_inspection(&mut self, proof: &Proof, term: Term) -> Result<(), Halt> {
        let table = &self.tables[proof.table];
        if table.call.is_ground() || table.depends_on_call {
            return Ok(());
        }
        let inspected = proof.bindings.unbound_in(&self.terms, term)?;
        if !inspected.is_empty() {
            let mut callers = proof.bindings.unbound_in(&self.terms, proof.head)?;
            callers.sort_unstable();
            self.tables[proof.table].depends_on_call =
                inspected.iter().any(|term| callers.binary_search(term).is_ok());
        }
        Ok(())
    }

    /// Resumes the proof with the table of a goal, once that has done all that it can.
    pub fn call(&mut self, proof: Box<Proof>, goal: Term, mut mode: Mode, purpose: Purpose) -> Next {
        let call = proof.bindings.variant(&mut self.terms, goal)?;
        self.goal = call;
        let mut known = self.tables.find(call, mode);
        // A goal that calls itself has endless proofs, so there each answer counts once.
        let is_incomplete = |table: TableId| self.tables[table].position.is_some();
        if mode == Mode::Proofs && matches!(purpose, Purpose::Consume) && known.is_some_and(is_incomplete) {
            (mode, known) = (Mode::Set, self.tables.find(call, Mode::Set));
        }
        if let Some(table) = known {
            return self.resume(proof, goal, table, purpose);
        }
        let table = self.open(call, mode)?;
        self.tasks.push(Task::Resume { proof, goal, table, purpose });
        self.start(table).map(|()| None)
    }

    fn open(&mut self, call: Term, mode: Mode) -> Result<TableId, Halt> {
        let position = self.incomplete.len() as u32;
        if self.incomplete.len() >= CALL_DEPTH {
            let is_named = |&call: &Term| !self.is_choice(call);
            let last = self.incomplete.iter().rev().map(|&table| self.tables[table].call).find(is_named);
            let cause = format!(
                "calls nest deeper than the limit of {CALL_DEPTH}, and have come to `{}`; does the recursion never end?",
                print::brief(&self.terms, last.unwrap_or(call))
            );
            return Err(
                Refusal { error: self.database.error(self.place, cause), reason: Reason::Endless }.into()
            );
        }
        let table = self.tables.add_table(call, mode, self.place, position);
        let (first_waiting, first_derivation) = (self.waiting.len(), self.tables.derivation_count());
        self.incomplete.push(table);
        self.components.push(Component { position, first_waiting, first_derivation });
        Ok(table)
    }

    pub fn is_choice(&self, term: Term) -> bool {
        self.terms
            .functor_of(term)
            .is_some_and(|functor| matches!(self.database.procedure(functor), Procedure::Choice))
    }

    /// Schedules the work of a new table.
    fn start(&mut self, table: TableId) -> Result<(), Halt> {
        self.tasks.push(Task::Finish(table));
        let (call, database) = (self.tables[table].call, self.database);
        let clause =
            match self.terms.functor_of(call).map(|functor| database.procedure(functor)) {
                Some(Procedure::Clauses(predicate)) => {
                    let candidates = self.candidates(predicate, call);
                    self.tasks.push(Task::Resolve { table, predicate, candidates, next: 0 });
                    return Ok(());
                }
                Some(Procedure::Choice) => database.annotation(&self.terms, call).choice,
                // Any other goal is its own body.
                _ => {
                    let variables = self.terms.variables(call).max().map_or(0, |last| last as u32 + 1);
                    self.defer(self.proof(
                        table,
                        &Clause { head: call, body: call, variables, outcome: None, place: None },
                    ));
                    return Ok(());
                }
            };
        let proof = self.enter(table, &clause)?;
        self.tasks.extend(proof.map(Task::Prove));
        Ok(())
    }

    /// The clauses of a predicate that may match a call. `None` stands for all.
    pub fn candidates(&mut self, predicate: u32, call: Term) -> Option<Rc<[u32]>> {
        let clauses = &self.database.predicates[predicate as usize].clauses;
        self.indices.candidates(&self.terms, predicate, clauses, call)
    }

    fn resolve(
        &mut self,
        table: TableId,
        predicate: u32,
        candidates: Option<Rc<[u32]>>,
        first: usize,
    ) -> Next {
        let (clauses, call) =
            (&self.database.predicates[predicate as usize].clauses, self.tables[table].call);
        let count = candidates.as_ref().map_or(clauses.len(), |candidates| candidates.len());
        let clause = |index: usize| {
            &clauses[candidates.as_ref().map_or(index, |candidates| candidates[index] as usize)]
        };
        let matches = |&index: &usize| {
            let mut pairs = self.terms.arguments(call).iter().zip(self.terms.arguments(clause(index).head));
            pairs.all(|(&left, &right)| self.may_match(left, right))
        };
        let Some(index) = (first..count).find(matches).filter(|_| !self.tables[table].is_settled) else {
            return Ok(None);
        };
        let clause = clause(index);
        if index + 1 < count {
            self.tasks.push(Task::Resolve { table, predicate, candidates, next: index + 1 });
        }
        self.enter(table, clause)
    }

    /// A quick test that all terms pass which unify.
    fn may_match(&self, left: Term, right: Term) -> bool {
        left == right
            || left.is_variable()
            || right.is_variable()
            || !(left.is_ground() && right.is_ground())
                && self.terms.functor_of(left) == self.terms.functor_of(right)
    }

    fn proof(&self, table: TableId, clause: &Clause) -> Box<Proof> {
        Box::new(Proof {
            table,
            head: clause.head,
            bindings: Bindings::unbound(clause.variables as usize),
            goals: if clause.body == Term::TRUE { SmallVec::new() } else { smallvec![clause.body] },
            conditions: SmallVec::new(),
            outcome: clause.outcome,
            place: clause.place.or(self.tables[table].caller),
        })
    }

    fn enter(&mut self, table: TableId, clause: &Clause) -> Next {
        let mut proof = self.proof(table, clause);
        let call = proof.bindings.import(&mut self.terms, self.tables[table].call)?;
        self.unified(proof, call, clause.head)
    }

    fn finish(&mut self, table: TableId) {
        let position = self.tables[table].position;
        let Some(component) = self.components.pop_if(|component| Some(component.position) == position) else {
            return;
        };
        let members = &self.incomplete[component.position as usize..];
        // Answers went round the recursion before it was known which of them depend on their call.
        let depends_on_call = members.iter().any(|&member| self.tables[member].depends_on_call);
        for member in self.incomplete.drain(component.position as usize..) {
            let member = &mut self.tables[member];
            (member.position, member.consumers) = (None, SmallVec::new());
            member.depends_on_call = depends_on_call && !member.call.is_ground();
        }
        self.waiting.truncate(component.first_waiting);
        self.tables.spread_certainty(component.first_derivation);
    }

    fn resume(&mut self, proof: Box<Proof>, goal: Term, table: TableId, purpose: Purpose) -> Next {
        (self.place, self.goal) = (proof.place, self.tables[table].call);
        let position = self.tables[table].position;
        if let Some(position) = position {
            while self.components.pop_if(|component| component.position > position).is_some() {}
        }
        if !matches!(purpose, Purpose::Consume) {
            return self.fulfil(proof, goal, table, purpose);
        }
        if self.tables[table].depends_on_call {
            self.note_inspection(&proof, goal)?;
        }
        let consumer = Consumer { proof, goal, table, taken: 0 };
        if position.is_none() {
            return self.feed(consumer);
        }
        let index = self.waiting.len() as u32;
        self.tables[table].consumers.push(index);
        self.waiting.push(Waiting { consumer, is_scheduled: true });
        self.tasks.push(Task::Wake(index));
        Ok(None)
    }

    /// Gives a consumer the next answer of a complete table.
    fn feed(&mut self, consumer: Consumer) -> Next {
        let answers = &self.tables[consumer.table].answers;
        let Some(&answer) = answers.get(consumer.taken) else { return Ok(None) };
        if consumer.taken + 1 < answers.len() && !self.tables[consumer.proof.table].is_settled {
            self.tasks.push(Task::Feed(Consumer { taken: consumer.taken + 1, ..consumer.clone() }));
        }
        self.take(consumer.proof, consumer.goal, answer)
    }

    /// Goes on as if the answer held.
    pub fn take(&mut self, mut proof: Box<Proof>, goal: Term, id: AnswerId) -> Next {
        let answer = &self.tables[id];
        match proof.outcome {
            Some(outcome) => proof.conditions.push(Condition::Outcome(id, outcome)),
            None if answer.is_certain => {}
            None => proof.conditions.push(Condition::Holds(id)),
        }
        if self.tables[answer.table].call.is_ground() {
            return Ok(Some(proof));
        }
        let instance = proof.bindings.import(&mut self.terms, answer.term)?;
        self.unified(proof, goal, instance)
    }

    /// Makes an answer of a proof that has no goals left.
    fn conclude(&mut self, proof: &Proof) -> Result<(), Halt> {
        let call = self.tables[proof.table].call;
        self.goal = call;
        let term =
            if call.is_ground() { call } else { proof.bindings.variant(&mut self.terms, proof.head)? };
        if !term.is_ground() && self.is_choice(term) {
            self.check_instance(proof, term)?;
        }
        let is_new = self.tables.derive(proof.table, term, &proof.conditions);
        let table = &self.tables[proof.table];
        for &index in table.consumers.iter().rev().take_while(|_| is_new) {
            if !std::mem::replace(&mut self.waiting[index as usize].is_scheduled, true) {
                self.tasks.push(Task::Wake(index));
            }
        }
        let is_recursive = !table.consumers.is_empty();
        let limit = match table.answers.len() {
            answers if answers > ANSWERS && table.mode == Mode::Proofs => {
                format!("proofs than the limit of {ANSWERS}")
            }
            answers if answers > ANSWERS && is_recursive => format!("answers than the limit of {ANSWERS}"),
            _ if table.derivations > DERIVATIONS && is_recursive => {
                format!("proofs than the limit of {DERIVATIONS}")
            }
            _ => return Ok(()),
        };
        let shown = |term| {
            if self.is_choice(term) { self.database.annotation(&self.terms, term).heads[0] } else { term }
        };
        let [call, last] = [call, term].map(|term| print::brief(&self.terms, shown(term)));
        let cause =
            format!("`{call}` has more {limit}, and has come to `{last}`; does the recursion never end?");
        Err(Refusal { error: self.database.error(proof.place, cause), reason: Reason::Endless }.into())
    }

    /// A coin belongs to a ground instance of all heads. Variables that only a negation reads may stay unbound.
    fn check_instance(&mut self, proof: &Proof, choice: Term) -> Result<(), Halt> {
        for &head in &self.database.annotation(&self.terms, choice).heads {
            self.goal = proof.bindings.variant(&mut self.terms, head)?;
            if !self.goal.is_ground() {
                return Err("a head with a probability has a variable to which neither the call nor the body gives a value".into());
            }
        }
        Ok(())
    }
}
