//! The built-in predicates that call goals: conjunction, negation, `->`, `findall` and their kin.
//!
//! Each means in every world what it means in Prolog. So `findall` has a solution for each set of the uncertain
//! answers, and `->` one for each answer that can be the first to hold.

use std::ops::RangeInclusive;

use super::database::Procedure;
use super::emit::Emitter;
use super::engine::{Engine, Next, Proof};
use super::number::Number;
use super::refusal::Halt;
use super::tables::{AnswerId, Condition, Mode, TableId};
use super::term::{Arguments, Functor, Term};
use crate::error::Error;

#[derive(Clone, Copy)]
pub enum Control {
    And,
    Or,
    If,
    Not,
    Call,
    Forall,
    Collect(Collection),
    /// Takes the number of an answer, and makes a condition of it.
    Assume {
        holds: bool,
    },
    Probabilities,
    Clause,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Collection {
    /// An item for each proof.
    Findall,
    /// An item for each answer. It fails if there is none.
    All,
    AllOrNone,
    /// An item for each answer that was found, whether it holds or not.
    Candidates,
}

pub const CONTROLS: &[(&str, RangeInclusive<usize>, Control)] = &[
    (",", 2..=2, Control::And),
    (";", 2..=2, Control::Or),
    ("->", 2..=2, Control::If),
    ("\\+", 1..=1, Control::Not),
    ("not", 1..=1, Control::Not),
    ("call", 1..=10, Control::Call),
    ("call_nc", 1..=10, Control::Call),
    // An error in the goal stays one.
    ("try_call", 1..=10, Control::Call),
    // ProbLog's `once` keeps all answers.
    ("once", 1..=1, Control::Call),
    ("forall", 2..=2, Control::Forall),
    ("findall", 3..=3, Control::Collect(Collection::Findall)),
    ("all", 3..=3, Control::Collect(Collection::All)),
    ("all_or_none", 3..=3, Control::Collect(Collection::AllOrNone)),
    ("candidates", 3..=3, Control::Collect(Collection::Candidates)),
    ("holds", 1..=1, Control::Assume { holds: true }),
    ("fails", 1..=1, Control::Assume { holds: false }),
    ("probabilities", 3..=3, Control::Probabilities),
    ("clause", 2..=3, Control::Clause),
];

/// What a proof does with the table of a goal.
#[derive(Clone, Copy)]
pub enum Purpose {
    /// It goes on with each answer.
    Consume,
    Negate,
    Branch {
        then: Term,
        otherwise: Option<Term>,
    },
    Collect {
        kind: Collection,
        template: Term,
        list: Term,
    },
    /// It only needs the table to be complete.
    Complete,
}

const CIRCULAR: &str = "the goal depends on a negation, `->`, `findall` or `subquery` of itself";

impl Engine<'_> {
    pub fn control(&mut self, mut proof: Box<Proof>, goal: Term, control: Control) -> Next {
        let arguments = Arguments::from_slice(self.terms.arguments(goal));
        match (control, &arguments[..]) {
            (Control::And, &[first, second]) => proof.goals.extend([second, first]),
            (Control::Or, &[first, second]) => {
                if let Some([test, then]) = self.terms.pair(proof.bindings.walk(first), Functor::IF) {
                    return self.branch(proof, test, then, Some(second));
                }
                let mut other = proof.clone();
                other.goals.push(second);
                self.defer(other);
                proof.goals.push(first);
            }
            (Control::If, &[test, then]) => return self.branch(proof, test, then, None),
            (Control::Not, &[inner]) => return self.inspect(proof, inner, Mode::Set, Purpose::Negate),
            (Control::Call, [closure, more @ ..]) => {
                let closure = proof.bindings.walk(*closure);
                let functor = self.terms.functor_of(closure).ok_or("argument 1 is not a goal")?;
                let all = [self.terms.arguments(closure), more].concat();
                let functor = self.terms.with_arity(functor, all.len());
                proof.goals.push(self.terms.compound(functor, &all));
            }
            (Control::Forall, &[range, test]) => {
                let fails = self.terms.compound(Functor::NEGATION, &[test]);
                let exception = self.terms.compound(Functor::AND, &[range, fails]);
                return self.inspect(proof, exception, Mode::Set, Purpose::Negate);
            }
            (Control::Collect(kind), &[template, inner, list]) => {
                self.note_inspection(&proof, template)?;
                let mode = if kind == Collection::Findall { Mode::Proofs } else { Mode::Set };
                return self.inspect(proof, inner, mode, Purpose::Collect { kind, template, list });
            }
            (Control::Assume { holds }, &[number]) => {
                let number = self.terms.as_number(proof.bindings.walk(number)).and_then(Number::as_integer);
                let answer = number.and_then(|number| self.tables.answer(number.try_into().ok()?));
                match (answer.ok_or("this is no answer")?, holds) {
                    (answer, _) if self.tables[answer].is_certain => return Ok(holds.then_some(proof)),
                    (answer, true) => proof.conditions.push(Condition::Holds(answer)),
                    (answer, false) => proof.conditions.push(Condition::Fails(answer)),
                }
            }
            (Control::Probabilities, _) => return self.probabilities(proof, goal, &arguments),
            (Control::Clause, _) => return self.clauses(proof, &arguments),
            _ => unreachable!("each control has its arity"),
        }
        Ok(Some(proof))
    }

    /// Calls a goal for a purpose that looks at all its answers together.
    fn inspect(&mut self, proof: Box<Proof>, goal: Term, mode: Mode, purpose: Purpose) -> Next {
        self.note_inspection(&proof, goal)?;
        self.call(proof, goal, mode, purpose)
    }

    fn branch(&mut self, proof: Box<Proof>, test: Term, then: Term, otherwise: Option<Term>) -> Next {
        // Which proof comes first matters only if they bind variables.
        let mode =
            if proof.bindings.unbound_in(&self.terms, test)?.is_empty() { Mode::Set } else { Mode::Proofs };
        self.inspect(proof, test, mode, Purpose::Branch { then, otherwise })
    }

    /// Goes on with a table that has done all that it can.
    pub fn fulfil(&mut self, mut proof: Box<Proof>, goal: Term, table: TableId, purpose: Purpose) -> Next {
        let (is_complete, is_ground) =
            (self.tables[table].position.is_none(), self.tables[table].call.is_ground());
        self.met_negative_cycle |= !is_complete;
        match purpose {
            // A ground atom may depend on its own negation. The answer sets of each world decide that later.
            Purpose::Negate if is_complete || is_ground => Ok(self.negate(proof, table)),
            Purpose::Branch { then, otherwise } if is_complete || is_ground => {
                if let Some((mut other, otherwise)) =
                    otherwise.and_then(|goal| Some((self.negate(proof.clone(), table)?, goal)))
                {
                    other.goals.push(otherwise);
                    self.defer(other);
                }
                proof.goals.push(then);
                if is_complete {
                    self.first_answer(proof, goal, table)
                } else {
                    self.call(proof, goal, Mode::Set, Purpose::Consume)
                }
            }
            Purpose::Collect { kind, template, list } if is_complete => {
                self.collect(proof, [template, goal, list], table, kind)
            }
            Purpose::Complete if is_complete => Ok(Some(proof)),
            _ => Err(CIRCULAR.into()),
        }
    }

    fn negate(&self, mut proof: Box<Proof>, id: TableId) -> Option<Box<Proof>> {
        let table = &self.tables[id];
        if table.answers.iter().any(|&answer| self.tables[answer].is_certain) {
            return None;
        }
        if !table.answers.is_empty() || table.position.is_some() {
            proof.conditions.push(Condition::NoAnswer(id));
        }
        Some(proof)
    }

    /// Goes on with each answer, for the worlds in which it holds and no earlier one does.
    fn first_answer(&mut self, mut proof: Box<Proof>, goal: Term, table: TableId) -> Next {
        let answers = &self.tables[table].answers;
        let candidates = answers
            .iter()
            .position(|&answer| self.tables[answer].is_certain)
            .map_or(answers.len(), |last| last + 1);
        let answers = match answers[..candidates] {
            [] => return Ok(None),
            [only] => return self.take(proof, goal, only),
            ref several => several.to_vec(),
        };
        let mut items = Vec::with_capacity(answers.len());
        for answer in answers {
            let item = proof.bindings.import(&mut self.terms, self.tables[answer].term)?;
            items.push(self.with_answer(answer, item));
        }
        let items = self.terms.list(&items, Term::NIL);
        proof.goals.push(self.terms.named("\0first_holding", &[items, goal]));
        Ok(Some(proof))
    }

    /// `Answer-Item`, as the core library takes it.
    fn with_answer(&mut self, answer: AnswerId, item: Term) -> Term {
        let number = self.terms.integer(answer.index());
        self.terms.compound(Functor::PAIR, &[number, item])
    }

    /// The template as the answer to the goal makes it, with new variables for those that stay unbound.
    fn instance(
        &mut self,
        proof: &mut Proof,
        template: Term,
        goal: Term,
        answer: AnswerId,
    ) -> Result<Term, Halt> {
        let mut bindings = proof.bindings.clone();
        let answer = bindings.import(&mut self.terms, self.tables[answer].term)?;
        bindings.unify(&self.terms, goal, answer)?;
        let instance = bindings.variant(&mut self.terms, template)?;
        Ok(proof.bindings.import(&mut self.terms, instance)?)
    }

    fn collect(
        &mut self,
        mut proof: Box<Proof>,
        [template, goal, list]: [Term; 3],
        table: TableId,
        kind: Collection,
    ) -> Next {
        let answers = self.tables[table].answers.to_vec();
        let is_certain =
            kind == Collection::Candidates || answers.iter().all(|&answer| self.tables[answer].is_certain);
        let mut items = Vec::with_capacity(answers.len());
        for (step, answer) in answers.into_iter().enumerate() {
            self.watch.tick(step + 1)?;
            let item = self.instance(&mut proof, template, goal, answer)?;
            items.push(if is_certain { item } else { self.with_answer(answer, item) });
        }
        let found = self.terms.list(&items, Term::NIL);
        if kind == Collection::All {
            let some = [proof.bindings.fresh(), proof.bindings.fresh()];
            let some = self.terms.compound(Functor::CONS, &some);
            if !proof.bindings.unify(&self.terms, list, some)? {
                return Ok(None);
            }
        }
        if is_certain {
            return self.unified(proof, list, found);
        }
        proof.goals.push(self.terms.named("\0holding", &[found, list]));
        Ok(Some(proof))
    }

    /// `probabilities(Goal, Evidence, Pairs)` gives `Instance-Probability` for each answer of the goal.
    fn probabilities(&mut self, mut proof: Box<Proof>, goal: Term, arguments: &[Term]) -> Next {
        let (evidence, Term::NIL) = proof.bindings.items(&self.terms, arguments[1]) else {
            self.goal = proof.bindings.variant(&mut self.terms, arguments[1])?;
            return Err("the evidence of a subquery is a list".into());
        };
        let mut tables = Vec::new();
        for part in [arguments[0]].into_iter().chain(evidence) {
            self.note_inspection(&proof, part)?;
            let call = proof.bindings.variant(&mut self.terms, part)?;
            match self.tables.find(call, Mode::Set).filter(|&table| self.tables[table].position.is_none()) {
                Some(table) => tables.push(table),
                None => {
                    proof.goals.push(goal);
                    return self.call(proof, part, Mode::Set, Purpose::Complete);
                }
            }
        }
        let mut emitter = Emitter::new(self.database, &mut self.terms, &self.tables, self.watch);
        let mut instances =
            tables.into_iter().map(|table| emitter.instances(table)).collect::<Vec<_>>().into_iter();
        let asked = instances.next().expect("the goal has a table");
        let evidence = instances.flatten().map(|instance| instance.literal).collect();
        let literals = Vec::from_iter(asked.iter().map(|instance| instance.literal));
        let values =
            (self.nested)(emitter.finish()?.program, &literals, evidence).map_err(|error| match error {
                Error::Input { cause, .. } => Halt::Fault(format!("in this subquery, {cause}")),
                other => other.into(),
            });
        self.goal = proof.bindings.variant(&mut self.terms, arguments[0])?;
        let mut pairs = Vec::new();
        for (instance, exact) in asked.iter().zip(values?) {
            let value = Number::decimal(exact.to_f64().value(), exact).expect("a probability is finite");
            let pair =
                [proof.bindings.import(&mut self.terms, instance.term)?, self.terms.number(value.rounded())];
            pairs.push(self.terms.compound(Functor::PAIR, &pair));
        }
        let pairs = self.terms.list(&pairs, Term::NIL);
        self.unified(proof, arguments[2], pairs)
    }

    /// `clause(Head, Body)`, and with a third argument for the probability.
    fn clauses(&mut self, mut proof: Box<Proof>, arguments: &[Term]) -> Next {
        let (database, call) = (self.database, proof.bindings.variant(&mut self.terms, arguments[0])?);
        let functor = self.terms.functor_of(call).ok_or("argument 1 is not a goal")?;
        let Procedure::Clauses(predicate) = database.procedure(functor) else { return Ok(None) };
        let clauses = &database.predicates[predicate as usize].clauses;
        let candidates =
            self.candidates(predicate, call).unwrap_or_else(|| (0..clauses.len() as u32).collect());
        let certain = self.terms.number(Number::from_double(1.0).expect("1 is finite"));
        let mut values = Vec::new();
        for clause in candidates.iter().rev().map(|&index| &clauses[index as usize]) {
            let parts = match clause.outcome {
                Some(outcome) => {
                    let annotation = database.annotation(&self.terms, clause.body);
                    [clause.head, annotation.choice.body, annotation.probabilities[outcome as usize]]
                }
                None => [clause.head, clause.body, certain],
            };
            let parts = self.terms.list(&parts[..arguments.len()], Term::NIL);
            values.push(proof.bindings.import(&mut self.terms, parts)?);
        }
        let target = self.terms.list(arguments, Term::NIL);
        self.each(proof, target, values)
    }
}
