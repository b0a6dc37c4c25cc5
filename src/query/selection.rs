//! Some answer sets, as a circuit with the way back to atoms. Under projection, only projection atoms have
//! weights and marginals.

use std::sync::Arc;

use dashu_base::BitTest;
use dashu_int::UBig;

use crate::circuit::{Batch, Circuit, Enumeration, Gate, Ranking, Samples};
use crate::error::{Error, Result};
use crate::portfolio::Solved;
use crate::program::{Atom, Level, Literal, Weight};
use crate::simplify::Reconstruction;
use crate::values::{Big, Objective, Precision, Real, Scalar, Tally, Weighing, Weights, with_weights};
use crate::watch::Watch;

/// Clones are cheap.
#[derive(Clone)]
pub struct Selection {
    circuit: Arc<Circuit>,
    /// Sorted literals that the circuit still has, but no selected solution.
    denied: Vec<Literal>,
    cost: Vec<i64>,
    pub atoms: Arc<Reconstruction>,
    /// If a projection leaves out shown atoms: the circuit before it, and the variables that it keeps.
    whole: Option<Arc<(Circuit, Vec<bool>)>>,
}

/// The values of the kept and shown atoms in one answer set.
#[derive(Clone)]
pub struct Assignment {
    words: Arc<[u64]>,
    lane: usize,
}

impl Assignment {
    #[inline]
    pub fn holds(&self, literal: Literal) -> bool {
        (self.words[literal.atom().index()] >> self.lane & 1 == 1) == literal.is_positive()
    }
}

impl Selection {
    /// Selects all answer sets in the answer to a request that records a circuit.
    pub fn new(Solved { answer, atoms, projected, .. }: Solved) -> Self {
        Self {
            circuit: Arc::new(answer.circuit.expect("the request asked for a circuit")),
            denied: Vec::new(),
            cost: answer.tally.cost,
            atoms: Arc::new(atoms),
            whole: answer.whole.zip(projected).map(Arc::new),
        }
    }

    /// Selects the solutions of a circuit whose variables are the atoms.
    pub fn of_atoms(circuit: Circuit) -> Self {
        let stand_ins = Vec::from_iter((0..circuit.variables()).map(|atom| Some(Atom::new(atom).positive())));
        let atoms = Arc::new(Reconstruction::of_stand_ins(&stand_ins, circuit.variables()));
        Self { circuit: Arc::new(circuit), denied: Vec::new(), cost: Vec::new(), atoms, whole: None }
    }

    /// Selects those solutions of an unprojected selection that are left in `circuit`.
    pub fn with_circuit(&self, circuit: Circuit) -> Self {
        let cost = if circuit.root() == Gate::ZERO { Vec::new() } else { self.cost.clone() };
        Self { circuit: Arc::new(circuit), denied: Vec::new(), cost, ..self.clone() }
    }

    /// Of an unprojected selection, those whose cost under `levels` is at most `bound`.
    pub fn within(&self, levels: &[Level], bound: &[i64], watch: &Watch) -> Result<Self> {
        Ok(self.with_circuit(self.circuit(watch)?.within(&self.objective(levels), bound, watch)?))
    }

    /// Takes the answer sets of an unprojected selection as one if they agree on the kept `atoms`. Its circuit
    /// must tell all its solutions apart, as that of an engine need not.
    pub fn projected(&self, atoms: &[Atom], watch: &Watch) -> Result<Self> {
        let (whole, mut is_projected) = (self.circuit(watch)?, vec![false; self.variables()]);
        for literal in
            atoms.iter().map(|atom| self.atoms.literal(atom.positive())).filter(|it| !it.is_constant())
        {
            is_projected[literal.atom().index()] = true;
        }
        let occurs = whole.occurring(watch)?;
        if whole.literals().all(|literal| is_projected[literal.atom().index()] || !occurs[literal.index()]) {
            return Ok(self.clone());
        }
        let projection = self.with_circuit(whole.projected(&is_projected, watch)?);
        Ok(Self { whole: Some(Arc::new((Arc::unwrap_or_clone(whole), is_projected))), ..projection })
    }

    /// Of an unprojected selection, those that satisfy the assumptions, and then the optimal ones of those.
    pub fn narrowed(&self, assumptions: &[Literal], levels: &[Level], watch: &Watch) -> Result<Self> {
        let mut denied: Vec<_> = assumptions.iter().map(|&literal| !self.atoms.literal(literal)).collect();
        denied.extend(&self.denied);
        denied.sort_unstable();
        if denied.contains(&Literal::TRUE) {
            let circuit = Arc::new(Circuit::new(self.circuit.variables()));
            return Ok(Self { circuit, cost: Vec::new(), ..self.clone() });
        }
        let narrowed = Self { denied, ..self.clone() };
        if levels.is_empty() {
            return Ok(narrowed);
        }
        let (circuit, cost) =
            self.circuit.optimal(|literal| narrowed.denies(literal), &self.objective(levels), watch)?;
        Ok(Self { circuit: Arc::new(circuit), cost, denied: Vec::new(), ..narrowed })
    }

    pub fn variables(&self) -> usize {
        self.circuit.variables()
    }

    pub fn objective(&self, levels: &[Level]) -> Objective {
        Objective::new(levels, self.circuit.variables(), |literal| self.atoms.literal(literal))
    }

    fn denies(&self, literal: Literal) -> bool {
        self.denied.binary_search(&literal).is_ok()
    }

    /// A circuit of just the selected solutions.
    pub fn circuit(&self, watch: &Watch) -> Result<Arc<Circuit>> {
        if self.denied.is_empty() {
            return Ok(self.circuit.clone());
        }
        Ok(Arc::new(self.circuit.optimal(|literal| self.denies(literal), &Objective::default(), watch)?.0))
    }

    pub fn cost(&self) -> &[i64] {
        &self.cost
    }

    #[cfg(test)]
    pub fn tally(&self, watch: &Watch) -> Result<Tally> {
        Ok(self.marginals(&[], watch)?.0)
    }

    /// The tally, and for each literal the number of answer sets that hold it.
    pub fn marginals(&self, literals: &[Literal], watch: &Watch) -> Result<(Tally, Vec<UBig>)> {
        let (total, parts) = self.sums(literals, |_| Big::one(), watch)?;
        Ok((
            Tally { count: total.to_natural(), cost: self.cost.clone() },
            parts.iter().map(Big::to_natural).collect(),
        ))
    }

    /// Whether there are more answer sets than clasp could list in months. A rounded count takes little memory.
    pub fn is_beyond_listing(&self, watch: &Watch) -> bool {
        const LISTABLE_BITS: i64 = 44;
        self.weights(&[], &[], Precision::Rounded, watch).is_ok_and(|(count, _)| {
            let bits = count.numerator.bit_len() as i64 - count.denominator.bit_len() as i64 + count.exponent;
            !count.numerator.is_zero() && bits > LISTABLE_BITS
        })
    }

    /// The total weight, and for each literal the weight of the answer sets that hold it.
    pub fn weights(
        &self,
        literals: &[Literal],
        weights: &[(Atom, Weight)],
        precision: Precision,
        watch: &Watch,
    ) -> Result<(Real, Vec<Real>)> {
        let weighing = Weighing::new(self.circuit.variables(), &given(&self.atoms, weights), precision);
        match with_weights!(&weighing, |weights| self.weigh(literals, weights, watch)?) {
            Some(reals) => Ok(reals),
            None => self.weights(literals, weights, Precision::Exact, watch),
        }
    }

    fn weigh<T: Scalar>(
        &self,
        literals: &[Literal],
        weights: &Weights<T>,
        watch: &Watch,
    ) -> Result<Option<(Real, Vec<Real>)>> {
        let (total, parts) =
            self.sums(literals, |literal| weights.literals[literal.index()].clone(), watch)?;
        Ok(weights.real(&total).zip(parts.iter().map(|part| weights.real(part)).collect()))
    }

    fn sums<T: Scalar>(
        &self,
        literals: &[Literal],
        value: impl Fn(Literal) -> T,
        watch: &Watch,
    ) -> Result<(T, Vec<T>)> {
        let value = |literal| if self.denies(literal) { T::default() } else { value(literal) };
        if literals.is_empty() {
            return Ok((self.circuit.total(value, watch)?, Vec::new()));
        }
        let (total, parts) = self.circuit.marginals(value, watch)?;
        let zero = T::default();
        let part = |&literal: &Literal| match self.atoms.literal(literal) {
            Literal::TRUE => &total,
            Literal::FALSE => &zero,
            open => &parts[open.index()],
        };
        // The copies stand first beside all parts, and then beside the numbers that the caller makes of them.
        let copies: usize = literals.iter().map(|literal| part(literal).bytes()).sum();
        self.circuit.afford(copies + copies.max(parts.iter().map(T::bytes).sum()), watch)?;
        let parts = literals.iter().map(|literal| part(literal).clone()).collect();
        Ok((total, parts))
    }

    pub fn answer_sets(&self, watch: &Watch) -> Result<impl Iterator<Item = Assignment> + Send + use<>> {
        Ok(self.decode(Enumeration::new(self.circuit(watch)?)))
    }

    /// The answer sets in order of their cost, which must not depend on what a projection hides.
    pub fn ranked(
        &self,
        objective: &Objective,
        watch: &Watch,
    ) -> Result<impl Iterator<Item = Result<Assignment>> + Send + use<>> {
        let (ranking, selection) = (Ranking::new(self.circuit(watch)?, objective, watch)?, self.clone());
        Ok(ranking.map(move |batch| {
            Ok(selection.decode([batch?].into_iter()).next().expect("a batch has a solution"))
        }))
    }

    /// For each literal, whether some answer set holds it. `None` if there is no answer set.
    pub fn occurring(&self, literals: &[Literal], watch: &Watch) -> Result<Option<Vec<bool>>> {
        let circuit = self.circuit(watch)?;
        let occurs = circuit.occurring(watch)?;
        let occurs = |&literal: &Literal| match self.atoms.literal(literal) {
            constant if constant.is_constant() => constant == Literal::TRUE,
            open => occurs[open.index()],
        };
        Ok((circuit.root() != Gate::ZERO).then(|| literals.iter().map(occurs).collect()))
    }

    /// Random solutions of the circuit, which [`Self::decode`] turns into answer sets.
    pub fn samples(&self, weights: &[(Atom, Weight)], seed: u64, watch: &Watch) -> Result<Samples> {
        let (variables, translated) = (self.circuit.variables(), given(&self.atoms, weights));
        if Weighing::is_signed(&translated) {
            return Err(Error::Usage("samples need weights that are not negative".to_owned()));
        }
        let (atoms, weights) = (self.atoms.clone(), weights.to_vec());
        let exact = Box::new(move || Weights::exact(variables, &given(&atoms, &weights)));
        Samples::new(self.circuit(watch)?, &Weights::rounded(variables, &translated), exact, seed, watch)
    }

    /// The answer sets behind solutions of the circuit.
    pub fn decode<I: Iterator<Item = Batch> + Send>(
        &self,
        batches: I,
    ) -> impl Iterator<Item = Assignment> + Send + use<I> {
        let (atoms, whole) = (self.atoms.clone(), self.whole.clone());
        batches.flat_map(move |mut batch| {
            if let Some((circuit, projected)) = whole.as_deref() {
                batch = circuit.extend(&batch, projected);
            }
            let words: Arc<[u64]> = atoms.words(&batch.words).into();
            (0..batch.len).map(move |lane| Assignment { words: words.clone(), lane })
        })
    }
}

/// Each weight with the literal or constant that stands for its atom.
pub fn given<'a>(atoms: &Reconstruction, weights: &'a [(Atom, Weight)]) -> Vec<(Literal, &'a Weight)> {
    weights.iter().map(|(atom, weight)| (atoms.literal(atom.positive()), weight)).collect()
}
