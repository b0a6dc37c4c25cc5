//! A random question to the library, with the options that go with it.

use std::collections::BTreeMap;
use std::time::Duration;

use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::dice::Dice;
use super::ground::{Ground, Tenths};
use crate::portfolio::Tuning;
use crate::testing::tuning::any_tuning;
use crate::{Algorithm, Options, Projection};

/// The engines that take every query.
pub const ENGINES: &[Algorithm] = &[Algorithm::Dp, Algorithm::Branch];

pub const PAPER: [Algorithm; 2] = [Algorithm::Prim, Algorithm::Inc];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Count,
    Marginals,
    AnswerSets,
    Samples,
    /// A count in this many slices.
    Split(u64),
}

/// Atoms go by name, so that a request outlasts the shrinking of its program. Those that are gone are skipped.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Request {
    pub kind: Kind,
    pub assumptions: Vec<(String, bool)>,
    pub projection: Option<Projection>,
    pub weights: BTreeMap<String, Tenths>,
    pub exact: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Query {
    pub requests: Vec<Request>,
    /// Whether the program is compiled once for all requests.
    pub compile: bool,
    pub ignore_minimize: bool,
    pub algorithm: Algorithm,
    /// The seed of a random tuning, in place of the default.
    pub tuning: Option<u64>,
    pub seed: u64,
    pub threads: usize,
}

/// The count that a user gets who sets no option.
impl Default for Query {
    fn default() -> Self {
        Self {
            requests: vec![Request::default()],
            compile: false,
            ignore_minimize: false,
            algorithm: Algorithm::Auto,
            tuning: None,
            seed: 0,
            threads: 0,
        }
    }
}

impl Request {
    pub fn any(dice: &mut Dice, ground: &Ground, kind: Kind) -> Self {
        let is_open =
            |name: &&String| ground.shown[*name].iter().any(|body| body.positive | body.negative != 0);
        let names: Vec<&String> =
            ground.shown.keys().filter(|name| is_open(name) || dice.percent(10)).collect();
        let mut request = Self { kind, ..Self::default() };
        for _ in 0..dice.pick(&[0, 0, 0, 1, 1, 2]).min(names.len()) {
            request.assumptions.push((dice.pick(&names).clone(), dice.percent(40)));
        }
        if matches!(kind, Kind::Split(_)) {
            return request;
        }
        if dice.percent(40) {
            request.projection = Some(dice.pick(&[Projection::Auto, Projection::Show, Projection::Project]));
        }
        if kind != Kind::AnswerSets && dice.percent(50) {
            let least = if kind == Kind::Samples { 0 } else { dice.pick(&[-5, 0, 1]) };
            let number = dice.pick(&[1, 2, 4, 8, 45]);
            for name in dice.some(names, number) {
                let yes = dice.range(least..=10);
                let no = if dice.percent(50) { 10 - yes } else { dice.range(least..=20) };
                request.weights.insert(name.clone(), (yes, no));
            }
        }
        request.exact = matches!(kind, Kind::Count | Kind::Marginals) && dice.percent(40);
        request
    }

    /// Adds this request to `options`.
    pub fn options(&self, mut options: Options) -> Options {
        for (name, holds) in &self.assumptions {
            options = options.assume(format!("{}{name}", if *holds { "" } else { "not " }));
        }
        for (name, (yes, no)) in &self.weights {
            let no = (yes + no != 10).then(|| format!("{no}e-1"));
            options = options.weight(name, &format!("{yes}/10"), no.as_deref());
        }
        options = self.projection.into_iter().fold(options, Options::project);
        if self.exact { options.exact() } else { options }
    }

    fn simpler(&self) -> Vec<Self> {
        let mut all = vec![
            Self { kind: Kind::Count, ..self.clone() },
            Self { weights: BTreeMap::new(), ..self.clone() },
            Self { projection: None, ..self.clone() },
            Self { exact: false, ..self.clone() },
        ];
        for index in 0..self.assumptions.len() {
            all.push(self.clone());
            all.last_mut().unwrap().assumptions.remove(index);
        }
        for name in self.weights.keys() {
            all.push(self.clone());
            all.last_mut().unwrap().weights.remove(name);
        }
        all
    }
}

impl Query {
    /// Mostly for `engine`, and now and then for one of the other algorithms.
    pub fn any(dice: &mut Dice, ground: &Ground, engine: Algorithm) -> Self {
        use Kind::{AnswerSets, Count, Marginals, Samples, Split};
        let compile = dice.percent(15);
        let is_plain = !ground.is_cnf || ground.projection.is_none() && ground.weights.is_empty();
        let mut kinds = vec![Count, Count, Count, Count, Marginals, Marginals, Marginals, AnswerSets];
        if ground.weights.values().all(|&(yes, no)| yes >= 0 && no >= 0) {
            kinds.push(Samples);
        }
        if is_plain && !compile {
            kinds.push(Split(dice.pick(&[1, 2, 2, 3, 4, 5])));
        }
        let mut request = || {
            let kind = dice.pick(&kinds);
            Request::any(dice, ground, kind)
        };
        let requests: Vec<Request> = (0..if compile { 3 } else { 1 }).map(|_| request()).collect();
        let Request { kind, projection, weights, .. } = &requests[0];
        let only_counts = *kind == Count && is_plain && projection.is_none() && weights.is_empty();
        // clasp is a process to start.
        let algorithm = match dice.below(300) {
            0 if !compile && matches!(kind, Count | Marginals | AnswerSets) => Algorithm::Search,
            0..120 if !compile && only_counts => dice.pick(&PAPER),
            240.. => Algorithm::Auto,
            _ => engine,
        };
        Self {
            requests,
            compile,
            ignore_minimize: dice.percent(20),
            algorithm,
            tuning: dice.percent(80).then(|| dice.seed()),
            seed: dice.seed() % 100,
            threads: dice.pick(&[1, 1, 1, 1, 1, 1, 2, 3]),
        }
    }

    /// Whether this runs as it would for a user, and so must find these small programs easy.
    pub fn must_finish(&self) -> bool {
        self.tuning.is_none() && !self.is_for_paper()
    }

    pub fn is_for_paper(&self) -> bool {
        PAPER.contains(&self.algorithm)
    }

    pub fn drawn_tuning(&self) -> Option<Tuning> {
        let config = Config { rng_seed: RngSeed::Fixed(self.tuning?), ..Config::default() };
        Some(any_tuning().new_tree(&mut TestRunner::new(config)).unwrap().current())
    }

    /// The options that all requests share.
    pub fn options(&self) -> Options {
        let limit = if self.must_finish() { Duration::from_secs(120) } else { Duration::from_millis(500) };
        let options = Options::new().algorithm(self.algorithm).seed(self.seed).threads(self.threads);
        let mut options = options.time_limit(limit);
        if self.is_for_paper() {
            // Their tables are doubly exponential in the width.
            options = options.memory_limit(1 << 19);
        }
        options.tuning = self.drawn_tuning().unwrap_or_default();
        if self.ignore_minimize { options.ignore_minimize() } else { options }
    }

    /// The queries that lack one thing that this one has.
    pub fn simpler(&self) -> Vec<Self> {
        let mut all = vec![
            Self { tuning: None, ..self.clone() },
            Self { compile: false, ..self.clone() },
            Self { ignore_minimize: false, ..self.clone() },
            Self { seed: 0, ..self.clone() },
            Self { threads: 1, ..self.clone() },
        ];
        for (index, request) in self.requests.iter().enumerate() {
            all.push(Self { requests: vec![request.clone()], ..self.clone() });
            for simpler in request.simpler() {
                all.push(self.clone());
                all.last_mut().unwrap().requests[index] = simpler;
            }
        }
        all.retain(|query| query != self);
        all
    }
}
