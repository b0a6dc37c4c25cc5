//! Reads a small formula as many-valued *choices* that mostly exclude each other's options in pairs, as those of a
//! colouring or a puzzle do. It does not matter whether a value is spelled with one variable for each, or in binary.
//!
//! Keeps the count: each variable lies in one choice, whose options are all its assignments that no constraint rules out,
//! and each constraint is restated. Under a projection, that may keep only the projections.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::formula::{Counter, Formula};
use super::needs::{Needs, Roles};
use crate::lists::Lists;
use crate::program::{Atom, Literal};

/// The options of a choice leave one bit of a word free.
const MOST_OPTIONS: usize = 63;
/// The assignments of so many variables are at most `MOST_OPTIONS`.
const MOST_DIGITS: usize = 5;
/// Larger formulas cannot be listed, and would only pay for the attempt.
const MOST_VARIABLES: usize = 2048;
const MOST_PAIRS: usize = 1 << 20;
/// Clauses over three or more choices are read at each step of a listing, so there may be only so many for each choice.
const CLAUSES_PER_CHOICE: usize = 4;
/// A clause is still a choice if, for so many of its literals, there is one way for several to hold.
const LITERALS_PER_EXCEPTION: usize = 4;

#[derive(Clone, Serialize, Deserialize)]
pub struct Choice {
    pub variables: Vec<Atom>,
    /// Each has a bit for the value of each variable.
    pub options: Vec<u64>,
}

/// That a choice takes one of some options, which have a bit each.
pub type Part = (u32, u64);

/// The parts of one constraint are of different choices.
#[derive(Clone, Serialize, Deserialize)]
pub struct Choices {
    pub choices: Vec<Choice>,
    /// At most one part of each holds.
    pub exclusions: Lists<Part>,
    /// At least one part of each holds.
    pub clauses: Lists<Part>,
}

impl Choice {
    /// The options whose values pass the test.
    pub fn such_that(&self, test: impl Fn(u64) -> bool) -> u64 {
        self.options.iter().rev().fold(0, |bits, &values| bits << 1 | u64::from(test(values)))
    }

    fn all(&self) -> u64 {
        (1 << self.options.len()) - 1
    }
}

/// Takes a rewritten formula.
pub fn find(formula: &Formula, needs: &Needs) -> Option<Choices> {
    let has_cycles =
        formula.is_cyclic.contains(&true) || formula.loop_rules.len() + formula.loop_sums.len() > 0;
    if has_cycles || !formula.supports.is_empty() {
        return None;
    }
    let roles = Roles::new(formula, needs);
    let open = Vec::from_iter((0..formula.variables()).filter(|&index| roles.is_open[index]).map(Atom::new));
    if !(1..=MOST_VARIABLES).contains(&open.len()) {
        return None;
    }
    // From here on, the open variables are numbered densely.
    let dense = |literal: &Literal| {
        let index = open.binary_search(&literal.atom()).expect("constraints are over open variables");
        Atom::new(index).positive().signed(literal.is_positive())
    };
    let (mut clauses, mut exclusions) = (Lists::default(), Lists::default());
    let mut pairs = formula.clauses.total();
    for counter in &formula.counters {
        let (sign, is_required) = as_exclusion(counter)?;
        let literals = counter.terms.iter().map(|term| dense(&term.0).signed(sign));
        if is_required {
            clauses.push(literals.clone());
        }
        exclusions.push(literals);
        pairs += counter.terms.len().pow(2);
    }
    if pairs > MOST_PAIRS {
        return None;
    }
    formula.clauses.iter().for_each(|clause| clauses.push(clause.iter().map(dense)));
    let is_hidden =
        Vec::from_iter(open.iter().map(|v| roles.is_hidden[v.index()] && !roles.is_kept[v.index()]));
    let mut choices = with_one_variable_each(&is_hidden, &clauses, &exclusions);
    choices.extend(in_binary(open.len(), &clauses, &choices));
    let mut found = restate(choices, open.len(), &clauses, &exclusions)?;
    found.choices.iter_mut().flat_map(|choice| &mut choice.variables).for_each(|v| *v = open[v.index()]);
    Some(found)
}

/// If at most one of the terms has some sign: that sign, and whether one must have it.
fn as_exclusion(counter: &Counter) -> Option<(bool, bool)> {
    let Counter { terms, lower, upper, thresholds, .. } = counter;
    let all = terms.len() as i64;
    match (*lower, *upper) {
        _ if !thresholds.is_empty() || terms.iter().any(|term| term.1 != 1) => None,
        (0..=1, 1) => Some((true, *lower == 1)),
        _ if *lower == all - 1 && upper >= lower => Some((false, upper == lower)),
        _ => None,
    }
}

/// Clauses of whose literals mostly one holds, the longest first, and no two with a common variable.
///
/// A hidden literal that no other constraint needs is *spare*, and holds only where it alone meets its clause. Keeps the
/// count: to make it false elsewhere breaks nothing, and changes no projection.
fn with_one_variable_each(
    is_hidden: &[bool],
    clauses: &Lists<Literal>,
    exclusions: &Lists<Literal>,
) -> Vec<Choice> {
    let (variables, words) = (is_hidden.len(), (2 * is_hidden.len()).div_ceil(64));
    let (mut rivals, mut uses) = (vec![0u64; 2 * variables * words], vec![0; 2 * variables]);
    let place = |a: Literal, b: Literal| (a.index() * words + b.index() / 64, 1 << (b.index() % 64));
    let mut exclude = |literals: &[Literal]| {
        let places = literals.iter().flat_map(|&a| literals.iter().map(move |&b| place(a, b)));
        places.for_each(|(word, bit)| rivals[word] |= bit);
    };
    clauses.iter().filter(|clause| clause.len() == 2).for_each(|clause| exclude(&[!clause[0], !clause[1]]));
    exclusions.iter().for_each(exclude);
    let needed =
        clauses.iter().flatten().copied().chain(exclusions.iter().flatten().map(|&literal| !literal));
    needed.for_each(|literal| uses[literal.index()] += 1);
    let is_spare = |literal: Literal| is_hidden[literal.atom().index()] && uses[literal.index()] == 1;
    let go_together = |a, b| !is_spare(a) && !is_spare(b) && rivals[place(a, b).0] & place(a, b).1 == 0;

    let mut lists = Vec::from_iter(clauses.iter().filter(|list| (3..=MOST_OPTIONS).contains(&list.len())));
    lists.sort_by_key(|list| Reverse(list.len()));
    let (mut choices, mut is_taken) = (Vec::new(), vec![false; variables]);
    for list in lists {
        if list.iter().all(|literal| !is_taken[literal.atom().index()])
            && let Some(sets) = true_sets(list, go_together)
        {
            list.iter().for_each(|literal| is_taken[literal.atom().index()] = true);
            let none =
                list.iter().rev().fold(0, |bits, literal| bits << 1 | u64::from(!literal.is_positive()));
            let options = sets.iter().map(|set| none ^ set).collect();
            choices.push(Choice { variables: list.iter().map(|literal| literal.atom()).collect(), options });
        }
    }
    choices
}

/// The sets of a clause's literals that can hold, as bits. `None` if more than a few have several.
fn true_sets(clause: &[Literal], go_together: impl Fn(Literal, Literal) -> bool) -> Option<Vec<u64>> {
    let (mut sets, most) = (vec![0], MOST_OPTIONS.min(clause.len() + clause.len() / LITERALS_PER_EXCEPTION));
    for (index, &literal) in clause.iter().enumerate() {
        let rivals = clause[..index]
            .iter()
            .rev()
            .fold(0, |bits, &other| bits << 1 | u64::from(!go_together(literal, other)));
        sets.extend(sets.clone().iter().filter(|&set| set & rivals == 0).map(|set| set | 1 << index));
        if sets.len() > 1 + most {
            return None;
        }
    }
    Some(sets.split_off(1))
}

/// The variables that are in none of the `known` choices. Those that meet most often become the digits of one choice,
/// as long as a clause in which they meet is over more than two.
fn in_binary(variables: usize, clauses: &Lists<Literal>, known: &[Choice]) -> Vec<Choice> {
    let mut groups = Vec::from_iter((0..variables).map(|variable| vec![Atom::new(variable)]));
    let mut owners = Vec::from_iter(0..variables);
    for (index, choice) in known.iter().enumerate() {
        for variable in choice.variables.iter().map(|variable| variable.index()) {
            (groups[variable], owners[variable]) = (Vec::new(), variables + index);
        }
    }
    // For each pair of variables, the number of its clauses and the first of them.
    let mut meetings = FxHashMap::<_, (u32, &[Literal])>::default();
    for clause in clauses.iter().filter(|clause| (3..=2 * MOST_DIGITS).contains(&clause.len())) {
        let loose = clause.iter().map(|literal| literal.atom().index()).filter(|&v| owners[v] < variables);
        for (index, first) in loose.clone().enumerate() {
            loose
                .clone()
                .take(index)
                .for_each(|second| meetings.entry((first, second)).or_insert((0, clause)).0 += 1);
        }
    }
    let mut meetings = Vec::from_iter(meetings);
    meetings.sort_unstable_by_key(|&(pair, (times, _))| (Reverse(times), pair));
    for ((first, second), (_, clause)) in meetings {
        let (kept, merged) = (owners[first], owners[second]);
        let is_third = |literal: &Literal| ![kept, merged].contains(&owners[literal.atom().index()]);
        if kept != merged
            && groups[kept].len() + groups[merged].len() <= MOST_DIGITS
            && clause.iter().any(is_third)
        {
            let moved = std::mem::take(&mut groups[merged]);
            moved.iter().for_each(|variable| owners[variable.index()] = kept);
            groups[kept].extend(moved);
        }
    }
    let groups = groups.into_iter().filter(|group| !group.is_empty());
    groups.map(|variables| Choice { options: (0..1 << variables.len()).collect(), variables }).collect()
}

/// `None` if too many clauses are long, or if a choice is left with no option.
fn restate(
    mut choices: Vec<Choice>,
    variables: usize,
    clauses: &Lists<Literal>,
    exclusions: &Lists<Literal>,
) -> Option<Choices> {
    // First the options go that break a constraint on their own.
    let (mut kept, parts) =
        (Vec::from_iter(choices.iter().map(Choice::all)), Parts::new(&choices, variables));
    for clause in clauses.iter() {
        if let [(choice, options)] = parts.of(clause, |_| ())[..] {
            kept[choice as usize] &= options;
        }
    }
    for exclusion in exclusions.iter() {
        parts.of(exclusion, |(choice, twice)| kept[choice as usize] &= !twice);
    }
    for (choice, kept) in choices.iter_mut().zip(kept) {
        choice.options =
            (choice.options.iter().zip(0..)).filter(|o| kept >> o.1 & 1 == 1).map(|o| *o.0).collect();
    }
    if choices.iter().any(|choice| choice.options.is_empty()) {
        return None;
    }
    let parts = Parts::new(&choices, variables);
    let mut found = Choices { choices, exclusions: Lists::default(), clauses: Lists::default() };
    exclusions.iter().for_each(|exclusion| found.exclusions.push(parts.of(exclusion, |_| ())));
    let others = |&(choice, options): &Part| (choice, found.choices[choice as usize].all() ^ options);
    for clause in clauses.iter().map(|clause| parts.of(clause, |_| ())) {
        match clause.len() {
            _ if clause.iter().any(|part| others(part).1 == 0) => {}
            2 => found.exclusions.push(clause.iter().map(others)),
            _ if found.clauses.len() == CLAUSES_PER_CHOICE * found.choices.len() => return None,
            _ => found.clauses.push(clause),
        }
    }
    Some(found)
}

/// For each literal, the part that says the same.
struct Parts(Vec<Part>);

impl Parts {
    fn new(choices: &[Choice], variables: usize) -> Self {
        let mut parts = vec![(0, 0); 2 * variables];
        for (choice, index) in choices.iter().zip(0..) {
            for (variable, digit) in choice.variables.iter().zip(0..) {
                let options = choice.such_that(|values| values >> digit & 1 == 1);
                parts[variable.positive().index()] = (index, options);
                parts[variable.negative().index()] = (index, choice.all() ^ options);
            }
        }
        Self(parts)
    }

    /// For each choice, the options that have one of the `literals`. `twice` is told of those that have several.
    fn of(&self, literals: &[Literal], mut twice: impl FnMut(Part)) -> SmallVec<[Part; 8]> {
        let mut parts =
            SmallVec::<[Part; 8]>::from_iter(literals.iter().map(|literal| self.0[literal.index()]));
        parts.sort_unstable();
        parts.dedup_by(|next, kept| {
            if next.0 == kept.0 {
                twice((kept.0, kept.1 & next.1));
                kept.1 |= next.1;
            }
            next.0 == kept.0
        });
        parts
    }
}
