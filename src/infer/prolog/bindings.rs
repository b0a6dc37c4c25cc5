//! The values of a clause's variables, and unification. No walk over a term recurses.

use smallvec::{SmallVec, smallvec};

use super::limits::{OPEN_PARTS, TERM_STEPS};
use super::term::{Arguments, Functor, Term, Terms, View};

/// A term with variables has passed [`OPEN_PARTS`] or [`TERM_STEPS`].
#[derive(Debug)]
pub struct TooLarge;

/// For each variable its value, which may have variables; for an unbound one, itself.
#[derive(Clone, Default)]
pub struct Bindings(Arguments);

/// What takes the place of a variable.
enum Replacement {
    Final(Term),
    /// A term whose variables are replaced in turn.
    Visited(Term),
}

impl Bindings {
    pub fn unbound(variables: usize) -> Self {
        Self((0..variables).map(Term::variable).collect())
    }

    /// The variables have these ground values, or are themselves.
    pub fn of(values: impl IntoIterator<Item = Term>) -> Self {
        Self(values.into_iter().collect())
    }

    pub fn fresh(&mut self) -> Term {
        self.0.push(Term::variable(self.0.len()));
        self.0[self.0.len() - 1]
    }

    /// The value of a bound variable, and any other term as it is. Variables beyond these count as unbound.
    #[inline]
    pub fn walk(&self, mut term: Term) -> Term {
        while let Some(&value) =
            term.as_variable().and_then(|index| self.0.get(index)).filter(|&&value| value != term)
        {
            term = value;
        }
        term
    }

    /// Whether the terms can be made equal. If not, the bindings are spoilt.
    pub fn unify(&mut self, terms: &Terms, left: Term, right: Term) -> Result<bool, TooLarge> {
        let mut pending: SmallVec<[(Term, Term); 8]> = smallvec![(left, right)];
        for _ in 0..TERM_STEPS {
            let Some((left, right)) = pending.pop() else { return Ok(true) };
            let (left, right) = (self.walk(left), self.walk(right));
            if left == right {
                continue;
            }
            if left.is_ground() && right.is_ground() {
                return Ok(false);
            }
            let (variable, value) = match (terms.view(left), terms.view(right)) {
                // The younger variable points to the older, which keeps chains short.
                (View::Variable(first), View::Variable(second)) if first < second => (second, left),
                (View::Variable(variable), _) => (variable, right),
                (_, View::Variable(variable)) => (variable, left),
                (View::Compound(first, lefts), View::Compound(second, rights)) if first == second => {
                    pending.extend(lefts.iter().copied().zip(rights.iter().copied()));
                    continue;
                }
                _ => return Ok(false),
            };
            if !value.is_ground() && self.unbound_in(terms, value)?.contains(&Term::variable(variable)) {
                return Ok(false);
            }
            self.0[variable] = value;
        }
        Err(TooLarge)
    }

    /// The unbound variables of a term, with repeats.
    pub fn unbound_in(&self, terms: &Terms, term: Term) -> Result<Arguments, TooLarge> {
        let (mut pending, mut found): (Arguments, _) = (smallvec![term], Arguments::new());
        for _ in 0..TERM_STEPS {
            match pending.pop().map(|next| self.walk(next)) {
                None => return Ok(found),
                Some(next) if next.is_variable() => found.push(next),
                Some(next) if next.is_ground() => {}
                Some(next) => {
                    pending.extend(terms.arguments(next).iter().copied().filter(|part| !part.is_ground()))
                }
            }
        }
        Err(TooLarge)
    }

    /// The term with values in place of its bound variables.
    pub fn resolve(&self, terms: &mut Terms, term: Term) -> Result<Term, TooLarge> {
        self.resolve_with(terms, term, |variable| variable)
    }

    /// The same with the unbound variables numbered from 0 as they occur, so that variants are equal.
    pub fn variant(&self, terms: &mut Terms, term: Term) -> Result<Term, TooLarge> {
        let (mut numbers, mut count) = (SmallVec::<[Option<Term>; 8]>::new(), 0);
        self.resolve_with(terms, term, |variable| {
            let index = variable.as_variable().expect("only variables are renamed");
            numbers.resize(numbers.len().max(index + 1), None);
            *numbers[index].get_or_insert_with(|| {
                count += 1;
                Term::variable(count - 1)
            })
        })
    }

    fn resolve_with(
        &self,
        terms: &mut Terms,
        term: Term,
        mut rename: impl FnMut(Term) -> Term,
    ) -> Result<Term, TooLarge> {
        substitute(terms, term, |variable| match self.walk(variable) {
            unbound if unbound.is_variable() => Replacement::Final(rename(unbound)),
            value => Replacement::Visited(value),
        })
    }

    /// A term of another clause, with new variables of this one.
    pub fn import(&mut self, terms: &mut Terms, term: Term) -> Result<Term, TooLarge> {
        let first = self.0.len();
        substitute(terms, term, |variable| {
            let index = first + variable.as_variable().expect("only variables are replaced");
            self.0.extend((self.0.len()..=index).map(Term::variable));
            Replacement::Final(Term::variable(index))
        })
    }

    /// The items of a list, and what ends it.
    pub fn items(&self, terms: &Terms, list: Term) -> (Vec<Term>, Term) {
        let (mut items, mut rest) = (Vec::new(), self.walk(list));
        while let Some([first, tail]) = terms.pair(rest, Functor::CONS) {
            items.push(first);
            rest = self.walk(tail);
        }
        (items, rest)
    }
}

fn substitute(
    terms: &mut Terms,
    root: Term,
    mut replace: impl FnMut(Term) -> Replacement,
) -> Result<Term, TooLarge> {
    if root.is_ground() {
        return Ok(root);
    }
    // Each compound that is being rebuilt, and where its arguments start in `done`.
    let (mut path, mut done) = (SmallVec::<[(Term, usize); 8]>::new(), SmallVec::<[Term; 16]>::new());
    let (mut next, mut open_parts) = (root, 0);
    for _ in 0..TERM_STEPS {
        match if next.is_variable() { replace(next) } else { Replacement::Visited(next) } {
            Replacement::Visited(term) if !term.is_ground() => path.push((term, done.len())),
            Replacement::Final(term) | Replacement::Visited(term) => done.push(term),
        }
        next = loop {
            let Some(&(compound, start)) = path.last() else { return Ok(done[0]) };
            let View::Compound(functor, arguments) = terms.view(compound) else { unreachable!("it is open") };
            if let Some(&argument) = arguments.get(done.len() - start) {
                break argument;
            }
            let rebuilt = terms.compound(functor, &done[start..]);
            open_parts += usize::from(!rebuilt.is_ground());
            if open_parts > OPEN_PARTS {
                return Err(TooLarge);
            }
            done.truncate(start);
            done.push(rebuilt);
            path.pop();
        };
    }
    Err(TooLarge)
}
