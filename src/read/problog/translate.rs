//! Writes statements in clingo's language, each on the line where the user's starts.
//!
//! An annotated clause `p1::h1; p2::h2 :- B.` with the variables `V` becomes
//!
//! ```text
//! { choice(V) } :- B.    h1 :- choice(V).    h2 :- choice(V), head1.
//! ```
//!
//! These rules only carry each instance's body and heads through the grounder; `model` takes them out again.
//! All atoms stay shown, so `#show` statements that would hide some go into the legend.

use std::fmt::Write;

use rustc_hash::FxHashSet;

use super::arithmetic::Expression;
use super::body::{Body, Translator};
use super::legend::{Annotation, CHOICE, HEAD, Legend, Place, REQUEST, Request, TERM};
use super::lexer::{Fault, Kind, Parsed, Token};
use super::overflow;
use super::spelling::{self, MADE_UP};
use super::survey::{self, Signature, Survey};
use super::syntax::{Atom, Clause, Head, Literal, Statement, Tokens, outside};

/// The text of one file.
#[derive(Default)]
pub struct Output {
    pub text: String,
    pub warnings: Vec<Fault>,
    line_feeds: u32,
}

impl Output {
    fn write(&mut self, line: u32, text: &str) {
        while self.line_feeds + 1 < line {
            self.text.push('\n');
            self.line_feeds += 1;
        }
        self.line_feeds += text.matches('\n').count() as u32;
        self.text.push_str(text);
    }
}

pub fn statement<'a>(
    statement: &Statement<'a>,
    file: usize,
    survey: &Survey<'a>,
    legend: &mut Legend,
    output: &mut Output,
) -> Parsed<()> {
    let (tokens, decimals) = match statement {
        Statement::Directive(tokens) => (*tokens, survey.decimals_in_atoms(tokens)),
        Statement::Clause(clause) => (clause.tokens, survey.decimal_variables(clause)),
    };
    let place = Place { file, line: tokens[0].line };
    let Legend { computations, annotations, requests, shown, .. } = legend;
    let (warnings, helpers) = (Vec::new(), String::new());
    let mut translator =
        Translator { survey, place, decimals, computations, warnings, helpers, fresh_variables: 0 };
    let text = match statement {
        Statement::Directive([first, rest @ .., _]) if first.is("#show") => show(rest, shown, &translator)?,
        Statement::Directive(_) => {
            translator.check_decimals(tokens)?;
            for token in tokens {
                output.write(token.line, if token.is_spaced { " " } else { "" });
                output.write(token.line, &spelling::token(token)?);
            }
            output.write(place.line, &overflow::guards(&spelling::tokens(tokens)?, place));
            String::new()
        }
        Statement::Clause(clause) => {
            check_semicolon(clause, &mut translator.warnings)?;
            match &clause.head {
                Head::Annotated(heads) => annotated(clause, heads, annotations, &mut translator)?,
                Head::One(head) if !head.is_negated && survey::is_request(&head.atom) => {
                    request(clause, &head.atom, requests, &mut translator)?
                }
                Head::One(head) => {
                    let text = redirected(head, translator.plain(head.atom.tokens)?, survey);
                    rules(&text, &translator.bodies(&clause.body, false)?)
                }
                Head::Other(head) => {
                    check_not_inhibited(head, survey)?;
                    rules(&translator.plain(head)?, &translator.bodies(&clause.body, false)?)
                }
            }
        }
    };
    let guards = overflow::guards(&text, place);
    output.write(place.line, &(text + &translator.helpers + &guards + " "));
    output.warnings.append(&mut translator.warnings);
    Ok(())
}

fn rules(head: &str, bodies: &[Body]) -> String {
    let rule = |body: &Body| match body.literals[..] {
        [] if !head.is_empty() => format!("{head}. "),
        _ => format!("{head} :- {}. ", body.text()),
    };
    bodies.iter().map(rule).collect()
}

fn check_semicolon(clause: &Clause<'_>, warnings: &mut Vec<Fault>) -> Parsed<()> {
    let Some(semicolon) = clause.semicolon else { return Ok(()) };
    let fault = Fault::at(
        semicolon,
        "outside brackets, `;` in a body means \"and\", as in clingo; write `(a ; b)` for \"or\", or `,` for \"and\"",
    );
    if clause.tokens.iter().any(|token| token.is_any(&["\\+", "\\=", "=<", "=:=", "=\\=", "\\=="])) {
        return Err(fault);
    }
    warnings.push(fault);
    Ok(())
}

/// `statement` is what stands between `#show` and the full stop.
fn show<'a>(
    statement: Tokens<'a>,
    shown: &mut Option<Vec<(String, usize)>>,
    translator: &Translator<'a, '_>,
) -> Parsed<String> {
    match statement {
        [] => _ = shown.get_or_insert_default(),
        [name @ .., slash, arity]
            if slash.is("/") && arity.kind == Kind::Integer && Atom::parse(name).is_some() =>
        {
            let arity = arity.text.parse().map_err(|_| Fault::at(arity, "this is no arity"))?;
            shown.get_or_insert_default().push((spelling::tokens(name)?.replace(' ', ""), arity));
        }
        _ => {
            let colon =
                outside(statement).find(|(_, token)| token.is(":")).map_or(statement.len(), |found| found.0);
            let (term, condition) = statement.split_at(colon);
            return Ok(format!(
                "#show {TERM}({}) {}.",
                translator.plain(term)?,
                translator.plain(condition)?
            ));
        }
    }
    Ok(String::new())
}

/// An atom of a predicate with a negated head holds if something causes it and nothing inhibits it.
pub fn inhibition((has_minus, name, arity): &Signature<'_>) -> String {
    let arguments: Vec<String> = (0..*arity).map(|index| format!("X{index}")).collect();
    let (sign, atom) = (if *has_minus { "-" } else { "" }, format!("{name}({})", arguments.join(",")));
    format!(
        "#defined {sign}{MADE_UP}p{name}/{arity}. {sign}{atom} :- {sign}{MADE_UP}p{atom}, not {sign}{MADE_UP}i{atom}.\n"
    )
}

/// The text of a head, as a cause or an inhibition if its predicate has a negated head.
fn redirected<'a>(head: &Literal<'a>, text: String, survey: &Survey<'a>) -> String {
    if survey.inhibited.is_empty() || !survey.inhibited.contains(&survey::signature(&head.atom)) {
        return text;
    }
    let (sign, role) = (if head.atom.has_minus { "-" } else { "" }, if head.is_negated { 'i' } else { 'p' });
    format!("{sign}{MADE_UP}{role}{}", text.trim_start_matches(['-', ' ']))
}

fn check_not_inhibited<'a>(head: Tokens<'a>, survey: &Survey<'a>) -> Parsed<()> {
    let is_inhibited = |atom: &Atom<'a>| {
        let (_, name, arity) = survey::signature(atom);
        [false, true].iter().any(|&has_minus| survey.inhibited.contains(&(has_minus, name.clone(), arity)))
    };
    match Atom::all_in(head).take_while(|_| !survey.inhibited.is_empty()).find(is_inhibited) {
        Some(Atom { name, .. }) => Err(Fault::at(
            name,
            format!(
                "`{}` has a negated head elsewhere, so it cannot stand in a choice or disjunction",
                name.text
            ),
        )),
        None => Ok(()),
    }
}

fn annotated<'a>(
    clause: &Clause<'a>,
    heads: &[(Tokens<'a>, Literal<'a>)],
    annotations: &mut Vec<Annotation>,
    translator: &mut Translator<'a, '_>,
) -> Parsed<String> {
    let mut operands = Vec::new();
    let probabilities =
        heads.iter().map(|head| Expression::parse(head.0, &mut operands)).collect::<Parsed<_>>()?;
    let annotation = Annotation { place: translator.place, probabilities, operands: operands.len() };
    if operands.is_empty() {
        annotation.evaluate(&[]).map_err(|cause| Fault::at(&clause.tokens[0], cause))?;
    }
    let operands =
        operands.iter().map(|token| Ok(spelling::token(token)?.into_owned())).collect::<Parsed<Vec<_>>>()?;
    let mut shared = Body::default();
    let mut texts = Vec::new();
    for (_, head) in heads {
        texts.push(redirected(head, translator.instance(&head.atom, &mut shared)?, translator.survey));
    }
    let mut bodies = translator.bodies(&clause.body, true)?;
    for body in &mut bodies {
        body.literals.extend_from_slice(&shared.literals);
        body.variables.extend_from_slice(&shared.variables);
    }

    // Each instance of all variables is a choice of its own. One that an alternative lacks has no value there.
    let mut variables: Vec<&str> =
        bodies.iter().flat_map(|body| &body.variables).map(String::as_str).collect();
    variables.sort_unstable();
    variables.dedup();
    let choice = |values: &[&str]| {
        let arguments: Vec<&str> =
            operands.iter().map(String::as_str).chain(values.iter().copied()).collect();
        format!("{CHOICE}{}({})", annotations.len(), arguments.join(","))
    };
    let mut text = String::new();
    for body in &bodies {
        let present: FxHashSet<&str> = body.variables.iter().map(String::as_str).collect();
        let values: Vec<&str> =
            variables.iter().map(|&each| if present.contains(each) { each } else { "_t'u" }).collect();
        text += &rules(&format!("{{{}}}", choice(&values)), std::slice::from_ref(body));
    }
    let choice = choice(&variables);
    for (index, head) in texts.iter().enumerate() {
        _ = match index {
            0 => write!(text, "{head} :- {choice}. "),
            _ => write!(text, "{head} :- {choice}, {HEAD}{index}. "),
        };
    }
    annotations.push(annotation);
    Ok(text)
}

fn request<'a>(
    clause: &Clause<'a>,
    head: &Atom<'a>,
    requests: &mut Vec<Request>,
    translator: &mut Translator<'a, '_>,
) -> Parsed<String> {
    let mut text = String::new();
    for arguments in head.tuples() {
        let (literal, term) =
            match (Literal::parse(arguments.first().unwrap_or(&&[][..]), &["\\+", "not"]), &arguments[..]) {
                (Some(literal), [_] | [_, _]) => (Some(literal), literal.atom.tokens),
                (None, [term @ [Token { kind: Kind::Variable, .. }], ..]) => (None, *term),
                _ => {
                    return Err(Fault::at(head.name, format!("expected an atom in `{}(…)`", head.name.text)));
                }
            };
        if let Some(Literal { atom, .. }) =
            literal.filter(|literal| !translator.survey.defines(&literal.atom))
        {
            let cause = format!("no clause defines {}/{}, so it is false", atom.name.text, atom.arity());
            translator.warnings.push(Fault::at(atom.name, cause));
        }
        let mut asked = Body::default();
        let atom = translator.named(term, &mut asked)?;
        let mut bodies = translator.bodies(&clause.body, false)?;
        for body in &mut bodies {
            // A variable that the body leaves open ranges over the atoms that can hold.
            if literal.is_some() && asked.variables.iter().any(|variable| !body.variables.contains(variable))
            {
                body.literals.push(atom.clone());
            }
        }
        let value = arguments.get(1).map_or(Ok("true".into()), |value| translator.plain(value))?;
        text += &rules(&format!("{REQUEST}{}({atom},{value})", requests.len()), &bodies);
        let is_respelled = term.iter().any(|token| matches!(token.kind, Kind::Quoted | Kind::Decimal));
        let is_single =
            asked.variables.is_empty() && !term.iter().any(|token| token.is_any(&["..", ";", "@"]));
        requests.push(Request {
            place: translator.place,
            is_query: head.name.is("query"),
            is_negated: literal.is_some_and(|literal| literal.is_negated),
            has_body: !clause.body.is_empty(),
            spelling: (is_respelled && is_single).then(|| term.iter().map(|token| token.text).collect()),
        });
    }
    Ok(text)
}
