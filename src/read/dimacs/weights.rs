//! The three ways in which a CNF gives weights. They differ in what a variable with no weight has.

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use crate::error::{Error, Result};
use crate::program::{Atom, Literal, Weight};
use crate::read::builder::Builder;
use crate::read::limits::NO_ROOM;
use crate::read::lines::Lines;
use crate::read::number::{heap_bytes, number};
use crate::read::tokens::{Parsed, Tokens};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    /// `c p weight`: 1 and 1.
    Competition,
    /// `w`: 1/2 and 1/2.
    Cachet,
    /// `c weights`: there is no such variable.
    List,
}

const ENTRY_BYTES: usize = size_of::<(Atom, Weight)>();

#[derive(Default)]
pub struct Weights {
    /// Whether the file's task asks for a weighted count.
    pub are_asked: bool,
    /// The highest variable with a weight, and its line.
    pub highest: (usize, u64),
    /// The form of the weights, and the first line that has it.
    dialect: Option<(Dialect, u64)>,
    /// A `w` line in a form that Cachet lacks. The tools that write those disagree on the default.
    foreign: Option<u64>,
    listed: usize,
    given: Vec<(Atom, Weight)>,
    /// For each of `given`, the lines of its weights when true and when false, or 0.
    lines: Vec<[u64; 2]>,
    places: FxHashMap<Atom, u32>,
    bytes: usize,
}

impl Weights {
    /// What follows `c p weight`.
    pub fn literal_line(&mut self, mut tokens: Tokens<'_>, line: u64) -> Parsed {
        self.enter(Dialect::Competition, line)?;
        self.set(tokens.literal()?, weight(&mut tokens)?, line)?;
        tokens.end_after_zero()
    }

    /// What follows `w`.
    pub fn short_line(&mut self, mut tokens: Tokens<'_>, line: u64) -> Parsed {
        self.enter(Dialect::Cachet, line)?;
        let (literal, weight) = (tokens.literal()?, weight(&mut tokens)?);
        if !literal.is_positive() || !tokens.is_done() {
            self.foreign.get_or_insert(line);
        } else if weight == RBig::NEG_ONE {
            return self.set(literal, RBig::ONE, line).and_then(|()| self.set(!literal, RBig::ONE, line));
        }
        self.set(literal, weight, line)?;
        tokens.end_after_zero()
    }

    /// What follows `c weights`.
    pub fn list_line(&mut self, mut tokens: Tokens<'_>, line: u64, room: usize) -> Parsed {
        self.enter(Dialect::List, line)?;
        while !tokens.is_done() {
            self.set(Literal::from_index(self.listed), weight(&mut tokens)?, line)?;
            self.listed += 1;
            if self.bytes > room {
                return Err(NO_ROOM.into());
            }
        }
        Ok(())
    }

    pub fn are_given(&self) -> bool {
        self.dialect.is_some()
    }

    /// Whether there are `w` lines, and all in Cachet's form.
    pub fn are_cachets(&self) -> bool {
        matches!(self.dialect, Some((Dialect::Cachet, _))) && self.foreign.is_none()
    }

    /// The memory taken since the last call.
    pub fn take_bytes(&mut self) -> usize {
        std::mem::take(&mut self.bytes)
    }

    fn enter(&mut self, dialect: Dialect, line: u64) -> Parsed {
        match *self.dialect.get_or_insert((dialect, line)) {
            (first, line) if first != dialect => {
                Err(format!("line {line} gives weights in another form; keep to one"))
            }
            _ => Ok(()),
        }
    }

    fn set(&mut self, literal: Literal, weight: RBig, line: u64) -> Parsed {
        let atom = literal.atom();
        if atom.index() >= self.highest.0 {
            self.highest = (atom.index() + 1, line);
        }
        let place = *self.places.entry(atom).or_insert_with(|| {
            self.given.push((atom, Weight { when_true: RBig::ZERO, when_false: RBig::ZERO }));
            self.lines.push([0; 2]);
            // With its lines, and its place in a hash table that has just doubled.
            self.bytes += ENTRY_BYTES + 16 + 32;
            self.given.len() as u32 - 1
        }) as usize;
        let Weight { when_true, when_false } = &mut self.given[place].1;
        let slot = if literal.is_positive() { when_true } else { when_false };
        match &mut self.lines[place][literal.index() % 2] {
            first @ 0 => {
                self.bytes += heap_bytes(&weight);
                (*slot, *first) = (weight, line);
            }
            first if *slot != weight => {
                return Err(format!("line {first} gives this literal another weight"));
            }
            _ => {}
        }
        Ok(())
    }

    /// Both weights of each weighted variable, in their order. `shown` is the projection.
    pub fn finish(
        mut self,
        variables: usize,
        shown: Option<&[Atom]>,
        builder: &mut Builder,
        lines: &Lines<'_>,
    ) -> Result<Option<Vec<(Atom, Weight)>>> {
        let at = |line, cause: &str| Err(Error::input(&lines.name, Some(line), cause));
        if let Some((Dialect::List, line)) = self.dialect
            && self.listed != 2 * variables
        {
            let found = self.listed;
            return at(
                line,
                &format!("expected two weights for each of {variables} variables, found {found}"),
            );
        }
        for (step, ((_, weight), given)) in self.given.iter_mut().zip(&self.lines).enumerate() {
            lines.watch.tick(step)?;
            let (known, other, line) = match *given {
                [line, 0] => (&weight.when_true, &mut weight.when_false, line),
                [0, line] => (&weight.when_false, &mut weight.when_true, line),
                _ => continue,
            };
            if !(RBig::ZERO..=RBig::ONE).contains(known) {
                return at(line, "this weight is not between 0 and 1, so the opposite literal needs one too");
            }
            *other = RBig::ONE - known;
            builder.charge(heap_bytes(other));
            builder.check(lines)?;
        }
        if let Some((Dialect::Cachet, _)) = self.dialect {
            let half = RBig::ONE / RBig::from(2u8);
            let counted = |atom: &Atom| shown.is_none_or(|shown| shown.binary_search(atom).is_ok());
            for atom in (0..variables as u32).map(Atom).filter(counted) {
                lines.watch.tick(atom.index())?;
                if self.places.contains_key(&atom) {
                    continue;
                }
                if let Some(line) = self.foreign {
                    let cause = format!(
                        "variable {} has no weight, and with `w` lines of this form tools take that as 1 or \
                         as 1/2; give it one, or use `c p weight` lines",
                        atom.0 + 1
                    );
                    return at(line, &cause);
                }
                self.given.push((atom, Weight { when_true: half.clone(), when_false: half.clone() }));
                builder.charge(ENTRY_BYTES);
                builder.check(lines)?;
            }
        }
        self.given.sort_unstable_by_key(|entry| entry.0);
        Ok((self.are_asked || self.are_given()).then_some(self.given))
    }
}

fn weight(tokens: &mut Tokens<'_>) -> Parsed<RBig> {
    number(&String::from_utf8_lossy(tokens.next().ok_or("expected a weight")?))
}
