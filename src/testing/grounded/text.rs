//! The text of a random program or CNF, which knows how to become smaller.
//!
//! Any line may go. So may any part of a line between `‹` and `›`: the generators put these marks only
//! where the rest still parses and is safe, for one error would spoil a whole batch.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Text {
    /// The number of variables of a CNF; `None` for clingo's language.
    pub variables: Option<usize>,
    pub lines: Vec<String>,
    /// The seeds of the changes that are made to its ground rules.
    pub mutations: Vec<u64>,
}

/// `items`, each of which may go with the separator after it.
pub fn list(items: impl IntoIterator<Item = impl fmt::Display>, separator: &str) -> String {
    items.into_iter().map(|item| format!("‹{item}{separator}›")).collect()
}

/// A line without its marks, and without the separators that end a list.
fn plain(line: &str) -> String {
    let ends = [
        (", .", "."),
        ("; .", "."),
        ("; }", " }"),
        (", }", " }"),
        (", ;", ";"),
        ("| :-", ":-"),
        (" :- .", "."),
    ];
    ends.iter().fold(line.replace(['‹', '›'], ""), |line, (from, to)| line.replace(from, to))
}

impl Text {
    pub fn plain_lines(&self) -> impl Iterator<Item = String> {
        self.lines.iter().map(|line| plain(line))
    }

    /// The texts that lack some lines, a mutation or one part of a line, the smallest first.
    pub fn smaller(&self) -> Vec<Self> {
        let mut texts = Vec::new();
        let sizes = std::iter::successors(Some(self.lines.len().div_ceil(2)), |size| Some(size / 2));
        for size in sizes.take_while(|&size| size > 0) {
            for start in (0..self.lines.len()).step_by(size) {
                let mut text = self.clone();
                text.lines.drain(start..self.lines.len().min(start + size));
                texts.push(text);
            }
        }
        for index in 0..self.mutations.len() {
            let mut text = self.clone();
            text.mutations.remove(index);
            texts.push(text);
        }
        for (index, line) in self.lines.iter().enumerate() {
            let mut starts = Vec::new();
            for (position, mark) in line.match_indices(['‹', '›']) {
                if mark == "‹" {
                    starts.push(position);
                } else {
                    let mut text = self.clone();
                    text.lines[index].replace_range(starts.pop().unwrap()..position + mark.len(), "");
                    texts.push(text);
                }
            }
        }
        texts
    }
}

impl fmt::Display for Text {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(variables) = self.variables {
            let clauses = self.lines.iter().filter(|line| !line.starts_with('c')).count();
            writeln!(out, "p cnf {variables} {clauses}")?;
        }
        if !self.mutations.is_empty() {
            writeln!(out, "% Ground rules that were changed afterwards: {}", self.mutations.len())?;
        }
        let mut lines = self.plain_lines().filter(|line| !line.is_empty());
        lines.try_for_each(|line| writeln!(out, "{}", line.trim_end()))
    }
}
