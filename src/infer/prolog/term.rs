//! Prolog's terms. Each is stored once, so equal terms have equal numbers, and a table finds a goal with a list
//! of any length in one step.

use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::number::Number;

/// A variable, or an index into [`Terms`] with a mark if variables occur in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(u32);

pub type Arguments = SmallVec<[Term; 8]>;

impl Term {
    const VARIABLE: u32 = 1 << 31;
    const OPEN: u32 = 1 << 30;
    /// `[]`, the first term of every store.
    pub const NIL: Self = Self(0);
    pub const TRUE: Self = Self(1);

    pub fn variable(index: usize) -> Self {
        assert!(index < Self::OPEN as usize, "the memory limit keeps variables few");
        Self(Self::VARIABLE | index as u32)
    }

    pub fn as_variable(self) -> Option<usize> {
        (self.0 & Self::VARIABLE != 0).then(|| self.index())
    }

    pub fn is_variable(self) -> bool {
        self.0 & Self::VARIABLE != 0
    }

    pub fn is_ground(self) -> bool {
        self.0 < Self::OPEN
    }

    fn index(self) -> usize {
        (self.0 % Self::OPEN) as usize
    }
}

/// A name with an arity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Functor(pub u32);

macro_rules! known_functors {
    ($($constant:ident = $name:literal / $arity:literal),* $(,)?) => {
        #[expect(clippy::upper_case_acronyms)]
        enum Known { $($constant),* }
        impl Functor {
            $(pub const $constant: Self = Self(Known::$constant as u32);)*
        }
        const KNOWN: &[(&str, usize)] = &[$(($name, $arity)),*];
    };
}

known_functors! {
    NIL = "[]" / 0, TRUE = "true" / 0, CONS = "." / 2, AND = "," / 2, OR = ";" / 2, IF = "->" / 2,
    NEGATION = "\\+" / 1, NOT = "not" / 1, RULE = ":-" / 2, DIRECTIVE = ":-" / 1, ANNOTATED = "::" / 2,
    COLON = ":" / 2, PAIR = "-" / 2, MINUS = "-" / 1, CUT = "!" / 0, AGGREGATED = "\0aggregated" / 2,
}

/// No file has a zero byte, so no program can spell a name that starts with it.
pub const HIDDEN: char = '\0';

#[derive(Clone, Copy)]
enum Node {
    /// Its arguments start at `start`. An atom has none.
    Compound { functor: Functor, start: u32 },
    /// An index into `numbers`.
    Number(u32),
    /// Its text is the functor's name.
    String(Functor),
}

#[derive(Clone, Copy)]
pub enum View<'a> {
    Variable(usize),
    Number(&'a Number),
    String(&'a str),
    Compound(Functor, &'a [Term]),
}

/// More terms or arguments than this do not fit their indices.
pub const MOST_TERMS: usize = 1 << 29;

#[derive(Clone)]
pub struct Terms {
    nodes: Vec<Node>,
    arguments: Vec<Term>,
    compounds: HashTable<Term>,
    signatures: Vec<(Arc<str>, usize)>,
    functors: HashTable<Functor>,
    numbers: Vec<Number>,
    /// The first term of each value that a program can tell from the others.
    by_value: HashTable<Term>,
    strings: FxHashMap<Functor, Term>,
    /// What long numbers and names hold beside their entries.
    heap_bytes: usize,
}

impl Default for Terms {
    fn default() -> Self {
        let mut terms = Self {
            nodes: Vec::new(),
            arguments: Vec::new(),
            compounds: HashTable::new(),
            signatures: Vec::new(),
            functors: HashTable::new(),
            numbers: Vec::new(),
            by_value: HashTable::new(),
            strings: FxHashMap::default(),
            heap_bytes: 0,
        };
        KNOWN.iter().for_each(|&(name, arity)| _ = terms.functor(name, arity));
        let first = [Functor::NIL, Functor::TRUE].map(|functor| terms.compound(functor, &[]));
        debug_assert_eq!(first, [Term::NIL, Term::TRUE]);
        terms
    }
}

impl Terms {
    pub fn functor(&mut self, name: &str, arity: usize) -> Functor {
        if let Some(known) = self.find_functor(name, arity) {
            return known;
        }
        let (functor, signatures) = (Functor(self.signatures.len() as u32), &mut self.signatures);
        signatures.push((name.into(), arity));
        self.heap_bytes += name.len() + 64;
        let hash = |functor: &Functor| {
            let (name, arity) = &signatures[functor.0 as usize];
            FxBuildHasher.hash_one((&**name, *arity))
        };
        self.functors.insert_unique(hash(&functor), functor, hash);
        functor
    }

    pub fn functors(&self) -> impl Iterator<Item = Functor> + use<> {
        (0..self.signatures.len() as u32).map(Functor)
    }

    fn find_functor(&self, name: &str, arity: usize) -> Option<Functor> {
        let is_it = |&functor: &Functor| self.arity(functor) == arity && self.name(functor) == name;
        self.functors.find(FxBuildHasher.hash_one((name, arity)), is_it).copied()
    }

    /// The functor with the same name.
    pub fn with_arity(&mut self, functor: Functor, arity: usize) -> Functor {
        let name = self.signatures[functor.0 as usize].0.clone();
        self.functor(&name, arity)
    }

    /// The functor that stands for `functor` in a `role`, out of the program's reach.
    pub fn hidden(&mut self, role: &str, functor: Functor) -> Functor {
        self.functor(&format!("{HIDDEN}{role}{}", self.name(functor)), self.arity(functor))
    }

    pub fn name(&self, functor: Functor) -> &str {
        &self.signatures[functor.0 as usize].0
    }

    pub fn arity(&self, functor: Functor) -> usize {
        self.signatures[functor.0 as usize].1
    }

    pub fn compound(&mut self, functor: Functor, arguments: &[Term]) -> Term {
        debug_assert_eq!(arguments.len(), self.arity(functor));
        let hash = FxBuildHasher.hash_one((functor, arguments));
        let is_it = |term: &Term| match self.nodes[term.index()] {
            Node::Compound { functor: other, start } => {
                other == functor && self.arguments[start as usize..][..arguments.len()] == *arguments
            }
            _ => false,
        };
        if let Some(&known) = self.compounds.find(hash, is_it) {
            return known;
        }
        let start = u32::try_from(self.arguments.len()).expect("the limit on terms is checked in time");
        self.arguments.extend_from_slice(arguments);
        let mut term = self.push(Node::Compound { functor, start });
        if !arguments.iter().all(|argument| argument.is_ground()) {
            term.0 |= Term::OPEN;
        }
        let Self { nodes, arguments, signatures, compounds, .. } = self;
        compounds.insert_unique(hash, term, |term| {
            let Node::Compound { functor, start } = nodes[term.index()] else { unreachable!("a compound") };
            let arity = signatures[functor.0 as usize].1;
            FxBuildHasher.hash_one((functor, &arguments[start as usize..][..arity]))
        });
        term
    }

    fn push(&mut self, node: Node) -> Term {
        assert!(self.nodes.len() < Term::OPEN as usize, "the limit on terms is checked in time");
        self.nodes.push(node);
        Term(self.nodes.len() as u32 - 1)
    }

    pub fn named(&mut self, name: &str, arguments: &[Term]) -> Term {
        let functor = self.functor(name, arguments.len());
        self.compound(functor, arguments)
    }

    /// The same arguments under another functor of that arity.
    pub fn renamed(&mut self, term: Term, functor: Functor) -> Term {
        self.compound(functor, &Arguments::from_slice(self.arguments(term)))
    }

    pub fn string(&mut self, text: &str) -> Term {
        let functor = self.functor(text, 0);
        if let Some(&known) = self.strings.get(&functor) {
            return known;
        }
        let term = self.push(Node::String(functor));
        self.strings.insert(functor, term);
        term
    }

    pub fn integer(&mut self, value: usize) -> Term {
        self.number(Number::Integer(value.into()))
    }

    /// A computed number. Decimals that are the same double are one term.
    pub fn number(&mut self, number: Number) -> Term {
        self.number_where(number, |_, _| true)
    }

    /// A number of the program's text, which keeps all its digits.
    pub fn literal(&mut self, number: Number) -> Term {
        self.number_where(number, |known, new| known == new)
    }

    fn number_where(&mut self, number: Number, is_same: impl Fn(&Number, &Number) -> bool) -> Term {
        let hash = FxBuildHasher.hash_one(number.key());
        let is_it = |&term: &Term| {
            self.as_number(term).is_some_and(|known| known.key() == number.key() && is_same(known, &number))
        };
        if let Some(&known) = self.by_value.find(hash, is_it) {
            return known;
        }
        self.heap_bytes += number.bits() / 8;
        self.numbers.push(number);
        let term = self.push(Node::Number(self.numbers.len() as u32 - 1));
        let Self { nodes, numbers, by_value, .. } = self;
        by_value.insert_unique(hash, term, |term| {
            let Node::Number(index) = nodes[term.index()] else { unreachable!("a number") };
            FxBuildHasher.hash_one(numbers[index as usize].key())
        });
        term
    }

    pub fn list(&mut self, items: &[Term], tail: Term) -> Term {
        items.iter().rev().fold(tail, |rest, &item| self.compound(Functor::CONS, &[item, rest]))
    }

    #[inline]
    pub fn view(&self, term: Term) -> View<'_> {
        if let Some(index) = term.as_variable() {
            return View::Variable(index);
        }
        match self.nodes[term.index()] {
            Node::Compound { functor, start } => {
                View::Compound(functor, &self.arguments[start as usize..][..self.arity(functor)])
            }
            Node::Number(index) => View::Number(&self.numbers[index as usize]),
            Node::String(functor) => View::String(self.name(functor)),
        }
    }

    pub fn functor_of(&self, term: Term) -> Option<Functor> {
        if let View::Compound(functor, _) = self.view(term) { Some(functor) } else { None }
    }

    /// Empty for all but compound terms.
    pub fn arguments(&self, term: Term) -> &[Term] {
        if let View::Compound(_, arguments) = self.view(term) { arguments } else { &[] }
    }

    /// The name and the arguments of an atom or compound term.
    pub fn parts(&self, term: Term) -> Option<(&str, &[Term])> {
        self.functor_of(term).map(|functor| (self.name(functor), self.arguments(term)))
    }

    /// The two arguments of `term`, if it has this functor.
    pub fn pair(&self, term: Term, functor: Functor) -> Option<[Term; 2]> {
        match self.view(term) {
            View::Compound(found, &[left, right]) if found == functor => Some([left, right]),
            _ => None,
        }
    }

    /// What `\+` or `not` stands before.
    pub fn negated(&self, term: Term) -> Option<Term> {
        match self.view(term) {
            View::Compound(Functor::NEGATION | Functor::NOT, &[inner]) => Some(inner),
            _ => None,
        }
    }

    pub fn as_number(&self, term: Term) -> Option<&Number> {
        if let View::Number(number) = self.view(term) { Some(number) } else { None }
    }

    /// The left operands along a chain such as `a, b, c` or a list, and what ends it.
    pub fn chain(&self, mut term: Term, functor: Functor) -> (Vec<Term>, Term) {
        let mut items = Vec::new();
        while let Some([first, rest]) = self.pair(term, functor) {
            items.push(first);
            term = rest;
        }
        (items, term)
    }

    /// `term` and the terms in it that have variables, outer ones first. Ground arguments are not entered.
    pub fn open_parts(&self, term: Term) -> impl Iterator<Item = Term> {
        let mut pending = Arguments::from_iter(Some(term).filter(|term| !term.is_ground()));
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(self.arguments(next).iter().rev().copied().filter(|part| !part.is_ground()));
            Some(next)
        })
    }

    /// With repeats.
    pub fn variables(&self, term: Term) -> impl Iterator<Item = usize> {
        self.open_parts(term).filter_map(Term::as_variable)
    }

    /// The standard order: variables, numbers by value, strings, and then by arity, name and arguments.
    pub fn compare(&self, mut left: Term, mut right: Term) -> Ordering {
        let rank = |view: View<'_>| match view {
            View::Variable(_) => 0,
            View::Number(_) => 1,
            View::String(_) => 2,
            View::Compound(..) => 3,
        };
        while left != right {
            return match (self.view(left), self.view(right)) {
                (View::Variable(first), View::Variable(second)) => first.cmp(&second),
                (View::Number(first), View::Number(second)) => first
                    .compare(second)
                    .then(first.is_integer().cmp(&second.is_integer()))
                    .then_with(|| first.exact().cmp(&second.exact())),
                (View::String(first), View::String(second)) => first.cmp(second),
                (View::Compound(first, lefts), View::Compound(second, rights)) if first == second => {
                    let differing = lefts.iter().zip(rights).find(|(left, right)| left != right);
                    (left, right) = differing.map(|(&left, &right)| (left, right)).expect("terms differ");
                    continue;
                }
                (View::Compound(first, lefts), View::Compound(second, rights)) => {
                    (lefts.len(), self.name(first)).cmp(&(rights.len(), self.name(second)))
                }
                (first, second) => rank(first).cmp(&rank(second)),
            };
        }
        Ordering::Equal
    }

    pub fn is_full(&self) -> bool {
        self.nodes.len().max(self.arguments.len()) > MOST_TERMS
    }

    pub fn bytes(&self) -> usize {
        self.nodes.capacity() * size_of::<Node>()
            + (self.arguments.capacity() + 2 * self.compounds.capacity()) * size_of::<Term>()
            + self.numbers.capacity() * (size_of::<Number>() + 2 * size_of::<Term>())
            + self.heap_bytes
    }
}
