//! Long texts that leave a grounder nothing to do, as tools for Boolean networks and SAT write them.
//!
//! gringo links each occurrence of an atom in a body to each in a head, which takes it seconds for a megabyte of such
//! rules. So they are read here: rules, disjunctions, choices and constraints over atoms without variables, and
//! `#show name/arity`.
//!
//! The program must be the one that gringo would give, up to the order of its statements. gringo drops what facts and
//! underivable atoms decide, by an order of its own, and warns of atoms without a rule. So a text is taken only if
//! every atom can be derived and no rule mentions a fact. Anything else, errors included, is left to the grounder.

use rustc_hash::{FxHashMap, FxHashSet};

use super::limits;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Head, Literal, Program, Rule};
use crate::watch::Watch;

/// The grounder is quick on fewer bytes, and its order of atoms is the one that users know.
pub const LEAST_BYTES: usize = 1 << 15;
/// An upper estimate of the memory for each byte of text.
const BYTES_PER_BYTE: usize = 32;
/// The digits of a number that surely fits the grounder's 32 bits.
const MOST_DIGITS: usize = 9;

/// `None` if the `texts` need the grounder.
pub fn read<'a>(texts: impl Iterator<Item = &'a [u8]>, watch: &Watch) -> Result<Option<Program>> {
    let (mut reader, mut bytes) = (Reader::default(), 0);
    for text in texts {
        bytes += text.len();
        reader.rest = text;
        for step in 0.. {
            watch.tick(step)?;
            if reader.peek().is_none() {
                break;
            }
            let size = reader.program.atom_count().max(reader.program.rule_count());
            let read = bytes - reader.rest.len();
            let fits = size < limits::ATOMS.min(limits::RULES)
                && limits::afford(BYTES_PER_BYTE * read, "", watch).is_ok();
            if !fits || reader.statement().is_none() {
                return Ok(None);
            }
        }
    }
    Ok(reader.finish())
}

/// A predicate's name and arity.
type Signature<'a> = (&'a [u8], usize);

/// Each method gives `None` at text that it does not know.
#[derive(Default)]
struct Reader<'a> {
    rest: &'a [u8],
    program: Program,
    atoms: FxHashMap<Box<[u8]>, Atom>,
    /// For each atom, its text as the grounder prints it, and its predicate.
    names: Lists<u8>,
    signatures: Vec<Signature<'a>>,
    shown: FxHashSet<Signature<'a>>,
    name: Vec<u8>,
    head: Vec<Atom>,
    body: Vec<Literal>,
}

impl<'a> Reader<'a> {
    /// The next byte after blanks and line comments.
    fn peek(&mut self) -> Option<u8> {
        loop {
            self.rest = match self.rest {
                [b' ' | b'\t' | b'\r' | b'\n', rest @ ..] => rest,
                [b'%', rest @ ..] if !rest.starts_with(b"*") => {
                    &rest[memchr::memchr(b'\n', rest).unwrap_or(rest.len())..]
                }
                rest => return rest.first().copied(),
            };
        }
    }

    fn eat(&mut self, token: &[u8]) -> bool {
        self.peek();
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    /// The letters and digits that come next, if any.
    fn word(&mut self) -> &'a [u8] {
        self.peek();
        let len = self.rest.iter().take_while(|byte| byte.is_ascii_alphanumeric() || b"_'".contains(byte));
        let word;
        (word, self.rest) = self.rest.split_at(len.count());
        word
    }

    fn statement(&mut self) -> Option<()> {
        if let Some(rest) = self.rest.strip_prefix(b"#show ") {
            self.rest = rest;
            let name = Some(self.word()).filter(|word| is_identifier(word) && self.eat(b"/"))?;
            let arity = Some(self.word()).filter(|word| is_number(word))?;
            self.shown.insert((name, str::from_utf8(arity).ok()?.parse().ok()?));
            return self.eat(b".").then_some(());
        }
        self.head.clear();
        self.body.clear();
        let is_choice = self.eat(b"{");
        if is_choice || self.peek()? != b':' {
            loop {
                let name = self.word();
                let atom = self.atom(name)?;
                self.head.push(atom);
                if !(self.eat(b";") || !is_choice && (self.eat(b",") || self.eat(b"|"))) {
                    break;
                }
            }
        }
        if is_choice && !self.eat(b"}") {
            return None;
        }
        if self.eat(b":-") {
            loop {
                let word = self.word();
                let name = if word == b"not" { self.word() } else { word };
                let literal = self.atom(name)?.positive().signed(word != b"not");
                self.body.push(literal);
                if !(self.eat(b",") || self.eat(b";")) {
                    break;
                }
            }
        }
        self.head.sort_unstable();
        // To gringo, `a; a.` is no fact.
        if self.head.windows(2).any(|pair| pair[0] == pair[1]) {
            return None;
        }
        let kind = if is_choice { Head::Choice } else { Head::Disjunction };
        self.program.add_rule(Rule { kind, head: &self.head, body: &self.body, sum: None });
        self.eat(b".").then_some(())
    }

    /// The atom that begins with the name of its `predicate`, which has been read.
    fn atom(&mut self, predicate: &'a [u8]) -> Option<Atom> {
        self.name.clear();
        self.name.extend(Some(predicate).filter(|word| is_identifier(word))?);
        let arity = if self.eat(b"(") { self.arguments()? } else { 0 };
        if let Some(&atom) = self.atoms.get(&self.name[..]) {
            return Some(atom);
        }
        let atom = self.program.new_atom();
        self.atoms.insert(self.name[..].into(), atom);
        self.names.push(self.name.iter().copied());
        self.signatures.push((predicate, arity));
        Some(atom)
    }

    /// Adds the terms after an opening parenthesis to the name, and gives their number.
    fn arguments(&mut self) -> Option<usize> {
        let (mut depth, mut arity) = (1, 0);
        self.name.push(b'(');
        loop {
            arity += usize::from(depth == 1);
            let term = if self.peek()? == b'"' { self.string()? } else { self.word() };
            self.name.extend(term);
            if is_identifier(term) && self.eat(b"(") {
                self.name.push(b'(');
                depth += 1;
                continue;
            }
            if !(is_identifier(term) || is_number(term) || term.starts_with(b"\"")) {
                return None;
            }
            while self.eat(b")") {
                self.name.push(b')');
                depth -= 1;
                if depth == 0 {
                    return Some(arity);
                }
            }
            self.eat(b",").then(|| self.name.push(b','))?;
        }
    }

    /// A string of printable ASCII without escapes, with its quotes.
    fn string(&mut self) -> Option<&'a [u8]> {
        let len = 1 + self.rest[1..]
            .iter()
            .position(|byte| !(b' '..=b'~').contains(byte) || b"\"\\".contains(byte))?;
        let string;
        (string, self.rest) = self.rest.split_at(len + 1);
        string.ends_with(b"\"").then_some(string)
    }

    fn finish(self) -> Option<Program> {
        let Self { mut program, names, signatures, shown, .. } = self;
        let is_fact = facts(&program)?;
        let known: FxHashSet<Signature<'_>> = signatures.iter().copied().collect();
        if !shown.is_subset(&known) || !derives_all(&program) {
            return None;
        }
        for ((name, signature), atom) in names.iter().zip(&signatures).zip((0..).map(Atom)) {
            if shown.is_empty() || shown.contains(signature) {
                program.add_output(name, (!is_fact[atom.index()]).then_some(atom.positive()).as_slice());
            }
        }
        Some(program)
    }
}

fn is_identifier(word: &[u8]) -> bool {
    word.first().is_some_and(u8::is_ascii_lowercase) && word != b"not"
}

fn is_number(word: &[u8]) -> bool {
    matches!(word, b"0" | [b'1'..=b'9', ..])
        && word.len() <= MOST_DIGITS
        && word.iter().all(u8::is_ascii_digit)
}

/// For each atom, whether it is a fact. `None` if another rule mentions one.
fn facts(program: &Program) -> Option<Vec<bool>> {
    let states_fact =
        |rule: &Rule<'_>| rule.kind == Head::Disjunction && rule.head.len() == 1 && rule.body.is_empty();
    let mut is_fact = vec![false; program.atom_count()];
    program.rules().filter(states_fact).for_each(|rule| is_fact[rule.head[0].index()] = true);
    let mut mentioned = program.rules().filter(|rule| !states_fact(rule)).flat_map(|rule| rule.atoms());
    (!mentioned.any(|atom| is_fact[atom.index()])).then_some(is_fact)
}

/// Whether the rules derive every atom if all their negative literals hold.
fn derives_all(program: &Program) -> bool {
    let needs = |rule: usize| program.rule(rule).body.iter().filter(|literal| literal.is_positive());
    let rules = 0..program.rule_count();
    let pairs =
        rules.clone().flat_map(|rule| needs(rule).map(move |literal| (literal.atom().index(), rule as u32)));
    let readers = Lists::group(program.atom_count(), pairs);
    let mut missing: Vec<usize> = rules.clone().map(|rule| needs(rule).count()).collect();
    let mut ready: Vec<usize> = rules.filter(|&rule| missing[rule] == 0).collect();
    let mut is_derived = vec![false; program.atom_count()];
    while let Some(rule) = ready.pop() {
        for head in program.rule(rule).head {
            if !std::mem::replace(&mut is_derived[head.index()], true) {
                for reader in readers[head.index()].iter().map(|&reader| reader as usize) {
                    missing[reader] -= 1;
                    ready.extend((missing[reader] == 0).then_some(reader));
                }
            }
        }
    }
    !is_derived.contains(&false)
}
