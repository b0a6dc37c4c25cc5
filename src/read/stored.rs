//! A loaded program as bytes that every later release opens.
//!
//! The line `treeasp-program 1`, the items that [`write`] lists in postcard's wire format, and the SHA-256 of
//! both. An atom is its number from 0, and a literal twice that, plus 1 if it is negated. Any change to this
//! needs a new version, and a reader for the old one.

use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use crate::error::{Error, Result};
use crate::program::{Atom, Cnf, Head, Level, Literal, Program, Rule, Weight};

/// How a compiled file starts, which holds a program beside its circuit.
pub(crate) const COMPILED: &[u8] = b"treeasp-compiled ";
const KIND: &[u8] = b"treeasp-program ";
const VERSION: &[u8] = b"1\n";
/// Has the `#heuristic` statements as a last item. A program without any is written in version 1.
const WITH_HEURISTICS: &[u8] = b"2\n";

pub(crate) fn write(program: &Program, name: &str, warnings: &[String]) -> Vec<u8> {
    let mut bytes = [KIND, if program.heuristics.is_empty() { VERSION } else { WITH_HEURISTICS }].concat();
    put(&mut bytes, (name, warnings, program.atom_count(), program.rule_count(), program.outputs().len()));
    for rule in program.rules() {
        put(&mut bytes, (rule.kind == Head::Choice, rule.head, rule.body, rule.sum));
    }
    program.outputs().for_each(|output| put(&mut bytes, output));
    let levels: Vec<_> = program.minimize.iter().map(|level| (level.priority, &level.terms)).collect();
    put(&mut bytes, (levels, &program.projection, program.cnf.is_some()));
    if let Some(Cnf { weights, named, names }) = &program.cnf {
        let as_text = |(atom, weight): &(Atom, Weight)| {
            (*atom, weight.when_true.to_string(), weight.when_false.to_string())
        };
        let weights = weights.as_ref().map(|weights| Vec::from_iter(weights.iter().map(as_text)));
        put(&mut bytes, (weights, Vec::from_iter(named.iter().zip(names.iter()))));
    }
    if !program.heuristics.is_empty() {
        put(&mut bytes, &program.heuristics);
    }
    bytes.extend(Sha256::digest(&bytes));
    bytes
}

/// The program, its name and its warnings.
pub(crate) fn read(bytes: &[u8]) -> Result<(Program, String, Vec<String>)> {
    let fault = |cause: &str| Error::input("<stored program>", None, cause);
    let version = bytes.strip_prefix(KIND).ok_or_else(|| fault("this is no program that treeasp stored"))?;
    if !version.starts_with(VERSION) && !version.starts_with(WITH_HEURISTICS) {
        return Err(fault("the format is newer than version 2; upgrade treeasp"));
    }
    let intact =
        bytes.split_last_chunk::<32>().filter(|(content, sum)| Sha256::digest(content)[..] == sum[..]);
    intact
        .and_then(|(content, _)| items(&mut content.get(KIND.len() + VERSION.len()..)?))
        .ok_or_else(|| fault("the bytes are damaged or cut off"))
}

fn items(rest: &mut &[u8]) -> Option<(Program, String, Vec<String>)> {
    let (name, warnings, atoms, rules, outputs): (_, _, usize, usize, usize) = take(rest)?;
    let mut program = Program::with_atoms((atoms <= 2 * super::limits::ATOMS).then_some(atoms)?);
    for _ in 0..rules {
        let (is_choice, head, body): (bool, Vec<Atom>, Vec<Literal>) = take(rest)?;
        let sum: Option<(Vec<u32>, i64)> = take(rest)?;
        let kind = if is_choice { Head::Choice } else { Head::Disjunction };
        let sum = sum.as_ref().map(|(weights, bound)| (&weights[..], *bound));
        sum.is_none_or(|(weights, _)| weights.len() == body.len()).then_some(())?;
        program.add_rule(Rule { kind, head: &head, body: &body, sum });
    }
    for _ in 0..outputs {
        let (name, condition): (Vec<u8>, Vec<Literal>) = take(rest)?;
        program.add_output(&name, &condition);
    }
    let levels: Vec<_> = take(rest)?;
    program.minimize = levels.into_iter().map(|(priority, terms)| Level { priority, terms }).collect();
    program.projection = take(rest)?;
    if take(rest)? {
        program.cnf = Some(cnf(rest)?);
    }
    if !rest.is_empty() {
        program.heuristics = take(rest)?;
    }
    (rest.is_empty() && has_its_atoms(&program)).then_some((program, name, warnings))
}

fn has_its_atoms(program: &Program) -> bool {
    let conditions = program.outputs().flat_map(|output| output.1).copied();
    let costs = program.minimize.iter().flat_map(|level| &level.terms).map(|term| term.0);
    let weighted = program.cnf.iter().flat_map(|cnf| cnf.weights.iter().flatten()).map(|pair| pair.0);
    let others = conditions.chain(costs).map(Literal::atom).chain(weighted);
    let projected = program.projection.iter().flatten().copied();
    let others = others.chain(program.heuristics.iter().map(|heuristic| heuristic.atom));
    let mut all = program.rules().flat_map(|rule| rule.atoms()).chain(others).chain(projected);
    all.all(|atom| atom.index() < program.atom_count())
}

fn cnf(rest: &mut &[u8]) -> Option<Cnf> {
    let mut cnf = Cnf::default();
    if let Some(weights) = take::<Option<Vec<(Atom, String, String)>>>(rest)? {
        let parse = |(atom, when_true, when_false): (Atom, String, String)| {
            Some((atom, Weight { when_true: when_true.parse().ok()?, when_false: when_false.parse().ok()? }))
        };
        cnf.weights = Some(weights.into_iter().map(parse).collect::<Option<_>>()?);
    }
    for (atom, name) in take::<Vec<(Atom, Vec<u8>)>>(rest)? {
        cnf.named.push(atom);
        cnf.names.push(name);
    }
    Some(cnf)
}

pub(crate) fn put(bytes: &mut Vec<u8>, item: impl Serialize) {
    postcard::to_io(&item, bytes).expect("a vector takes any bytes");
}

pub(crate) fn take<T: DeserializeOwned>(rest: &mut &[u8]) -> Option<T> {
    let item;
    (item, *rest) = postcard::take_from_bytes(rest).ok()?;
    Some(item)
}
