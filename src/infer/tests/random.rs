//! Random ground models: layers of tables as people write them, with flaws, and small ones with anything.

use dashu_ratio::RBig;

use crate::infer::choices::{Chance, Choice, ChoiceProgram, Label, Outcome, add_rule};
use crate::program::{Atom, Head, Literal, Rule};
use crate::testing::grounded::dice::Dice;

/// Once there are this many worlds, rows are certain.
const WORLDS: usize = 200;

#[derive(Debug)]
pub struct Case {
    pub ground: ChoiceProgram,
    pub evidence: Vec<Literal>,
    pub queries: Vec<Literal>,
    /// Whether there are only normal rules and constraints, and each negated atom is of a lower predicate.
    pub is_layered: bool,
}

struct Maker {
    dice: Dice,
    ground: ChoiceProgram,
    worlds: usize,
    /// The literals of the values of each variable so far.
    variables: Vec<Vec<Literal>>,
}

pub fn case(seed: u64) -> Case {
    let mut maker =
        Maker { dice: Dice::new(seed), ground: ChoiceProgram::default(), worlds: 1, variables: Vec::new() };
    let is_layered = maker.dice.percent(60);
    if is_layered {
        maker.layers()
    } else {
        maker.anything()
    }
    let [evidence, queries] = [3, 6].map(|most| maker.literals(most));
    Case { ground: maker.ground, evidence, queries, is_layered }
}

impl Maker {
    fn atoms(&mut self, numbers: impl IntoIterator<Item = i32>) -> Vec<Atom> {
        let predicate = self.ground.labels.last().map_or(1, |label| label.predicate + 1);
        let atom = |number| {
            self.ground.labels.push(Label { predicate, number });
            self.ground.program.new_atom()
        };
        numbers.into_iter().map(atom).collect()
    }

    fn literal_below(&mut self, bound: usize) -> Literal {
        Atom(self.dice.below(bound) as u32).positive().signed(self.dice.percent(65))
    }

    fn literals(&mut self, below: usize) -> Vec<Literal> {
        (0..self.dice.below(below)).map(|_| self.literal_below(self.ground.labels.len())).collect()
    }

    /// A choice among some of `heads`, or a rule for one.
    fn row(&mut self, heads: &[Atom], body: Vec<Literal>, is_complete: bool) {
        if !is_complete && (self.worlds > WORLDS || self.dice.percent(25)) {
            return add_rule(&mut self.ground.program, Some(self.dice.pick(heads)), body);
        }
        let mut shown: Vec<Option<Atom>> = heads.iter().copied().map(Some).collect();
        if !is_complete {
            let number = 1 + self.dice.below(3);
            shown = self.dice.some(shown, number);
            shown.extend(self.dice.percent(10).then(|| Some(self.dice.pick(heads))));
        }
        shown.extend((shown.len() == 1 || self.dice.percent(20)).then_some(None));
        let least = i32::from(!self.dice.percent(15));
        let shares: Vec<i32> =
            (0..shown.len()).map(|index| self.dice.range(least.max(i32::from(index == 0))..=5)).collect();
        let chance = |&share: &i32| Chance::Fixed(RBig::from(share) / RBig::from(shares.iter().sum::<i32>()));
        self.worlds *= shown.len();
        let outcomes =
            shown.into_iter().zip(&shares).map(|(head, share)| Outcome { head, chance: chance(share) });
        self.ground.choices.push(Choice { body, outcomes: outcomes.collect(), origin: None });
    }

    fn layers(&mut self) {
        for layer in 0..self.dice.range(2..=6) {
            let heads = match self.dice.below(10) {
                _ if layer == 0 || layer < 3 && self.dice.percent(60) => {
                    let values = self.dice.range(1..=5);
                    let heads = self.atoms(0..values);
                    self.row(&heads, Vec::new(), true);
                    heads
                }
                0..4 => self.table(),
                4..8 => self.function(),
                _ => self.cycle(),
            };
            let mut values: Vec<Literal> = heads.iter().map(|head| head.positive()).collect();
            values.extend((heads.len() == 1).then(|| heads[0].negative()));
            self.variables.push(values);
        }
        if self.dice.percent(15) {
            let body = vec![
                self.literal_below(self.ground.labels.len()),
                self.literal_below(self.ground.labels.len()),
            ];
            add_rule(&mut self.ground.program, None, body);
        }
    }

    /// The bodies for all values of some parents, each with a weighted sum of those. Some have a flaw.
    fn bodies(&mut self) -> Vec<(Vec<Literal>, i32)> {
        let (number, mut bodies) = (1 + self.dice.below(3), vec![(Vec::new(), 0)]);
        for values in self.dice.some(self.variables.clone(), number) {
            if bodies.len() * values.len() > 60 && bodies.len() > 1 {
                break;
            }
            let factor = self.dice.pick(&[1, 1, -1, 2, bodies.len() as i32]);
            let extend = |(body, sum): &(Vec<Literal>, i32)| {
                Vec::from_iter(
                    (0..)
                        .zip(&values)
                        .map(|(rank, &value)| ([&body[..], &[value]].concat(), sum + factor * rank)),
                )
            };
            bodies = bodies.iter().flat_map(extend).collect();
        }
        while self.dice.percent(30) {
            let (index, extra) =
                (self.dice.below(bodies.len()), self.literal_below(self.ground.labels.len()));
            match self.dice.below(6) {
                0 if bodies.len() > 1 => _ = bodies.remove(index),
                1 => bodies.push(bodies[index].clone()),
                2 => _ = bodies[index].0.pop(),
                3 => bodies[index].0.push(extra),
                4 => bodies[index].1 += 1,
                _ => bodies[index].0.iter_mut().take(1).for_each(|literal| *literal = !*literal),
            }
        }
        bodies
    }

    fn table(&mut self) -> Vec<Atom> {
        let (bodies, values) = (self.bodies(), self.dice.pick(&[1, 1, 2, 3, 4, 14]));
        let heads = self.atoms(0..values);
        bodies.into_iter().for_each(|(body, _)| self.row(&heads, body, false));
        heads
    }

    fn function(&mut self) -> Vec<Atom> {
        let (mut bodies, modulus) = (self.bodies(), self.dice.pick(&[2, 3, 11, 1000, 1000, 1000]));
        bodies.iter_mut().for_each(|body| body.1 %= modulus);
        let mut sums: Vec<i32> = bodies.iter().map(|body| body.1).collect();
        sums.sort_unstable();
        sums.dedup();
        let sums = self.dice.some(sums, usize::MAX);
        let heads = self.atoms(sums.iter().copied());
        for (body, sum) in bodies {
            add_rule(
                &mut self.ground.program,
                sums.iter().position(|&other| other == sum).map(|index| heads[index]),
                body,
            );
        }
        let mut ordered: Vec<_> = sums.into_iter().zip(heads).collect();
        ordered.sort_unstable();
        ordered.into_iter().map(|pair| pair.1).collect()
    }

    fn cycle(&mut self) -> Vec<Atom> {
        let (below, heads) = (self.ground.labels.len(), self.atoms(0..3));
        for _ in 0..self.dice.range(3..=6) {
            let mut body = vec![self.literal_below(below)];
            body.extend(self.dice.percent(60).then(|| self.dice.pick(&heads).positive()));
            self.row(&heads, body, false);
        }
        heads
    }

    fn anything(&mut self) {
        let count = self.dice.range(2..=6);
        let atoms = self.atoms(0..count);
        self.worlds = WORLDS / 8;
        for _ in 0..self.dice.range(2..=7) {
            let (body, number) = (self.literals(3), 1 + self.dice.below(2));
            let (head, weights) = (self.dice.some(atoms.clone(), number), [2, 1]);
            let rule = Rule { kind: Head::Disjunction, head: &head, body: &body, sum: None };
            match self.dice.below(12) {
                0 => self.ground.program.add_rule(Rule { kind: Head::Choice, ..rule }),
                1 => self.ground.program.add_rule(rule),
                2 if body.len() == 2 => self.ground.program.add_rule(Rule { head: &[], ..rule }),
                3 => self.ground.program.add_rule(Rule { sum: Some((&weights[..body.len()], 1)), ..rule }),
                4 | 5 => {
                    // Two rows that exclude each other, and may read their own heads.
                    let test = self.literal_below(atoms.len());
                    [test, !test]
                        .into_iter()
                        .for_each(|literal| self.row(&head, [&body[..], &[literal]].concat(), false));
                }
                _ => self.row(&atoms, body, false),
            }
        }
        if self.dice.percent(10) {
            let terms = self.literals(4).into_iter().zip([1, 2, -1]);
            self.ground.program.add_minimize(0, terms);
        }
    }
}
