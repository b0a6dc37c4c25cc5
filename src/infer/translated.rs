//! From clingo's grounding of a translation to choices, queries and evidence, and the names of its atoms.

use std::sync::Arc;

use dashu_ratio::RBig;
use rustc_hash::{FxHashMap, FxHashSet};

use super::choices::{Chance, Choice, ChoiceProgram, Label, Origin, Outcome, add_rule};
use super::model::{Model, Named, Vocabulary};
use crate::error::{Error, Result};
use crate::program::{Atom, Head, Literal, Program, Rule};
use crate::query::names::{self, Name, Names, Shown};
use crate::read::problog::legend::{self, CHOICE, HEAD, Legend, Place, REQUEST, TERM};
use crate::read::problog::spelling;
use crate::watch::Watch;

/// The atoms that the grounder has shown, which are all.
#[derive(Debug, Default)]
pub struct Symbols {
    names: Arc<Names>,
    /// For each name, the literal or constant that says whether it holds.
    literals: FxHashMap<Name, Literal>,
}

/// The parts of a model while they are taken from a grounding.
struct Reader {
    ground: ChoiceProgram,
    queries: Vec<Named>,
    evidence: Vec<(Literal, Place)>,
    legend: Legend,
    symbols: Symbols,
}

/// What a made-up atom carries through the grounder.
#[derive(Clone, Copy, PartialEq)]
enum Carrier {
    Choice(usize),
    Head(usize),
}

/// A choice whose rules are still being collected.
struct Instance {
    atom: Atom,
    origin: Origin,
    probabilities: Arc<[RBig]>,
    heads: Vec<Option<Atom>>,
    rules: Vec<usize>,
}

pub fn model(
    grounding: &Program,
    names: Arc<Names>,
    legend: Legend,
    name: String,
    watch: &Watch,
) -> Result<Model> {
    let mut program = Program::with_atoms(grounding.atom_count());
    program.minimize.clone_from(&grounding.minimize);
    let literals = names.all().map(|name| (name, literal_of(name, &names, &mut program))).collect();
    let (ground, symbols) =
        (ChoiceProgram { program, ..ChoiceProgram::default() }, Symbols { names, literals });
    let mut reader = Reader { ground, queries: Vec::new(), evidence: Vec::new(), legend, symbols };
    reader.take_choices(grounding, watch)?;
    reader.take_requests(watch)?;
    reader.label_atoms();
    let Reader { ground, queries, evidence, legend, symbols } = reader;
    Ok(Model { ground, queries, evidence, legend, name, vocabulary: Vocabulary::Clingo(symbols) })
}

impl Reader {
    /// Copies the rules, but for those that only carry choices.
    fn take_choices(&mut self, grounding: &Program, watch: &Watch) -> Result<()> {
        let (carriers, mut instances) = self.instances(watch)?;
        let carrier = |atom: Atom| carriers[atom.index()];
        let program = &mut self.ground.program;
        for (index, rule) in grounding.rules().enumerate() {
            watch.tick(index)?;
            let (mut choice, mut position) = (None, 0);
            for literal in rule.body {
                match carrier(literal.atom()) {
                    Some(Carrier::Choice(number)) => choice = Some(number),
                    Some(Carrier::Head(number)) => position = number,
                    None => {}
                }
            }
            match (rule.head.first().copied().and_then(carrier), choice) {
                (Some(Carrier::Choice(number)), _) => instances[number].rules.push(index),
                (Some(Carrier::Head(_)), _) => {}
                (None, Some(number)) => instances[number].heads[position] = rule.head.first().copied(),
                (None, None) => program.add_rule(rule),
            }
        }
        for (step, Instance { atom, origin, probabilities, heads, rules }) in
            instances.into_iter().enumerate()
        {
            watch.tick(step)?;
            let body = match rules[..] {
                [] => continue,
                [only] if grounding.rule(only).sum.is_none() => grounding.rule(only).body.to_vec(),
                _ => {
                    for rule in rules.into_iter().map(|index| grounding.rule(index)) {
                        program.add_rule(Rule { kind: Head::Disjunction, ..rule });
                    }
                    vec![atom.positive()]
                }
            };
            // Heads of probability 0 stay here, since a batch may give them another.
            let outcomes = heads.into_iter().chain([None]).zip(probabilities.iter().cloned());
            let outcomes = outcomes.map(|(head, chance)| Outcome { head, chance: Chance::Fixed(chance) });
            self.ground.choices.push(Choice { body, outcomes: outcomes.collect(), origin: Some(origin) });
        }
        Ok(())
    }

    fn instances(&self, watch: &Watch) -> Result<(Vec<Option<Carrier>>, Vec<Instance>)> {
        let (mut carriers, mut instances) = (vec![None; self.ground.program.atom_count()], Vec::new());
        let mut known = FxHashMap::<_, Arc<[RBig]>>::default();
        let origins = origins(self.legend.annotations.iter().map(|annotation| annotation.place));
        for (step, name) in self.symbols.names.all().enumerate() {
            watch.tick(step)?;
            let text = self.symbols.names.text(name);
            let Some(atom) = self.symbols.atom_of(name).filter(|_| text.starts_with(spelling::MADE_UP))
            else {
                continue;
            };
            let (predicate, mut arguments) = spelling::parts(text);
            let (number, annotation) = match legend::numbered(predicate) {
                Some((HEAD, number)) if !self.legend.annotations.is_empty() => {
                    carriers[atom.index()] = Some(Carrier::Head(number));
                    continue;
                }
                Some((CHOICE, number)) if number < self.legend.annotations.len() => {
                    (number, &self.legend.annotations[number])
                }
                _ => continue,
            };
            arguments.truncate(annotation.operands);
            let key = (number, arguments);
            let probabilities = match known.get(&key) {
                Some(probabilities) => probabilities.clone(),
                None => {
                    let probabilities = annotation
                        .evaluate(&key.1)
                        .map_err(|cause| self.legend.error(annotation.place, cause))?;
                    known.entry(key).or_insert(probabilities.into()).clone()
                }
            };
            carriers[atom.index()] = Some(Carrier::Choice(instances.len()));
            let heads = vec![None; annotation.probabilities.len()];
            instances.push(Instance {
                atom,
                origin: origins[number],
                probabilities,
                heads,
                rules: Vec::new(),
            });
        }
        Ok((carriers, instances))
    }

    fn take_requests(&mut self, watch: &Watch) -> Result<()> {
        let mut found = Vec::new();
        for (step, name) in self.symbols.names.all().enumerate() {
            watch.tick(step)?;
            if self.symbols.names.text(name).starts_with(REQUEST) {
                let (predicate, arguments) = spelling::parts(self.symbols.names.text(name));
                let number = legend::numbered(predicate).map(|pair| pair.1);
                if let (Some(number), &[atom, value]) = (number, &arguments[..]) {
                    found.extend(
                        self.legend.requests.get(number).map(|request| (number, request, name, atom, value)),
                    );
                }
            }
        }
        found.sort_by_cached_key(|&(number, _, _, atom, _)| (number, order(atom)));
        let mut asked = FxHashSet::default();
        for (_, request, name, atom, value) in found {
            let fault = |cause: String| Err(self.legend.error(request.place, cause));
            let text = request.spelling.clone().unwrap_or_else(|| spelling::restore(atom).into_owned());
            if names::signature(atom).is_none() {
                return fault(format!("`{text}` is not an atom"));
            }
            let literal =
                self.symbols.names.find(atom).map_or(Literal::FALSE, |name| self.symbols.literals[&name]);
            let literal = literal.signed(!request.is_negated);
            if request.is_query {
                let text = if request.is_negated { format!("\\+{text}") } else { text };
                if asked.insert(text.clone()) {
                    self.queries.push(Named { text, literal });
                }
            } else if request.has_body && self.symbols.literals[&name] != Literal::TRUE {
                return fault(format!("the body of the evidence on `{text}` must follow from facts alone"));
            } else if let "true" | "false" = value {
                self.evidence.push((literal.signed(value == "true"), request.place));
            } else if value != "none" {
                return fault(format!("evidence is `true` or `false`, not `{}`", spelling::restore(value)));
            }
        }
        Ok(())
    }

    fn label_atoms(&mut self) {
        let (mut numbers, mut labels) =
            (FxHashMap::default(), vec![Label::default(); self.ground.program.atom_count()]);
        for name in self.symbols.names.all() {
            if let Some(atom) = self.symbols.atom_of(name) {
                let (text, next) = (self.symbols.names.text(name), numbers.len() as u32 + 1);
                let predicate =
                    *numbers.entry(text.split_once('(').map_or(text, |parts| parts.0)).or_insert(next);
                let last = text.trim_end_matches(')').rsplit(['(', ',']).next();
                labels[atom.index()] =
                    Label { predicate, number: last.and_then(|last| last.parse().ok()).unwrap_or(0) };
            }
        }
        self.ground.labels = labels;
    }
}

impl Symbols {
    fn atom_of(&self, name: Name) -> Option<Atom> {
        Some(self.literals[&name])
            .filter(|literal| !literal.is_constant() && literal.is_positive())
            .map(Literal::atom)
    }

    fn named(&self, name: Name) -> Named {
        Named { text: spelling::restore(self.names.text(name)).into_owned(), literal: self.literals[&name] }
    }

    fn atoms(&self) -> impl Iterator<Item = Name> {
        self.names.all().filter(|&name| !spelling::is_made_up(self.names.text(name)))
    }

    /// The user's atoms for which `is_wanted` holds.
    pub fn atoms_where(&self, is_wanted: impl Fn(Literal) -> bool) -> Vec<Named> {
        self.atoms().filter(|name| is_wanted(self.literals[name])).map(|name| self.named(name)).collect()
    }

    /// What clingo would show.
    pub fn shown(&self, legend: &Legend) -> Vec<Named> {
        let is_shown = |text: &str| match (&legend.shown, names::signature(text)) {
            (None, _) => true,
            (Some(shown), signature) => shown.iter().any(|(name, arity)| signature == Some((name, *arity))),
        };
        let named = |name| {
            let text = self.names.text(name);
            match text.strip_prefix(TERM).and_then(|rest| rest.strip_prefix('(')?.strip_suffix(')')) {
                Some(term) => Some(Named { text: spelling::restore(term).into_owned(), ..self.named(name) }),
                None => (!spelling::is_made_up(text) && is_shown(text)).then(|| self.named(name)),
            }
        };
        self.names.all().filter_map(named).collect()
    }

    /// The literal that a caller spells as an atom, maybe after `not` or `\+`.
    pub fn literal(&self, text: &str, watch: &Watch) -> Result<Named> {
        let text = text.trim();
        let negated = text.strip_prefix("not").filter(|rest| rest.starts_with(char::is_whitespace));
        let negated = negated.or(text.strip_prefix("\\+"));
        let atom = negated.unwrap_or(text).trim();
        let term = spelling::term(atom).unwrap_or_else(|| atom.to_owned());
        let Named { text, literal } = match self.names.find(&term) {
            Some(name) => self.named(name),
            None => self.underivable(atom, watch)?,
        };
        let text = if negated.is_some() { format!("\\+{text}") } else { text };
        Ok(Named { text, literal: literal.signed(negated.is_none()) })
    }

    /// A ground atom that the grounder left out is false. If its whole predicate is unknown, it is a typo.
    fn underivable(&self, atom: &str, watch: &Watch) -> Result<Named> {
        let Some(term) = spelling::ground_atom(atom) else {
            return Err(Error::Usage(format!("`{atom}` is not a ground atom such as `p(1,a)`")));
        };
        if self.of_signature(names::signature(&term)).next().is_none() {
            watch.check()?;
            let near = self.atoms().map(|name| spelling::restore(self.names.text(name)));
            let near = near.filter(|text| text.len() <= 200 && text.len().abs_diff(atom.len()) <= 2);
            let near = near.map(|text| (strsim::osa_distance(atom, &text), text)).min();
            let hint = near.filter(|near| near.0 <= 2).map(|near| format!("; did you mean `{}`?", near.1));
            return Err(Error::Usage(format!("unknown atom `{atom}`{}", hint.unwrap_or_default())));
        }
        Ok(Named { text: spelling::restore(&term).into_owned(), literal: Literal::FALSE })
    }

    fn of_signature(&self, signature: Option<(&str, usize)>) -> impl Iterator<Item = Name> {
        self.atoms().filter(move |&name| names::signature(self.names.text(name)) == signature)
    }

    /// One literal, or all atoms of a signature `name/arity`, with numbers in ascending order.
    pub fn literals(&self, text: &str, watch: &Watch) -> Result<Vec<Named>> {
        let signature = text
            .rsplit_once('/')
            .and_then(|(name, arity)| Some((spelling::term(name)?, arity.trim().parse::<usize>().ok()?)));
        let Some((predicate, arity)) = signature.filter(|(predicate, _)| names::is_predicate(predicate))
        else {
            return Ok(vec![self.literal(text, watch)?]);
        };
        let mut found: Vec<Name> = self.of_signature(Some((&predicate, arity))).collect();
        if found.is_empty() {
            return Err(Error::Usage(format!("no atom has the signature `{text}`")));
        }
        found.sort_by_cached_key(|&name| order(self.names.text(name)));
        Ok(found.into_iter().map(|name| self.named(name)).collect())
    }
}

/// A key that sorts atoms by their arguments, with numbers first and ascending.
fn order(atom: &str) -> (&str, Vec<Result<i32, &str>>) {
    let (predicate, arguments) = spelling::parts(atom);
    (predicate, arguments.into_iter().map(|term| term.parse().map_err(|_| term)).collect())
}

/// Takes the places of all annotated clauses, in the order of the text.
fn origins(places: impl Iterator<Item = Place>) -> Vec<Origin> {
    let mut origins: Vec<Origin> = Vec::new();
    for Place { file, line } in places {
        let before = origins.last().filter(|last| (last.file as usize, last.line) == (file, line));
        origins.push(Origin { file: file as u32, line, rank: before.map_or(0, |last| last.rank + 1) });
    }
    origins
}

fn literal_of(name: Name, names: &Names, program: &mut Program) -> Literal {
    match names.shown(name) {
        Shown::Always => Literal::TRUE,
        Shown::If(literal) => literal,
        Shown::IfAny => {
            let atom = program.new_atom();
            names.conditions(name).for_each(|body| add_rule(program, Some(atom), body.iter().copied()));
            atom.positive()
        }
    }
}
