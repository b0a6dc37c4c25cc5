//! What a query needs of the atoms, and what that leaves the passes free to do with each variable.

use super::formula::Formula;
use crate::program::{Atom, Literal};

#[derive(Clone, Debug, Default)]
pub(crate) struct Needs {
    /// Atoms with a cost, a weight, a marginal or a later assumption. Each stays a literal or a constant.
    pub kept: Vec<Atom>,
    /// Those of them that only have a cost or a weight, with a number that is the same where those are.
    pub priced: Vec<(Atom, u32)>,
    /// Atoms whose values are read off single solutions, by `Reconstruction::words`.
    pub shown: Vec<Atom>,
    /// If only the different values of these atoms count. `Formula::projection` then stands for them.
    pub projection: Option<Vec<Atom>>,
}

impl Needs {
    /// For each variable of a compact formula, whether the query reads its value.
    pub fn observed(&self, formula: &Formula) -> Vec<bool> {
        let mut observed = vec![false; formula.variables()];
        let kept = self.kept.iter().map(|atom| formula.atoms.literal(atom.positive()));
        let kept = kept.filter(|literal| !literal.is_constant()).map(Literal::atom);
        kept.chain(formula.projection.iter().flatten().copied())
            .for_each(|variable| observed[variable.index()] = true);
        formula.atoms.mark_sources(&self.shown, &mut observed);
        observed
    }
}

/// For each variable of a rewritten formula.
pub struct Roles {
    /// Neither fixed, merged nor removed.
    pub is_open: Vec<bool>,
    /// Stands for a kept atom.
    pub is_kept: Vec<bool>,
    /// Part of a support, a counter or a cycle.
    pub is_structural: Vec<bool>,
    /// Outside the projection, if there is one.
    pub is_hidden: Vec<bool>,
}

impl Roles {
    pub fn new(formula: &Formula, needs: &Needs) -> Self {
        let marks = |literals: &mut dyn Iterator<Item = Literal>| {
            let mut marks = vec![false; formula.variables()];
            let open = literals.map(|literal| formula.resolve(literal)).filter(|l| !l.is_constant());
            open.for_each(|literal| marks[literal.atom().index()] = true);
            marks
        };
        let mut is_open: Vec<bool> =
            (0..).zip(&formula.values).map(|(variable, &value)| value == Atom(variable).positive()).collect();
        formula.atoms.removed().for_each(|variable| is_open[variable.index()] = false);
        let cyclic = (0..).zip(&formula.is_cyclic).filter(|pair| *pair.1).map(|pair| Atom(pair.0).positive());
        let is_hidden = match &formula.projection {
            Some(projection) => {
                marks(&mut projection.iter().map(|atom| atom.positive())).iter().map(|&is| !is).collect()
            }
            None => vec![false; formula.variables()],
        };
        Self {
            is_open,
            is_kept: marks(&mut needs.kept.iter().map(|atom| atom.positive())),
            is_structural: marks(&mut formula.structural_literals().chain(cyclic)),
            is_hidden,
        }
    }

    /// Whether only clauses speak of the variable.
    pub fn is_removable(&self, variable: Atom) -> bool {
        let index = variable.index();
        self.is_open[index] && !self.is_kept[index] && !self.is_structural[index]
    }
}
