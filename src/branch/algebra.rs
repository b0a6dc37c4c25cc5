//! What the search adds and multiplies: counts, with weights and costs if there are any, or gates of a circuit.
//!
//! Every value stands for at least one solution. A weight of 0 is thus never taken for a failure.

use std::sync::{Mutex, MutexGuard, PoisonError};

use dashu_base::BitTest;
use dashu_int::UBig;

use super::problem::{Problem, Quantifier};
use crate::circuit::{Circuit, Gate};
use crate::error::Result;
use crate::program::{Atom, Literal};
use crate::question::{Answer, Question};
use crate::values::{Amount, Cost, Objective, Scalar, Subtotal, Sum, Tally};
use crate::watch::Watch;

/// What a search comes to.
#[derive(Default)]
pub struct Counted {
    pub subtotal: Subtotal,
    circuit: Option<Circuit>,
}

impl Counted {
    pub fn into_count_bits(self) -> usize {
        self.subtotal.into_sum(None).tally.count.bit_len()
    }

    pub fn into_answer(self, question: &Question) -> Answer {
        let variables = question.observed.len();
        let circuit = question.record.then(|| self.circuit.unwrap_or_else(|| Circuit::new(variables)));
        let Sum { tally, weight } = self.subtotal.into_sum(question.weights.as_ref());
        Answer { tally, weight, circuit, whole: None }
    }
}

pub trait Value: Clone + Send + Sync {
    fn heap_bytes(&self) -> usize;

    /// A lower bound on the bits of the count.
    fn bits(&self) -> usize;

    /// The first word of its packed cost.
    fn cost(&self) -> u64 {
        0
    }
}

pub trait Algebra: Send + Sync {
    type Value: Value;

    fn one(&self) -> Self::Value;
    fn multiply(&self, left: Self::Value, right: Self::Value) -> Self::Value;
    /// The value of a component, from those of the two branches of its variable.
    fn join(&self, first: Self::Value, second: Self::Value, quantifier: Quantifier) -> Self::Value;
    /// Multiplies by some `literals`, and by both literals of each `free` variable.
    fn extend(&self, value: Self::Value, literals: [&[Literal]; 2], free: &[Atom]) -> Self::Value;
    fn finish(&self, value: Self::Value, watch: &Watch) -> Result<Counted>;

    /// Some value of which [`Value::cost`] is `cost`, if there are costs.
    fn costing(&self, _cost: u64) -> Self::Value {
        self.one()
    }

    /// Fails if what the values refer to is past the memory limit.
    fn afford(&self, _watch: &Watch) -> Result<()> {
        Ok(())
    }
}

/// For each variable of the formula, the literal that stands for both if it is free: the cheaper one, or any if it
/// is not projected onto.
pub fn stand_ins(problem: &Problem, question: &Question) -> Vec<Option<Literal>> {
    let cost = |literal| {
        let mut cost = question.objective.zero();
        question.objective.charge(&mut cost, literal);
        cost
    };
    let stand_in = |variable: Atom| {
        let [yes, no] = [variable.positive(), variable.negative()].map(cost);
        let is_hidden = problem.quantifiers[variable.index()] != Quantifier::Count;
        (yes != no || is_hidden).then(|| variable.positive().signed(yes < no))
    };
    (0..question.observed.len() as u32).map(Atom).map(stand_in).collect()
}

pub struct Counting;

impl Value for UBig {
    fn heap_bytes(&self) -> usize {
        if self.bit_len() > 128 { 48 + self.bit_len() / 7 } else { 0 }
    }

    fn bits(&self) -> usize {
        self.bit_len()
    }
}

impl Algebra for Counting {
    type Value = UBig;

    fn one(&self) -> UBig {
        UBig::ONE
    }

    fn multiply(&self, left: UBig, right: UBig) -> UBig {
        if left.is_one() { right } else { left * right }
    }

    fn join(&self, first: UBig, second: UBig, quantifier: Quantifier) -> UBig {
        if quantifier == Quantifier::Count { first + second } else { first }
    }

    fn extend(&self, count: UBig, _: [&[Literal]; 2], free: &[Atom]) -> UBig {
        if free.is_empty() { count } else { count << free.len() }
    }

    fn finish(&self, count: UBig, _: &Watch) -> Result<Counted> {
        let subtotal = Subtotal { tally: Tally { count, cost: Vec::new() }, weight: None };
        Ok(Counted { subtotal, circuit: None })
    }
}

/// Counts and weighs.
pub struct Weighing<'a, T> {
    pub weights: &'a [T],
    /// For each variable of the formula, whether it may have weights.
    pub observed: &'a [bool],
}

impl<T: Scalar> Value for (UBig, T) {
    fn heap_bytes(&self) -> usize {
        self.0.heap_bytes() + self.1.bytes() - size_of::<T>()
    }

    fn bits(&self) -> usize {
        self.0.bit_len()
    }
}

impl<T: Scalar + Into<Amount>> Algebra for Weighing<'_, T> {
    type Value = (UBig, T);

    fn one(&self) -> Self::Value {
        (UBig::ONE, T::one())
    }

    fn multiply(&self, left: Self::Value, right: Self::Value) -> Self::Value {
        (Counting.multiply(left.0, right.0), left.1.times(&right.1))
    }

    fn join(&self, mut first: Self::Value, second: Self::Value, quantifier: Quantifier) -> Self::Value {
        if quantifier == Quantifier::Count {
            first.0 += second.0;
            first.1.add(second.1);
        }
        first
    }

    fn extend(&self, (count, weight): Self::Value, literals: [&[Literal]; 2], free: &[Atom]) -> Self::Value {
        let of = |literal: Literal| self.weights[literal.index()].clone();
        let either = |variable: &Atom| {
            let mut sum = of(variable.positive());
            sum.add(of(variable.negative()));
            sum
        };
        let factors = observed(self.observed, literals).map(of).chain(free.iter().map(either));
        let weight = if T::GROWS {
            weight.times(&T::product(factors.collect()))
        } else {
            factors.fold(weight, |product, factor| product.times(&factor))
        };
        (Counting.extend(count, literals, free), weight)
    }

    fn finish(&self, (count, weight): Self::Value, watch: &Watch) -> Result<Counted> {
        let mut counted = Counting.finish(count, watch)?;
        counted.subtotal.weight = Some(weight.into());
        Ok(counted)
    }
}

fn observed<'a>(observed: &'a [bool], literals: [&'a [Literal]; 2]) -> impl Iterator<Item = Literal> + 'a {
    literals
        .into_iter()
        .flatten()
        .copied()
        .filter(|literal| observed.get(literal.atom().index()) == Some(&true))
}

/// Writes down what it is given.
pub struct Recording<'a> {
    circuit: Mutex<Circuit>,
    observed: &'a [bool],
}

impl<'a> Recording<'a> {
    pub fn new(observed: &'a [bool]) -> Self {
        Self { circuit: Mutex::new(Circuit::new(observed.len())), observed }
    }

    fn circuit(&self) -> MutexGuard<'_, Circuit> {
        self.circuit.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Value for Gate {
    fn heap_bytes(&self) -> usize {
        0
    }

    fn bits(&self) -> usize {
        0
    }
}

impl Algebra for Recording<'_> {
    type Value = Gate;

    fn one(&self) -> Gate {
        Gate::ONE
    }

    fn multiply(&self, left: Gate, right: Gate) -> Gate {
        self.circuit().sum([[left, right]])
    }

    fn join(&self, first: Gate, second: Gate, quantifier: Quantifier) -> Gate {
        if quantifier == Quantifier::Count {
            self.circuit().sum([first, second].map(|gate| [gate, Gate::ONE]))
        } else {
            first
        }
    }

    fn extend(&self, mut gate: Gate, literals: [&[Literal]; 2], free: &[Atom]) -> Gate {
        let mut circuit = self.circuit();
        for literal in observed(self.observed, literals) {
            gate = circuit.sum([[gate, Gate::of(literal)]]);
        }
        for variable in free {
            gate = circuit
                .sum([variable.positive(), variable.negative()].map(|literal| [gate, Gate::of(literal)]));
        }
        gate
    }

    fn finish(&self, root: Gate, watch: &Watch) -> Result<Counted> {
        let mut circuit = self.circuit();
        circuit.set_root(root);
        Ok(Counted { subtotal: Subtotal::default(), circuit: Some(circuit.filtered(|_, _| true, watch)?) })
    }

    fn afford(&self, watch: &Watch) -> Result<()> {
        // Lists double as they grow, and the cache has a third of the memory.
        let circuit = self.circuit();
        circuit.afford(2 * circuit.bytes(), watch)
    }
}

/// Keeps the cheapest solutions alone.
pub struct Optimizing<'a, A> {
    pub objective: &'a Objective,
    /// The number of the formula's variables. Those that the search adds cost nothing.
    pub variables: usize,
    pub inner: A,
}

#[derive(Clone)]
pub struct Priced<V>(Cost, V);

impl<V: Value> Value for Priced<V> {
    fn heap_bytes(&self) -> usize {
        self.1.heap_bytes() + if self.0.spilled() { 16 + 8 * self.0.len() } else { 0 }
    }

    /// The cheapest solutions of a part say nothing of those of the whole.
    fn bits(&self) -> usize {
        if self.0.is_empty() { self.1.bits() } else { 0 }
    }

    fn cost(&self) -> u64 {
        self.0.first().copied().unwrap_or(0)
    }
}

impl<A: Algebra> Algebra for Optimizing<'_, A> {
    type Value = Priced<A::Value>;

    fn one(&self) -> Self::Value {
        Priced(self.objective.zero(), self.inner.one())
    }

    fn costing(&self, cost: u64) -> Self::Value {
        Priced(Cost::from_slice(&[cost]), self.inner.one())
    }

    fn multiply(&self, Priced(mut cost, left): Self::Value, Priced(more, right): Self::Value) -> Self::Value {
        cost.iter_mut().zip(more).for_each(|(word, more)| *word += more);
        Priced(cost, self.inner.multiply(left, right))
    }

    fn join(&self, first: Self::Value, second: Self::Value, quantifier: Quantifier) -> Self::Value {
        match first.0.cmp(&second.0) {
            std::cmp::Ordering::Less => first,
            std::cmp::Ordering::Greater => second,
            std::cmp::Ordering::Equal => Priced(first.0, self.inner.join(first.1, second.1, quantifier)),
        }
    }

    fn extend(
        &self,
        Priced(mut cost, value): Self::Value,
        literals: [&[Literal]; 2],
        free: &[Atom],
    ) -> Self::Value {
        if !self.objective.is_empty() {
            // Both literals of a free variable cost the same.
            let all = literals
                .into_iter()
                .flatten()
                .copied()
                .chain(free.iter().map(|variable| variable.positive()));
            all.filter(|literal| literal.atom().index() < self.variables)
                .for_each(|literal| self.objective.charge(&mut cost, literal));
        }
        Priced(cost, self.inner.extend(value, literals, free))
    }

    fn finish(&self, Priced(cost, value): Self::Value, watch: &Watch) -> Result<Counted> {
        let mut counted = self.inner.finish(value, watch)?;
        counted.subtotal.tally.cost = self.objective.levels(&cost);
        Ok(counted)
    }

    fn afford(&self, watch: &Watch) -> Result<()> {
        self.inner.afford(watch)
    }
}
