//! Numbers the open variables densely, in their order, so that engines meet no fixed, merged or removed
//! one. Keeps the count: the others have one value in each solution.

use super::formula::Formula;
use crate::program::{Atom, Literal};

/// Takes a rewritten formula.
pub fn compact(formula: &mut Formula) {
    let (mut names, mut origins) = (Vec::<Literal>::with_capacity(formula.variables()), Vec::new());
    let renamed = |names: &[Literal], literal: Literal| {
        if literal.is_constant() {
            literal
        } else {
            names[literal.atom().index()].signed(literal.is_positive())
        }
    };
    let mut is_removed = vec![false; formula.variables()];
    formula.atoms.removed().for_each(|variable| is_removed[variable.index()] = true);
    let unmerged =
        formula.values.iter().zip(0..).filter(|&(&value, variable)| value == Atom(variable).positive());
    let open = unmerged.count() - formula.atoms.removed().len();
    let mut removed = open as u32..;
    for (index, &origin) in formula.origins.iter().enumerate() {
        let itself = Atom(index as u32).positive();
        let value = formula.resolve(itself);
        if is_removed[index] {
            names.extend(removed.next().map(|name| Atom(name).positive()));
        } else if value == itself {
            names.push(Atom(origins.len() as u32).positive());
            origins.push(origin);
        } else {
            names.push(renamed(&names, value));
        }
    }
    formula.values = (0..origins.len() as u32).map(|variable| Atom(variable).positive()).collect();
    formula.origins = origins;
    formula.atoms.rename(open, |literal| renamed(&names, literal));
    if let Some(projection) = &mut formula.projection {
        let literals = projection.iter().map(|variable| names[variable.index()]);
        *projection =
            literals.filter(|l| !l.is_constant() && l.atom().index() < open).map(Literal::atom).collect();
        projection.sort_unstable();
        projection.dedup();
    }
    for variable in
        formula.choices.iter_mut().flat_map(|all| &mut all.choices).flat_map(|one| &mut one.variables)
    {
        let name = names[variable.index()];
        assert!(name.is_positive() && name.atom().index() < open, "the variables of choices stay open");
        *variable = name.atom();
    }
    formula.projection.take_if(|projection| projection.len() == open);
    formula.rename_constraints(|literal| renamed(&names, literal));
}
