//! What resolution writes down: for each call its answers, and for each answer the conditions under which it holds.

use std::ops::{Index, IndexMut, Range};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::term::Term;
use crate::read::problog::legend::Place;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TableId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AnswerId(u32);

impl AnswerId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// Each answer once.
    Set,
    /// An answer for each proof, in Prolog's order, as `findall` lists them.
    Proofs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Holds(AnswerId),
    Fails(AnswerId),
    /// No answer of the table holds.
    NoAnswer(TableId),
    /// The body of a choice holds, and its coin shows the head at this position.
    Outcome(AnswerId, u32),
}

pub struct Table {
    /// With its variables numbered as they occur.
    pub call: Term,
    pub mode: Mode,
    pub answers: SmallVec<[AnswerId; 2]>,
    /// The program's clause that made the first call, or that called the library which did.
    pub caller: Option<Place>,
    /// Its place among the tables that may still get answers.
    pub position: Option<u32>,
    /// Indices of the engine's consumers.
    pub consumers: SmallVec<[u32; 2]>,
    pub derivations: u32,
    /// Whether an answer may mean something else than it does for a call with more values. With
    /// `dark(L) :- \+lit(L), lamp(L).`, the call `dark(_)` asks that no lamp be lit, and `dark(hall)` does not.
    pub depends_on_call: bool,
    /// Whether the call is ground and certain, so that further proofs add nothing.
    pub is_settled: bool,
}

pub struct Answer {
    pub term: Term,
    pub table: TableId,
    /// Whether it holds in every world. It then needs no derivations.
    pub is_certain: bool,
    last_derivation: Option<u32>,
}

struct Derivation {
    answer: AnswerId,
    previous: Option<u32>,
    conditions: Range<u32>,
}

#[derive(Default)]
pub struct Tables {
    tables: Vec<Table>,
    by_call: FxHashMap<(Term, Mode), TableId>,
    answers: Vec<Answer>,
    /// The answers of open calls in [`Mode::Set`].
    by_term: FxHashMap<(TableId, Term), AnswerId>,
    derivations: Vec<Derivation>,
    conditions: Vec<Condition>,
    /// The derivations so far when an answer last became certain after it was found.
    last_promotion: Option<usize>,
}

impl Tables {
    pub fn find(&self, call: Term, mode: Mode) -> Option<TableId> {
        self.by_call.get(&(call, mode)).copied()
    }

    pub fn add_table(&mut self, call: Term, mode: Mode, caller: Option<Place>, position: u32) -> TableId {
        let id = TableId(self.tables.len() as u32);
        self.by_call.insert((call, mode), id);
        self.tables.push(Table {
            call,
            mode,
            answers: SmallVec::new(),
            caller,
            position: Some(position),
            consumers: SmallVec::new(),
            derivations: 0,
            depends_on_call: false,
            is_settled: false,
        });
        id
    }

    /// Notes that `term` holds under `conditions`, and tells whether it is a new answer.
    pub fn derive(&mut self, id: TableId, term: Term, conditions: &[Condition]) -> bool {
        let (table, new) = (&mut self.tables[id.0 as usize], AnswerId(self.answers.len() as u32));
        let answer = match table.mode {
            Mode::Proofs => new,
            Mode::Set if table.call.is_ground() => table.answers.first().copied().unwrap_or(new),
            Mode::Set => *self.by_term.entry((id, term)).or_insert(new),
        };
        table.derivations = table.derivations.saturating_add(1);
        if answer == new {
            table.answers.push(new);
            self.answers.push(Answer { term, table: id, is_certain: false, last_derivation: None });
        }
        let entry = &mut self.answers[answer.index()];
        if conditions.is_empty() {
            if !entry.is_certain && answer != new && !table.consumers.is_empty() {
                self.last_promotion = Some(self.derivations.len());
            }
            entry.is_certain = true;
            table.is_settled = table.mode == Mode::Set && table.call.is_ground();
        } else if !entry.is_certain {
            let start = self.conditions.len() as u32;
            self.conditions.extend_from_slice(conditions);
            let previous = entry.last_derivation.replace(self.derivations.len() as u32);
            self.derivations.push(Derivation {
                answer,
                previous,
                conditions: start..self.conditions.len() as u32,
            });
        }
        answer == new
    }

    pub fn derivation_count(&self) -> usize {
        self.derivations.len()
    }

    /// Within a recursion, an answer may be used before it turns out certain. This makes certain what follows
    /// from such answers by the derivations from `first` on.
    pub fn spread_certainty(&mut self, first: usize) {
        if self.last_promotion.is_none_or(|last| last < first) {
            return;
        }
        let (mut readers, mut pending) = (FxHashMap::<AnswerId, Vec<usize>>::default(), Vec::new());
        for index in first..self.derivations.len() {
            pending.push(index);
            for condition in self.conditions_of(index) {
                if let Condition::Holds(answer) = *condition {
                    readers.entry(answer).or_default().push(index);
                }
            }
        }
        while let Some(index) = pending.pop() {
            let answer = self.derivations[index].answer;
            let is_met = |condition: &Condition| matches!(*condition, Condition::Holds(other) if self[other].is_certain);
            if !self[answer].is_certain && self.conditions_of(index).iter().all(is_met) {
                self.answers[answer.index()].is_certain = true;
                pending.extend(readers.remove(&answer).unwrap_or_default());
            }
        }
        self.last_promotion = first.checked_sub(1);
    }

    fn conditions_of(&self, derivation: usize) -> &[Condition] {
        let Range { start, end } = self.derivations[derivation].conditions;
        &self.conditions[start as usize..end as usize]
    }

    /// The conditions of each derivation, last first.
    pub fn derivations(&self, answer: AnswerId) -> impl Iterator<Item = &[Condition]> {
        let previous = |&index: &u32| self.derivations[index as usize].previous;
        std::iter::successors(self[answer].last_derivation, previous)
            .map(|index| self.conditions_of(index as usize))
    }

    pub fn answer(&self, index: usize) -> Option<AnswerId> {
        (index < self.answers.len()).then_some(AnswerId(index as u32))
    }

    /// The most entries of one kind, each of which has an index of 32 bits.
    pub fn most_entries(&self) -> usize {
        self.tables.len().max(self.answers.len()).max(self.conditions.len())
    }

    pub fn bytes(&self) -> usize {
        self.tables.capacity() * size_of::<Table>()
            + self.answers.capacity() * (size_of::<Answer>() + size_of::<AnswerId>())
            + (self.by_call.capacity() + self.by_term.capacity()) * 16
            + self.derivations.capacity() * size_of::<Derivation>()
            + self.conditions.capacity() * size_of::<Condition>()
    }
}

impl Index<TableId> for Tables {
    type Output = Table;

    fn index(&self, id: TableId) -> &Table {
        &self.tables[id.0 as usize]
    }
}

impl IndexMut<TableId> for Tables {
    fn index_mut(&mut self, id: TableId) -> &mut Table {
        &mut self.tables[id.0 as usize]
    }
}

impl Index<AnswerId> for Tables {
    type Output = Answer;

    fn index(&self, id: AnswerId) -> &Answer {
        &self.answers[id.index()]
    }
}
