//! Programs whose bags or fields are wide but whose rows are few, so that they cross the sizes of a key.

use super::aspif::{Aspif, MOST_WEIGHT, Minimize, Term};
use super::dice::Dice;
use super::known::{Known, length};

/// The numbers of members at which a cycle's rows change their form: truth tables, matrices and partitions.
const MEMBERS: [usize; 7] = [6, 13, 15, 23, 31, 58, 64];

pub fn wide(longest: usize, dice: &mut Dice) -> Known {
    // A program grows with the square of its width.
    let widest = (longest / 4).min(256);
    let members = &MEMBERS[..MEMBERS.partition_point(|&members| members < widest / 2)];
    match dice.below(4) {
        0 => ladder(length(dice, widest), dice),
        1 => thresholds(length(dice, longest), dice),
        _ => dense_cycle(dice.pick(members) + dice.below(4), dice),
    }
}

/// Each rung implies the next and most later ones, so all share a bag. The true ones are some last rungs.
fn ladder(size: usize, dice: &mut Dice) -> Known {
    let mut program = Aspif::default();
    let rungs = program.guesses(size);
    for (index, &rung) in rungs.iter().enumerate() {
        for &higher in rungs[index + 1..].iter().filter(|&&higher| higher == rung + 1 || dice.percent(60)) {
            program.rule(&[], &[rung, -higher]);
        }
    }
    let recipe = format!("a ladder of {size}");
    Known { recipe, program, cost_bound: None, count: (size + 1).into(), optimum: None }
}

/// Many thresholds of one sum, which must be met all or none. A bound on the cost bounds the same sum from
/// above, and unlike the bound of a rule it may pass 32 bits.
fn thresholds(number: usize, dice: &mut Dice) -> Known {
    let (mut program, step) = (Aspif::default(), dice.pick(&[1, MOST_WEIGHT / number as i64]));
    let top = step * number as i64;
    let term = |(literal, index): (i64, i64)| {
        let weight = if index < 2 { 1 + dice.below(top as usize) as i64 } else { MOST_WEIGHT - index };
        Term { literal, weight }
    };
    let terms: Vec<Term> = program.guesses(13).into_iter().zip(0..).map(term).collect();
    let reached = program.new_atoms(number);
    for (&atom, index) in reached.iter().zip(1..) {
        program.sum(&[atom], step * index, terms.clone());
    }
    for pair in reached.windows(2) {
        program.rule(&[], &[pair[0], -pair[1]]);
        program.rule(&[], &[-pair[0], pair[1]]);
    }
    let most = MOST_WEIGHT * dice.pick(&[1, 3, 9, 10]) + dice.below(MOST_WEIGHT as usize) as i64;
    let sum = |set: u32| {
        terms.iter().filter(|term| set >> (term.literal - 1) & 1 == 1).map(|term| term.weight).sum()
    };
    let count =
        (0..1 << terms.len()).map(sum).filter(|&sum: &i64| sum <= most && (sum < step || sum >= top)).count();
    program.minimize.push(Minimize { priority: 0, terms });
    let recipe = format!("{number} thresholds, with --opt-mode=enum,{most}");
    Known { recipe, program, cost_bound: Some(vec![most]), count: count.into(), optimum: None }
}

#[derive(Clone, Copy, Debug)]
enum Derivation {
    Arcs,
    Edges,
    /// Arcs, and a few rules that need two atoms of the cycle.
    Pairs,
    /// Arcs, and a few heavy sums over the cycle.
    Sums,
}

/// A cycle in which most pairs of atoms share a rule, which one of a few switches turns on.
fn dense_cycle(size: usize, dice: &mut Dice) -> Known {
    use Derivation::*;
    let (mut program, derivation) = (Aspif::default(), dice.pick(&[Arcs, Edges, Edges, Pairs, Sums]));
    let (switches, members) = (program.guesses(6), program.new_atoms(size));
    // A switch is for the rules between two groups, so that many of their values leave some group unreached.
    let groups: Vec<usize> = members.iter().map(|_| dice.below(4)).collect();
    let between: Vec<i64> = (0..16).map(|_| dice.pick(&switches)).collect();
    program.rule(&members[..1], &switches[..1]);
    program.rule(&members[size - 1..], &switches[1..2]);
    for (from, to) in (0..size).flat_map(|from| (0..size).map(move |to| (from, to))) {
        let switch = between[4 * groups[from] + groups[to]];
        if from == to || matches!(derivation, Edges) && from > to || dice.percent(5) {
            continue;
        }
        program.rule(&[members[to]], &[members[from], switch]);
        if let Edges = derivation {
            program.rule(&[members[from]], &[members[to], switch]);
        }
    }
    for _ in 0..dice.range(1..=4) {
        let (head, some) = ([dice.pick(&members)], dice.some(members.clone(), 5));
        let heavy =
            some.iter().zip(0..).map(|(&literal, less)| Term { literal, weight: MOST_WEIGHT / 2 - less });
        match derivation {
            Pairs => program.rule(&head, &some[..2]),
            Sums => program.sum(&head, MOST_WEIGHT, heavy.collect()),
            Arcs | Edges => {}
        }
    }
    let number = dice.pick(&[2, size / 2, size]);
    dice.some(members, number).into_iter().for_each(|goal| program.rule(&[], &[-goal]));
    let count = (0..1 << switches.len()).filter(|&chosen| has_answer_set(&program, chosen)).count();
    let recipe = format!("a dense cycle of {size}, by {derivation:?}");
    Known { recipe, program, cost_bound: None, count: count.into(), optimum: None }
}

/// For a program that guesses its first atoms and has negation only in constraints: whether the least model
/// with the `chosen` guesses meets those.
fn has_answer_set(program: &Aspif, chosen: u128) -> bool {
    let mut model = chosen;
    loop {
        let before = model;
        let mut is_violated = false;
        for rule in program.rules.iter().filter(|rule| !rule.is_choice) {
            let holds = |term: &&Term| (model >> (term.literal.abs() - 1) & 1 == 1) == (term.literal > 0);
            let weight: i64 = rule.body.iter().filter(holds).map(|term| term.weight).sum();
            if weight >= rule.bound.unwrap_or(rule.body.len() as i64) {
                is_violated |= rule.head.is_empty();
                rule.head.iter().for_each(|atom| model |= 1 << (atom - 1));
            }
        }
        if model == before {
            return !is_violated;
        }
    }
}
