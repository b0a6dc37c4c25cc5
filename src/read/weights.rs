//! The weights file: on each line an atom or a signature, its weight when true and, optionally, when false.
//!
//! It may be typed or come from a spreadsheet. A CSV parser does not fit: a typed `edge(1,2),0.9` has two
//! cells, not three.

use std::collections::hash_map::Entry;

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::Source;
use super::number::{footprint, number};
use super::tokens::{Parsed, quote};
use crate::error::Result;
use crate::program::Weight;
use crate::watch::Watch;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Target {
    /// Without blanks between its arguments, as clingo writes it.
    Atom(String),
    /// Name and arity. The name of classically negated atoms starts with `-`.
    Signature(String, usize),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct WeightLine {
    pub line: u64,
    pub target: Target,
    pub weight: Weight,
}

/// The lines in their order, each target once.
pub(crate) fn weights(source: &Source, watch: &Watch) -> Result<Vec<WeightLine>> {
    let (mut lines, _) = source.open(watch)?;
    let mut table = Table::default();
    while let Some((number, line)) = lines.numbered()? {
        table.line(number, line).map_err(|cause| lines.error(cause))?;
        watch.check()?;
        lines.afford(table.bytes)?;
    }
    Ok(table.rows)
}

const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];
/// The width of a spreadsheet, which may save every empty cell.
const MOST_CELLS: usize = 16_384;

#[derive(Default)]
struct Table {
    rows: Vec<WeightLine>,
    places: FxHashMap<Target, usize>,
    /// How many columns of weights the header names, if there is one.
    columns: Option<usize>,
    /// The first lines with a decimal comma, and with a point that could group thousands.
    comma: Option<u64>,
    grouping_point: Option<u64>,
    bytes: usize,
}

impl Table {
    fn line(&mut self, line: u64, bytes: &[u8]) -> Parsed {
        if matches!(
            bytes,
            [b'%' | b'#', ..]
                | [b'"', b'%' | b'#', ..]
                | [b's', b'e', b'p', b'=', ..]
                | [b'"', b's', b'e', b'p', b'=', ..]
        ) {
            return Ok(());
        }
        let text = str::from_utf8(bytes)
            .map_err(|_| "the line is not UTF-8; save the file as UTF-8 (\"CSV UTF-8\")")?;
        let mut row = Row::split(text.trim())?;
        if row.cells.is_empty() && text.starts_with('"') {
            // A spreadsheet has kept a whole line in one cell.
            row = Row::split(&row.name)?;
        }
        if row.name.is_empty() && row.cells.is_empty() {
            return Ok(());
        }
        if self.rows.is_empty() && self.columns.is_none() && row.is_header() {
            self.columns = Some(row.header_columns()?);
            return Ok(());
        }
        let weight = self.weight(line, &row)?;
        let target = target(&row.name)?;
        self.bytes += 2 * (row.name.len() + footprint(&weight.when_true) + footprint(&weight.when_false));
        match self.places.entry(target.clone()) {
            Entry::Vacant(place) => {
                place.insert(self.rows.len());
                self.rows.push(WeightLine { line, target, weight });
            }
            Entry::Occupied(place) => {
                let first = &self.rows[*place.get()];
                if first.weight != weight {
                    return Err(format!("line {} gives {} another weight", first.line, quote(&row.name)));
                }
            }
        }
        Ok(())
    }

    fn weight(&mut self, line: u64, row: &Row) -> Parsed<Weight> {
        let hint = "write decimals with a point, and start comments and titles with %";
        match &row.cells[..] {
            [] => Err(format!("expected a weight after {}; {hint}", quote(&row.name))),
            cells if cells.len() > self.columns.unwrap_or(2) => {
                let most = if self.columns == Some(1) {
                    "one weight, as in the header"
                } else {
                    "one or two weights"
                };
                Err(format!("expected an atom and {most}, found {} more cells; {hint}", cells.len()))
            }
            [whole, decimals]
                if row.separator == Some(',') && self.columns.is_none() && could_be_one(whole, decimals) =>
            {
                Err(format!(
                    "{whole},{decimals} may be one weight or two; write {whole}.{decimals} for one, or {whole}.0,{decimals} for two"
                ))
            }
            [first, rest @ ..] => {
                let when_true = self.number(line, first, row)?;
                let when_false = match rest.first() {
                    Some(second) => self.number(line, second, row)?,
                    None => RBig::ONE - &when_true,
                };
                Ok(Weight { when_true, when_false })
            }
        }
    }

    /// A number, also with a decimal comma or a percent sign.
    fn number(&mut self, line: u64, cell: &str, row: &Row) -> Parsed<RBig> {
        let (text, percent) = cell.strip_suffix('%').map_or((cell, false), |text| (text.trim_end(), true));
        if text.contains(',') {
            if row.separator.is_none() || could_group(text, ',') {
                return Err(format!(
                    "the comma in {} is ambiguous; write decimals with a point, and thousands with no mark",
                    quote(cell)
                ));
            }
            self.comma.get_or_insert(line);
        } else if could_group(text, '.') {
            self.grouping_point.get_or_insert(line);
        }
        if let (Some(comma), Some(point)) = (self.comma, self.grouping_point) {
            return Err(format!(
                "line {comma} has a decimal comma, so the point in line {point} may group thousands; write all decimals with a point"
            ));
        }
        let value = number(&text.replace(',', ".")).or_else(|_| number(text))?;
        Ok(if percent { value / RBig::from(100u8) } else { value })
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether two cells look like the halves of `0,25` or `1,05`. `0,1` is the usual way to forbid an atom.
fn could_be_one(whole: &str, decimals: &str) -> bool {
    let leading_zero = decimals.len() > 1 && decimals.starts_with('0');
    is_digits(whole)
        && is_digits(decimals)
        && (leading_zero || whole == "0" && !matches!(decimals, "0" | "1"))
}

/// Whether `mark` stands where it would in `1,234`.
fn could_group(text: &str, mark: char) -> bool {
    text.trim_start_matches(['-', '+']).split_once(mark).is_some_and(|(high, low)| {
        is_digits(high) && high.len() <= 3 && !high.starts_with('0') && is_digits(low) && low.len() == 3
    })
}

fn target(name: &str) -> Parsed<Target> {
    if name.is_empty() {
        return Err("expected an atom or a signature in the first column".into());
    }
    let is_name = |text: &str| {
        let text = text.strip_prefix('-').unwrap_or(text);
        !text.is_empty()
            && text.chars().all(|character| character.is_alphanumeric() || "_'".contains(character))
    };
    if let Some((predicate, arity)) = name.split_once('/')
        && is_name(predicate)
        && is_digits(arity)
    {
        let arity = arity.parse().map_err(|_| format!("the arity of {} is too large", quote(name)))?;
        return Ok(Target::Signature(predicate.into(), arity));
    }
    let mut nesting = Nesting::default();
    let kept = |&character: &char| {
        nesting.step(character);
        !character.is_whitespace() || nesting.in_string || nesting.depth == 0
    };
    Ok(Target::Atom(name.chars().filter(kept).collect()))
}

/// Where in a term a character stands.
#[derive(Default)]
struct Nesting {
    depth: usize,
    in_string: bool,
    escaped: bool,
}

impl Nesting {
    fn step(&mut self, character: char) {
        match character {
            _ if self.escaped => self.escaped = false,
            '\\' => self.escaped = self.in_string,
            '"' => self.in_string = !self.in_string,
            '(' if !self.in_string => self.depth += 1,
            ')' if !self.in_string => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
    }

    fn is_outside(&self) -> bool {
        self.depth == 0 && !self.in_string
    }
}

struct Row {
    name: String,
    /// `None` for blanks.
    separator: Option<char>,
    /// The cells after the name, without empty ones at the end.
    cells: Vec<String>,
}

impl Row {
    fn split(text: &str) -> Parsed<Self> {
        let (name, rest) = if text.starts_with('"') { unquote(text)? } else { term(text)? };
        let rest = without_comment(rest);
        let (gap, mut rest) = (&rest[..rest.len() - rest.trim_start().len()], rest.trim_end());
        let separator = match rest.trim_start().chars().next() {
            Some(first) if SEPARATORS.contains(&first) => Some(first),
            _ => gap.contains('\t').then_some('\t'),
        };
        // Tabs also line up columns, so a run of them is one separator.
        let mark = separator.filter(|&separator| separator != '\t');
        let ends = |character: char| separator.map_or(character.is_whitespace(), |end| character == end);
        let mut cells = Vec::new();
        while !rest.is_empty() && cells.len() <= MOST_CELLS {
            rest = rest.trim_start();
            rest = mark.and_then(|mark| rest.strip_prefix(mark)).unwrap_or(rest).trim_start();
            let cell;
            (cell, rest) = if rest.starts_with('"') {
                unquote(rest)?
            } else {
                let (cell, tail) = rest.split_at(rest.find(ends).unwrap_or(rest.len()));
                (cell.to_owned(), tail)
            };
            cells.push(cell.trim().to_owned());
        }
        if !rest.is_empty() {
            return Err(format!("the line has more than {MOST_CELLS} cells"));
        }
        while cells.last().is_some_and(String::is_empty) {
            cells.pop();
        }
        Ok(Self { name: name.trim().to_owned(), separator, cells })
    }

    /// Words alone are not enough: `rain high` is a mistake that must not be skipped.
    fn is_header(&self) -> bool {
        let names =
            ["atom", "atoms", "name", "predicate", "signature", "literal", "fact", "symbol", "variable"];
        let is_word = |cell: &String| cell.starts_with(char::is_alphabetic);
        self.cells.first().is_some_and(|first| {
            let first = first.to_lowercase();
            self.cells.iter().all(is_word)
                && !self.name.contains('(')
                && (self.name.starts_with(char::is_uppercase)
                    || names.contains(&self.name.as_str())
                    || ["weight", "prob"].iter().any(|word| first.contains(word))
                    || ["p", "w"].contains(&first.as_str()))
        })
    }

    /// A header is believed only if its columns can mean "true" and then "false".
    fn header_columns(&self) -> Parsed<usize> {
        let means_false = |cell: &String| {
            ["false", "neg", "not"]
                .iter()
                .any(|word| cell.to_lowercase().contains(word) && !cell.to_lowercase().contains("note"))
        };
        match &self.cells[..] {
            [first] if !means_false(first) => Ok(1),
            [first, second] if !means_false(first) && means_false(second) => Ok(2),
            _ => Err(
                "expected the header `atom, weight` or `atom, true, false`; start comments and titles with %"
                    .into(),
            ),
        }
    }
}

/// The term at the start of `text`, and the rest.
fn term(text: &str) -> Parsed<(String, &str)> {
    let mut nesting = Nesting::default();
    for (index, character) in text.char_indices() {
        if nesting.is_outside() && (character.is_whitespace() || SEPARATORS.contains(&character)) {
            return Ok((text[..index].into(), &text[index..]));
        }
        nesting.step(character);
    }
    if nesting.is_outside() {
        Ok((text.into(), ""))
    } else {
        Err(format!("a bracket or quote is not closed in {}", quote(text)))
    }
}

/// The content of the quoted cell at the start of `text`, and the rest.
fn unquote(text: &str) -> Parsed<(String, &str)> {
    let (mut cell, mut rest) = (String::new(), &text[1..]);
    loop {
        let (part, tail) =
            rest.split_once('"').ok_or_else(|| format!("a quote is not closed in {}", quote(text)))?;
        cell.push_str(part);
        let Some(tail) = tail.strip_prefix('"') else { return Ok((cell, tail)) };
        cell.push('"');
        rest = tail;
    }
}

/// A comment starts after a blank. A `%` that no word follows belongs to its number, as in `90 %`.
fn without_comment(text: &str) -> &str {
    let last_letter = text.rfind(char::is_alphabetic);
    let starts = |&(index, mark): &(usize, &str)| {
        text[..index].ends_with(char::is_whitespace) && (mark == "#" || last_letter > Some(index))
    };
    text.match_indices(['%', '#']).find(starts).map_or(text, |(index, _)| &text[..index])
}
