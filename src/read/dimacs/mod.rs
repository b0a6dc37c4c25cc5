//! DIMACS CNF, with the lines of the Model Counting Competition and the dialects of public collections.
//!
//! Every variable is chosen freely and every clause is a constraint, so the answer sets are the models.

mod helpers;
mod weights;

use std::io::Write;

use dashu_int::UBig;
use dashu_ratio::RBig;

use self::helpers::Helpers;
use self::weights::Weights;
use super::builder::Builder;
use super::limits::{self, NO_ROOM};
use super::lines::Lines;
use super::number::number;
use super::tokens::{MAX, Parsed, Tokens, literal, quote};
use crate::error::{Error, Result};
use crate::program::{Atom, Cnf, Head, Literal, Program, Rule, Weight};

pub fn read(lines: &mut Lines<'_>, warn: &mut dyn FnMut(&str)) -> Result<Program> {
    let mut parser = Parser { room: lines.room(), ..Parser::default() };
    while let Some((number, line)) = lines.numbered()? {
        parser.line = number;
        let parsed = match line.trim_ascii_end() {
            // SATLIB's files end in `%` and a `0` that is no clause.
            b"%" => break,
            [b'c', ..] => parser.comment(line),
            [b'p', ..] => parser.header(Tokens(line)),
            [b'w', rest @ ..] => parser.weights.short_line(Tokens(rest), number),
            [b'x', rest @ ..] => parser.xor(Tokens(rest)),
            [b'v', b'p', rest @ ..] => parser.show(Tokens(rest)),
            [b'a' | b'e' | b'r', b' ' | b'\t', ..] => Err("quantifiers (QDIMACS) are not supported".into()),
            _ => parser.clauses(Tokens(line)),
        };
        parsed.map_err(|cause| match &*cause {
            NO_ROOM => limits::out_of_memory(&lines.name),
            _ => lines.error(cause),
        })?;
        parser.builder.charge(parser.weights.take_bytes());
        parser.builder.check(lines)?;
        parser.room = lines.room();
    }
    if parser.open_show == Some(parser.line) && !lines.had_line_feed() {
        return Err(
            lines.error("the file may be cut off: this projection has neither a final 0 nor a line end")
        );
    }
    lines.skip_rest()?;
    parser.finish(lines, warn)
}

/// A value and the line that gave it.
type Located<T> = (T, u64);

#[derive(Clone, Copy, PartialEq, Eq)]
struct Header {
    variables: usize,
    clauses: usize,
    /// The size of the projection.
    shown: Option<usize>,
}

/// What a line `c t` asks for.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Task {
    is_projected: bool,
    is_weighted: bool,
}

#[derive(Default)]
struct Parser {
    builder: Builder,
    line: u64,
    /// The memory left for this line. Parities and lists of weights take many times their text.
    room: usize,
    header: Option<Located<Header>>,
    clauses: usize,
    /// The negated literals of the clause that has not ended yet, and the most that it has held.
    open: Vec<Literal>,
    longest: usize,
    open_is_xor: bool,
    helpers: Helpers,
    task: Option<Located<Task>>,
    projected: bool,
    shown: Option<Vec<Atom>>,
    /// The last projection line that lacks its final 0.
    open_show: Option<u64>,
    weights: Weights,
    factor: Option<Located<RBig>>,
    cnf: Cnf,
    /// The first line of each kind that draws a warning.
    remarks: Vec<Located<&'static str>>,
    /// The highest variable in a projection line, which may stand before the header.
    highest: Located<usize>,
}

impl Parser {
    fn header(&mut self, mut tokens: Tokens<'_>) -> Parsed {
        let kind = tokens.nth(1).unwrap_or_default();
        if !matches!(kind, b"cnf" | b"pcnf") {
            return Err(format!("the format {} is not supported, only `cnf`", quote(kind)));
        }
        let variables = tokens.integer("a number of variables within the limit", 0..=limits::ATOMS as i64)?;
        let clauses = tokens.integer("a number of clauses within the limit", 0..=limits::RULES as i64)?;
        let shown = (!tokens.is_done()).then(|| tokens.integer("the size of the projection", 0..=variables));
        let shown = shown.transpose()?.map(|shown| shown as usize);
        let header = Header { variables: variables as usize, clauses: clauses as usize, shown };
        match self.header {
            Some((first, line)) if first != header => {
                return Err(format!("there is a second `p` line, which differs from line {line}"));
            }
            Some(_) => {}
            None => {
                (self.header, self.helpers) = (Some((header, self.line)), Helpers::after(header.variables))
            }
        }
        tokens.end()
    }

    fn xor(&mut self, tokens: Tokens<'_>) -> Parsed {
        if !self.open.is_empty() || self.open_is_xor {
            return Err("the clause before this `x` line does not end with 0".into());
        }
        self.open_is_xor = true;
        self.clauses(tokens)
    }

    fn clauses(&mut self, mut tokens: Tokens<'_>) -> Parsed {
        let header = self.header.ok_or("expected the line `p cnf` before the clauses")?.0;
        let variables = header.variables as i64;
        while !tokens.is_done() {
            match tokens.integer("a literal of a declared variable", -variables..=variables)? {
                0 => self.end_clause(header)?,
                number => self.open.push(!literal(number)),
            }
        }
        if self.open.len() > self.longest {
            self.builder.charge(4 * (self.open.len() - self.longest));
            self.longest = self.open.len();
        }
        Ok(())
    }

    #[inline]
    fn end_clause(&mut self, header: Header) -> Parsed {
        if std::mem::take(&mut self.open_is_xor) {
            if self.open.len() * Helpers::XOR_BYTES > self.room {
                return Err(NO_ROOM.into());
            }
            self.open.iter_mut().for_each(|literal| *literal = !*literal);
            self.helpers.xor(&mut self.open, &mut self.builder);
        } else if self.open.is_empty() && self.clauses >= header.clauses {
            self.remark("a lone 0 after the declared clauses is not taken as the empty clause");
            return Ok(());
        } else {
            self.builder.constraint(&self.open);
        }
        self.open.clear();
        self.clauses += 1;
        Ok(())
    }

    /// A line that has the form of an instruction is followed or refused, never skipped.
    fn comment(&mut self, line: &[u8]) -> Parsed {
        let mut tokens = Tokens(&line[1..]);
        let Some(word) = tokens.next() else { return Ok(()) };
        let mut rest = tokens.clone();
        let second = rest.next().unwrap_or_default();
        let has_numbers = matches!(second, [b'0'..=b'9', ..] | [b'-' | b'+' | b'.', b'0'..=b'9' | b'.', ..]);
        match (&word.to_ascii_lowercase()[..], &second.to_ascii_lowercase()[..]) {
            (b"t", task @ (b"mc" | b"wmc" | b"pmc" | b"pwmc" | b"wpmc")) => {
                let task = Task { is_projected: task.contains(&b'p'), is_weighted: task.contains(&b'w') };
                if self.task.replace((task, self.line)).is_some_and(|(earlier, _)| earlier != task) {
                    self.remark("an earlier line names another task; what either of them asks for is done");
                }
                self.projected |= task.is_projected;
                self.weights.are_asked |= task.is_weighted;
            }
            (b"t", task) if rest.is_done() && task.windows(2).any(|pair| pair == b"mc") => {
                return Err(format!("the task {} is not supported, only mc, wmc, pmc and pwmc", quote(task)));
            }
            (b"p", b"show") => self.show(rest)?,
            (b"p", b"weight") => self.weights.literal_line(rest, self.line)?,
            // Variables that the projected ones determine, and a header that was commented out.
            (b"p", b"optshow" | b"cnf") => {}
            (b"p", _) if is_list(rest.clone()) => return Err(unsupported(line)),
            (b"ind", _) if has_numbers => self.show(tokens)?,
            (b"weights", _) if has_numbers => self.weights.list_line(tokens, self.line, self.room)?,
            (b"must", b"multiply") => self.factor(rest)?,
            (b"must", _) if word == b"MUST" && rest.clone().next() == Some(b"BY") => {
                return Err(unsupported(line));
            }
            (b"max" | b"show", _) if is_list(tokens.clone()) => return Err(unsupported(line)),
            (b"r", _) if line[1] == b'r' && has_numbers => return Err(unsupported(line)),
            (b"w", _) if has_numbers => self.remark("`c w` is a comment; a weight is `w` or `c p weight`"),
            _ => self.name(word, tokens.0.trim_ascii()),
        }
        Ok(())
    }

    /// `c 7 Name`. Some feature models mark helper variables as `7$`.
    fn name(&mut self, variable: &[u8], name: &[u8]) {
        if let Ok(atom) = Tokens(variable.strip_suffix(b"$").unwrap_or(variable)).atom()
            && !name.is_empty()
        {
            self.builder.charge(8 + name.len());
            self.cnf.named.push(atom);
            self.cnf.names.push(name.iter().copied());
        }
    }

    fn show(&mut self, mut tokens: Tokens<'_>) -> Parsed {
        let shown = self.shown.get_or_insert_default();
        while let variable @ 1.. = tokens.integer("a variable or the final 0", 0..=MAX)? {
            if variable as usize > self.highest.0 {
                self.highest = (variable as usize, self.line);
            }
            shown.push(literal(variable).atom());
            self.builder.charge(4);
            // The competition's format of 2021 has an example without the 0.
            if tokens.is_done() {
                self.open_show = Some(self.line);
                break;
            }
        }
        tokens.end()
    }

    /// What follows `c MUST MULTIPLY`.
    fn factor(&mut self, mut tokens: Tokens<'_>) -> Parsed {
        if let Some((_, line)) = self.factor {
            return Err(format!("line {line} already gives a factor; write their product in one line"));
        }
        let (Some(b"BY" | b"by"), Some(text)) = (tokens.next(), tokens.next()) else {
            return Err("expected `c MUST MULTIPLY BY` and a number".into());
        };
        let factor = match text.strip_prefix(b"2**").or(text.strip_prefix(b"2^")) {
            Some(power) => {
                let most = limits::UNUSED_VARIABLES as i64;
                (UBig::ONE << Tokens(power).integer("an exponent within the limit", 0..=most)? as usize)
                    .into()
            }
            None => number(&String::from_utf8_lossy(text))?,
        };
        self.factor = Some((factor, self.line));
        tokens.end_after_zero()
    }

    fn remark(&mut self, text: &'static str) {
        if self.remarks.iter().all(|remark| remark.0 != text) {
            self.remarks.push((text, self.line));
        }
    }

    /// The header, once the file is found to agree with it.
    fn checked_header(&mut self, lines: &Lines<'_>) -> Result<Header> {
        let at = |line, cause: String| Err(Error::input(&lines.name, Some(line), cause));
        let (header, header_line) = self.header.ok_or_else(|| lines.error("there is no line `p cnf`"))?;
        let Header { variables, clauses, shown } = header;
        if !self.open.is_empty() || self.open_is_xor {
            return Err(lines.error("the last clause does not end with 0"));
        }
        if let Some(line) = self.open_show.filter(|_| self.clauses > clauses) {
            let cause = "this projection has no final 0, and there are more clauses than declared; if it goes on in \
                         the next line, start that with `c p show` too";
            return at(line, cause.into());
        }
        if self.clauses < clauses && self.weights.are_cachets() {
            let text = "there are fewer clauses than declared, as in Cachet's own benchmarks; check that the file \
                        is whole";
            self.remarks.push((text, header_line));
        } else if self.clauses < clauses {
            return Err(lines.error(format!(
                "the file is cut off after {} of the {clauses} declared clauses",
                self.clauses
            )));
        }
        if let (variable, line) = self.highest.max(self.weights.highest)
            && variable > variables
        {
            return at(line, format!("variable {variable} is above the {variables} declared ones"));
        }
        match (shown, &self.shown) {
            (Some(size), None) if size != variables => {
                let cause = format!("the header projects onto {size} variables, but no line lists them");
                return at(header_line, cause);
            }
            (Some(size), Some(atoms)) if size != atoms.len() => {
                self.remarks.push(("the third number is not the size of the projection", header_line));
            }
            _ => {}
        }
        if variables > limits::UNUSED_VARIABLES {
            let used = self.builder.atom_count(lines)? - self.helpers.atoms().len();
            let (unused, limit) = (variables - used, limits::UNUSED_VARIABLES);
            if unused > limit {
                let cause =
                    format!("{unused} declared variables are never used, more than the limit of {limit}");
                return at(header_line, cause);
            }
        }
        Ok(header)
    }

    /// Warns where the lines of the file overrule its task.
    fn check_task(&mut self) {
        let Some((_, line)) = self.task else { return };
        if self.shown.is_some() && !self.projected {
            self.remarks.push(("this task has no projection, but the file has one, which is applied", line));
        }
        if self.weights.are_given() && !self.weights.are_asked {
            self.remarks.push(("this task has no weights, but the file has some, which are applied", line));
        }
    }

    /// States the factor with hidden atoms, so that it holds for every query and algorithm.
    fn multiply(&mut self, lines: &Lines<'_>) -> Result<()> {
        let Some((factor, line)) = self.factor.take() else { return Ok(()) };
        let whole = UBig::try_from(factor.numerator().clone()).ok().filter(|_| factor.denominator().is_one());
        let atoms = match (whole, &mut self.cnf.weights) {
            (Some(whole), _) => self.helpers.multiply(&whole, &mut self.builder),
            (None, Some(weights)) => {
                let atom = self.helpers.fact(&mut self.builder);
                weights.push((atom, Weight { when_true: factor, when_false: RBig::ONE }));
                vec![atom]
            }
            (None, None) => {
                let cause = "a factor that is no natural number needs a weighted count (`c t wmc`)";
                return Err(Error::input(&lines.name, Some(line), cause));
            }
        };
        if self.shown.is_some() {
            self.builder.project(&atoms);
        }
        Ok(())
    }

    fn finish(mut self, lines: &Lines<'_>, warn: &mut dyn FnMut(&str)) -> Result<Program> {
        if let Some(atoms) = &mut self.shown {
            atoms.sort_unstable();
            atoms.dedup();
            self.builder.project(atoms);
        }
        let variables = self.checked_header(lines)?.variables;
        self.check_task();
        let all = (0..variables as u32).map(Atom);
        if self.projected && self.shown.is_none() {
            self.builder.project(self.shown.insert(all.clone().collect()));
        }
        let weights = std::mem::take(&mut self.weights);
        self.cnf.weights = weights.finish(variables, self.shown.as_deref(), &mut self.builder, lines)?;
        self.multiply(lines)?;

        let mut name = Vec::new();
        for atom in all.chain(self.helpers.atoms()) {
            lines.watch.tick(atom.index())?;
            self.builder.rule(Rule { kind: Head::Choice, head: &[atom], body: &[], sum: None });
            if atom.index() < variables {
                name.clear();
                write!(name, "{}", atom.0 + 1).expect("a vector takes any bytes");
                self.builder.output(&name, &[atom.positive()]);
            }
            self.builder.check(lines)?;
        }
        // Every atom occurs in its choice, so none is renumbered.
        let mut program = self.builder.finish(lines)?;
        program.cnf = Some(self.cnf);
        for (text, line) in self.remarks {
            warn(&format!("{}:{line}: warning: {text}", lines.name));
        }
        Ok(program)
    }
}

/// Whether these are numbers that end in a `0`.
fn is_list(tokens: Tokens<'_>) -> bool {
    let is_number = |word: &[u8]| str::from_utf8(word).is_ok_and(|word| number(word).is_ok());
    tokens.clone().last() == Some(b"0") && tokens.into_iter().all(is_number)
}

fn unsupported(line: &[u8]) -> String {
    format!(
        "{} looks like an instruction to another counter, and is not supported; remove it, or write a \
         projection as `c p show`",
        quote(line.trim_ascii_end())
    )
}
