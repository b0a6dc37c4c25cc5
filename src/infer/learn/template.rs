//! A program with probabilities to be learnt: from its text to a grounder's input, from the ground choices to
//! parameters, and from their values back to text.
//!
//! All instances of `t(_)::h :- b.` share one parameter. With `t(_,X)`, each value of `X` has one. To learn that
//! value from any grounder, the clause is loaded as `p::tie(n, k(X), v(…)) :- b.  h :- tie(n, k(X), v(…)).`, and
//! the ground choices get their heads back afterwards.

use std::collections::BTreeMap;

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::parameters::Parameters;
use crate::error::{Error, Result};
use crate::infer::choices::{Chance, Choice, ChoiceProgram, is_normal};
use crate::infer::marks::{self, Clause, Edits, Head, PLACEHOLDER, Text, Token, Tokens};
use crate::infer::model::Model;
use crate::program::{Atom, Literal, Program};
use crate::read;

const TIE: &str = "treeasp_tie";

pub struct Template<'a> {
    file: &'a Text,
    clauses: Vec<Learnable<'a>>,
}

struct Learnable<'a> {
    clause: Clause<'a>,
    /// The indices of the heads with `t(…)`, and where each starts.
    learnt: Vec<usize>,
    starts: Vec<Option<f64>>,
    /// What the other heads leave.
    available: RBig,
    /// The variables for each of whose values there are other parameters.
    keys: Vec<&'a str>,
}

/// The value of a key, such that numbers sort by size.
type Key = (Option<i64>, String);

/// For each learnable clause, the distribution for each value of its keys.
pub struct Ties(Vec<BTreeMap<Vec<Key>, usize>>);

/// A learnt head with its keys filled in.
pub struct Fitted {
    pub line: u32,
    pub head: String,
    pub parameter: usize,
}

/// The arguments of `t(…)`.
fn tunable(annotation: Tokens<'_>) -> Option<Vec<Tokens<'_>>> {
    marks::compound(annotation).filter(|(name, _)| *name == "t").map(|(_, arguments)| arguments)
}

fn add_variables<'a>(variables: &mut Vec<&'a str>, tokens: Tokens<'a>) {
    for token in tokens.iter().filter(|token| token.is_variable()) {
        if !variables.contains(&token.text) {
            variables.push(token.text);
        }
    }
}

impl<'a> Learnable<'a> {
    fn new(clause: Clause<'a>, file: &Text) -> Result<Self> {
        let (mut learnt, mut starts, mut keys, mut available) =
            (Vec::new(), Vec::new(), Vec::new(), RBig::ONE);
        for (index, Head { annotation, .. }) in clause.heads.iter().enumerate() {
            let probability = |tokens: Tokens<'_>, role: &str| {
                let text = marks::spelling(tokens);
                let number =
                    read::number(&text).ok().filter(|number| (RBig::ZERO..=RBig::ONE).contains(number));
                number.ok_or_else(|| {
                    file.error(annotation[0].line, format!("{role} a number from 0 to 1, not `{text}`"))
                })
            };
            let Some(arguments) = tunable(annotation) else {
                available -= probability(annotation, "beside a head with `t(…)::`, a probability must be")?;
                continue;
            };
            learnt.push(index);
            starts.push(match arguments[0] {
                [open] if open.is_anonymous() || open.is_variable() => None,
                start => Some(probability(start, "`t(…)` starts with `_` or")?.to_f64().value()),
            });
            arguments[1..].iter().for_each(|argument| add_variables(&mut keys, argument));
        }
        let fault = |cause: String| Err(file.error(clause.origin.line, cause));
        let mut atoms = clause.heads.iter().flat_map(|head| head.atom);
        let body = &clause.tokens[marks::head(clause.tokens).len()..];
        if available < RBig::ONE / RBig::from(1_000_000) {
            return fault("the fixed probabilities of this clause leave nothing to learn".to_owned());
        } else if let Some(key) =
            keys.iter().find(|&&key| !atoms.clone().chain(body).any(|token| token.text == key))
        {
            return fault(format!("`{key}` in `t(…)` occurs in neither the heads nor the body"));
        } else if !keys.is_empty() && atoms.any(|token| matches!(token.text, ".." | ";")) {
            return fault(
                "with variables in `t(…)`, a head takes no `..` or `;`; put that into the body".to_owned(),
            );
        }
        Ok(Self { clause, learnt, starts, available, keys })
    }

    fn filled<'b>(&self, token: &'b Token<'_>, values: &'b [Key]) -> &'b str {
        let place = self.keys.iter().position(|&key| key == token.text);
        place.and_then(|place| values.get(place)).map_or(token.text, |(_, value)| value)
    }
}

impl<'a> Template<'a> {
    pub fn new(file: &'a Text, tokens: Tokens<'a>) -> Result<Self> {
        let is_learnable =
            |clause: &Clause<'_>| clause.heads.iter().any(|head| tunable(head.annotation).is_some());
        let clauses = marks::clauses(tokens, 0).into_iter().filter(is_learnable);
        let clauses = clauses.map(|clause| Learnable::new(clause, file)).collect::<Result<Vec<_>>>()?;
        if clauses.is_empty() {
            let cause =
                "there is nothing to learn; write `t(_)::a.` or `t(0.5)::a.` in place of a probability";
            return Err(Error::input(&file.name, None, cause));
        }
        Ok(Self { file, clauses })
    }

    /// The program for a grounder.
    pub fn text(&self) -> String {
        let (mut edits, mut ties) = (Edits::default(), 0);
        for Learnable { clause, learnt, keys, .. } in &self.clauses {
            for &index in learnt {
                edits.replace(marks::span(clause.heads[index].annotation), format!(" {PLACEHOLDER}"));
            }
            for head in clause.heads.iter().filter(|_| !keys.is_empty()) {
                let mut variables = vec!["0"];
                add_variables(&mut variables, head.atom);
                let tie = format!("{TIE}({ties},k({}),v({}))", keys.join(","), variables.join(","));
                let end = marks::span(clause.tokens).end;
                edits.replace(end..end, format!(" {} :- {tie}. ", marks::spelling(head.atom)));
                edits.replace(marks::span(head.atom), tie);
                ties += 1;
            }
        }
        edits.apply(&self.file.text, 0..self.file.text.len(), true)
    }

    /// The ground program of [`Self::text`], with parameters for the chances that are to be learnt.
    pub fn tie(&self, model: &Model) -> Result<(ChoiceProgram, Parameters, Ties)> {
        let (mut ground, mut parameters) = (model.ground.clone(), Parameters::default());
        let keys = if self.clauses.iter().any(|next| !next.keys.is_empty()) {
            keys(model)?
        } else {
            FxHashMap::default()
        };
        let mut ties = vec![BTreeMap::new(); self.clauses.len()];
        let mut distribution = |index: usize, values: Vec<Key>| {
            let Learnable { starts, available, .. } = &self.clauses[index];
            let found = *ties[index]
                .entry(values)
                .or_insert_with(|| parameters.add(starts.clone(), available.clone()));
            parameters.distributions[found].outcomes.clone()
        };
        for index in (0..self.clauses.len()).filter(|&index| self.clauses[index].keys.is_empty()) {
            distribution(index, Vec::new());
        }
        let indices = FxHashMap::from_iter(self.clauses.iter().map(|next| next.clause.origin).zip(0..));
        for choice in &mut ground.choices {
            let Some(&index) = choice.origin.and_then(|origin| indices.get(&origin)) else { continue };
            let Learnable { clause, learnt, keys: variables, .. } = &self.clauses[index];
            assert_eq!(choice.outcomes.len(), clause.heads.len() + 1, "a choice has the heads of its clause");
            let values = choice.heads().find_map(|head| keys.get(&head)).cloned().unwrap_or_default();
            if values.len() != variables.len() {
                return Err(self.file.error(clause.origin.line, "the variables in `t(…)` must get values"));
            }
            for (&head, parameter) in
                learnt.iter().chain([&clause.heads.len()]).zip(distribution(index, values))
            {
                choice.outcomes[head].chance = Chance::Parameter(parameter as u32);
            }
        }
        restore_heads(&mut ground, |atom| keys.contains_key(&atom));
        Ok((ground, parameters, Ties(ties)))
    }

    /// The learnt heads, in the order of the file.
    pub fn fitted(&self, Ties(ties): &Ties, parameters: &Parameters) -> Vec<Fitted> {
        let mut fitted = Vec::new();
        for (learnable, instances) in self.clauses.iter().zip(ties) {
            for (values, &distribution) in instances {
                let outcomes = parameters.distributions[distribution].outcomes.clone();
                for (&index, parameter) in learnable.learnt.iter().zip(outcomes) {
                    let Head { annotation, atom } = learnable.clause.heads[index];
                    let head = marks::spelled(atom.iter().map(|token| learnable.filled(token, values)));
                    fitted.push(Fitted { line: annotation[0].line, head, parameter });
                }
            }
        }
        fitted
    }

    /// The lines of the clauses with keys that have no ground instance.
    pub fn unused(&self, Ties(ties): &Ties) -> Vec<u32> {
        let unused = self.clauses.iter().zip(ties).filter(|(_, instances)| instances.is_empty());
        unused.map(|(learnable, _)| learnable.clause.origin.line).collect()
    }

    /// The author's text with the `probabilities` of all parameters. A clause with keys comes once for each value.
    pub fn filled(&self, Ties(ties): &Ties, parameters: &Parameters, probabilities: &[f64]) -> String {
        let (text, mut edits) = (&self.file.text, Edits::default());
        for (learnable, instances) in self.clauses.iter().zip(ties) {
            let Learnable { clause, learnt, .. } = learnable;
            let instance = |(values, &distribution): (&Vec<Key>, &usize)| {
                let mut edits = Edits::default();
                let spans =
                    Vec::from_iter(learnt.iter().map(|&index| marks::span(clause.heads[index].annotation)));
                for (span, parameter) in
                    spans.iter().zip(parameters.distributions[distribution].outcomes.clone())
                {
                    let number = probabilities[parameter];
                    // After a full stop, digits would read as decimals.
                    let blank = if text[..span.start].ends_with('.') { " " } else { "" };
                    let point = if number.fract() == 0.0 { ".0" } else { "" };
                    edits.replace(span.clone(), format!("{blank}{number}{point}"));
                }
                for token in clause.tokens.iter().filter(|token| token.is_variable()) {
                    if !spans.iter().any(|span| span.contains(&token.start)) {
                        edits.replace(token.start..token.end(), learnable.filled(token, values));
                    }
                }
                edits.apply(text, marks::span(clause.tokens), false)
            };
            edits.replace(
                marks::span(clause.tokens),
                Vec::from_iter(instances.iter().map(instance)).join("\n"),
            );
        }
        edits.apply(text, 0..text.len(), false)
    }
}

/// The values of the keys for each head `tie(…)`.
fn keys(model: &Model) -> Result<FxHashMap<Atom, Vec<Key>>> {
    let mut keys = FxHashMap::default();
    for (head, name) in
        marks::head_names(model, model.ground.choices.iter()).iter().filter(|(_, name)| name.starts_with(TIE))
    {
        let tokens = marks::tokens(&model.name, name).collect::<Result<Vec<_>>>()?;
        let Some((TIE, arguments)) = marks::compound(&tokens) else { continue };
        let Some((_, values)) = arguments.get(1).and_then(|argument| marks::compound(argument)) else {
            continue;
        };
        let texts = values.iter().map(|value| &name[marks::span(value)]);
        keys.insert(*head, texts.map(|text| (text.parse().ok(), text.to_owned())).collect());
    }
    Ok(keys)
}

/// Puts `h` in the place of a head `tie(…)` that only `h :- tie(…).` reads, so that tables can be found.
fn restore_heads(ground: &mut ChoiceProgram, is_tie: impl Fn(Atom) -> bool) {
    let mut readers = vec![0; ground.program.atom_count()];
    let bodies =
        ground.program.rules().map(|rule| rule.body).chain(ground.choices.iter().map(|next| &next.body[..]));
    bodies.flatten().for_each(|literal: &Literal| readers[literal.atom().index()] += 1);
    let (mut heads, mut program) = (FxHashMap::default(), Program::with_atoms(readers.len()));
    program.minimize.clone_from(&ground.program.minimize);
    for rule in ground.program.rules() {
        match *rule.body {
            [tie]
                if is_normal(&rule)
                    && rule.sum.is_none()
                    && tie.is_positive()
                    && is_tie(tie.atom())
                    && readers[tie.atom().index()] == 1 =>
            {
                _ = heads.insert(tie.atom(), rule.head[0])
            }
            _ => program.add_rule(rule),
        }
    }
    ground.program = program;
    for outcome in ground.choices.iter_mut().flat_map(|Choice { outcomes, .. }| outcomes) {
        outcome.head = outcome.head.map(|head| heads.get(&head).copied().unwrap_or(head));
    }
}
