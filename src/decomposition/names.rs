//! Atoms and rules as people read them.

use std::fmt::Write;

use crate::program::{Atom, Head, Program};

/// An atom goes by the first name that is shown exactly when it holds. A hidden atom is `#v`, with `v` its
/// vertex number from 1, and the `i`-th rule is `ri`.
pub(crate) struct Names<'a> {
    program: &'a Program,
    shown: Vec<Option<&'a [u8]>>,
}

impl<'a> Names<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut shown = vec![None; program.atom_count()];
        for (name, condition) in program.outputs() {
            if let [literal] = condition
                && literal.is_positive()
                && !name.is_empty()
            {
                shown[literal.atom().index()].get_or_insert(name);
            }
        }
        Self { program, shown }
    }

    pub fn program(&self) -> &'a Program {
        self.program
    }

    pub fn shown(&self, atom: Atom) -> Option<&'a [u8]> {
        self.shown[atom.index()]
    }

    pub fn atom(&self, atom: Atom) -> String {
        self.shown(atom).map_or_else(|| format!("#{}", atom.0 + 1), printable)
    }

    pub fn vertex(&self, vertex: u32) -> String {
        match self.rule_of(vertex) {
            Some(rule) => format!("r{}", rule + 1),
            None => self.atom(Atom(vertex)),
        }
    }

    /// The rule that the vertex stands for, unless it is an atom.
    pub fn rule_of(&self, vertex: u32) -> Option<usize> {
        (vertex as usize).checked_sub(self.shown.len())
    }

    /// The rule in clingo's language, with long heads and bodies cut short.
    pub fn rule(&self, index: usize) -> String {
        let rule = self.program.rule(index);
        let head = rule.head.iter().map(|&atom| self.atom(atom));
        let mut text = match rule.kind {
            Head::Choice => format!("{{{}}}", list(head, rule.head.len(), "; ")),
            Head::Disjunction => list(head, rule.head.len(), " | "),
        };
        let body = rule.weighted().map(|(literal, weight)| {
            let sign = if literal.is_positive() { "" } else { "not " };
            let weight = if weight == 1 { String::new() } else { format!(" = {weight}") };
            format!("{sign}{}{weight}", self.atom(literal.atom()))
        });
        let neck = if text.is_empty() { ":- " } else { " :- " };
        let _ = match rule.sum {
            Some((_, bound)) => write!(text, "{neck}{bound} <= {{{}}}", list(body, rule.body.len(), "; ")),
            None if rule.body.is_empty() && !text.is_empty() => Ok(()),
            None => write!(text, "{neck}{}", list(body, rule.body.len(), ", ")),
        };
        text + "."
    }
}

fn list(items: impl Iterator<Item = String>, len: usize, separator: &str) -> String {
    const AT_MOST: usize = 8;
    let mut items: Vec<String> = items.take(if len > AT_MOST { AT_MOST - 2 } else { len }).collect();
    if len > items.len() {
        items.push(format!("... {} more", len - items.len()));
    }
    items.join(separator)
}

/// The name on one line, without characters that a terminal would obey or XML refuse.
pub(crate) fn printable(name: &[u8]) -> String {
    let mut text = String::with_capacity(name.len());
    for character in String::from_utf8_lossy(name).chars() {
        if character.is_control() || matches!(character, '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}') {
            text.extend(character.escape_default());
        } else {
            text.push(character);
        }
    }
    text
}
