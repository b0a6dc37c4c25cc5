//! The pieces that random programs in clingo's language are written from: guesses, rules, aggregates and
//! weak constraints.
//!
//! Terms are numbers and priorities are single digits, so that `batch.rs` can rename a program lexically.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use super::dice::Dice;
use super::text::{Text, list};

pub const COMPARISONS: [&str; 6] = ["<", "<=", "=", "!=", ">=", ">"];

pub struct Writer<'a> {
    pub dice: &'a mut Dice,
    lines: Vec<String>,
    /// The ground atoms that later rules may mention.
    pub atoms: Vec<String>,
    /// How many more free guesses there may be, so that the oracle can list all answer sets.
    guesses: i32,
    /// The sizes of a graph of roads.
    pub stops: RangeInclusive<i32>,
}

/// The atoms `predicate(argument)`.
pub fn atoms(predicate: &str, arguments: impl IntoIterator<Item = impl std::fmt::Display>) -> Vec<String> {
    arguments.into_iter().map(|argument| format!("{predicate}({argument})")).collect()
}

pub fn pairs(first: i32, second: i32) -> Vec<String> {
    (1..=first).flat_map(|x| (1..=second).map(move |y| format!("{x},{y}"))).collect()
}

impl<'a> Writer<'a> {
    pub fn new(dice: &'a mut Dice) -> Self {
        let guesses = dice.range(5..=9);
        Self { dice, lines: Vec::new(), atoms: Vec::new(), guesses, stops: 3..=6 }
    }

    pub fn line(&mut self, line: impl Into<String>) {
        self.lines.push(line.into());
    }

    pub fn maybe(&mut self, chance: usize, line: impl Into<String>) {
        if self.dice.percent(chance) {
            self.line(line);
        }
    }

    /// One of several spellings, each of any number of lines.
    pub fn any(&mut self, spellings: &[&str]) {
        self.lines.extend(self.dice.pick(spellings).lines().map(|line| line.trim_start().to_owned()));
    }

    pub fn facts(&mut self, atoms: &[String]) {
        self.line(list(atoms, ". "));
    }

    /// Notes guesses that a shape makes by rules of its own.
    pub fn spend(&mut self, guesses: i32) {
        self.guesses -= guesses;
    }

    /// Makes `atoms` the input of a shape: free in one of the usual spellings, or derived from earlier atoms.
    pub fn guess(&mut self, atoms: &[String]) {
        let (spelling, earlier) = (self.dice.below(12), self.atoms.clone());
        let mut plain = Vec::new();
        for atom in atoms {
            if !earlier.is_empty() && (self.guesses <= 0 || self.dice.percent(10)) {
                let body = self.literals(&earlier, 1..=2);
                self.line(format!("{atom} :- {body}."));
                continue;
            }
            self.spend(1);
            let has_condition = !earlier.is_empty() && self.dice.percent(12);
            let body = if has_condition { self.literals(&earlier, 1..=1) } else { String::new() };
            let other = format!("no_{atom}");
            match spelling {
                0 | 1 => {
                    self.line(format!("{atom} :- {body}not {other}."));
                    let body = if self.dice.percent(80) { &body } else { "" };
                    self.line(format!("{other} :- {body}not {atom}."));
                }
                2 | 3 => {
                    self.line(format!("{atom} | {other} :- {body}."));
                    self.maybe(50, format!(":- {atom}, {other}."));
                }
                4 => self.line(format!("{atom} | -{atom} :- {body}.")),
                5 => self.line(format!("{atom} :- {body}not not {atom}.")),
                6 => self.line(format!("{atom} | not {atom} :- {body}.")),
                _ if has_condition => self.line(format!("{{ {atom} }} :- {body}.")),
                _ => plain.push(atom),
            }
            if spelling < 4 && self.dice.percent(25) {
                self.atoms.push(other);
            }
        }
        if !plain.is_empty() {
            self.line(format!("{{ {}}}.", list(plain, "; ")));
        }
        self.atoms.extend_from_slice(atoms);
    }

    pub fn literal(&mut self, atoms: &[String]) -> String {
        let sign = self.dice.pick(&["", "", "", "", "", "not ", "not ", "not ", "not ", "not not "]);
        format!("{sign}{}", self.dice.pick(atoms))
    }

    fn literals(&mut self, atoms: &[String], number: RangeInclusive<i32>) -> String {
        list((0..self.dice.range(number)).map(|_| self.literal(atoms)), ", ")
    }

    fn aggregate(&mut self, atoms: &[String]) -> String {
        let function = self.dice.pick(&["#sum", "#sum", "#sum", "#count", "#count", "#min", "#max", "#sum+"]);
        let size = self.dice.pick(&[2, 3, 3, 4, 4, 5, 6, 7]);
        let (mut elements, mut typical) = (Vec::new(), 0);
        for index in 0..size {
            let weight = self.dice.range(-2..=4);
            // Equal tuples count once, and a longer condition gets an atom of its own.
            let tag = if self.dice.percent(10) { 0 } else { index };
            let more = if self.dice.percent(10) {
                format!("‹, {}›", self.literal(atoms))
            } else {
                String::new()
            };
            elements.push(format!("{weight},{tag} : {}{more}", self.literal(atoms)));
            if self.dice.percent(50) {
                typical = match function {
                    "#count" => typical + 1,
                    "#min" | "#max" => weight,
                    _ => typical + weight,
                };
            }
        }
        let sign = self.dice.pick(&["", "", "", "", "", "", "not ", "not not "]);
        let lower = if self.dice.percent(12) { format!("‹{} <= ›", typical - 2) } else { String::new() };
        format!(
            "{sign}{lower}{function} {{ {}}} {} {typical}",
            list(elements, "; "),
            self.dice.pick(&COMPARISONS)
        )
    }

    /// Any rule over `atoms`. `aggregates` is the chance in percent that its body has one.
    pub fn rule(&mut self, atoms: &[String], aggregates: usize) {
        let kind = self.dice.below(100);
        let is_constraint = kind < 6;
        let has_aggregate = self.dice.percent(aggregates);
        let least = if is_constraint { 2 } else { i32::from(!has_aggregate && kind < 55) };
        let most = least.max(self.dice.pick(&[1, 2, 2, 3]));
        let mut body = self.literals(atoms, least..=most);
        if has_aggregate {
            body += &format!("‹{}, ›", self.aggregate(atoms));
        } else if self.dice.percent(5) {
            body += &format!("‹{} : {}; ›", self.literal(atoms), self.literal(atoms));
        }
        let mut heads = |sizes: &[usize], separator| {
            list((0..self.dice.pick(sizes)).map(|_| self.dice.pick(atoms)), separator)
        };
        let head = match kind {
            0..6 => String::new(),
            6..55 => heads(&[1], " | "),
            55..68 => heads(&[2], " | "),
            68..75 => heads(&[3, 3, 4, 5, 6], " | "),
            75..92 => format!("{{ {}}} ", heads(&[1, 1, 1, 2, 3], "; ")),
            _ => {
                let (atoms, lower) = (heads(&[2, 3, 3, 4, 5], "; "), self.dice.range(0..=2));
                format!("‹{lower} ›{{ {atoms}}} ‹{} ›", lower + self.dice.range(0..=1))
            }
        };
        self.line(format!("{head}:- {body}."));
    }

    /// Rules without a plan. Each keeps to a window of the atoms, so that they meet and the width stays low.
    pub fn rules(&mut self, atoms: &[String], number: i32, aggregates: usize) {
        let window = (self.dice.range(4..=10) as usize).min(atoms.len());
        for _ in 0..number {
            let start = self.dice.below(atoms.len() - window + 1);
            self.rule(&atoms[start..start + window], aggregates);
        }
    }

    fn weak_constraints(&mut self) {
        let (atoms, levels) = (self.atoms.clone(), self.dice.range(1..=3));
        for index in 0..self.dice.range(1..=8) {
            let more = self.literals(&atoms, 0..=i32::from(index % 3 == 2));
            let (weight, level) = (self.dice.pick(&[-3, -1, 0, 1, 1, 1, 2, 5]), self.dice.range(1..=levels));
            let (literal, tag) = (self.literal(&atoms), self.dice.range(0..=9));
            self.line(format!(":~ {more}{literal}. [{weight}@{level},{tag}]"));
        }
    }

    /// Adds costs, projection and output to some programs.
    pub fn finish(mut self) -> Text {
        if self.dice.percent(30) {
            self.weak_constraints();
        }
        let atoms = self.atoms.clone();
        if self.dice.percent(40) {
            let number = 1 + self.dice.below(atoms.len());
            let projected = self.dice.some(atoms.clone(), number);
            self.line(list(projected.iter().map(|atom| format!("#project {atom}")), ". "));
        }
        if self.dice.percent(50) {
            let signatures: BTreeSet<String> = atoms.iter().map(|atom| signature(atom)).collect();
            let number = 1 + self.dice.below(signatures.len());
            for signature in self.dice.some(signatures.into_iter().collect(), number) {
                self.line(format!("#show {signature}."));
            }
        }
        for term in 0..self.dice.pick(&[0, 0, 0, 0, 0, 1, 3]) {
            let (more, literal) = (self.literals(&atoms, 0..=1), self.literal(&atoms));
            self.line(format!("#show term({}) : {more}{literal}.", term / 2));
        }
        self.into_text()
    }

    /// Shows one atom or none, and adds costs to a few programs.
    pub fn finish_hidden(mut self) -> Text {
        if self.dice.percent(10) {
            self.weak_constraints();
        }
        self.line("#show nothing/0.");
        let literal = self.literal(&self.atoms.clone());
        self.maybe(60, format!("#show term(0) : {literal}."));
        self.into_text()
    }

    fn into_text(self) -> Text {
        Text { variables: None, lines: self.lines, mutations: Vec::new() }
    }
}

/// `name/arity` of an atom whose arguments are numbers.
pub fn signature(atom: &str) -> String {
    match atom.split_once('(') {
        Some((name, arguments)) => format!("{name}/{}", arguments.split(',').count()),
        None => format!("{atom}/0"),
    }
}
