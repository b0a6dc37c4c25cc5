//! What the definition says of a case, and each query's result against it.

use std::collections::{BTreeMap, BTreeSet};

use dashu_ratio::RBig;

use crate::testing::definition;
use crate::{
    AnswerSets, Consequences, Costs, Count, Error, Frequencies, Marginals, Real, Reasoning, Result, program,
};

pub type Shown = BTreeSet<String>;

/// What the definition says of a case.
pub struct Expected {
    pub ground: program::Program,
    /// The optimal answer sets under the assumptions, grouped by their projections.
    pub classes: Vec<Vec<u32>>,
    pub optimum: Option<Vec<i64>>,
    /// The names that the projection decides.
    pub decided: Shown,
    pub weights: BTreeMap<String, (RBig, RBig)>,
}

pub fn shown(ground: &program::Program, set: u32) -> Shown {
    let outputs =
        ground.outputs().filter(|output| output.1.iter().all(|&literal| definition::holds(literal, set)));
    outputs.map(|output| String::from_utf8(output.0.to_vec()).unwrap()).collect()
}

impl Expected {
    pub fn weight(&self, shown: &Shown) -> RBig {
        let factors =
            self.weights.iter().map(|(name, (yes, no))| if shown.contains(name) { yes } else { no });
        factors.fold(RBig::ONE, |product, factor| product * factor)
    }

    /// The count and weight of the classes that show `name`, or of all.
    pub fn sums(&self, name: Option<&str>) -> (u64, RBig) {
        let classes = self.classes.iter().map(|class| shown(&self.ground, class[0]));
        let classes = classes.filter(|shown| name.is_none_or(|name| shown.contains(name)));
        classes.fold((0, RBig::ZERO), |(count, weight), shown| (count + 1, weight + self.weight(&shown)))
    }

    pub fn has_hidden_weight(&self) -> bool {
        self.weights.keys().any(|name| !self.decided.contains(name))
    }

    pub fn check_plain_count(&self, count: &Count) {
        assert_eq!(*count.count(), self.classes.len() as u64);
        assert_eq!(count.optimum(), self.optimum.as_deref());
    }

    pub fn check_count(&self, count: Result<Count>) {
        if self.has_hidden_weight() {
            return assert!(matches!(count, Err(Error::Usage(_))));
        }
        let count = count.unwrap();
        self.check_plain_count(&count);
        assert_eq!(count.weight().is_some(), !self.weights.is_empty());
        count.weight().inspect(|weight| assert_real(weight, &self.sums(None).1));
    }

    pub fn check_marginals(&self, marginals: Result<Marginals>) {
        self.check_count(marginals.clone().map(|marginals| marginals.total().clone()));
        let Ok(marginals) = marginals else { return };
        assert_eq!(
            marginals.iter().map(|marginal| marginal.atom().to_owned()).collect::<Shown>(),
            self.decided
        );
        let (all, total) = self.sums(None);
        for name in &self.decided {
            let (marginal, (count, weight)) = (marginals.get(name).unwrap(), self.sums(Some(name)));
            assert_eq!(*marginal.count(), count);
            assert_eq!((marginal.is_brave(), marginal.is_cautious()), (count > 0, count > 0 && count == all));
            assert_eq!(marginal.probability().is_some(), total != RBig::ZERO);
            marginal.probability().inspect(|probability| assert_real(probability, &(weight / &total)));
        }
    }

    pub fn check_frequencies(&self, frequencies: Result<Frequencies>) {
        if self.has_hidden_weight() {
            return assert!(matches!(frequencies, Err(Error::Usage(_))));
        }
        let (frequencies, (all, total)) = (frequencies.unwrap(), self.sums(None));
        assert_eq!(
            frequencies.iter().map(|frequency| frequency.atom.to_owned()).collect::<Shown>(),
            self.decided
        );
        assert_eq!(frequencies.optimum(), self.optimum.as_deref());
        assert_eq!(
            frequencies.weight().inspect(|weight| assert_real(weight, &total)).is_some(),
            !self.weights.is_empty()
        );
        for name in &self.decided {
            let (frequency, (count, weight)) = (frequencies.get(name).unwrap(), self.sums(Some(name)));
            assert_eq!((frequency.is_brave, frequency.is_cautious), (count > 0, count > 0 && count == all));
            assert_eq!(frequency.probability.is_some(), total != RBig::ZERO);
            frequency.probability.inspect(|probability| assert_real(probability, &(weight / &total)));
        }
    }

    pub fn check_consequences(&self, draw: impl Fn(Reasoning) -> Result<Consequences>) {
        let all = self.classes.len() as u64;
        for (reasoning, least) in [(Reasoning::Brave, 1), (Reasoning::Cautious, all.max(1))] {
            let found = draw(reasoning).unwrap();
            let expected = self.decided.iter().filter(|name| self.sums(Some(name)).0 >= least);
            assert_eq!(found.atoms().map(str::to_owned).collect::<Shown>(), expected.cloned().collect());
            assert_eq!((found.is_satisfiable(), found.optimum()), (all > 0, self.optimum.as_deref()));
        }
    }

    /// The least cost of each class, in ascending order.
    pub fn least_costs(&self) -> Vec<Vec<i64>> {
        let least =
            |class: &Vec<u32>| class.iter().map(|&set| definition::cost(&self.ground, set)).min().unwrap();
        let mut costs = Vec::from_iter(self.classes.iter().map(least));
        costs.sort();
        costs
    }

    pub fn check_costs(&self, costs: Result<Costs>, is_projected: bool) {
        let Ok(costs) = costs else { return assert!(is_projected && !self.ground.minimize.is_empty()) };
        let all = self.least_costs();
        let expected = all.chunk_by(|a, b| a == b).map(|same| (&same[0][..], (same.len() as u64).into()));
        assert_eq!(Vec::from_iter(costs.iter().map(|row| (row.0, row.1.clone()))), Vec::from_iter(expected));
        assert_eq!(*costs.total(), all.len() as u64);
    }

    pub fn check_ranking(&self, rank: impl Fn(Option<u64>) -> Result<AnswerSets>) {
        let costs = |limit| Vec::from_iter(rank(limit).unwrap().map(|set| set.unwrap().cost().to_vec()));
        let expected = self.least_costs();
        assert_eq!(costs(None), expected);
        assert_eq!(costs(Some(3)), expected[..expected.len().min(3)]);
        self.check_answer_sets(rank(None).unwrap());
    }

    pub fn listed(&self, sets: &mut AnswerSets) -> Vec<Shown> {
        let atoms = sets.map(|set| {
            let set = set.unwrap();
            let shown: Shown = set.atoms().map(str::to_owned).collect();
            assert_eq!(shown.len(), set.atoms().len());
            let is_it = |&candidate: &u32| {
                self::shown(&self.ground, candidate) == shown
                    && definition::cost(&self.ground, candidate) == set.cost()
            };
            assert!(self.classes.iter().flatten().any(is_it));
            shown.intersection(&self.decided).cloned().collect()
        });
        atoms.collect()
    }

    pub fn check_answer_sets(&self, mut sets: AnswerSets) {
        let decided =
            |class: &Vec<u32>| shown(&self.ground, class[0]).intersection(&self.decided).cloned().collect();
        let (mut found, mut expected) =
            (self.listed(&mut sets), self.classes.iter().map(decided).collect::<Vec<Shown>>());
        found.sort();
        expected.sort();
        assert_eq!(found, expected);
        assert!(sets.is_exhausted());
    }

    pub fn check_samples(&self, samples: Result<AnswerSets>, number: usize) {
        let is_negative = self.weights.values().any(|(yes, no)| *yes < RBig::ZERO || *no < RBig::ZERO);
        match samples {
            Err(error) => {
                assert!(matches!(error, Error::Usage(_)) && (is_negative || self.has_hidden_weight()))
            }
            // Two negative weights on one atom make a positive one, so they may pass.
            Ok(mut samples) => {
                let samples = self.listed(&mut samples);
                assert_eq!(samples.len(), if self.sums(None).1 == RBig::ZERO { 0 } else { number });
                assert!(samples.iter().all(|shown| self.weight(shown) > RBig::ZERO));
            }
        }
    }
}

pub fn assert_real(found: &Real, expected: &RBig) {
    if found.is_exact() {
        assert_eq!(found.to_string(), expected.to_string());
    } else {
        let error = crate::read::number(&found.to_string()).unwrap() - expected;
        assert!(
            error.to_f64().value().abs() <= 1e-19 * expected.to_f64().value().abs(),
            "{found} for {expected}"
        );
    }
}
