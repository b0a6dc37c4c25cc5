//! Lays choices out in words of bits, and tabulates which options exclude each other.
//!
//! A *board* has a *field* for each choice: a bit for each option that is left, and above those a *guard* bit. That is set
//! while the choice is *open*, which is until it has no more bearing on the others.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use crate::kernel::ones;
use crate::lists::Lists;
use crate::program::{Atom, Literal};
use crate::question::Question;
use crate::simplify::choices::{Choice, Choices, Part};

/// The words that a board may have. The steps are compiled for each.
pub const SIZES: [usize; 5] = [4, 8, 12, 16, 32];

/// What a bit of a board stands for. That of a guard has the `field` alone.
#[derive(Clone, Copy, Default)]
pub struct Bit {
    /// The bits of all options of its choice, and of those that have the same projection as this one.
    pub field: u64,
    pub class: u64,
    /// The values of the variables that are projected onto.
    pub values: u64,
    /// The place of its choice in [`Table::digits`].
    pub choice: u32,
}

/// A variable, with the bits of the options in which it is true.
#[derive(Clone, Copy)]
pub struct Digit {
    pub variable: Atom,
    pub options: u64,
}

pub struct Table {
    /// The board with all options.
    pub full: Vec<u64>,
    /// The lowest bit of each field, and its guard.
    pub lows: Vec<u64>,
    pub guards: Vec<u64>,
    /// The guards of the choices with a variable that is projected onto, that may have a weight, and in a clause.
    pub counted: Vec<u64>,
    pub weighted: Vec<u64>,
    pub in_clauses: Vec<u64>,
    pub bits: Vec<Bit>,
    /// For each bit, the board that is left if its option is taken.
    pub rows: Vec<u64>,
    /// Each as words, with the options in them that meet it.
    pub clauses: Lists<(usize, u64)>,
    pub digits: Lists<Digit>,
    /// Whether two options of a choice have the same projection.
    pub has_hidden: bool,
    /// For each variable: its word, its field and the options in which it is true.
    places: FxHashMap<Atom, (usize, u64, u64)>,
}

/// The word and the lowest bit of each choice, and the size of a board. The widest choices are placed first.
fn place(choices: &[Choice]) -> Option<(Vec<(usize, u32)>, usize)> {
    let mut order = Vec::from_iter(0..choices.len());
    order.sort_by_key(|&choice| Reverse(choices[choice].options.len()));
    let (mut places, mut used) = (vec![(0, 0); choices.len()], [0; SIZES[SIZES.len() - 1]]);
    for choice in order {
        let width = choices[choice].options.len() as u32 + 1;
        let word = used.iter().position(|&bits| bits + width <= u64::BITS)?;
        places[choice] = (word, used[word]);
        used[word] += width;
    }
    Some((places, SIZES.into_iter().find(|&size| used.get(size).is_none_or(|&bits| bits == 0))?))
}

impl Table {
    /// An upper estimate of the memory of the rows, and also of the boards of a walk.
    pub fn bytes(choices: &Choices) -> usize {
        place(&choices.choices).map_or(0, |(_, words)| 64 * words * (8 * words + size_of::<Bit>()))
    }

    /// `None` if the choices do not fit a board, or if the `question` is about a helper.
    pub fn new(Choices { choices, exclusions, clauses }: &Choices, question: &Question) -> Option<Self> {
        let (places, words) = place(choices)?;
        let none = vec![0; words];
        let mut table = Self {
            full: none.clone(),
            lows: none.clone(),
            guards: none.clone(),
            counted: none.clone(),
            weighted: none.clone(),
            in_clauses: none,
            bits: vec![Bit::default(); 64 * words],
            rows: vec![u64::MAX; 64 * words * words],
            clauses: Lists::default(),
            digits: Lists::default(),
            has_hidden: false,
            places: FxHashMap::default(),
        };
        choices.iter().zip(&places).for_each(|(choice, &place)| table.add(choice, place, question));
        let is_read = |v: &Atom| question.observed[v.index()];
        if (0..question.observed.len()).map(Atom::new).filter(is_read).any(|v| !table.has(v)) {
            return None;
        }
        let on_board = |&(choice, options): &Part| {
            let (word, low) = places[choice as usize];
            (word, options << low)
        };
        for parts in exclusions.iter() {
            for (part, other) in parts.iter().flat_map(|part| parts.iter().map(move |other| (part, other))) {
                let ((word, options), (other_word, excluded)) = (on_board(part), on_board(other));
                for bit in ones(options).filter(|_| part.0 != other.0) {
                    table.rows[(64 * word + bit) * words + other_word] &= !excluded;
                }
            }
        }
        for parts in clauses.iter() {
            let mut by_word = vec![0; words];
            for part in parts {
                let ((word, low), width) = (places[part.0 as usize], choices[part.0 as usize].options.len());
                by_word[word] |= on_board(part).1;
                table.in_clauses[word] |= 1 << low << width;
            }
            table.clauses.push(by_word.into_iter().enumerate().filter(|word| word.1 != 0));
        }
        Some(table)
    }

    fn add(&mut self, choice: &Choice, (word, low): (usize, u32), question: &Question) {
        let (words, guard) = (self.words(), 1 << low << choice.options.len());
        let (field, index) = (guard - (1 << low), self.digits.len() as u32);
        let digits_in = |set: &[bool]| {
            choice
                .variables
                .iter()
                .rev()
                .fold(0, |digits, variable| digits << 1 | u64::from(set[variable.index()]))
        };
        let counted = question.projected.as_deref().map_or(u64::MAX, digits_in);
        self.full[word] |= guard | field;
        self.lows[word] |= 1 << low;
        self.guards[word] |= guard;
        self.counted[word] |= if counted == 0 { 0 } else { guard };
        self.weighted[word] |=
            if question.weights.is_some() && digits_in(&question.observed) != 0 { guard } else { 0 };
        self.bits[64 * word + guard.ilog2() as usize].field = field;
        for (&values, bit) in choice.options.iter().zip(64 * word + low as usize..) {
            let class = choice.such_that(|other| (other ^ values) & counted == 0) << low;
            self.bits[bit] = Bit { field, class, values: values & counted, choice: index };
            self.rows[bit * words + word] &= !guard;
            self.has_hidden |= !class.is_power_of_two();
        }
        self.digits.push(choice.variables.iter().zip(0..).map(|(&variable, digit)| {
            let options = choice.such_that(|values| values >> digit & 1 == 1) << low;
            self.places.insert(variable, (word, field, options));
            Digit { variable, options }
        }));
    }

    pub fn words(&self) -> usize {
        self.full.len()
    }

    /// Whether the variable lies in a choice.
    pub fn has(&self, variable: Atom) -> bool {
        self.places.contains_key(&variable)
    }

    /// The options that agree with a `cube` over the variables of choices.
    pub fn board(&self, cube: &[Literal]) -> Vec<u64> {
        let mut board = self.full.clone();
        for literal in cube {
            let (word, field, options) = self.places[&literal.atom()];
            board[word] &= if literal.is_positive() { options | !field } else { !options };
        }
        board
    }

    /// What the option of a `bit` makes of the variables of its choice.
    pub fn literals(&self, bit: usize) -> impl Iterator<Item = Literal> {
        let digits = self.digits[self.bits[bit].choice as usize].iter();
        digits.map(move |digit| digit.variable.positive().signed(digit.options >> (bit % 64) & 1 == 1))
    }
}
