//! Stretches one length of a small program, and its weights, while the count stays known.
//!
//! Some rules get a *switch*, a free atom in their bodies, and the oracle lists the answer sets. Then a long
//! part takes the place of the switch. If that part can be on in `t` ways and off in `f`, each answer set with
//! the switch stands for `t` of the long program, and each other one for `f`.

use dashu_int::UBig;

use super::aspif::{Aspif, MOST_WEIGHT, Minimize, Rule, Term, unweighted};
use super::dice::Dice;
use super::ground::{Atoms, Ground, bit};
use super::known::{Known, length};
use super::oracle;

/// Each level adds to every cost in every row, so more of them only take time.
const MOST_LEVELS: usize = 130;

#[derive(Clone, Copy, Debug)]
enum Part {
    /// A body with all of many literals.
    Conjunction,
    /// The same as a sum, which has slack only until one of its literals is found to be false.
    TightSum,
    /// A copy of each rule for each of many literals.
    Alternatives,
    /// At least two of many heavy literals.
    HeavySum,
    /// One of the many atoms of a disjunction.
    Disjunction,
    /// A ring of atoms that derive each other, any of which may be the first.
    Ring,
    /// A chain of atoms from the body to the head, and so on the head's cycle if it has one.
    Chain,
    /// Many atoms that the body derives, of which the head needs all or some.
    Fan,
}

const PARTS: [Part; 9] = {
    use Part::*;
    [Conjunction, TightSum, TightSum, Alternatives, HeavySum, Disjunction, Ring, Chain, Fan]
};

/// The ways in which a part can be on and off.
struct Ways {
    on: UBig,
    off: UBig,
}

/// `None` if the oracle cannot list the answer sets of `small`, or no rule can take a switch.
pub fn stretch(small: &str, longest: usize, dice: &mut Dice) -> Option<Known> {
    let mut program = Aspif::parse(small);
    let switched = take_switched(&mut program, dice)?;
    let mut listed = program.clone();
    let switch = listed.guesses(1)[0];
    listed.rules.extend(switched.iter().map(|rule| extended(rule, &[switch])));
    let ground = (switch <= Atoms::BITS.into()).then(|| Ground::from_aspif(listed.to_string()))?;
    let mut sets = oracle::answer_sets(&ground)?;
    let mut optimum = sets.iter().map(|&set| ground.cost(set)).min();
    sets.retain(|&set| Some(ground.cost(set)) == optimum);

    let mut recipe = format!("{}with these changes to atom {switch}: ", ground.source);
    if dice.percent(50) {
        recipe += "heavy sums, ";
        program.rules.iter_mut().for_each(|rule| make_heavy(rule, dice));
    }
    if dice.percent(50) {
        let heaviest =
            program.minimize.iter().flat_map(|level| &level.terms).map(|term| term.weight.abs()).max();
        let factor = MOST_WEIGHT / heaviest.unwrap_or(0).max(1);
        recipe += &format!("costs times {factor}, ");
        program.minimize.iter_mut().flat_map(|level| &mut level.terms).for_each(|term| term.weight *= factor);
        optimum.iter_mut().flatten().for_each(|cost| *cost *= factor);
    }
    if dice.percent(15) {
        let costs = add_levels(&mut program, length(dice, MOST_LEVELS), dice);
        recipe += &format!("{} more levels, ", costs.len());
        optimum.iter_mut().for_each(|optimum| optimum.extend(&costs));
    }
    let (part, length) = (dice.pick(&PARTS), length(dice, longest));
    recipe += &format!("{part:?} of {length}");
    let Ways { on, off } = part.add(&mut program, &switched, length, dice);
    let count = sets.iter().map(|set| if set & bit(switch) != 0 { &on } else { &off }).sum();
    Some(Known {
        recipe,
        program,
        cost_bound: None,
        count,
        optimum: optimum.filter(|costs| !costs.is_empty()),
    })
}

/// Takes out one conjunction, or those that share a literal, as both directions of an edge do.
fn take_switched(program: &mut Aspif, dice: &mut Dice) -> Option<Vec<Rule>> {
    let can_switch = |rule: &Rule| rule.bound.is_none() && !rule.body.is_empty();
    let candidates: Vec<&Rule> = program.rules.iter().filter(|rule| can_switch(rule)).collect();
    let first = (!candidates.is_empty()).then(|| dice.pick(&candidates).clone())?;
    let shared = dice.pick(&first.body);
    let readers = candidates.iter().filter(|rule| rule.body.contains(&shared)).count();
    let takes_readers = readers <= 3 && dice.percent(70);
    let is_taken =
        |rule: &mut Rule| *rule == first || takes_readers && can_switch(rule) && rule.body.contains(&shared);
    Some(program.rules.extract_if(.., is_taken).collect())
}

fn extended(rule: &Rule, literals: &[i64]) -> Rule {
    Rule { body: [rule.body.clone(), unweighted(literals)].concat(), ..rule.clone() }
}

/// Multiplies the weights and the bound of a sum up to their limit. Each weight also gains a little, so that no
/// common factor takes them down again; all gains together stay below the factor, and so decide nothing.
fn make_heavy(rule: &mut Rule, dice: &mut Dice) {
    let Some(bound) = rule.bound.filter(|&bound| bound > 0) else { return };
    let factor = MOST_WEIGHT / (rule.body.iter().map(|term| term.weight).fold(bound, i64::max) + 1);
    rule.body.iter_mut().for_each(|term| term.weight = term.weight * factor + dice.below(3) as i64);
    rule.bound = Some(bound * factor);
}

/// Adds levels below all others, each with the largest cost on a guess of its own. Gives their least costs.
fn add_levels(program: &mut Aspif, number: usize, dice: &mut Dice) -> Vec<i64> {
    let level = |(literal, priority): (i64, i64)| {
        let weight = dice.pick(&[MOST_WEIGHT, -MOST_WEIGHT, -MOST_WEIGHT - 1, 1]);
        Minimize { priority: -priority, terms: vec![Term { literal, weight }] }
    };
    let levels: Vec<Minimize> = program.guesses(number).into_iter().zip(1..).map(level).collect();
    let least = levels.iter().map(|level| level.terms[0].weight.min(0)).collect();
    program.minimize.extend(levels);
    least
}

impl Part {
    /// Adds the `switched` rules, with this part of `length` atoms in the place of the switch.
    fn add(self, program: &mut Aspif, switched: &[Rule], length: usize, dice: &mut Dice) -> Ways {
        let (one, all) = (UBig::ONE, UBig::ONE << length);
        let mut literals = |program: &mut Aspif| -> Vec<i64> {
            let sign = dice.pick(&[1, 1, -1]);
            program.guesses(length).into_iter().map(|atom| sign * atom).collect()
        };
        let switch_by = |program: &mut Aspif, literals: &[i64]| {
            program.rules.extend(switched.iter().map(|rule| extended(rule, literals)));
        };
        match self {
            Self::Conjunction => {
                let literals = literals(program);
                switch_by(program, &literals);
                Ways { off: all - &one, on: one }
            }
            Self::TightSum => {
                let (literals, never) = (literals(program), program.guesses(1)[0]);
                program.rule(&[], &[never]);
                for rule in switched {
                    let mut rule = extended(rule, &[&literals[..], &[never]].concat());
                    rule.bound = Some(rule.body.len() as i64 - 1);
                    program.rules.push(rule);
                }
                Ways { off: all - &one, on: one }
            }
            Self::Alternatives => {
                literals(program).into_iter().for_each(|literal| switch_by(program, &[literal]));
                Ways { on: all - &one, off: one }
            }
            Self::HeavySum => {
                let (literals, switch) = (literals(program), program.new_atom());
                let term = |literal| Term { literal, weight: MOST_WEIGHT - 1 - dice.below(3) as i64 };
                program.sum(&[switch], MOST_WEIGHT, literals.into_iter().map(term).collect());
                switch_by(program, &[switch]);
                Ways { on: all - (length + 1), off: (length + 1).into() }
            }
            Self::Disjunction => {
                let heads = program.new_atoms(length);
                program.rule(&heads, &[]);
                switch_by(program, &[dice.pick(&heads)]);
                Ways { on: one, off: (length - 1).into() }
            }
            Self::Ring => {
                let (starts, ring) = (literals(program), program.new_atoms(length));
                let is_two_way = dice.percent(50);
                for (index, &atom) in ring.iter().enumerate() {
                    let next = ring[(index + 1) % length];
                    program.rule(&[atom], &[starts[index]]);
                    program.rule(&[next], &[atom]);
                    if is_two_way {
                        program.rule(&[atom], &[next]);
                    }
                }
                switch_by(program, &[ring[0]]);
                Ways { on: all - &one, off: one }
            }
            Self::Chain | Self::Fan => {
                let (switch, is_loose) = (program.guesses(1)[0], dice.percent(50));
                for rule in switched {
                    let (body, relays) = (extended(rule, &[switch]).literals(), program.new_atoms(length));
                    let (body, bound) = if let Self::Chain = self {
                        program.rule(&relays[..1], &body);
                        for pair in relays.windows(2) {
                            program.rule(&[pair[1]], &[pair[0]]);
                            if is_loose {
                                program.rule(&[pair[0]], &[pair[1]]);
                            }
                        }
                        (unweighted(&relays[length - 1..]), None)
                    } else {
                        relays.iter().for_each(|&relay| program.rule(&[relay], &body));
                        (unweighted(&relays), is_loose.then_some((length as i64 / 2).min(40)))
                    };
                    program.rules.push(Rule { body, bound, ..rule.clone() });
                }
                Ways { on: one.clone(), off: one }
            }
        }
    }
}
