//! A body with Prolog's goals becomes one or more bodies in clingo's language.

use rustc_hash::FxHashSet;

use super::arithmetic::{self, Expression};
use super::legend::{Computation, NEED, Place, VALUE};
use super::lexer::{Fault, Kind, Parsed, Token};
use super::spelling::{self, MADE_UP_VARIABLE};
use super::survey::{Survey, variables};
use super::syntax::{Atom, Goal, ORDERS, Tokens, outside};
use super::{NEEDS_PROBLOG, Operators};

/// The literals that the alternatives of one body may multiply out to.
const EXPANSION: usize = 100_000;

const OPERATORS: &[&str] = &["+", "-", "*", "/", "\\", "**", "..", "|"];

/// Prolog's and ProbLog's built-in predicates. As atoms that nothing derives they would be quietly false.
const BUILT_IN: &[(&str, usize)] = &[
    ("all", 3),
    ("append", 3),
    ("arg", 3),
    ("assertz", 1),
    ("atom", 1),
    ("atomic", 1),
    ("bagof", 3),
    ("call", 1),
    ("call", 2),
    ("call", 3),
    ("clause", 2),
    ("compare", 3),
    ("compound", 1),
    ("consult", 1),
    ("findall", 3),
    ("float", 1),
    ("forall", 2),
    ("functor", 3),
    ("ground", 1),
    ("integer", 1),
    ("is_list", 1),
    ("length", 2),
    ("member", 2),
    ("nl", 0),
    ("nonvar", 1),
    ("number", 1),
    ("once", 1),
    ("plus", 3),
    ("select", 3),
    ("setof", 3),
    ("sort", 2),
    ("subquery", 2),
    ("subquery", 3),
    ("succ", 2),
    ("use_module", 1),
    ("use_module", 2),
    ("var", 1),
    ("write", 1),
    ("writeln", 1),
    ("writenl", 1),
];

/// A conjunction in clingo's language.
#[derive(Clone, Default)]
pub struct Body {
    pub literals: Vec<String>,
    /// Its global variables, with repeats.
    pub variables: Vec<String>,
}

impl Body {
    /// Semicolons also end the condition of a literal.
    pub fn text(&self) -> String {
        if self.literals.is_empty() { "#true".into() } else { self.literals.join("; ") }
    }
}

/// Translates the parts of one statement.
pub struct Translator<'a, 'b> {
    pub survey: &'b Survey<'a>,
    pub place: Place,
    /// The variables that may stand for decimals.
    pub decimals: FxHashSet<&'a str>,
    pub computations: &'b mut Vec<Computation>,
    pub warnings: Vec<Fault>,
    /// Statements that the translated one needs beside it.
    pub helpers: String,
    pub fresh_variables: usize,
}

impl<'a> Translator<'a, '_> {
    fn fault(&self, cause: impl Into<String>) -> Fault {
        Fault { line: self.place.line, cause: cause.into() }
    }

    fn fresh(&mut self, body: &mut Body) -> String {
        self.fresh_variables += 1;
        let variable = format!("{MADE_UP_VARIABLE}{}", self.fresh_variables);
        body.variables.push(variable.clone());
        variable
    }

    /// Refuses decimals where the grounder would compute with them, since to it they are names.
    pub fn check_decimals(&self, tokens: Tokens<'a>) -> Parsed<()> {
        let adds = tokens.iter().any(|token| {
            token.is_any(&["#sum", "#min", "#max", ":~", "#minimize", "#maximize", "#minimise", "#maximise"])
        });
        let ends_term = |token: &Token<'_>| token.kind != Kind::Punctuation || token.is(")");
        for (index, token) in
            tokens.iter().enumerate().filter(|pair| self.survey.is_decimal(pair.1, &self.decimals))
        {
            let before = match &tokens[..index] {
                [.., term, minus] if minus.is("-") && !ends_term(term) => Some(term),
                [minus] if minus.is("-") => None,
                before => before.last(),
            };
            let computes =
                |next: &Token<'_>| next.is_any(OPERATORS) || next.is_any(ORDERS) || next.is_any(&["{", "}"]);
            if adds || before.into_iter().chain(tokens.get(index + 1)).any(computes) {
                let cause = format!(
                    "`{}` can be a decimal number, which works only as an argument, as a probability, with `is`, \
                     and in a comparison outside aggregates",
                    token.text
                );
                return Err(Fault::at(token, cause));
            }
        }
        Ok(())
    }

    /// Tokens that the grounder takes as they are.
    pub fn plain(&self, tokens: Tokens<'a>) -> Parsed<String> {
        self.check_decimals(tokens)?;
        spelling::tokens(tokens)
    }

    /// [`Self::plain`] with a fresh variable for each `_`. All variables join those of `body`.
    pub fn named(&mut self, tokens: Tokens<'a>, body: &mut Body) -> Parsed<String> {
        self.check_decimals(tokens)?;
        note_variables(tokens, body)?;
        let mut parts = tokens.split(|token| token.kind == Kind::Anonymous);
        let mut text = spelling::tokens(parts.next().unwrap_or_default())?;
        for part in parts {
            text = text + &self.fresh(body) + &spelling::tokens(part)?;
        }
        Ok(text)
    }

    /// An atom whose every instance is told by the variables of `body`. Intervals, pools and calls move
    /// into an equation there.
    pub fn instance(&mut self, atom: &Atom<'a>, body: &mut Body) -> Parsed<String> {
        let has_several = |tokens: Tokens<'_>| tokens.iter().any(|token| token.is_any(&["..", ";", "@"]));
        if !has_several(atom.arguments) {
            return self.named(atom.tokens, body);
        }
        let (tuples, mut arguments) = (atom.tuples(), Vec::new());
        if let [tuple] = &tuples[..] {
            for argument in tuple {
                let mut term = self.named(argument, body)?;
                if has_several(argument) {
                    let variable = self.fresh(body);
                    body.literals.push(format!("{variable} = {term}"));
                    term = variable;
                }
                arguments.push(term);
            }
        } else if tuples.iter().all(|tuple| tuple.len() == tuples[0].len()) {
            arguments.extend(tuples[0].iter().map(|_| self.fresh(body)));
            body.literals.push(format!("f({}) = f({})", arguments.join(","), self.plain(atom.arguments)?));
        } else {
            return Err(Fault::at(
                atom.name,
                "in a clause with a probability, the parts of a pool need the same arity",
            ));
        }
        Ok(format!(
            "{}{}({})",
            if atom.has_minus { "-" } else { "" },
            spelling::token(atom.name)?,
            arguments.join(",")
        ))
    }

    /// One body for each way through the alternatives. With `tells_instances`, their variables tell all
    /// ground instances apart.
    pub fn bodies(&mut self, goals: &[Goal<'a>], tells_instances: bool) -> Parsed<Vec<Body>> {
        let ways = self.multiply_out(goals)?;
        ways.iter().map(|goals| self.conjunction(goals, tells_instances, None)).collect()
    }

    fn multiply_out<'g>(&self, goals: &'g [Goal<'a>]) -> Parsed<Vec<Vec<&'g Goal<'a>>>> {
        let mut ways = vec![Vec::new()];
        for goal in goals {
            let mut endings = Vec::new();
            match goal {
                Goal::Group(alternatives) => {
                    for alternative in alternatives {
                        endings.extend(self.multiply_out(alternative)?);
                        self.check_size(endings.len(), endings.last().map_or(0, Vec::len))?;
                    }
                }
                _ => endings.push(vec![goal]),
            }
            let longest = |ways: &[Vec<_>]| ways.iter().map(Vec::len).max().unwrap_or(0);
            self.check_size(ways.len() * endings.len(), longest(&ways) + longest(&endings))?;
            if let [ending] = &endings[..] {
                ways.iter_mut().for_each(|way| way.extend(ending));
            } else {
                ways = ways
                    .iter()
                    .flat_map(|way| endings.iter().map(move |end| [&way[..], end].concat()))
                    .collect();
            }
        }
        Ok(ways)
    }

    fn check_size(&self, ways: usize, literals: usize) -> Parsed<()> {
        if ways.saturating_mul(literals) <= EXPANSION {
            return Ok(());
        }
        Err(self.fault(format!(
            "the body multiplies out to more literals than the limit of {EXPANSION}; give its parts names of their own"
        )))
    }

    /// `outer` is what binds the variables around a negated group.
    fn conjunction(
        &mut self,
        goals: &[&Goal<'a>],
        tells_instances: bool,
        outer: Option<&[String]>,
    ) -> Parsed<Body> {
        // Atoms come first, so that all that computes can rely on their variables.
        let mut body = Body::default();
        for goal in goals {
            if let Goal::Atom(atom) = goal {
                let literal = self.atom(atom, tells_instances, &mut body)?;
                body.literals.push(literal);
            }
        }
        for goal in goals {
            let known = [outer.unwrap_or_default(), &body.literals];
            let literals = match goal {
                Goal::Atom(_) | Goal::Group(_) => continue,
                Goal::Relation(left, relation, right) => {
                    let literal = self.relation(left, relation, right, known)?;
                    note_variables(left, &mut body)?;
                    note_variables(right, &mut body)?;
                    vec![literal]
                }
                Goal::Not(word, inner) => {
                    self.negation(word, inner, known, &body.variables, outer.is_some())?
                }
                Goal::Other(tokens) => {
                    if !outside(tokens).any(|(_, token)| token.is(":")) {
                        let before = tokens.split(|token| token.is("{")).next().unwrap_or_default();
                        let after = tokens.rsplit(|token| token.is("}")).next().unwrap_or_default();
                        note_variables(before, &mut body)?;
                        note_variables(after, &mut body)?;
                    }
                    vec![self.plain(tokens)?]
                }
            };
            body.literals.extend(literals);
        }
        Ok(body)
    }

    fn atom(&mut self, atom: &Atom<'a>, tells_instances: bool, body: &mut Body) -> Parsed<String> {
        let is_constant = |token: &&Token<'_>| token.kind == Kind::Name && token.text.starts_with('_');
        if let Some(token) = atom.arguments.iter().find(is_constant) {
            let cause =
                format!("`{}` is a constant, as in clingo; a variable is `_` or has a capital", token.text);
            self.warnings.push(Fault::at(token, cause));
        }
        if !atom.has_minus && !self.survey.defines(atom) {
            match (atom.name.text, &atom.tuples()[0][..]) {
                ("true", []) => return Ok("#true".into()),
                ("fail" | "false", []) => return Ok("#false".into()),
                ("between", [low, high, value]) => {
                    return Ok(format!(
                        "{} = ({})..({})",
                        self.named(value, body)?,
                        self.plain(low)?,
                        self.plain(high)?
                    ));
                }
                (name, arguments) if BUILT_IN.contains(&(name, arguments.len())) => {
                    let cause = format!(
                        "no clause defines {name}/{}, which is built in {NEEDS_PROBLOG}",
                        arguments.len()
                    );
                    return Err(Fault::at(atom.name, cause));
                }
                _ => {}
            }
        }
        if tells_instances {
            return self.instance(atom, body);
        }
        note_variables(atom.tokens, body)?;
        self.plain(atom.tokens)
    }

    fn negation(
        &mut self,
        word: &Token<'a>,
        inner: &Goal<'a>,
        known: [&[String]; 2],
        bound: &[String],
        is_nested: bool,
    ) -> Parsed<Vec<String>> {
        match inner {
            Goal::Atom(atom) => {
                let mut negated = Body::default();
                let literal = self.atom(atom, false, &mut negated)?;
                // After `\+`, a variable that nothing binds means "for any value".
                let has_local = word.is("\\+")
                    && !is_nested
                    && negated.variables.iter().any(|variable| !bound.contains(variable));
                let is_range = atom.name.is("between") && !self.survey.defines(atom);
                if !has_local && !is_range {
                    return Ok(vec![format!("not {literal}")]);
                }
            }
            Goal::Not(_, twice) if matches!(**twice, Goal::Atom(_)) && (is_nested || word.is("not")) => {
                return Ok(vec![format!(
                    "not {}",
                    self.negation(word, twice, known, bound, is_nested)?.concat()
                )]);
            }
            Goal::Relation(left, relation, right) => {
                return Ok(vec![format!("not {}", self.relation(left, relation, right, known)?)]);
            }
            Goal::Other(tokens) => return Ok(vec![format!("not {}", self.plain(tokens)?)]),
            Goal::Group(alternatives) => {
                if let [alternative] = &alternatives[..]
                    && let [only] = &alternative[..]
                {
                    return self.negation(word, only, known, bound, is_nested);
                }
            }
            Goal::Not(..) => {}
        }
        if is_nested {
            return Err(Fault::at(
                word,
                "a negated group inside another is not supported; give the inner one a name",
            ));
        }
        let (ways, outer) = (self.multiply_out(std::slice::from_ref(inner))?, known.concat());
        let none = |way: &Vec<_>| {
            Ok(format!("#false : {}", self.conjunction(way, false, Some(&outer))?.literals.join(", ")))
        };
        ways.iter().map(none).collect()
    }

    fn relation(
        &mut self,
        left: Tokens<'a>,
        relation: &Token<'a>,
        right: Tokens<'a>,
        known: [&[String]; 2],
    ) -> Parsed<String> {
        let has = |test: &dyn Fn(Tokens<'a>) -> bool| test(left) || test(right);
        let has_decimal = has(&|side| self.survey.has_decimal(side, &self.decimals));
        let has_prolog = has(&|side| {
            side.len() > 2
                && side[1..side.len() - 1]
                    .iter()
                    .any(|token| token.is("//") || token.is("mod") && token.is_spaced)
        });
        let differs = self.survey.operators == Operators::Prolog
            && has(&|side| side.iter().any(|token| token.is_any(&["/", "^"])));
        let has_function =
            has(&|side| Atom::all_in(side).any(|call| arithmetic::is_function(call.name.text, call.arity())));
        let assigns = relation.is("is")
            || relation.is("=") && (has_prolog || has_decimal && self.check_decimals(right).is_err());
        let compares = relation.is_any(&["=<", "=:=", "=\\="])
            || relation.is_any(ORDERS) && (has_decimal || has_prolog || has_function || differs);
        let operator = spelling::token(relation)?;
        if !assigns && !compares {
            if relation.is_any(&["<", ">", ">="]) && has(&|side| side.iter().any(|token| token.is("/"))) {
                let cause =
                    "`/` drops the remainder here, as in clingo; write `//` for that, or divide with `is`";
                self.warnings.push(Fault::at(relation, cause));
            }
            return Ok(format!("{} {operator} {}", self.plain(left)?, self.plain(right)?));
        }

        let mut tokens = Vec::new();
        let mut sides = Vec::new();
        for side in [left, right].into_iter().skip(usize::from(assigns)) {
            sides.push(Expression::parse(side, &mut tokens)?);
        }
        let operands = tokens
            .iter()
            .map(|token| Ok(spelling::token(token)?.into_owned()))
            .collect::<Parsed<Vec<_>>>()?;
        let is_integer = !self.survey.has_decimal(&tokens, &self.decimals);
        let native: Option<Vec<String>> = sides.iter().map(|side| side.for_grounder(&operands)).collect();
        Ok(match native.as_deref().filter(|_| is_integer) {
            Some([value]) => format!("{} = {value}", self.plain(left)?),
            Some(sides) => sides.join(&operator),
            None if assigns => self.look_up(sides.remove(0), &operands, &self.plain(left)?, known),
            None => self.look_up(Expression::Call(operator.into_owned(), sides), &operands, "1", known),
        })
    }

    /// An atom that holds if `expression` has the value `result`. The grounder tells for which operands
    /// the literals before it, `known`, can hold, and gets the values as facts in its next round.
    fn look_up(
        &mut self,
        expression: Expression,
        operands: &[String],
        result: &str,
        known: [&[String]; 2],
    ) -> String {
        let number = self.computations.len();
        self.computations.push(Computation { place: self.place, expression, operands: operands.len() });
        let condition = Body { literals: known.concat(), variables: Vec::new() }.text();
        self.helpers += &format!(" #show {NEED}{number}({}) : {condition}.", operands.join(","));
        format!(
            "{VALUE}{number}({}{result})",
            operands.iter().map(|each| format!("{each},")).collect::<String>()
        )
    }
}

fn note_variables(tokens: Tokens<'_>, body: &mut Body) -> Parsed<()> {
    for variable in variables(tokens) {
        body.variables.push(spelling::token(variable)?.into_owned());
    }
    Ok(())
}
