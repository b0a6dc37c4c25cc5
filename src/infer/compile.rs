//! A model as a function of the probabilities of some atoms, the inputs.

use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::choices::{Chance, Choice, ChoiceProgram, Outcome, is_normal};
use super::encode::Encoding;
use super::model::{Model, Named};
use super::session::Session;
use crate::batch::flat::{Factor, Flat};
use crate::batch::function::{Function, Output};
use crate::error::{Error, Result};
use crate::lists::Lists;
use crate::program::{Atom, Head, Literal, Program, Rule};
use crate::values::Float;

/// The inputs of one coin.
pub enum Coin {
    Independent(Named),
    /// Exactly one of them holds.
    OneOf(Vec<Named>),
}

impl Coin {
    fn inputs(&self) -> &[Named] {
        match self {
            Self::Independent(input) => std::slice::from_ref(input),
            Self::OneOf(inputs) => inputs,
        }
    }
}

/// The model's program with parameters for the chances of the inputs. A coin takes the place of the annotated
/// clause that has its inputs as heads or, if there is none, of their free choice.
pub fn with_inputs(model: &Model, coins: &[Coin]) -> Result<ChoiceProgram> {
    let ground = &model.ground;
    let heads = (0..)
        .zip(&ground.choices)
        .flat_map(|(index, choice)| choice.heads().map(move |head| (head.index(), index)));
    let choices: Lists<u32> = Lists::group(ground.program.atom_count(), heads);
    let free = free_atoms(&ground.program);
    let (mut changed, mut seen, mut taken) =
        (ground.choices.clone(), FxHashSet::default(), FxHashSet::default());
    for coin in coins {
        let (mut outcomes, mut replaced) = (Vec::new(), FxHashSet::default());
        for Named { text, literal } in coin.inputs() {
            let fault = |cause: &str| Err(Error::Usage(format!("the input `{text}` {cause}")));
            if literal.is_constant() || !literal.is_positive() {
                return fault("is not an open atom; state it as in `0.5::a.` or `{ a }.`");
            }
            let (atom, parameter) = (literal.atom(), 2 * seen.len() as u32);
            if !seen.insert(atom) {
                return fault("is named twice");
            }
            replaced.insert(match choices[atom.index()] {
                [] if free.contains(&atom) => None,
                [] => return fault("is neither the head of a clause with a probability nor freely chosen"),
                [only] => Some(only as usize),
                _ => {
                    return fault(
                        "is the head of several clauses with a probability; give each an atom of its own",
                    );
                }
            });
            outcomes.push(Outcome { head: Some(atom), chance: Chance::Parameter(parameter) });
            if matches!(coin, Coin::Independent(_)) {
                outcomes.push(Outcome { head: None, chance: Chance::Parameter(parameter + 1) });
            }
        }
        match Vec::from_iter(replaced)[..] {
            [] => return Err(Error::Usage("a group of inputs is empty".to_owned())),
            [None] => {
                taken.extend(coin.inputs().iter().map(|input| input.literal.atom()));
                changed.push(Choice { body: Vec::new(), outcomes, origin: None });
            }
            [Some(index)] if changed[index].heads().count() == coin.inputs().len() => {
                changed[index].outcomes = outcomes
            }
            _ => {
                let cause =
                    "must be given as one group with just the other heads of its annotated disjunction";
                return Err(Error::Usage(format!("the input `{}` {cause}", coin.inputs()[0].text)));
            }
        }
    }
    let program = without_choices(&ground.program, &taken);
    Ok(ChoiceProgram { program, choices: changed, labels: ground.labels.clone() })
}

/// The heads of choice rules whose bodies are facts.
fn free_atoms(program: &Program) -> FxHashSet<Atom> {
    let is_fact = |rule: &Rule<'_>| is_normal(rule) && rule.body.is_empty() && rule.bound() == 0;
    let facts: FxHashSet<Literal> =
        program.rules().filter(is_fact).map(|rule| rule.head[0].positive()).collect();
    let is_free = |rule: &Rule<'_>| {
        rule.kind == Head::Choice
            && rule.sum.is_none()
            && rule.body.iter().all(|literal| facts.contains(literal))
    };
    program.rules().filter(is_free).flat_map(|rule| rule.head).copied().collect()
}

/// The program without `atoms` in the heads of choice rules.
fn without_choices(program: &Program, atoms: &FxHashSet<Atom>) -> Program {
    let mut rest = Program::with_atoms(program.atom_count());
    rest.minimize.clone_from(&program.minimize);
    for rule in program.rules() {
        if rule.kind == Head::Disjunction {
            rest.add_rule(rule);
            continue;
        }
        let head = Vec::from_iter(rule.head.iter().copied().filter(|atom| !atoms.contains(atom)));
        if !head.is_empty() {
            rest.add_rule(Rule { head: &head, ..rule });
        }
    }
    rest
}

/// `session` is on the program [`with_inputs`].
pub fn function(session: &mut Session<'_>, coins: &[Coin], outputs: Vec<Named>) -> Result<Function> {
    if session.has_costs() {
        let cause = "a program with a minimize statement has no batches; drop it with opt_mode \"ignore\"";
        return Err(Error::Usage(cause.to_owned()));
    }
    let inputs = Vec::from_iter(coins.iter().flat_map(Coin::inputs).map(|input| input.text.clone()));
    let part = session.part(&Vec::from_iter(outputs.iter().map(|output| output.literal)))?;
    let mut encoding = session.encode(&part)?;
    let first = 2 * inputs.len() as u32;
    let mut indicators = Indicators::new(first);
    let output = |Named { text, literal }| indicators.output(text, part.literal(literal), &mut encoding);
    let outputs = outputs.into_iter().map(output).collect();
    let selection = session.select(&encoding, &indicators.literals)?;

    let chances = encoding.factors.iter().map(|(literal, chance)| match chance {
        Chance::Fixed(chance) => (*literal, Factor::Constant(Float::new(chance))),
        Chance::Parameter(parameter) => (*literal, Factor::Gate(*parameter)),
    });
    let factors = chances.chain(indicators.literals.iter().copied().zip((first..).map(Factor::Gate)));
    let factors = Vec::from_iter(factors.map(|(literal, factor)| (selection.atoms.literal(literal), factor)));
    let parameters = first + indicators.literals.len() as u32;
    let flat = Flat::new(&*selection.circuit(session.watch)?, parameters, &factors, session.watch)?;
    Ok(Function {
        flat,
        inputs,
        outputs,
        is_total: session.relevance.is_total() && session.evidence.is_empty(),
    })
}

/// The values of a variable need no indicators for their negations, which would be in nearly every solution.
#[derive(Default)]
pub(super) struct Indicators {
    /// The parameter of the first.
    first: u32,
    pub literals: Vec<Literal>,
    /// Where those of each variable start.
    starts: FxHashMap<usize, u32>,
}

impl Indicators {
    pub fn new(first: u32) -> Self {
        Self { first, ..Self::default() }
    }

    pub fn output(&mut self, name: String, literal: Literal, encoding: &mut Encoding) -> Output {
        let next = self.first + self.literals.len() as u32;
        let is_atom = !literal.is_constant() && literal.is_positive();
        let Some((variable, value)) = is_atom.then(|| encoding.variables.owner(literal.atom())).flatten()
        else {
            let literal = encoding.observable(literal);
            self.literals.extend([literal, !literal]);
            return Output { name, indicator: next, alternatives: next..next + 2 };
        };
        let values = encoding.values[variable].clone();
        let start = match self.starts.entry(variable) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) => {
                self.literals.extend(values.iter().map(|&value| encoding.observable(value)));
                *new.insert(next)
            }
        };
        Output { name, indicator: start + value as u32, alternatives: start..start + values.len() as u32 }
    }
}
