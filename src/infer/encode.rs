//! From choices to a plain program with weights on literals, which has the same weighted answer sets.
//!
//! A variable's value is a free choice of bits. Its table follows its decision tree: each node gets an atom
//! that says "this path holds", defined from its parent's and one literal. A subtree then reads nothing that
//! was tested above it, so a table of n entries takes about n log n rows of work, and not n².
//! A table that only adds up its parents is one equation instead.
//!
//! Every other choice gets a coin: bits without a table.

use std::collections::BTreeMap;

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::choices::{Chance, Choice, ChoiceProgram, add_choice_rule, add_rule};
use super::code::Code;
use super::layers::Row;
use super::tree::{Node, linear_form};
use super::variables::{Variable, Variables};
use crate::error::Result;
use crate::program::{Atom, Head, Literal, Program, Rule, Weight};
use crate::watch::Watch;

/// A table is sparse if at most this share of its entries is not 0.
const SPARSE: usize = 4;

/// A value with its weight.
type Entry<'a> = (usize, &'a Chance);

static CERTAIN: Chance = Chance::Fixed(RBig::ONE);

/// The atoms of the choice program keep their numbers.
#[derive(Default)]
pub struct Encoding {
    pub program: Program,
    /// The factor that each of these literals brings where it holds.
    pub factors: Vec<(Literal, Chance)>,
    /// The bits of all coins.
    pub coins: Vec<Atom>,
    /// The indices of the choices that have a coin, rather than a row of a table.
    pub tossed: Vec<usize>,
    pub variables: Variables,
    /// For each variable, the literal of each value.
    pub values: Vec<Vec<Literal>>,
}

impl Encoding {
    /// Only atoms that are `eligible` may get a table.
    pub fn new(ground: &ChoiceProgram, eligible: &dyn Fn(Atom) -> bool, watch: &Watch) -> Result<Self> {
        let mut program = Program::with_atoms(ground.program.atom_count());
        program.minimize.clone_from(&ground.program.minimize);
        let variables = Variables::find(ground, eligible, &mut program, watch)?;
        let mut writer = Writer { program, factors: Vec::new() };
        let mut values = Vec::new();
        for variable in &variables.all {
            watch.check()?;
            writer.choose(&variable.code);
            values.push(writer.define_values(variable));
            writer.table(variable, &variables, ground);
        }

        let is_left = |head: Option<Atom>| head.is_none_or(|head| variables.owner(head).is_none());
        let rules = ground.program.rules().filter(|rule| is_left(rule.head.first().copied()));
        let choices = ground.choices.iter().enumerate().filter(|(_, choice)| is_left(choice.heads().next()));
        let conjunctions = rules.clone().filter(|rule| rule.sum.is_none()).map(|rule| rule.body);
        let prefers_bits =
            prefers_bits(&variables, conjunctions.chain(choices.clone().map(|(_, choice)| &choice.body[..])));
        let in_bits = |body| variables.in_bits(body, |variable| prefers_bits[variable]);
        for (step, rule) in rules.enumerate() {
            watch.tick(step)?;
            if rule.sum.is_some() {
                writer.program.add_rule(rule);
            } else if let Some(body) = in_bits(rule.body) {
                writer.program.add_rule(Rule { body: &body, ..rule });
            }
        }
        let (mut coins, mut tossed) = (Vec::new(), Vec::new());
        for (index, choice) in choices {
            watch.tick(tossed.len())?;
            if let Some(body) = in_bits(&choice.body) {
                coins.extend(writer.coin(choice, &body).bits);
                tossed.push(index);
            }
        }
        Ok(Self { program: writer.program, factors: writer.factors, coins, tossed, variables, values })
    }

    /// Keeps the answer sets in which all of `literals` hold.
    pub fn require(&mut self, literals: impl IntoIterator<Item = Literal>) {
        literals.into_iter().for_each(|literal| add_rule(&mut self.program, None, [!literal]));
    }

    /// The same literal, or for a constant one of a new atom.
    pub fn observable(&mut self, literal: Literal) -> Literal {
        if literal.is_constant() {
            new_fact(&mut self.program).signed(literal == Literal::TRUE)
        } else {
            literal
        }
    }

    /// Multiplies the weight of every answer set.
    pub fn scale(&mut self, factor: RBig) {
        self.factors.push((new_fact(&mut self.program), Chance::Fixed(factor)));
    }

    /// The fixed factors, by atom.
    pub fn weights(&self) -> Vec<(Atom, Weight)> {
        let mut weights = BTreeMap::new();
        for (literal, chance) in &self.factors {
            if let Chance::Fixed(factor) = chance {
                let neutral = Weight { when_true: RBig::ONE, when_false: RBig::ONE };
                let weight = weights.entry(literal.atom()).or_insert(neutral);
                let side = if literal.is_positive() { &mut weight.when_true } else { &mut weight.when_false };
                *side = if side.is_one() { factor.clone() } else { &*side * factor };
            }
        }
        weights.into_iter().collect()
    }
}

/// For each variable, whether `bodies` read more of its values than it has bits.
fn prefers_bits<'a>(variables: &Variables, bodies: impl Iterator<Item = &'a [Literal]>) -> Vec<bool> {
    let mut read: Vec<_> = bodies.flatten().filter_map(|literal| variables.owner(literal.atom())).collect();
    read.sort_unstable();
    read.dedup();
    let mut prefers = vec![false; variables.all.len()];
    for values in read.chunk_by(|a, b| a.0 == b.0) {
        prefers[values[0].0] = values.len() > variables.all[values[0].0].code.bits.len();
    }
    prefers
}

fn new_fact(program: &mut Program) -> Literal {
    let fact = program.new_atom();
    add_rule(program, Some(fact), []);
    fact.positive()
}

struct Writer {
    program: Program,
    factors: Vec<(Literal, Chance)>,
}

impl Writer {
    /// Adds no answer set, as the two literals decide the new atom.
    fn and(&mut self, path: Literal, literal: Literal) -> Literal {
        if path == Literal::TRUE {
            return literal;
        }
        let both = self.program.new_atom();
        add_rule(&mut self.program, Some(both), [path, literal]);
        both.positive()
    }

    fn weigh(&mut self, path: Literal, chance: &Chance) {
        if *chance != CERTAIN {
            let literal = if path == Literal::TRUE { new_fact(&mut self.program) } else { path };
            self.factors.push((literal, chance.clone()));
        }
    }

    fn choose(&mut self, code: &Code) {
        code.bits.iter().for_each(|&bit| add_choice_rule(&mut self.program, bit, []));
        code.excess().for_each(|number| add_rule(&mut self.program, None, number));
    }

    fn define_values(&mut self, Variable { heads, code, .. }: &Variable) -> Vec<Literal> {
        let mut known = FxHashMap::default();
        let define = |(value, head): (usize, &Option<Atom>)| {
            let literal = code.literals(value).fold(Literal::TRUE, |path, bit| {
                *known.entry((path, bit)).or_insert_with(|| self.and(path, bit))
            });
            if head.is_some_and(|head| head.positive() != literal) {
                add_rule(&mut self.program, *head, [literal]);
            }
            literal
        };
        heads.iter().enumerate().map(define).collect()
    }

    fn coin(&mut self, choice: &Choice, body: &[Literal]) -> Code {
        let code = Code::new(choice.outcomes.len(), || self.program.new_atom());
        self.choose(&code);
        let entries = Vec::from_iter(choice.outcomes.iter().map(|outcome| &outcome.chance).enumerate());
        self.weigh_bits(Literal::TRUE, &entries, &code, 0);
        for (value, outcome) in choice.outcomes.iter().enumerate().filter(|pair| pair.1.head.is_some()) {
            add_rule(&mut self.program, outcome.head, body.iter().copied().chain(code.literals(value)));
        }
        code
    }

    fn table(&mut self, variable: &Variable, variables: &Variables, ground: &ChoiceProgram) {
        let entries = |node: Node| -> Vec<Entry<'_>> {
            let Node::Row(row) = node else { return vec![(variables.value(None), &CERTAIN)] };
            match variable.rows[row] {
                Row::Rule(index) => {
                    vec![(variables.value(Some(ground.program.rule(index as usize).head[0])), &CERTAIN)]
                }
                Row::Choice(index) => {
                    let outcomes = ground.choices[index as usize].outcomes.iter();
                    let mut entries = Vec::from_iter(
                        outcomes.map(|outcome| (variables.value(outcome.head), &outcome.chance)),
                    );
                    entries.sort_by_key(|entry| entry.0);
                    entries
                }
            }
        };
        // Each row of a function fixes all its parents, so a bit that a path does not test is clear.
        if variable.is_function
            && let Some((constant, slopes)) = linear_form(&variable.tree, |leaf| entries(leaf)[0].0)
        {
            let least = constant + slopes.values().filter(|&&slope| slope < 0).sum::<i64>();
            let term = |(atom, slope): (Atom, i64)| {
                (atom.positive().signed(slope > 0), slope.unsigned_abs() as usize)
            };
            return self.equate(least, slopes.into_iter().map(term).collect(), &variable.code);
        }
        let (mut paths, mut leaves) = (vec![Literal::TRUE; variable.tree.len()], Vec::new());
        for (index, &node) in variable.tree.iter().enumerate() {
            if let Node::Test(atom, first) = node {
                paths[first] = self.and(paths[index], atom.negative());
                paths[first + 1] = self.and(paths[index], atom.positive());
            } else {
                leaves.push((paths[index], entries(node)));
            }
        }
        let (code, filled) = (&variable.code, leaves.iter().map(|leaf| leaf.1.len()).sum::<usize>());
        if code.bits.len() > 3 && SPARSE * filled <= leaves.len() * code.values {
            self.sparse_table(&leaves, code);
        } else {
            leaves.iter().for_each(|(path, entries)| self.weigh_bits(*path, entries, code, 0));
        }
    }

    /// Where `path` holds, allows just the values of `entries` and weighs them. They are sorted, and agree on
    /// the bits before `level`.
    fn weigh_bits(&mut self, path: Literal, entries: &[Entry<'_>], code: &Code, level: usize) {
        let Some((bit, place)) = code.places().nth(level) else {
            // Several outcomes may have one head.
            return self.pick(path, entries, &mut Vec::new());
        };
        let (clear, set) = entries.split_at(entries.partition_point(|entry| entry.0 & place == 0));
        if clear.is_empty() || set.is_empty() {
            if code.can_set(entries[0].0, place) {
                add_rule(&mut self.program, None, [path, bit.positive().signed(set.is_empty())]);
            }
            return self.weigh_bits(path, entries, code, level + 1);
        }
        for (half, literal) in [(clear, bit.negative()), (set, bit.positive())] {
            let path = self.and(path, literal);
            self.weigh_bits(path, half, code, level + 1);
        }
    }

    /// Where `path` holds, picks one of `entries` by atoms that are false elsewhere, and weighs it. `picked`
    /// gets the literal of each with its value.
    fn pick(&mut self, path: Literal, entries: &[Entry<'_>], picked: &mut Vec<(Literal, usize)>) {
        if let [(value, chance)] = *entries {
            picked.push((path, value));
            return self.weigh(path, chance);
        }
        let (first, second) = entries.split_at(entries.len() / 2);
        let is_first = self.program.new_atom();
        add_choice_rule(&mut self.program, is_first, [path]);
        let is_second = self.and(path, is_first.negative());
        self.pick(is_first.positive(), first, picked);
        self.pick(is_second, second, picked);
    }

    /// Exactly one entry is picked, so the sum of the picked values is the value. A subtree then has a running
    /// sum that its paths decide, in place of bits that are free wherever no path of its own holds.
    fn sparse_table(&mut self, leaves: &[(Literal, Vec<Entry<'_>>)], code: &Code) {
        let mut terms = Vec::new();
        leaves.iter().for_each(|(path, entries)| self.pick(*path, entries, &mut terms));
        self.equate(0, terms, code);
    }

    /// Makes the value of `code` the constant plus the weights of the true terms.
    fn equate(&mut self, constant: i64, mut terms: Vec<(Literal, usize)>, code: &Code) {
        terms.extend(code.places().map(|(bit, place)| (bit.negative(), place)));
        let term = |(literal, value)| {
            (if literal == Literal::TRUE { new_fact(&mut self.program) } else { literal }, value as u32)
        };
        let (body, weights): (Vec<_>, Vec<_>) = terms.into_iter().filter(|term| term.1 > 0).map(term).unzip();
        let (total, reached) = ((1 << code.bits.len()) - 1 - constant, self.program.new_atom());
        for (head, bound) in [(&[reached][..], total), (&[], total + 1)] {
            self.program.add_rule(Rule {
                kind: Head::Disjunction,
                head,
                body: &body,
                sum: Some((&weights, bound)),
            });
        }
        add_rule(&mut self.program, None, [reached.negative()]);
    }
}
