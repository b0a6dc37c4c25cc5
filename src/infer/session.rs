//! What all questions on a model share: evidence, the way to the portfolio, and the probability of evidence.

use dashu_base::UnsignedAbs;
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::choices::ChoiceProgram;
use super::encode::Encoding;
use super::marginals::marginals;
use super::model::Model;
use super::relevance::{Part, Relevance};
use crate::circuit::Gate;
use crate::error::{Error, Result};
use crate::portfolio::{self, Request, Settings};
use crate::program::{Atom, Literal, Program, Weight};
use crate::query::selection::Selection;
use crate::question::Stats;
use crate::simplify::Needs;
use crate::values::{Precision, Real};
use crate::watch::Watch;

pub struct Session<'a> {
    pub model: &'a Model,
    pub(super) relevance: Relevance<'a>,
    /// The program's and the caller's.
    pub evidence: Vec<Literal>,
    pub precision: Precision,
    pub settings: &'a Settings,
    pub watch: &'a Watch,
    /// Those of the widest run so far.
    pub stats: Stats,
    /// What grounding for this question has warned of.
    pub warnings: Vec<String>,
}

impl<'a> Session<'a> {
    /// `ground` is the model's, or differs from it only in its choices. `evidence` joins the program's.
    pub fn new(
        model: &'a Model,
        ground: &'a ChoiceProgram,
        evidence: &[String],
        precision: Precision,
        settings: &'a Settings,
        watch: &'a Watch,
    ) -> Result<Self> {
        let relevance = Relevance::new(ground, settings.optimize, watch)?;
        let given = evidence.iter().map(|text| Ok(model.literal(text, watch)?.literal));
        let evidence =
            model.evidence.iter().map(|&(literal, _)| Ok(literal)).chain(given).collect::<Result<_>>()?;
        Ok(Self {
            model,
            relevance,
            evidence,
            precision,
            settings,
            watch,
            stats: Stats::default(),
            warnings: Vec::new(),
        })
    }

    pub fn is_stratified(&self) -> bool {
        self.relevance.is_stratified
    }

    pub fn has_costs(&self) -> bool {
        self.relevance.has_costs()
    }

    /// What `targets` and the evidence read.
    pub(super) fn part(&self, targets: &[Literal]) -> Result<Part> {
        let reach = self.relevance.reach(targets.iter().chain(&self.evidence).copied(), self.watch)?;
        self.relevance.part(&reach, self.watch)
    }

    /// The answer sets of `part` that agree with the evidence.
    pub(super) fn encode(&self, part: &Part) -> Result<Encoding> {
        let mut encoding = Encoding::new(&part.ground, &|_| true, self.watch)?;
        encoding.require(self.evidence.iter().map(|&literal| part.literal(literal)));
        Ok(encoding)
    }

    fn solve(&mut self, request: &Request<'_>) -> Result<portfolio::Solved> {
        let solved = portfolio::solve(request, self.settings, self.watch)?;
        if solved.stats.width >= self.stats.width {
            self.stats = solved.stats.clone();
        }
        Ok(solved)
    }

    /// The optimal answer sets as a circuit that tells the factors and `observed`. It fails if there are none.
    pub(super) fn select(&mut self, encoding: &Encoding, observed: &[Literal]) -> Result<Selection> {
        let kept = encoding.factors.iter().map(|factor| &factor.0).chain(observed);
        let kept = kept.filter(|literal| !literal.is_constant()).map(|literal| literal.atom()).collect();
        let needs = Needs { kept, ..Needs::default() };
        let request = Request { needs, record: true, ..Request::count(&encoding.program, self.settings) };
        let selection = Selection::new(self.solve(&request)?);
        self.possible(selection)
    }

    /// No weight is 0, so the evidence is possible if there is an answer set.
    pub fn possible(&self, selection: Selection) -> Result<Selection> {
        if selection.circuit(self.watch)?.root() == Gate::ZERO {
            return Err(self.impossible());
        }
        Ok(selection)
    }

    /// The weight of the optimal answer sets, or of their projections.
    pub(super) fn weight(
        &mut self,
        program: &Program,
        weights: &[(Atom, Weight)],
        projection: Option<Vec<Atom>>,
    ) -> Result<Real> {
        let needs = Needs { projection, ..Needs::default() };
        let request = Request {
            needs,
            weights: Some((weights, self.precision)),
            ..Request::count(program, self.settings)
        };
        Ok(self.solve(&request)?.answer.weight.expect("weights that are not negative never cancel"))
    }

    /// The probability of the evidence among all answer sets, optimal or not. `weight` is that of the optimal
    /// ones with the evidence, if it is known.
    pub(super) fn probability_of_evidence(&mut self, weight: Option<Real>) -> Result<Real> {
        if self.evidence.is_empty() {
            return Ok(whole_number(1));
        }
        let weight = match weight.filter(|_| !self.has_costs()) {
            Some(weight) => weight,
            None => self.weight_with(&self.evidence.clone())?,
        };
        if weight.numerator.is_zero() {
            return Err(self.impossible());
        }
        Ok(if self.relevance.is_total() { weight } else { ratio(&weight, &self.weight_with(&[])?) })
    }

    fn weight_with(&mut self, literals: &[Literal]) -> Result<Real> {
        let part =
            self.relevance.part(&self.relevance.reach(literals.iter().copied(), self.watch)?, self.watch)?;
        let mut encoding = Encoding::new(&part.ground, &|_| true, self.watch)?;
        encoding.require(literals.iter().map(|&literal| part.literal(literal)));
        encoding.program.minimize.clear();
        self.weight(&encoding.program, &encoding.weights(), None)
    }

    /// The error for a total weight of 0.
    pub(super) fn impossible(&self) -> Error {
        let Model { evidence, legend, name, .. } = self.model;
        match evidence.iter().find(|(literal, _)| *literal == Literal::FALSE) {
            Some(&(_, place)) => legend.error(place, "this evidence has probability 0"),
            None if self.evidence.is_empty() => {
                Error::input(name, None, "no world has an answer set, so there are no probabilities")
            }
            None if self.relevance.is_total() => Error::input(name, None, "the evidence has probability 0"),
            None => Error::input(name, None, "the evidence has probability 0: no answer set agrees with it"),
        }
    }
}

/// The probabilities that a `subquery` asks for while its program is being grounded.
pub fn subquery(
    ground: ChoiceProgram,
    queries: &[Literal],
    evidence: Vec<Literal>,
    watch: &Watch,
) -> Result<Vec<RBig>> {
    let (model, settings) = (Model::default(), Settings::default());
    let mut session = Session::new(&model, &ground, &[], Precision::Exact, &settings, watch)?;
    session.evidence = evidence;
    Ok(marginals(&mut session, queries)?.probabilities.into_iter().map(fraction).collect())
}

/// Takes an exact value.
pub(super) fn fraction(value: Real) -> RBig {
    debug_assert_eq!(value.exponent, 0);
    RBig::from_parts(value.numerator, value.denominator)
}

pub(super) fn whole_number(value: u8) -> Real {
    Real { numerator: IBig::from(value), denominator: UBig::ONE, exponent: 0 }
}

/// For a whole above 0.
pub(super) fn ratio(part: &Real, whole: &Real) -> Real {
    let exponent = if part.numerator.is_zero() { 0 } else { part.exponent - whole.exponent };
    let divisor = (&whole.numerator).unsigned_abs();
    if part.denominator == whole.denominator {
        return Real { numerator: part.numerator.clone(), denominator: divisor, exponent };
    }
    Real {
        numerator: &part.numerator * &whole.denominator,
        denominator: &part.denominator * divisor,
        exponent,
    }
}
