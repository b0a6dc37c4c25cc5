//! Examples as a table with a column for each atom, as programs, spreadsheets and people save it.

use std::borrow::Cow;

use super::examples::{Examples, Observation, is_ground_atom};
use crate::error::{Error, Result};
use crate::infer::marks::{self, Text};
use crate::watch::Watch;

/// The most likely one last.
const DELIMITERS: [u8; 4] = [b'|', b',', b';', b'\t'];
/// The lines that are looked at for the delimiter and the header.
const SAMPLE: usize = 50;

const TRUE: [&str; 9] = ["1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero", "waar"];
const FALSE: [&str; 9] = ["0", "false", "f", "no", "n", "falsch", "faux", "falso", "onwaar"];
const UNSEEN: [&str; 11] = ["", "?", "-", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "\\n"];

struct Row {
    line: u32,
    cells: Vec<String>,
}

pub fn read(file: &Text, examples: &mut Examples, watch: &Watch) -> Result<()> {
    let mut rows = rows(&file.text, delimiter(&file.text));
    let mut first = Vec::from_iter(rows.by_ref().take(SAMPLE));
    if first.is_empty() {
        return Ok(());
    }
    let rest = first.split_off(header(&first) + 1);
    let Row { line: header_line, cells: header } = first.pop().expect("the header is a row");
    let names = whole_atoms(&header);
    let mut columns = Vec::new();
    for (index, name) in names.iter().enumerate() {
        // pandas and R write the labels of rows under an empty name.
        let is_label = name.is_empty() || name.starts_with("Unnamed: ");
        let fault = || {
            file.error(
                header_line,
                format!(
                    "column {} is headed `{}`, which is not a ground atom such as `p(1,a)`",
                    index + 1,
                    shortened(name)
                ),
            )
        };
        columns.push(if is_label {
            None
        } else {
            Some(examples.atom(atom(name).ok_or_else(fault)?, header_line))
        });
    }
    let width = columns.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
    for (step, Row { line, cells }) in rest.into_iter().chain(rows).enumerate() {
        watch.tick(step)?;
        if cells == header && cells.iter().any(|cell| value(cell).is_none()) {
            continue;
        }
        let count =
            |cells: &[String]| cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        if cells.len() < width && count(&cells) > 0 || count(&cells) > width.max(1) {
            let cause = format!("this row has {} cells, but the header names {width} columns", cells.len());
            return Err(file.error(line, cause));
        }
        let mut observations = Vec::new();
        for ((cell, column), name) in cells.iter().zip(&columns).zip(&names) {
            let Some(atom) = *column else { continue };
            let holds = value(cell).ok_or_else(|| unreadable(file, line, cell, name))?;
            observations.extend(holds.map(|holds| Observation { atom, holds }));
        }
        examples.add(observations, line);
    }
    Ok(())
}

fn unreadable(file: &Text, line: u32, cell: &str, column: &str) -> Error {
    let expected = "expected 1 or true, 0 or false, or nothing for what was not seen";
    file.error(line, format!("`{}` in the column `{column}`: {expected}", shortened(cell)))
}

fn shortened(text: &str) -> Cow<'_, str> {
    text.char_indices().nth(60).map_or(text.into(), |(end, _)| format!("{}…", &text[..end]).into())
}

/// Whether a line is for the reader alone.
fn is_remark(line: &str) -> bool {
    let is_comment = line.starts_with(['#', '%']) && !line.starts_with("#N/A");
    is_comment
        || line.starts_with("sep=")
        || line.starts_with("---")
        || line.starts_with("```")
        || line.trim_matches(['\x1a', ' ', '\r']).is_empty()
}

/// The one that most lines have outside brackets. Blanks part the cells of a table that has none.
fn delimiter(text: &str) -> Option<u8> {
    let lines = Vec::from_iter(text.lines().filter(|line| !is_remark(line)).take(SAMPLE));
    let has = |line: &str, delimiter: u8| {
        let mut depth = 0;
        line.bytes().any(|byte| {
            depth += i32::from(byte == b'(') - i32::from(byte == b')');
            byte == delimiter && depth == 0
        })
    };
    let votes =
        DELIMITERS.map(|delimiter| (lines.iter().filter(|line| has(line, delimiter)).count(), delimiter));
    let (most, delimiter) = votes.into_iter().max_by_key(|&(votes, _)| votes)?;
    (2 * most > lines.len()).then_some(delimiter)
}

fn rows(text: &str, delimiter: Option<u8>) -> impl Iterator<Item = Row> {
    let mut reader = csv_core::ReaderBuilder::new().delimiter(delimiter.unwrap_or(b' ')).build();
    let mut field = Vec::new();
    (1..).zip(text.lines()).filter(|(_, line)| !is_remark(line)).map(move |(number, line)| {
        // No cell spans lines, so a stray quote spoils only its row.
        reader.reset();
        field.resize(line.len() + 1, 0);
        let (mut rest, mut cells, mut filled) = (line.as_bytes(), Vec::new(), 0);
        loop {
            let (result, taken, written) = reader.read_field(rest, &mut field[filled..]);
            (rest, filled) = (&rest[taken..], filled + written);
            match result {
                csv_core::ReadFieldResult::Field { .. } => {
                    let cell = String::from_utf8_lossy(&field[..std::mem::take(&mut filled)]);
                    cells.push(
                        cell.trim_matches(|next: char| next.is_whitespace() || next == '\u{feff}').to_owned(),
                    );
                }
                csv_core::ReadFieldResult::End => break,
                _ => {}
            }
        }
        if delimiter.is_none() && cells.len() > 1 {
            cells.retain(|cell| !cell.is_empty());
        }
        Row { line: number, cells }
    })
}

/// The index of the header: of the rows before the first with values, the one with the most atoms. Titles may stand
/// above it.
fn header(rows: &[Row]) -> usize {
    let seen = |row: &Row| row.cells.iter().filter(|cell| matches!(value(cell), Some(Some(_)))).count();
    let words = |row: &Row| row.cells.iter().filter(|cell| value(cell).is_none()).count();
    let atoms = |row: &Row| whole_atoms(&row.cells).iter().filter(|cell| atom(cell).is_some()).count();
    let has_values = |row: &Row| seen(row) > 0 && seen(row) >= words(row);
    let data = (1..rows.len()).find(|&index| has_values(&rows[index])).unwrap_or(rows.len());
    (0..data).rev().max_by_key(|&index| (atoms(&rows[index]), words(&rows[index]))).unwrap_or(0)
}

/// Joins the cells into which a comma has cut an atom such as `friend(1,2)`.
fn whole_atoms(cells: &[String]) -> Vec<String> {
    let mut atoms: Vec<String> = Vec::new();
    for cell in cells {
        let is_open = |text: &str| {
            let last = marks::tokens("", text).last();
            last.is_some_and(|last| last.is_ok_and(|last| last.depth > 0 || last.text == "("))
        };
        match atoms.last_mut().filter(|last| is_open(last)) {
            Some(last) if last.ends_with(',') => last.push_str(cell),
            Some(last) => last.extend([",", cell]),
            None => atoms.push(cell.clone()),
        }
    }
    atoms
}

/// The atom that heads a column, without blanks.
fn atom(name: &str) -> Option<String> {
    // After a blank, a quote does not start a quoted cell.
    let name = name.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(name);
    let tokens = marks::tokens("", name).collect::<Result<Vec<_>>>().ok()?;
    is_ground_atom(&tokens).then(|| marks::spelling(&tokens))
}

/// What a cell says of its atom, if it can be read.
fn value(cell: &str) -> Option<Option<bool>> {
    let cell = cell.trim_matches(['"', '\'']);
    // A column with gaps is saved as floats, maybe with a decimal comma.
    if cell.len() > 1 && cell.starts_with(['0', '1', '+']) {
        let number = cell.replace(',', ".").parse::<f64>().ok()?;
        return (number == 0.0 || number == 1.0).then_some(Some(number == 1.0));
    }
    let is_among = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(cell));
    [(&TRUE[..], Some(true)), (&FALSE, Some(false)), (&UNSEEN, None)]
        .into_iter()
        .find_map(|(words, value)| is_among(words).then_some(value))
}
