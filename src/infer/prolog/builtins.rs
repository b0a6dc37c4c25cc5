//! The built-in predicates that only look at their arguments. Those that call goals are in `control`.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use dashu_int::IBig;

use super::arithmetic::evaluate;
use super::bindings::Bindings;
use super::limits::{NAME_BYTES, OPEN_PARTS};
use super::number::Number;
use super::refusal::Halt;
use super::term::{Arguments, Functor, Term, Terms, View};
use super::{parse, print};

#[derive(Clone, Copy)]
pub struct Builtin {
    pub solve: fn(&mut Call<'_>) -> Result<Solutions, Halt>,
    /// Whether it can tell an unbound variable from a value, so that binding one later changes its result.
    pub sees_variables: bool,
}

pub struct Call<'a> {
    pub terms: &'a mut Terms,
    pub bindings: &'a mut Bindings,
    /// None is a bound variable.
    pub arguments: Arguments,
}

pub enum Solutions {
    /// At most one, whose bindings are made.
    Holds(bool),
    /// One for each of the values that unifies with the target.
    Each { target: Term, values: Vec<Term> },
    /// One for each integer of the range, as the value of an unbound variable.
    Range { target: Term, low: IBig, high: IBig },
}

use Solutions::Holds;

const fn logical(solve: fn(&mut Call<'_>) -> Result<Solutions, Halt>) -> Builtin {
    Builtin { solve, sees_variables: false }
}

const fn inspecting(solve: fn(&mut Call<'_>) -> Result<Solutions, Halt>) -> Builtin {
    Builtin { solve, sees_variables: true }
}

const UNSUPPORTED: Builtin =
    logical(|_| Err("this predicate of ProbLog's is not supported as a goal".into()));

pub const BUILTINS: &[(&str, RangeInclusive<usize>, Builtin)] = &[
    ("true", 0..=0, logical(|_| Ok(Holds(true)))),
    ("fail", 0..=0, logical(|_| Ok(Holds(false)))),
    ("false", 0..=0, logical(|_| Ok(Holds(false)))),
    ("=", 2..=2, logical(|call| call.give(0, call.arguments[1]))),
    ("\\=", 2..=2, inspecting(differs)),
    ("==", 2..=2, inspecting(|call| Ok(Holds(call.order(0, 1)?.is_eq())))),
    ("\\==", 2..=2, inspecting(|call| Ok(Holds(call.order(0, 1)?.is_ne())))),
    ("@<", 2..=2, inspecting(|call| Ok(Holds(call.order(0, 1)?.is_lt())))),
    ("@>", 2..=2, inspecting(|call| Ok(Holds(call.order(0, 1)?.is_gt())))),
    ("@=<", 2..=2, inspecting(|call| Ok(Holds(call.order(0, 1)?.is_le())))),
    ("@>=", 2..=2, inspecting(|call| Ok(Holds(call.order(0, 1)?.is_ge())))),
    ("compare", 3..=3, inspecting(compare)),
    ("is", 2..=2, logical(is)),
    ("<", 2..=2, logical(|call| Ok(Holds(call.by_value()?.is_lt())))),
    (">", 2..=2, logical(|call| Ok(Holds(call.by_value()?.is_gt())))),
    ("=<", 2..=2, logical(|call| Ok(Holds(call.by_value()?.is_le())))),
    (">=", 2..=2, logical(|call| Ok(Holds(call.by_value()?.is_ge())))),
    ("=:=", 2..=2, logical(|call| Ok(Holds(call.by_value()?.is_eq())))),
    ("=\\=", 2..=2, logical(|call| Ok(Holds(call.by_value()?.is_ne())))),
    ("between", 3..=3, logical(between)),
    ("succ", 2..=2, logical(succ)),
    ("plus", 3..=3, logical(plus)),
    ("var", 1..=1, inspecting(|call| call.is(|view| matches!(view, View::Variable(_))))),
    ("nonvar", 1..=1, inspecting(|call| call.is(|view| !matches!(view, View::Variable(_))))),
    ("atom", 1..=1, inspecting(|call| call.is(|view| matches!(view, View::Compound(_, []))))),
    (
        "atomic",
        1..=1,
        inspecting(|call| call.is(|view| !matches!(view, View::Variable(_) | View::Compound(_, [_, ..])))),
    ),
    ("simple", 1..=1, inspecting(|call| call.is(|view| !matches!(view, View::Compound(_, [_, ..]))))),
    ("compound", 1..=1, inspecting(|call| call.is(|view| matches!(view, View::Compound(_, [_, ..]))))),
    ("callable", 1..=1, inspecting(|call| call.is(|view| matches!(view, View::Compound(..))))),
    ("number", 1..=1, inspecting(|call| call.is(|view| matches!(view, View::Number(_))))),
    ("integer", 1..=1, inspecting(|call| call.is(|view| matches!(view, View::Number(Number::Integer(_)))))),
    ("float", 1..=1, inspecting(|call| call.is(|view| matches!(view, View::Number(Number::Decimal { .. }))))),
    (
        "ground",
        1..=1,
        inspecting(|call| Ok(Holds(call.bindings.unbound_in(call.terms, call.arguments[0])?.is_empty()))),
    ),
    (
        "is_list",
        1..=1,
        inspecting(|call| Ok(Holds(call.bindings.items(call.terms, call.arguments[0]).1 == Term::NIL))),
    ),
    ("functor", 3..=3, logical(functor)),
    ("arg", 3..=3, logical(arg)),
    ("=..", 2..=2, logical(univ)),
    ("copy_term", 2..=2, inspecting(copy_term)),
    ("numbervars", 3..=3, inspecting(numbervars)),
    ("length", 2..=2, logical(length)),
    (
        "member",
        2..=2,
        logical(|call| Ok(Solutions::Each { target: call.arguments[0], values: call.items(1)? })),
    ),
    ("sort", 2..=2, inspecting(|call| sort(call, true))),
    ("msort", 2..=2, inspecting(|call| sort(call, false))),
    ("atom_number", 2..=2, logical(atom_number)),
    ("joined", 3..=3, logical(joined)),
    ("characters", 2..=2, logical(characters)),
    ("error", 1..=9, logical(error)),
    // ProbLog's other ones. Without an entry they would be predicates that nothing defines.
    ("numbervars", 2..=2, UNSUPPORTED),
    ("varnumbers", 2..=2, UNSUPPORTED),
    ("sample_uniform1", 3..=3, UNSUPPORTED),
    ("cmd_args", 1..=1, UNSUPPORTED),
    ("create_scope", 2..=2, UNSUPPORTED),
    ("find_scope", 2..=2, UNSUPPORTED),
    ("call_in_scope", 2..=10, UNSUPPORTED),
    ("subquery_in_scope", 3..=6, UNSUPPORTED),
    ("consult", 1..=1, UNSUPPORTED),
    ("use_module", 1..=2, UNSUPPORTED),
    ("query", 1..=1, UNSUPPORTED),
    ("evidence", 1..=2, UNSUPPORTED),
    // Standard output is for results.
    ("write", 1..=9, logical(|_| Ok(Holds(true)))),
    ("writeln", 1..=9, logical(|_| Ok(Holds(true)))),
    ("writenl", 1..=9, logical(|_| Ok(Holds(true)))),
    ("debugprint", 1..=9, logical(|_| Ok(Holds(true)))),
    ("nl", 0..=0, logical(|_| Ok(Holds(true)))),
];

const UNBOUND: &str = "a variable has no value yet";

impl Call<'_> {
    /// Unifies an argument with a value.
    fn give(&mut self, index: usize, value: Term) -> Result<Solutions, Halt> {
        Ok(Holds(self.bindings.unify(self.terms, self.arguments[index], value)?))
    }

    fn give_integer(&mut self, index: usize, value: IBig) -> Result<Solutions, Halt> {
        let value = self.terms.number(Number::Integer(value));
        self.give(index, value)
    }

    fn give_list(&mut self, index: usize, items: &[Term]) -> Result<Solutions, Halt> {
        let list = self.terms.list(items, Term::NIL);
        self.give(index, list)
    }

    fn is(&self, test: fn(View<'_>) -> bool) -> Result<Solutions, Halt> {
        Ok(Holds(test(self.terms.view(self.arguments[0]))))
    }

    fn resolved(&mut self, term: Term) -> Result<Term, Halt> {
        Ok(self.bindings.resolve(self.terms, term)?)
    }

    fn order(&mut self, left: usize, right: usize) -> Result<Ordering, Halt> {
        let (left, right) = (self.resolved(self.arguments[left])?, self.resolved(self.arguments[right])?);
        Ok(self.terms.compare(left, right))
    }

    fn by_value(&self) -> Result<Ordering, Halt> {
        let value = |index: usize| evaluate(self.terms, self.bindings, self.arguments[index]);
        Ok(value(0)?.compare(&value(1)?))
    }

    /// `None` for an unbound variable.
    fn integer(&self, index: usize) -> Result<Option<IBig>, Halt> {
        match self.terms.view(self.arguments[index]) {
            View::Variable(_) => Ok(None),
            View::Number(Number::Integer(value)) => Ok(Some(value.clone())),
            _ => Err(format!("argument {} is not an integer", index + 1).into()),
        }
    }

    /// None if the argument is no list at all.
    fn items(&self, index: usize) -> Result<Vec<Term>, Halt> {
        let (items, end) = self.bindings.items(self.terms, self.arguments[index]);
        if end.is_variable() { Err("the list has no end yet".into()) } else { Ok(items) }
    }

    fn list(&self, index: usize) -> Result<Vec<Term>, Halt> {
        match self.bindings.items(self.terms, self.arguments[index]) {
            (items, Term::NIL) => Ok(items),
            _ => Err(format!("argument {} is not a complete list", index + 1).into()),
        }
    }

    fn fresh(&mut self, count: &IBig) -> Result<Vec<Term>, Halt> {
        let count = usize::try_from(count).ok().filter(|&count| count <= OPEN_PARTS);
        let count =
            count.ok_or_else(|| format!("a term takes from 0 to the limit of {OPEN_PARTS} new variables"))?;
        Ok((0..count).map(|_| self.bindings.fresh()).collect())
    }

    /// A term as text, without the quotes of a name or a string.
    fn text(&mut self, term: Term) -> Result<String, Halt> {
        let term = self.resolved(term)?;
        Ok(match self.terms.view(term) {
            View::Variable(_) => return Err(UNBOUND.into()),
            View::String(text) => text.to_owned(),
            View::Compound(functor, []) => self.terms.name(functor).to_owned(),
            _ => print::text(self.terms, term, NAME_BYTES).map_err(|_| too_long())?,
        })
    }
}

fn too_long() -> String {
    format!("a name is longer than the limit of {NAME_BYTES} bytes")
}

fn differs(call: &mut Call<'_>) -> Result<Solutions, Halt> {
    Ok(Holds(!call.bindings.clone().unify(call.terms, call.arguments[0], call.arguments[1])?))
}

fn compare(call: &mut Call<'_>) -> Result<Solutions, Halt> {
    let name = ["<", "=", ">"][(call.order(1, 2)? as i8 + 1) as usize];
    let order = call.terms.named(name, &[]);
    call.give(0, order)
}

fn is(call: &mut Call<'_>) -> Result<Solutions, Halt> {
    let value = match call.arguments[1] {
        number if call.terms.as_number(number).is_some() => number,
        expression => {
            let value = evaluate(call.terms, call.bindings, expression)?;
            call.terms.number(value.rounded())
        }
    };
    call.give(0, value)
}

fn between(call: &mut Call<'_>) -> Result<Solutions, Halt> {
    let (low, high) = call.integer(0)?.zip(call.integer(1)?).ok_or(UNBOUND)?;
    Ok(match call.integer(2)? {
        Some(value) => Holds((low..=high).contains(&value)),
        None => Solutions::Range { target: call.arguments[2], low, high },
    })
}

fn succ(call: &mut Call<'_>) -> Result<Solutions, Halt> {
    match (call.integer(0)?, call.integer(1)?) {
        (Some(before), _) => call.give_integer(1, before + 1),
        (None, Some(after)) => call.give_integer(0, after - 1),
        (None, None) => Err(UNBOUND.into()),
    }
}

fn plus(call: &mut Call<'_>) -> Result<Solutions, Halt> {
    match (call.integer(0)?, call.integer(1)?, call.integer(2)?) {
        (Some(left), Some(right), _) => call.give_integer(2, left + right),
        (Some(left), None, Some(sum)) => call.give_integer(1, sum - left),
        (None, Some(right), Some(sum)) => call.give_integer(0, sum - right),
        _ => Err(UNBOUND.into()),
    }
}

/// The name of a term as a term, and its arguments.
fn taken_apart(terms: &mut Terms, term: Term) -> (Term, Vec<Term>) {
    let arguments = terms.arguments(term).to_vec();
    let name = terms.functor_of(term).map(|functor| terms.with_arity(functor, 0));
    (name.map_or(term, |name| terms.compound(name, &[])), arguments)
}

fn put_together(terms: &mut Terms, name: Term, arguments: &[Term]) -> Result<Term, Halt> {
    match terms.view(name) {
        View::Variable(_) => Err(UNBOUND.into()),
        View::Compound(functor, []) => {
            let functor = terms.with_arity(functor, arguments.len());
            Ok(terms.compound(functor, arguments))
        }
        View::Number(_) | View::String(_) if arguments.is_empty() => Ok(name),
        _ => Err(format!("`{}` is not a name", print::brief(terms, name)).into()),
    }
}

fn functor(call: &mut Call<'_>) -> Result<Solutions, Halt> {
    if call.arguments[0].is_variable() {
        let arguments = call.fresh(&call.integer(2)?.ok_or(UNBOUND)?)?;
        let term = put_together(call.terms, call.arguments[1], &arguments)?;
        return call.give(0, term);
    }
    let (name, arguments) = taken_apart(call.terms, call.arguments[0]);
    match call.give(1, name)? {
        Holds(true) => call.give_integer(2, arguments.len().into()),
        failure => Ok(failure),
    }
}

fn arg(call: &mut Call<'_>) -> Result<Solutions, Halt> {
    let [position, term, argument] = call.arguments[..] else { unreachable!("arg/3") };
    if term.is_variable() {
        return Err(UNBOUND.into());
    }
    let mut values = call.terms.arguments(term).to_vec();
    for (index, value) in values.iter_mut().enumerate() {
        let pair = [call.terms.integer(index + 1), *value];
        *value = call.terms.compound(Functor::PAIR, &pair);
    }
    Ok(Solutions::Each { target: call.terms.compound(Functor::PAIR, &[position, argument]), values })
}

fn univ(call: &mut Call<'_>) -> Result<Solutions, Halt> {
    if call.arguments[0].is_variable() {
        let items = call.list(1)?;
        let (&name, arguments) = items.split_first().ok_or("the list is empty")?;
        let term = put_together(call.terms, call.bindings.walk(name), arguments)?;
        return call.give(0, term);
    }
    let (name, mut items) = taken_apart(call.terms, call.arguments[0]);
    items.insert(0, name);
    call.give_list(1, &items)
}

fn copy_term(call: &mut Call<'_>) -> Result<Solutions, Halt> {
    let variant = call.bindings.variant(call.terms, call.arguments[0])?;
    let copy = call.bindings.import(call.terms, variant)?;
    call.give(1, copy)
}

fn numbervars(call: &mut Call<'_>) -> Result<Solutions, Halt> {
    let (mut next, term) = (call.integer(1)?.ok_or(UNBOUND)?, call.resolved(call.arguments[0])?);
    for variable in Vec::from_iter(call.terms.variables(term).map(Term::variable)) {
        if call.bindings.walk(variable).is_variable() {
            let number = call.terms.number(Number::Integer(next.clone()));
            let name = call.terms.named("$VAR", &[number]);
            call.bindings.unify(call.terms, variable, name)?;
            next += 1;
        }
    }
    call.give_integer(2, next)
}

fn length(call: &mut Call<'_>) -> Result<Solutions, Halt> {
    let (items, end) = call.bindings.items(call.terms, call.arguments[0]);
    if end == Term::NIL {
        return call.give_integer(1, items.len().into());
    }
    if !end.is_variable() {
        return Err("argument 1 is not a list".into());
    }
    let missing =
        call.integer(1)?.ok_or("the list has no end yet, and the length no value")? - IBig::from(items.len());
    if missing < IBig::ZERO {
        return Ok(Holds(false));
    }
    let rest = call.fresh(&missing)?;
    call.arguments[0] = end;
    call.give_list(0, &rest)
}

fn sort(call: &mut Call<'_>, drops_repeats: bool) -> Result<Solutions, Halt> {
    let mut items =
        call.list(0)?.into_iter().map(|item| call.resolved(item)).collect::<Result<Vec<_>, _>>()?;
    items.sort_by(|&left, &right| call.terms.compare(left, right));
    if drops_repeats {
        items.dedup();
    }
    call.give_list(1, &items)
}

fn atom_number(call: &mut Call<'_>) -> Result<Solutions, Halt> {
    if call.arguments[0].is_variable() {
        let text = call.text(call.arguments[1])?;
        let atom = call.terms.named(&text, &[]);
        return call.give(0, atom);
    }
    let text = call.text(call.arguments[0])?;
    match parse::term(&text, call.terms).filter(|&term| call.terms.as_number(term).is_some()) {
        Some(number) => call.give(1, number),
        None => Ok(Holds(false)),
    }
}

fn joined(call: &mut Call<'_>) -> Result<Solutions, Halt> {
    let (separator, mut text) = (call.text(call.arguments[0])?, String::new());
    for (index, item) in call.list(1)?.into_iter().enumerate() {
        text.extend([if index > 0 { &separator[..] } else { "" }, &call.text(item)?]);
        if text.len() > NAME_BYTES {
            return Err(too_long().into());
        }
    }
    let whole = call.terms.named(&text, &[]);
    call.give(2, whole)
}

fn characters(call: &mut Call<'_>) -> Result<Solutions, Halt> {
    let text = call.text(call.arguments[0])?;
    let items = Vec::from_iter(text.chars().map(|character| call.terms.named(&character.to_string(), &[])));
    call.give_list(1, &items)
}

fn error(call: &mut Call<'_>) -> Result<Solutions, Halt> {
    let parts = call.arguments.clone().into_iter().map(|part| call.text(part).unwrap_or_else(|_| "_".into()));
    Err(parts.collect::<String>().replace(char::is_control, "\u{fffd}").into())
}
