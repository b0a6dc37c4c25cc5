//! Random settings of every threshold and switch.

use proptest::prelude::*;

use crate::portfolio::Tuning;

/// The default tuning, which is what users get, for a quarter of the cases.
pub fn any_tuning() -> impl Strategy<Value = Tuning> {
    prop_oneof![1 => Just(Tuning::default()), 3 => Tuning::any()]
}

impl Tuning {
    /// The same, but no pass looks for a structure.
    pub fn without_recognisers(mut self) -> Self {
        let simplify = &mut self.simplify;
        (simplify.guesses, simplify.saturation, simplify.least_clique) = (false, false, None);
        (simplify.loops.percolation, simplify.loops.undirecting) = (false, false);
        self.simplify = self.simplify.keeping_graph();
        self.simplify.loops.graphs = false;
        self
    }
}
