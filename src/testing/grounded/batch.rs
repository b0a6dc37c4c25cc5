//! Grounds many programs in one run of the grounder, whose start costs more than a small program.
//!
//! Each program gets predicates and priorities of its own, so the grounder treats it as it would alone. The
//! output is then taken apart. A constraint that holds no atom of any program, such as `:- .`, has no owner
//! and is dropped; what is left is still a program, and both the oracle and the library get the same one.

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::io::Write as _;

use super::aspif::Aspif;
use super::ground::{Atoms, Ground, statement};
use super::mutation::mutate;
use super::text::Text;
use super::writer::signature;
use crate::clingo::{Clingo, Role};

/// The ground program of each text, or `None` if it has too many atoms for the oracle.
pub fn ground(texts: &[Text]) -> Vec<Option<Ground>> {
    if texts.iter().all(|text| text.variables.is_some()) {
        return texts.iter().map(|text| Some(Ground::from_dimacs(text.to_string()))).collect();
    }
    let fits = |text: &String| Aspif::parse(text).atoms <= Atoms::BITS.into();
    aspif(texts).into_iter().map(|text| Some(text).filter(fits).map(Ground::from_aspif)).collect()
}

/// The ground program of each text in clingo's language, with its mutations.
pub fn aspif(texts: &[Text]) -> Vec<String> {
    // Owners are told by names, so all atoms are shown here and hidden afterwards.
    let (mut input, mut signatures) = (String::new(), vec![Vec::new(); texts.len()]);
    for (owner, text) in texts.iter().enumerate() {
        for line in text.plain_lines() {
            match line.strip_prefix("#show ").filter(|rest| rest.contains('/')) {
                Some(signature) => signatures[owner].push(signature.trim_end_matches('.').to_owned()),
                None => rename(&line, owner, &mut input),
            }
        }
    }
    let output = run_grounder(&input);
    let mut statements: Vec<Statement> = output.lines().skip(1).filter_map(Statement::new).collect();
    let constants = find_owners(&mut statements);
    let mut parts = vec![Vec::new(); texts.len()];
    for (index, statement) in statements.iter().enumerate() {
        let Some(owner) = statement.owner else { continue };
        let is_hidden = statement.name.as_ref().is_some_and(|name| {
            !signatures[owner].is_empty()
                && !name.starts_with("term(")
                && !signatures[owner].contains(&signature(name))
        });
        parts[owner].extend((!is_hidden).then_some(index));
    }
    let mutated = |(part, text): (Vec<usize>, &Text)| {
        let ground = renumbered(&statements, part, &constants);
        if text.mutations.is_empty() {
            return ground;
        }
        let mut program = Aspif::parse(&ground);
        text.mutations.iter().for_each(|&seed| mutate(&mut program, seed));
        program.to_string()
    };
    parts.into_iter().zip(texts).map(mutated).collect()
}

/// The grounder's output for `input`, in aspif.
fn run_grounder(input: &str) -> String {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(input.as_bytes()).unwrap();
    let clingo = Clingo::find(Role::Grounder, None).expect("these tests need a grounder");
    let output = clingo.command().arg("--warn=none").arg(file.path()).output().unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !messages.contains("rror"), "{messages}");
    String::from_utf8(output.stdout).unwrap()
}

/// Turns each predicate `p` into `x7_p`, and each priority `2` into `82`, where the owner is 7.
fn rename(line: &str, owner: usize, out: &mut String) {
    let is_word = |character: char| character.is_ascii_alphanumeric() || "_#".contains(character);
    for piece in line.split_inclusive(|character| !is_word(character)) {
        if piece.starts_with(|first: char| first.is_ascii_lowercase()) && piece != "not " {
            write!(out, "x{owner}_").unwrap();
        }
        out.push_str(piece);
        if piece.ends_with('@') {
            write!(out, "{}", owner + 1).unwrap();
        }
    }
    out.push('\n');
}

struct Statement {
    name: Option<String>,
    numbers: Vec<i64>,
    /// Where the literals are among the numbers, and how many of the first are a rule's head.
    literals: Vec<usize>,
    heads: usize,
    owner: Option<usize>,
}

impl Statement {
    /// Undoes [`rename`]. `None` for the end of the program.
    fn new(line: &str) -> Option<Self> {
        let (renamed, mut numbers) = statement(line);
        let (mut name, mut owner, mut heads, end) = (None, None, 0, numbers.len());
        if let Some(renamed) = renamed {
            let (sign, rest) = renamed.split_once('x').unwrap();
            let (number, rest) = rest.split_once('_').unwrap();
            (name, owner) = (Some(format!("{sign}{rest}")), number.parse().ok());
        }
        let literals = match numbers[0] {
            0 => return None,
            1 => {
                heads = numbers[2] as usize;
                let is_sum = numbers[3 + heads] as usize;
                (3..3 + heads).chain((5 + heads + is_sum..end).step_by(1 + is_sum)).collect()
            }
            2 => {
                owner = Some(numbers[1] as usize / 10 - 1);
                numbers[1] %= 10;
                (3..end).step_by(2).collect()
            }
            3 | 4 => (2..end).collect(),
            8 => (4..end).collect(),
            _ => panic!("unexpected statement: {line}"),
        };
        Some(Self { name, numbers, literals, heads, owner })
    }

    fn atoms(&self) -> impl Iterator<Item = usize> {
        self.literals.iter().map(|&position| self.numbers[position].unsigned_abs() as usize)
    }

    /// The ends of an edge.
    fn nodes(&self) -> &[i64] {
        if self.numbers[0] == 8 { &self.numbers[1..3] } else { &[] }
    }
}

/// An atom belongs to the program that names it, or to that of an atom in one of its rules. The others are
/// constants, which the grounder shares among programs. Gives the rules of each of those.
/// An edge that always holds belongs to the program of an edge that it touches.
fn find_owners(statements: &mut [Statement]) -> Vec<Vec<usize>> {
    let atoms = statements.iter().flat_map(Statement::atoms).max().unwrap_or(0) + 1;
    let mut owners = vec![None; atoms];
    for statement in
        statements.iter().filter(|s| s.name.as_ref().is_some_and(|name| !name.starts_with("term(")))
    {
        statement.atoms().for_each(|atom| owners[atom] = statement.owner);
    }
    let (mut node_owners, mut has_grown) = (BTreeMap::new(), true);
    while std::mem::take(&mut has_grown) {
        for statement in statements.iter_mut().filter(|statement| statement.owner.is_none()) {
            let by_node = || statement.nodes().iter().find_map(|node| node_owners.get(node).copied());
            let Some(owner) = statement.atoms().find_map(|atom| owners[atom]).or_else(by_node) else {
                continue;
            };
            node_owners.extend(statement.nodes().iter().map(|&node| (node, owner)));
            statement.atoms().take(statement.heads).for_each(|atom| _ = owners[atom].get_or_insert(owner));
            (statement.owner, has_grown) = (Some(owner), true);
        }
    }
    let mut constants = vec![Vec::new(); atoms];
    for (index, statement) in statements.iter().enumerate() {
        assert!(statement.atoms().all(|atom| owners[atom].is_none() || owners[atom] == statement.owner));
        if statement.owner.is_none() {
            statement.atoms().take(statement.heads).for_each(|atom| constants[atom].push(index));
        }
    }
    constants
}

/// The statements of `part` and of the constants in them, with the atoms numbered from 1 in the same order.
fn renumbered(statements: &[Statement], mut part: Vec<usize>, constants: &[Vec<usize>]) -> String {
    let (mut atoms, mut done) = (Vec::new(), 0);
    while let Some(&index) = part.get(done) {
        for atom in statements[index].atoms() {
            if let Err(position) = atoms.binary_search(&atom) {
                atoms.insert(position, atom);
                part.extend(&constants[atom]);
            }
        }
        done += 1;
    }

    part.sort_unstable();
    part.dedup();
    let mut text = "asp 1 0 0\n".to_owned();
    for statement in part.into_iter().map(|index| &statements[index]) {
        let mut numbers = statement.numbers.clone();
        for (&position, atom) in statement.literals.iter().zip(statement.atoms()) {
            numbers[position] = numbers[position].signum() * (atoms.binary_search(&atom).unwrap() as i64 + 1);
        }
        write!(text, "{}", numbers[0]).unwrap();
        statement.name.iter().for_each(|name| write!(text, " {} {name}", name.len()).unwrap());
        numbers[1..].iter().for_each(|number| write!(text, " {number}").unwrap());
        text.push('\n');
    }
    text + "0\n"
}
