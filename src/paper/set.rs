//! Sets of atoms within a bag: the witnesses M and the counterwitnesses C.

use smallvec::SmallVec;

use crate::program::Atom;

/// Sorted, so equal sets are equal values; the empty set is the least.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Set(SmallVec<[Atom; 6]>);

impl Set {
    pub fn atoms(&self) -> &[Atom] {
        &self.0
    }

    pub fn contains(&self, atom: Atom) -> bool {
        self.0.contains(&atom)
    }

    /// The paper's S⁺ₐ, for an atom that is not in the set.
    pub fn plus(&self, atom: Atom) -> Self {
        let mut atoms = SmallVec::with_capacity(self.0.len() + 1);
        atoms.extend_from_slice(&self.0);
        atoms.insert(self.0.partition_point(|&other| other < atom), atom);
        Self(atoms)
    }

    /// The paper's S⁻ₐ.
    pub fn minus(&self, atom: Atom) -> Self {
        Self(self.0.iter().copied().filter(|&other| other != atom).collect())
    }
}
