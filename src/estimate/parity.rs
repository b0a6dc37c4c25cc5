//! The cell of a random hash, less the solutions that have been found in it.
//!
//! Gauss-Jordan elimination keeps the parities in a form in which each has a *pivot*: an open variable that no other
//! has. Then all that follows from them together follows from one alone. Adding rows keeps their solutions, so
//! nothing needs undoing (Han and Jiang 2012).

use super::random::Random;
use crate::branch::{Side, Walker};
use crate::lists::Lists;
use crate::program::{Atom, Literal};

pub struct Parities<'a> {
    /// The variable of each column.
    variables: &'a [Atom],
    rows: Vec<Row>,
    /// The values of the variables in each solution that is ruled out.
    found: Vec<Vec<u64>>,
    /// The columns that are open and those that are true, as of the last look.
    open: Vec<u64>,
    values: Vec<u64>,
}

struct Row {
    columns: Vec<u64>,
    is_odd: bool,
    pivot: Option<usize>,
}

fn has(set: &[u64], column: usize) -> bool {
    set[column / 64] >> (column % 64) & 1 == 1
}

fn members(words: impl Iterator<Item = u64>) -> impl Iterator<Item = usize> {
    words.enumerate().flat_map(|(index, word)| {
        let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
        rests.take_while(|&rest| rest != 0).map(move |rest| 64 * index + rest.trailing_zeros() as usize)
    })
}

impl<'a> Parities<'a> {
    /// Each parity has each variable, and is odd, with the chance 1/2. So any two assignments meet it independently.
    pub fn random(variables: &'a [Atom], number: usize, random: &mut Random) -> Self {
        let words = variables.len().div_ceil(64);
        let mask = |word: usize| u64::MAX >> (64 * (word + 1)).saturating_sub(variables.len());
        let row = |_| Row {
            columns: (0..words).map(|word| random.word() & mask(word)).collect(),
            is_odd: random.word() & 1 == 1,
            pivot: None,
        };
        let rows = (0..number).map(row).collect();
        Self { variables, rows, found: Vec::new(), open: vec![0; words], values: vec![0; words] }
    }

    pub fn found(&self) -> usize {
        self.found.len()
    }

    /// Rules out the solution on the walker's trail.
    pub fn exclude(&mut self, solution: &Walker<'_>) {
        self.look(solution);
        self.found.push(self.values.clone());
    }

    fn look(&mut self, walker: &Walker<'_>) {
        for (word, variables) in self.variables.chunks(64).enumerate() {
            let (mut yes, mut no) = (0, 0);
            for (bit, variable) in variables.iter().enumerate() {
                yes |= u64::from(walker.is_true(variable.positive())) << bit;
                no |= u64::from(walker.is_true(variable.negative())) << bit;
            }
            (self.open[word], self.values[word]) = (!(yes | no) & u64::MAX >> (64 - variables.len()), yes);
        }
    }

    /// Gives each row that has an open variable an open pivot, and tells how many rows it has added up.
    fn eliminate(&mut self) -> usize {
        let mut additions = 0;
        for index in 0..self.rows.len() {
            let (before, rest) = self.rows.split_at_mut(index);
            let (row, after) = rest.split_first_mut().expect("the index is a row's");
            if row.pivot.is_some_and(|pivot| has(&self.open, pivot)) {
                continue;
            }
            let open = row.columns.iter().zip(&self.open).map(|(columns, open)| columns & open);
            let Some(pivot) = members(open).next() else { continue };
            row.pivot = Some(pivot);
            for other in before.iter_mut().chain(after).filter(|other| has(&other.columns, pivot)) {
                other.columns.iter_mut().zip(&row.columns).for_each(|(word, added)| *word ^= added);
                other.is_odd ^= row.is_odd;
                additions += 1;
            }
        }
        additions
    }

    /// The literal of a column with a value that is false now.
    fn denial(&self, column: usize) -> Literal {
        self.variables[column].positive().signed(!has(&self.values, column))
    }
}

impl Side for Parities<'_> {
    fn imply(&mut self, walker: &Walker<'_>, clauses: &mut Lists<Literal>) -> u64 {
        self.look(walker);
        let additions = self.eliminate();
        for row in &self.rows {
            let within =
                |set: &[u64]| row.columns.iter().zip(set).map(|(a, b)| (a & b).count_ones()).sum::<u32>();
            let open = within(&self.open);
            if open > 1 {
                continue;
            }
            let lacks_one = (within(&self.values) % 2 == 1) != row.is_odd;
            if open == 1 || lacks_one {
                let implied = row.pivot.filter(|_| open == 1);
                let others = members(row.columns.iter().copied()).filter(|&column| Some(column) != implied);
                let implied = implied.map(|column| self.variables[column].positive().signed(lacks_one));
                clauses.push(implied.into_iter().chain(others.map(|column| self.denial(column))));
            }
        }
        if clauses.len() == 0 && self.open.iter().all(|&word| word == 0) && self.found.contains(&self.values)
        {
            // The parities decide their pivots, so the other columns tell the solution.
            let mut free = vec![true; self.variables.len()];
            self.rows.iter().filter_map(|row| row.pivot).for_each(|pivot| free[pivot] = false);
            clauses.push((0..free.len()).filter(|&column| free[column]).map(|column| self.denial(column)));
        }
        let words = (self.rows.len() + additions) * (1 + self.open.len());
        (2 + self.variables.len() / 16 + words / 8 + clauses.total() / 4) as u64
    }
}
