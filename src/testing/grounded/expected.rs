//! What a request must give, worked out from the list of all answer sets.

use std::collections::BTreeMap;

use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::ground::{Atoms, Body, Ground};
use super::query::{Kind, Request};
use crate::Projection;

/// For each name of the program in order, whether an answer set shows it.
pub type Shown = Vec<bool>;

/// Answer sets that count as one.
pub struct Class {
    pub members: Vec<Shown>,
    /// Over [`Expected::scale`].
    pub weight: IBig,
}

pub struct Expected<'a> {
    /// The request, without the names that it may not use in this program.
    pub request: Request,
    pub names: Vec<&'a str>,
    /// For each name, whether the members of a class must agree on it.
    pub decided: Vec<bool>,
    pub classes: Vec<Class>,
    pub optimum: Option<Vec<i64>>,
    pub is_weighted: bool,
    scale: UBig,
}

pub fn holds(conditions: &[Body], set: Atoms) -> bool {
    conditions.iter().any(|condition| condition.holds(set, set))
}

/// The atoms on which answer sets must differ; `None` for the shown names.
pub fn projected(ground: &Ground, projection: Option<Projection>) -> Option<Atoms> {
    match (projection, ground.projection) {
        (Some(Projection::Show), _) | (Some(Projection::Auto), None) => None,
        (None, Some(atoms)) if ground.is_cnf => Some(atoms),
        (None, _) => Some(Atoms::MAX),
        (_, atoms) => Some(atoms.unwrap_or(0)),
    }
}

impl<'a> Expected<'a> {
    pub fn new(ground: &'a Ground, sets: &[Atoms], request: &Request, ignore_minimize: bool) -> Self {
        let mut request = request.clone();
        if !ground.weights.is_empty() && ground.projection.is_none() {
            // It would hide the variables that the file weighs.
            request.projection.take_if(|projection| *projection == Projection::Project);
        }
        let onto = projected(ground, request.projection);
        let is_decided = |conditions: &Vec<Body>| {
            let mut atoms = conditions.iter().map(|condition| condition.positive | condition.negative);
            atoms.clone().any(|atoms| atoms == 0)
                || onto.is_none_or(|onto| atoms.all(|atoms| atoms & !onto == 0))
        };
        request.assumptions.retain(|(name, _)| ground.shown.contains_key(name));
        request.weights.retain(|name, _| ground.shown.get(name).is_some_and(is_decided));

        let mut sets = sets.to_vec();
        for (name, truth) in &request.assumptions {
            sets.retain(|&set| holds(&ground.shown[name], set) == *truth);
        }
        let is_minimized = !ignore_minimize && !ground.minimize.is_empty();
        let optimum = sets.iter().filter(|_| is_minimized).map(|&set| ground.cost(set)).min();
        sets.retain(|&set| optimum.as_ref().is_none_or(|optimum| ground.cost(set) == *optimum));
        let mut classes = BTreeMap::<_, Vec<Shown>>::new();
        for set in sets {
            let shown: Shown = ground.shown.values().map(|conditions| holds(conditions, set)).collect();
            classes.entry(onto.map(|onto| set & onto).ok_or_else(|| shown.clone())).or_default().push(shown);
        }

        let given = |name| request.weights.get(name).or(ground.weights.get(name));
        let weights =
            ground.shown.keys().enumerate().filter_map(|(index, name)| Some((index, *given(name)?)));
        let weights: Vec<_> = weights.filter(|_| request.kind != Kind::AnswerSets).collect();
        let class = |members: Vec<Shown>| {
            let factors = weights.iter().map(|&(index, (yes, no))| if members[0][index] { yes } else { no });
            Class { weight: factors.fold(IBig::ONE, |product, factor| product * factor), members }
        };
        Self {
            names: ground.shown.keys().map(String::as_str).collect(),
            decided: ground.shown.values().map(is_decided).collect(),
            classes: classes.into_values().map(class).collect(),
            optimum,
            is_weighted: !weights.is_empty(),
            scale: UBig::from(10u8).pow(weights.len()),
            request,
        }
    }

    /// The number and weight of the classes that show the name with this index, or of all.
    pub fn sums(&self, name: Option<usize>) -> (u64, RBig) {
        let classes = self.classes.iter().filter(|class| name.is_none_or(|name| class.members[0][name]));
        let (count, weight) =
            classes.fold((0, IBig::ZERO), |sums, class| (sums.0 + 1, sums.1 + &class.weight));
        (count, RBig::from_parts(weight, self.scale.clone()))
    }
}
