//! Random programs with random names, assumptions, bounds, projections and weights.

use std::collections::BTreeMap;

use dashu_ratio::RBig;
use proptest::collection::{btree_map, vec};
use proptest::option;
use proptest::prelude::*;

use super::expected::{Expected, Shown, shown};
use crate::program::{self, Atom};
use crate::testing::definition;
use crate::testing::random::{Plain, programs};
use crate::{Options, Program, Projection};

#[derive(Clone, Debug)]
pub struct Case {
    pub plain: Plain,
    /// Further output statements: the number in the name `s(_,x)`, and the condition.
    pub outputs: Vec<(u32, Vec<(u32, bool)>)>,
    pub projected: Option<Vec<u32>>,
    pub projection: Option<Projection>,
    pub ignore_minimize: bool,
    pub bound: Option<Vec<i64>>,
    /// These pick names by index. Weights are in quarters.
    pub assumptions: Vec<(usize, bool)>,
    pub weights: BTreeMap<usize, (i32, Option<i32>)>,
    /// The weight of the signature `s/2`.
    pub general: Option<(i32, Option<i32>)>,
}

pub fn cases() -> impl Strategy<Value = Case> {
    let weight = || (-1..7, option::of(0..5));
    let projections = prop_oneof![Just(Projection::Auto), Just(Projection::Show), Just(Projection::Project)];
    (
        programs(7, 8),
        vec((0..5u32, vec((0..60u32, any::<bool>()), 0..3)), 1..8),
        option::of(vec(0..60u32, 0..6)),
        option::of(projections),
        (any::<bool>(), option::weighted(0.4, vec(-3..5i64, 0..4))),
        prop_oneof![Just(Vec::new()), vec((0..60usize, any::<bool>()), 1..3)],
        prop_oneof![Just(BTreeMap::new()), btree_map(0..60usize, weight(), 1..4)],
        option::weighted(0.2, weight()),
    )
        .prop_map(
            |(
                plain,
                outputs,
                projected,
                projection,
                (ignore_minimize, bound),
                assumptions,
                weights,
                general,
            )| Case {
                plain,
                outputs,
                projected,
                projection,
                ignore_minimize,
                bound,
                assumptions,
                weights,
                general,
            },
        )
}

pub fn quarters(number: i32) -> RBig {
    RBig::from(number) / RBig::from(4)
}

impl Case {
    /// The rules, with only this case's own output statements, so that some atoms are hidden.
    pub fn ground(&self) -> program::Program {
        let (rules, mut ground) = (self.plain.program(), program::Program::default());
        (0..rules.atom_count()).for_each(|_| _ = ground.new_atom());
        rules.rules().for_each(|rule| ground.add_rule(rule));
        ground.minimize = rules.minimize;
        let atom = |number: u32| Atom(number % self.plain.atoms);
        for (name, condition) in &self.outputs {
            let literal =
                |&(number, holds)| if holds { atom(number).positive() } else { atom(number).negative() };
            ground.add_output(
                format!("s({name},x)").as_bytes(),
                &condition.iter().map(literal).collect::<Vec<_>>(),
            );
        }
        ground.projection =
            self.projected.as_ref().map(|atoms| atoms.iter().map(|&number| atom(number)).collect());
        ground
    }

    /// The case as the queries see it that go through all costs.
    pub fn by_cost(&self) -> Self {
        Self { ignore_minimize: true, bound: self.bound.clone().or(Some(Vec::new())), ..self.clone() }
    }

    pub fn name(&self, index: usize) -> String {
        format!("s({},x)", self.outputs[index % self.outputs.len()].0)
    }

    pub fn atom_weights(&self) -> BTreeMap<String, (i32, Option<i32>)> {
        self.weights.iter().map(|(&index, &weight)| (self.name(index), weight)).collect()
    }

    pub fn options(&self) -> Options {
        let mut options = Options {
            ignore_minimize: self.ignore_minimize,
            cost_bound: self.bound.clone(),
            projection: self.projection,
            ..Options::new()
        };
        for &(index, holds) in &self.assumptions {
            options = options.assume(format!(
                "{}{}",
                if holds { "" } else { "not " },
                self.name(index).replace(',', " , ")
            ));
        }
        options
    }

    pub fn weighted_options(&self) -> Options {
        let all =
            self.atom_weights().into_iter().chain(self.general.map(|weight| ("s/2".to_owned(), weight)));
        all.fold(self.options(), |options, (target, (yes, no))| {
            options.weight(
                &target,
                &format!("{yes}/4"),
                no.map(|no| (f64::from(no) / 4.0).to_string()).as_deref(),
            )
        })
    }

    pub fn expected(&self) -> Expected {
        let mut ground = self.ground();
        if self.ignore_minimize && self.bound.is_none() {
            ground.minimize.clear();
        }
        let mut sets = definition::answer_sets(&ground);
        sets.retain(|&set| {
            self.assumptions
                .iter()
                .all(|&(index, holds)| shown(&ground, set).contains(&self.name(index)) == holds)
        });
        if let Some(bound) = &self.bound {
            let differences =
                |set| definition::cost(&ground, set).into_iter().zip(bound).map(|(cost, most)| cost - most);
            sets.retain(|&set| {
                differences(set).find(|&difference| difference != 0).is_none_or(|first| first < 0)
            });
        }
        let sets = if self.ignore_minimize { sets } else { definition::optimal(&ground, sets) };
        let optimum = sets
            .first()
            .filter(|_| !self.ignore_minimize)
            .map(|&set| definition::cost(&ground, set))
            .filter(|cost| !cost.is_empty());
        // The projected atoms, or `None` for the shown names.
        let mask = match (self.projection, &ground.projection) {
            (None, _) => Some(u32::MAX),
            (Some(Projection::Show), _) | (Some(Projection::Auto), None) => None,
            (_, atoms) => Some(atoms.iter().flatten().fold(0, |mask, atom| mask | 1 << atom.0)),
        };
        let mut classes = BTreeMap::<_, Vec<u32>>::new();
        for set in sets {
            classes
                .entry(mask.map(|mask| set & mask).ok_or_else(|| shown(&ground, set)))
                .or_default()
                .push(set);
        }
        let names: Shown = (0..self.outputs.len()).map(|index| self.name(index)).collect();
        let is_decided = |name: &&String| {
            let conditions =
                ground.outputs().filter(|output| output.0 == name.as_bytes()).map(|output| output.1);
            conditions.clone().any(<[_]>::is_empty)
                || conditions
                    .flatten()
                    .all(|literal| mask.is_none_or(|mask| mask >> literal.atom().0 & 1 == 1))
        };
        let by_atom = self.atom_weights();
        let weights = names.iter().filter_map(|name| {
            let (yes, no) = by_atom.get(name).copied().or(self.general)?;
            Some((name.clone(), (quarters(yes), quarters(no.unwrap_or(4 - yes)))))
        });
        let (decided, weights) = (names.iter().filter(is_decided).cloned().collect(), weights.collect());
        Expected { classes: classes.into_values().collect(), optimum, decided, weights, ground }
    }
}

pub fn load(case: &Case) -> Program {
    Program::new(case.ground(), "random".to_owned(), Vec::new())
}
