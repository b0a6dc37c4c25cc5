//! Many answers over few worlds.
//!
//! A query such as `sums(_,_,_,_)` over four cards has thousands of answers, and each would stay a variable of
//! the formula. But atoms that only queries read, through rules without a cycle, follow from the few atoms below
//! them: the frontier. So the engines get the program up to the frontier, its circuit gives the weight of each
//! state of the frontier, and the rules above are run forwards on those states, 64 at a time. That keeps every
//! weight, as those rules extend each answer set of the rest in exactly one way.

use rustc_hash::FxHashMap;

use super::choices::is_normal;
use super::marginals;
use super::relevance::Part;
use super::session::Session;
use crate::circuit::Circuit;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Literal};
use crate::query::selection::Selection;
use crate::values::{Precision, Scalar, Weights};
use crate::watch::Watch;

/// Fewer queries than this are no burden to a formula.
const MANY_QUERIES: usize = 128;
/// The frontier is worth listing if it has this many times fewer atoms than there are queries.
const NARROWING: usize = 4;
/// The partial states that may be listed for each atom and literal of the program, so that a frontier with too
/// many states wastes time in proportion to the program.
const STATES_BY_SIZE: usize = 64;
/// The same in all, which is some hundreds of megabytes.
const MOST_STATES: usize = 1 << 22;

const WORDS: usize = 4;
/// A bit for each atom of the frontier.
type State = [u64; WORDS];

/// A part cut in two.
pub(super) struct Frontier {
    part: Part,
    /// The atoms above the frontier, each after those that it reads.
    top: Vec<Atom>,
    atoms: Vec<Atom>,
    /// For each atom, the rules with it as their head.
    rules: Lists<u32>,
}

impl Frontier {
    /// `None` unless the queries are many, and the atoms below them few.
    pub(super) fn if_narrow(session: &Session<'_>, queries: &[Literal]) -> Result<Option<Self>> {
        let is_derived =
            |query: &&Literal| !query.is_constant() && session.relevance.is_derived(query.atom());
        let derived = queries.iter().filter(is_derived).count();
        // Each query that is not derived is in the frontier.
        let open = queries.iter().filter(|query| !query.is_constant()).count();
        if derived < MANY_QUERIES.max(NARROWING * (open - derived)) || session.has_costs() {
            return Ok(None);
        }
        Ok(Some(Self::new(session, queries)?).filter(|frontier| NARROWING * frontier.atoms.len() <= derived))
    }

    pub(super) fn most_states(&self) -> usize {
        MOST_STATES.min(STATES_BY_SIZE * self.part.ground.program.size())
    }

    pub(super) fn new(session: &Session<'_>, queries: &[Literal]) -> Result<Self> {
        let part = session.part(queries)?;
        let (program, choices) = (&part.ground.program, &part.ground.choices);
        let open = |literals: &[Literal]| {
            Vec::from_iter(
                literals
                    .iter()
                    .filter(|literal| !literal.is_constant())
                    .map(|&literal| part.literal(literal).atom()),
            )
        };
        let heads = (0..)
            .zip(program.rules())
            .flat_map(|(index, rule)| rule.head.iter().map(move |head| (head.index(), index)));
        let rules: Lists<u32> = Lists::group(program.atom_count(), heads);

        // An atom stays below while anything there reads it. Those that no plain rules define stay for good.
        let mut readers = vec![0usize; program.atom_count()];
        let bodies =
            program.rules().map(|rule| rule.body).chain(choices.iter().map(|choice| &choice.body[..]));
        let other_rules = program.rules().filter(|rule| !is_normal(rule) || rule.sum.is_some());
        let staying = other_rules
            .flat_map(|rule| rule.head)
            .copied()
            .chain(choices.iter().flat_map(|choice| choice.heads()));
        let read = bodies.flatten().map(|literal| literal.atom());
        read.chain(staying).chain(open(&session.evidence)).for_each(|atom| readers[atom.index()] += 1);
        let mut top = Vec::from_iter(
            (0..).map(Atom).zip(&readers).filter(|(_, count)| **count == 0).map(|(atom, _)| atom),
        );
        let (mut atoms, mut next) = (open(queries), 0);
        while let Some(&head) = top.get(next) {
            next += 1;
            session.watch.tick(next)?;
            for literal in rules[head.index()].iter().flat_map(|&rule| program.rule(rule as usize).body) {
                let count = &mut readers[literal.atom().index()];
                *count -= 1;
                if *count == 0 { &mut top } else { &mut atoms }.push(literal.atom());
            }
        }
        atoms.retain(|atom| readers[atom.index()] > 0);
        atoms.sort_unstable();
        atoms.dedup();
        top.reverse();
        Ok(Self { part, top, atoms, rules })
    }

    /// Gives up once it has listed `most_states`.
    pub(super) fn weigh(
        &self,
        session: &mut Session<'_>,
        queries: &[Literal],
        most_states: usize,
    ) -> Result<Option<marginals::Weights>> {
        if self.atoms.len() > 64 * WORDS {
            return Ok(None);
        }
        let literals = Vec::from_iter(self.atoms.iter().map(|atom| self.part.atoms[atom.index()].positive()));
        let below = session.part(&literals)?;
        let encoding = session.encode(&below)?;
        let literals = Vec::from_iter(literals.into_iter().map(|literal| below.literal(literal)));
        let selection = session.select(&encoding, &literals)?;
        let (circuit, weights) = (selection.circuit(session.watch)?, encoding.weights());
        let given = Vec::from_iter(
            weights.iter().map(|(atom, weight)| (selection.atoms.literal(atom.positive()), weight)),
        );
        let listing = Listing {
            selection: &selection,
            circuit: &circuit,
            literals: &literals,
            most_states,
            watch: session.watch,
        };
        match session.precision {
            Precision::Exact => {
                self.weigh_with(&listing, &Weights::exact(circuit.variables(), &given), queries)
            }
            Precision::Rounded => {
                self.weigh_with(&listing, &Weights::rounded(circuit.variables(), &given), queries)
            }
        }
    }

    fn weigh_with<T: Scalar>(
        &self,
        listing: &Listing<'_>,
        weights: &Weights<T>,
        queries: &[Literal],
    ) -> Result<Option<marginals::Weights>> {
        let Some(states) = listing.states(weights)? else { return Ok(None) };
        let program = &self.part.ground.program;
        let queries =
            Vec::from_iter(queries.iter().map(|&query| self.part.literal(query)).chain([Literal::TRUE]));
        let (mut sums, mut lanes) = (vec![T::default(); queries.len()], vec![0u64; program.atom_count()]);
        let value = |lanes: &[u64], literal: Literal| {
            let word = if literal.is_constant() { u64::MAX } else { lanes[literal.atom().index()] };
            if literal.is_positive() { word } else { !word }
        };
        for batch in states.chunks(64) {
            listing.watch.check()?;
            for (index, atom) in self.atoms.iter().enumerate() {
                let bits = batch.iter().rev().map(|(state, _)| state[index / 64] >> (index % 64) & 1);
                lanes[atom.index()] = bits.fold(0, |word, bit| word << 1 | bit);
            }
            for head in &self.top {
                let holds = |&rule: &u32| {
                    program
                        .rule(rule as usize)
                        .body
                        .iter()
                        .fold(u64::MAX, |all, &literal| all & value(&lanes, literal))
                };
                lanes[head.index()] =
                    self.rules[head.index()].iter().map(holds).fold(0, |any, word| any | word);
            }
            for (sum, &query) in sums.iter_mut().zip(&queries) {
                let mut word = value(&lanes, query) & u64::MAX >> (64 - batch.len());
                while word != 0 {
                    sum.add(batch[word.trailing_zeros() as usize].1.clone());
                    word &= word - 1;
                }
            }
        }
        let mut reals =
            Vec::from_iter(sums.iter().map(|sum| weights.real(sum).expect("no weight is negative")));
        Ok(reals.pop().map(|evidence| marginals::Weights { evidence, queries: reals }))
    }
}

/// The circuit of what lies below a frontier.
struct Listing<'a> {
    selection: &'a Selection,
    circuit: &'a Circuit,
    /// The frontier's atoms in the program of the selection.
    literals: &'a [Literal],
    most_states: usize,
    watch: &'a Watch,
}

impl Listing<'_> {
    /// The states of the frontier with their weights. Each gate gets those of the atoms below it.
    fn states<T: Scalar>(&self, weights: &Weights<T>) -> Result<Option<Vec<(State, T)>>> {
        let mut marks = FxHashMap::<Literal, State>::default();
        for (index, &literal) in self.literals.iter().enumerate() {
            marks.entry(self.selection.atoms.literal(literal)).or_default()[index / 64] |= 1 << (index % 64);
        }
        let mark = |literal| marks.get(&literal).copied().unwrap_or_default();
        let union = |left: State, right: State| std::array::from_fn(|word| left[word] | right[word]);
        let mut gates = vec![Vec::new(), vec![(State::default(), T::one())]];
        gates.extend(
            self.circuit
                .literals()
                .map(|literal| vec![(mark(literal), weights.literals[literal.index()].clone())]),
        );
        let (mut listed, mut bytes) = (0usize, 0);
        for sum in self.circuit.sums() {
            self.watch.tick(sum)?;
            let mut merged = FxHashMap::<State, T>::default();
            for [left, right] in
                self.circuit.products(sum).iter().map(|pair| pair.map(|gate| &gates[gate.index()]))
            {
                // A product of two single states is no more than the circuit itself costs.
                listed += (left.len() * right.len()).saturating_sub(1);
                if listed > self.most_states || self.circuit.afford(bytes, self.watch).is_err() {
                    return Ok(None);
                }
                for (first, factor) in left {
                    for (second, other) in right {
                        merged.entry(union(*first, *second)).or_default().add_product(factor, other);
                    }
                }
            }
            bytes += merged.values().map(|weight| size_of::<State>() + weight.bytes()).sum::<usize>();
            gates.push(merged.into_iter().collect());
        }
        let mut states = gates.swap_remove(self.circuit.root().index());
        states.iter_mut().for_each(|(state, _)| *state = union(*state, mark(Literal::TRUE)));
        Ok(Some(states))
    }
}
