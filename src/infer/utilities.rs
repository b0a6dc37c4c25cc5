//! The decisions and utilities of a program in the syntax of DTProbLog (Van den Broeck, Thon, van Otterlo and De
//! Raedt, AAAI 2010): `?::a.` and `utility(a, 5).`

use dashu_ratio::RBig;
use rustc_hash::{FxHashMap, FxHashSet};

use super::choices::Origin;
use super::marks::{self, Edits, PLACEHOLDER, Text};
use super::model::{Model, Named};
use crate::error::{Error, Result};
use crate::program::Literal;
use crate::read;
use crate::watch::Watch;

/// Takes the place of `utility` in a clause for a negated atom.
const UNLESS: &str = "treeasp_utility_unless";
/// `AMOUNT(atom, whether it is to hold, number)`: a utility with its arithmetic done.
const AMOUNT: &str = "treeasp_amount";

/// A program as a grounder takes it.
pub struct Marked {
    /// One for each file.
    pub texts: Vec<String>,
    /// The queries that have the decisions, the utilities and their atoms grounded.
    pub queries: String,
    decisions: FxHashSet<Origin>,
}

impl Marked {
    pub fn new(files: &[Text], watch: &Watch) -> Result<Self> {
        let mut marked = Self { texts: Vec::new(), queries: String::new(), decisions: FxHashSet::default() };
        let (mut has_plain, mut has_negated) = (false, false);
        for (index, file) in (0..).zip(files) {
            let (tokens, mut edits) = (file.tokens(watch)?, Edits::default());
            for clause in marks::clauses(&tokens, index) {
                let decided =
                    clause.heads.iter().filter(|head| matches!(head.annotation, [mark] if mark.text == "?"));
                match decided.count() {
                    0 => continue,
                    all if all == clause.heads.len() => marked.decisions.insert(clause.origin),
                    _ => {
                        return Err(file
                            .error(clause.origin.line, "either all heads of a clause have `?::`, or none"));
                    }
                };
                for head in &clause.heads {
                    edits.replace(marks::span(head.annotation), format!(" {PLACEHOLDER}"));
                    if marks::negated(head.atom).is_some() {
                        return Err(file.error(clause.origin.line, "a decision cannot have a negated head"));
                    }
                    if !head.atom.iter().any(|token| token.is_variable() || token.is_anonymous()) {
                        marked.queries += &format!("query({}). ", marks::spelling(head.atom));
                    }
                }
            }
            for head in marks::statements(&tokens).map(marks::head) {
                let Some(("utility", arguments)) = marks::compound(head) else { continue };
                let [subject, _] = arguments[..] else { continue };
                if let Some(atom) = marks::negated(subject) {
                    edits.replace(marks::span(&head[..1]), UNLESS);
                    edits.replace(marks::span(subject), marks::spelling(atom));
                    has_negated = true;
                } else {
                    has_plain = true;
                }
            }
            marked.texts.push(edits.apply(&file.text, 0..file.text.len(), true));
        }
        let fault = |cause| {
            Err(Error::input(&Vec::from_iter(files.iter().map(|file| &file.name[..])).join(" "), None, cause))
        };
        if marked.decisions.is_empty() {
            return fault("there is nothing to decide; state a decision, as in `?::umbrella.`");
        } else if !has_plain && !has_negated {
            return fault("there is nothing to gain; state a utility, as in `utility(dry, 60).`");
        }
        for (predicate, holds, is_stated) in [("utility", 1, has_plain), (UNLESS, 0, has_negated)] {
            if is_stated {
                marked.queries += &format!(
                    "{AMOUNT}(A,{holds},N) :- {predicate}(A,E), N is E. query(A) :- {predicate}(A,_). "
                );
            }
        }
        marked.queries += &format!("query({AMOUNT}(_,_,_)).");
        Ok(marked)
    }

    /// The indices of the choices of `model` that are decisions.
    pub fn decisions(&self, model: &Model) -> Vec<usize> {
        let is_decision = |index: &usize| {
            model.ground.choices[*index].origin.is_some_and(|at| self.decisions.contains(&at))
        };
        (0..model.ground.choices.len()).filter(is_decision).collect()
    }
}

/// Each utility of `model`, with the literal that brings it. Messages call the program `name`.
pub fn utilities(
    model: &Model,
    name: &str,
    warnings: &mut Vec<String>,
    watch: &Watch,
) -> Result<Vec<(Literal, RBig)>> {
    let asked = FxHashMap::from_iter(model.queries.iter().map(|query| (&query.text[..], query.literal)));
    let (mut utilities, mut seen) = (Vec::new(), FxHashSet::default());
    for Named { text, literal } in model.queries.iter().filter(|query| query.literal != Literal::FALSE) {
        let tokens = marks::tokens(name, text).collect::<Result<Vec<_>>>()?;
        let Some((AMOUNT, arguments)) = marks::compound(&tokens) else { continue };
        let [atom, [holds], amount] = arguments[..] else { continue };
        let (atom, holds) = (&text[marks::span(atom)], holds.text == "1");
        let fault = |cause: &str| Error::input(name, None, format!("the utility of `{atom}` {cause}"));
        if *literal != Literal::TRUE {
            return Err(fault("must follow from facts alone; put its conditions into a rule for the atom"));
        }
        let amount = read::number(&marks::spelling(amount))
            .map_err(|cause| fault(&format!("is no number: {cause}")))?;
        let subject = asked
            .get(atom)
            .copied()
            .map_or_else(|| model.literal(atom, watch).map(|named| named.literal), Ok)?;
        if !seen.insert((atom, holds)) {
            warnings.push(format!("{name}: warning: `{atom}` has several utilities, which are added up"));
        }
        utilities.push((subject.signed(holds), amount));
    }
    Ok(utilities)
}
