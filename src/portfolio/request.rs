//! A query in the program's terms, and what it asks of a formula.

use super::prices;
use super::settings::Settings;
use crate::program::{Atom, Level, Literal, Program, Weight};
use crate::question::Question;
use crate::simplify::{Formula, Needs};
use crate::values::{Objective, Precision, Weighing};

#[derive(Clone)]
pub struct Request<'a> {
    pub program: &'a Program,
    /// Atoms with a cost or a weight in this request are kept unasked.
    pub needs: Needs,
    /// Only the answer sets that are optimal under these count.
    pub levels: &'a [Level],
    pub weights: Option<(&'a [(Atom, Weight)], Precision)>,
    /// Whether the answer is a circuit.
    pub record: bool,
}

impl<'a> Request<'a> {
    /// For the number of optimal answer sets.
    pub fn count(program: &'a Program, settings: &Settings) -> Self {
        let levels = if settings.optimize { &program.minimize[..] } else { &[] };
        Self { program, needs: Needs::default(), levels, weights: None, record: false }
    }

    pub(super) fn all_needs(&self) -> Needs {
        let mut needs = self.needs.clone();
        if !self.record && self.program.cnf.is_none() {
            needs.priced =
                prices::classes(self.levels, self.weights.map_or(&[], |(weights, _)| weights), &needs.kept);
        }
        needs.kept.extend(self.levels.iter().flat_map(|level| &level.terms).map(|term| term.0.atom()));
        let weights = self.weights.iter().flat_map(|weights| weights.0);
        needs.kept.extend(weights.filter(|pair| !self.is_factor(&pair.1)).map(|pair| pair.0));
        if self.record {
            // A circuit may be asked later for the marginals of what it is projected onto.
            needs.kept.extend(self.needs.projection.iter().flatten());
        }
        needs
    }

    /// Whether the weight is the same factor in every answer set, so that its atom need not be kept.
    fn is_factor(&self, weight: &Weight) -> bool {
        !self.record && weight.when_true == weight.when_false
    }

    pub(super) fn question(&self, formula: &Formula, needs: &Needs) -> Question {
        let (variables, translate) = (formula.variables(), |literal| formula.atoms.literal(literal));
        let projected = formula.projection.as_ref().map(|projection| {
            let mut projected = vec![false; variables];
            projection.iter().for_each(|variable| projected[variable.index()] = true);
            projected
        });
        let observed = needs.observed(formula);
        let weights = self.weights.map(|(weights, precision)| {
            let literal =
                |atom: Atom, w| if self.is_factor(w) { Literal::TRUE } else { translate(atom.positive()) };
            let given: Vec<(Literal, &Weight)> =
                weights.iter().map(|(atom, w)| (literal(*atom, w), w)).collect();
            Weighing::new(variables, &given, precision)
        });
        let objective = Objective::new(self.levels, variables, translate);
        Question { objective, weights, projected, observed, record: self.record }
    }
}
