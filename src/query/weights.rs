//! From the weights that a user gives to the weights of shown names.

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::names::{self, Name, Names};
use crate::error::{Error, Result};
use crate::options::{GivenWeight, Options};
use crate::program::Weight;
use crate::read::{self, Target};
use crate::watch::Watch;

/// A line of the weights file, or a weight given in a call.
pub(crate) struct Entry {
    target: Target,
    pub weight: Weight,
    /// Whether the weight when false was left out, so that the other reads as a probability.
    pub is_chance: bool,
    line: Option<u64>,
}

#[derive(Default)]
pub(crate) struct Weights {
    file: String,
    entries: Vec<Entry>,
}

impl Weights {
    pub fn read(options: &Options, watch: &Watch) -> Result<Self> {
        let mut weights = Self::default();
        if let Some(input) = &options.weights_file {
            weights.file = input.name();
            let lines = read::weights(&input.0, watch)?.into_iter();
            let entries = lines.map(|line| Entry {
                target: line.target,
                weight: line.weight,
                is_chance: line.is_chance,
                line: Some(line.line),
            });
            weights.entries.extend(entries);
        }
        for given in &options.weights {
            weights.entries.push(parse(given)?);
        }
        Ok(weights)
    }

    /// A fault of `entry`, with its file and line if it has them.
    pub fn fault(&self, entry: &Entry, cause: String) -> Error {
        if entry.line.is_some() { Error::input(&self.file, entry.line, cause) } else { Error::Usage(cause) }
    }

    /// Each weighted name with its entry. An entry for the atom beats one for its signature.
    pub fn resolve(&self, names: &Names, watch: &Watch) -> Result<Vec<(Name, &Entry)>> {
        let mut atoms = FxHashMap::default();
        let mut signatures = FxHashMap::default();
        for (step, entry) in self.entries.iter().enumerate() {
            watch.tick(step)?;
            let earlier = match &entry.target {
                Target::Atom(text) => match names.find(text) {
                    Some(name) => atoms.insert(name, entry),
                    None => return Err(self.fault(entry, names.unknown_atom(text, watch)?)),
                },
                Target::Signature(name, arity) => {
                    signatures.insert((name.as_str(), *arity), (entry, false)).map(|pair| pair.0)
                }
            };
            if let Some(earlier) = earlier {
                let place = earlier.line.map(|line| format!(", on line {line}")).unwrap_or_default();
                return Err(self.fault(entry, format!("`{}` already has a weight{place}", entry.text())));
            }
        }
        let mut weighted = Vec::new();
        for (step, name) in names.all().enumerate() {
            watch.tick(step)?;
            let signature = (!signatures.is_empty()).then(|| names::signature(names.text(name))).flatten();
            let general =
                signature.and_then(|signature| signatures.get_mut(&signature)).map(|(entry, is_used)| {
                    *is_used = true;
                    *entry
                });
            weighted.extend(atoms.get(&name).copied().or(general).map(|entry| (name, entry)));
        }
        let unused = signatures.values().filter(|pair| !pair.1).map(|pair| pair.0);
        match unused.min_by_key(|entry| entry.line) {
            Some(entry) => Err(self.fault(entry, names.unknown_signature(&entry.text(), watch)?)),
            None => Ok(weighted),
        }
    }
}

impl Entry {
    fn text(&self) -> String {
        match &self.target {
            Target::Atom(text) => text.clone(),
            Target::Signature(name, arity) => format!("{name}/{arity}"),
        }
    }
}

fn parse(given: &GivenWeight) -> Result<Entry> {
    let number = |text: &str| {
        read::number(text).map_err(|cause| Error::Usage(format!("the weight of `{}`: {cause}", given.target)))
    };
    let when_true = number(&given.when_true)?;
    let when_false = given.when_false.as_deref().map_or_else(|| Ok(RBig::ONE - &when_true), number)?;
    let signature = given.target.split_once('/').and_then(|(name, arity)| {
        let arity = arity.trim().parse().ok().filter(|_| names::is_predicate(name.trim()))?;
        Some(Target::Signature(name.trim().to_owned(), arity))
    });
    let target = signature.unwrap_or_else(|| Target::Atom(given.target.clone()));
    Ok(Entry {
        target,
        weight: Weight { when_true, when_false },
        is_chance: given.when_false.is_none(),
        line: None,
    })
}
