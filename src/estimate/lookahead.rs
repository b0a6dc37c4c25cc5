//! A guess at the total weight of the solutions below a partial assignment: its *promise*.
//!
//! Belief propagation runs once, at the root. Each constraint then has a chance for each of its literals, as the
//! rest of the formula sees it, and so a chance that its open literals will meet it. The promise is Bethe's
//! approximation with those messages held fixed (Lindsten, Helske and Vihola 2018). It costs what an assignment changes.
//!
//! The promise only steers which paths are taken and kept. However poor it is, an estimate stays unbiased.

use std::f64::consts::SQRT_2;

use super::random::log_sum;
use super::space::Space;
use crate::branch::Sum;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Literal};
use crate::watch::Watch;

/// The logarithm of the odds of a message stays within this, and that of a constraint's chance above the other.
const MOST_ODDS: f64 = 12.0;
const HOPELESS: f64 = -600.0;
/// Belief propagation ends once no message changes by more, or after so many rounds.
const TOLERANCE: f64 = 1e-3;
const MOST_ROUNDS: usize = 200;
const LEAST_ROUNDS: usize = 4;
/// A sum of a greater variance is taken as normal.
const NORMAL_VARIANCE: f64 = 50.0;

/// Which constraints the promise heeds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sight {
    /// None: it is the weight so far times all that the open variables could add.
    Blind,
    /// Those that the order has come to. The others only keep sending their first messages, which is truer where
    /// they lose many literals before their turn, and the rest would have grown likelier.
    Near,
    Far,
}

/// What is left of a constraint.
#[derive(Clone, Copy, Default)]
pub struct Rest {
    /// The open literals must add at least `need` and at most `room`, of their total weight `open`.
    pub need: i64,
    room: i64,
    pub open: i64,
    /// Sums over the open literals: see [`Edge::moments`].
    moments: [f64; 4],
    /// The logarithm of its chance, as its messages alone would have it.
    linear: f64,
}

/// A literal of a constraint.
#[derive(Clone, Copy, Default)]
struct Edge {
    constraint: u32,
    literal: Literal,
    weight: i64,
    /// The logarithm of the chance that it is false, its odds, and the mean and the variance of what it adds. They
    /// are rounded so that their sums are exact.
    moments: [f64; 4],
    /// What it adds to [`Rest::linear`] when it fails and when it holds.
    linear: [f64; 2],
}

impl Edge {
    /// Takes the logarithm of the odds of the literal, and the greatest weight of its constraint.
    fn believe(&mut self, odds: f64, unit: f64) {
        const GRID: f64 = (1u64 << 26) as f64;
        let odds = odds.clamp(-MOST_ODDS, MOST_ODDS).exp();
        let (chance, weight) = (odds / (1.0 + odds), self.weight as f64 / unit);
        let moments = [-odds.ln_1p(), odds, chance * weight, chance * (1.0 - chance) * weight * weight];
        self.moments = moments.map(|moment| (moment * GRID).round() / GRID);
    }
}

impl Rest {
    /// Gives the variable of an edge a value, with the `sign` 1, or takes it back, with -1.
    #[inline(always)]
    fn set(&mut self, edge: &Edge, holds: bool, sign: i64) {
        let added = if holds { sign * edge.weight } else { 0 };
        (self.need, self.room, self.open) =
            (self.need - added, self.room - added, self.open - sign * edge.weight);
        self.moments.iter_mut().zip(edge.moments).for_each(|(sum, moment)| *sum -= sign as f64 * moment);
        self.linear += sign as f64 * edge.linear[usize::from(holds)];
    }
}

pub struct Beliefs {
    /// For each variable.
    edges: Lists<Edge>,
    roots: Vec<Rest>,
    /// For each constraint, its greatest weight.
    units: Vec<f64>,
    /// For each literal, what it adds to the promise beside its constraints, with the messages and without.
    gains: Vec<[f64; 2]>,
    root_promises: [f64; 2],
    log_factorials: Vec<f64>,
}

impl Beliefs {
    /// `is_grouped` tells the variables that are decided as one of several, of which exactly one holds.
    pub fn new(space: &Space, is_grouped: &[bool], updates: usize, watch: &Watch) -> Result<Self> {
        let (variables, sums) = (space.indexed.variables(), &space.sums);
        let pairs = sums.iter().zip(0..).flat_map(|(sum, constraint)| {
            sum.terms.iter().map(move |&(literal, weight)| {
                (literal.atom().index(), Edge { constraint, literal, weight, ..Edge::default() })
            })
        });
        let (mut edges, ends) = Lists::group(variables, pairs).into_parts();
        let rest = |sum: &Sum| {
            let open = sum.terms.iter().map(|term| term.1).sum();
            Rest { need: sum.lower, room: sum.upper, open, ..Rest::default() }
        };
        let longest = sums.iter().map(|sum| sum.terms.len()).max().unwrap_or(0);
        let mut beliefs = Self {
            edges: Lists::default(),
            roots: sums.iter().map(rest).collect(),
            units: sums.iter().map(|sum| sum.terms.iter().map(|t| t.1).max().unwrap_or(1) as f64).collect(),
            gains: vec![[0.0; 2]; 2 * variables],
            root_promises: [space.constant; 2],
            log_factorials: (0..=longest).map(|n| libm::lgamma(n as f64 + 1.0)).collect(),
        };
        let range = |variable: usize| {
            variable.checked_sub(1).map_or(0, |v| ends[v] as usize)..ends[variable] as usize
        };
        // From each constraint to each variable: the logarithm of the odds that it is true.
        let mut messages = vec![0.0; edges.len()];
        let rounds = (updates / edges.len().max(1)).clamp(LEAST_ROUNDS, MOST_ROUNDS);
        for round in 0..=rounds {
            let mut change = 0f64;
            for variable in 0..variables {
                watch.tick(8 * variable)?;
                let [yes, no] = space.weights_of(Atom::new(variable));
                let (edges, messages) = (&mut edges[range(variable)], &mut messages[range(variable)]);
                if round > 0 {
                    change = change.max(beliefs.listen(edges, messages));
                }
                beliefs.tell(edges, messages, yes - no);
            }
            if round > 0 && change < TOLERANCE {
                break;
            }
        }

        let root = space.walker();
        for variable in (0..variables).map(Atom::new) {
            let (edges, messages) = (&mut edges[range(variable.index())], &messages[range(variable.index())]);
            if root.is_open(variable) {
                beliefs.note_gains(space, variable, edges, messages, is_grouped[variable.index()]);
            }
            beliefs.edges.push(edges.iter().copied());
        }
        for index in 0..sums.len() {
            beliefs.roots[index].linear = beliefs.chance(index, &beliefs.roots[index]);
            beliefs.root_promises[1] += beliefs.roots[index].linear;
        }
        Ok(beliefs)
    }

    /// Moves the messages to one variable halfway to what its constraints say, and gives the greatest change.
    fn listen(&self, edges: &[Edge], messages: &mut [f64]) -> f64 {
        let mut change = 0f64;
        for (edge, message) in edges.iter().zip(messages) {
            let [yes, no] = [true, false].map(|value| {
                let mut rest = self.roots[edge.constraint as usize];
                rest.set(edge, value == edge.literal.is_positive(), 1);
                self.chance(edge.constraint as usize, &rest)
            });
            let step = ((yes - no).clamp(-MOST_ODDS, MOST_ODDS) - *message) / 2.0;
            (*message, change) = (*message + step, change.max(step.abs()));
        }
        change
    }

    /// Tells each constraint of a variable what the `prior` odds and the other constraints say.
    fn tell(&mut self, edges: &mut [Edge], messages: &[f64], prior: f64) {
        let odds = prior + messages.iter().sum::<f64>();
        for (edge, message) in edges.iter_mut().zip(messages) {
            let (old, index) = (edge.moments, edge.constraint as usize);
            edge.believe(
                if edge.literal.is_positive() { odds - message } else { message - odds },
                self.units[index],
            );
            (0..4).for_each(|moment| self.roots[index].moments[moment] += edge.moments[moment] - old[moment]);
        }
    }

    fn note_gains(
        &mut self,
        space: &Space,
        variable: Atom,
        edges: &mut [Edge],
        messages: &[f64],
        is_grouped: bool,
    ) {
        let [yes, no] = space.weights_of(variable);
        let mut believed = log_sum([yes + messages.iter().sum::<f64>(), no]);
        for (edge, &message) in edges.iter_mut().zip(messages) {
            let sent = if edge.literal.is_positive() { [0.0, message] } else { [message, 0.0] };
            // Each constraint has summed over the variable too, which must be taken out again.
            let overlap = edge.moments[0] + log_sum([sent[0], edge.moments[1].ln() + sent[1]]);
            (believed, edge.linear) = (believed - overlap, sent.map(|sent| sent - overlap));
        }
        let is_free = space.support.binary_search(&variable).is_ok();
        if edges.is_empty() && !is_free {
            believed = yes.max(no);
        }
        let blind = match (is_grouped, is_free) {
            (true, _) => no,
            (false, true) => log_sum([yes, no]),
            (false, false) => yes.max(no),
        };
        self.gains[variable.positive().index()] = [yes - blind, yes - believed];
        self.gains[variable.negative().index()] = [no - blind, no - believed];
        self.root_promises = [self.root_promises[0] + blind, self.root_promises[1] + believed];
    }

    /// The logarithm of the chance that the open literals meet what is left of a constraint.
    #[inline]
    fn chance(&self, constraint: usize, rest: &Rest) -> f64 {
        let &Rest { need, room, open, moments: [none, odds, mean, variance], .. } = rest;
        if need <= 0 && room >= open {
            return 0.0;
        }
        let unit = self.units[constraint];
        let chance = if room < 0 || need > open {
            HOPELESS
        } else if room == 0 {
            none
        } else if need == 1 && room >= open {
            (-none.exp_m1()).ln()
        } else if unit == 1.0 && room == 1 {
            none + (odds + f64::from(need <= 0)).ln()
        } else if unit == 1.0 && (variance < NORMAL_VARIANCE || need == room) {
            self.binomial(open as usize, mean / open as f64, need.max(0) as usize, room.min(open) as usize)
        } else {
            let deviation = (variance.max(0.0) + 0.05).sqrt() * SQRT_2;
            let ends = [need as f64 - 0.5, room as f64 + 0.5].map(|end| (end / unit - mean) / deviation);
            let [low, high] = [
                if need <= 0 { f64::NEG_INFINITY } else { ends[0] },
                if room >= open { f64::INFINITY } else { ends[1] },
            ];
            // The far tail is the one whose digits are kept.
            let [near, far] = if low > -high { [low, high] } else { [-high, -low] };
            ((libm::erfc(near) - libm::erfc(far)) / 2.0).ln()
        };
        chance.max(HOPELESS)
    }

    /// The logarithm of the chance that from `least` to `most` of `trials` succeed.
    fn binomial(&self, trials: usize, chance: f64, least: usize, most: usize) -> f64 {
        let chance = chance.clamp(1e-9, 1.0 - 1e-9);
        let (odds, peak) =
            (chance / (1.0 - chance), ((trials as f64 * chance) as usize).max(least).min(most));
        let ways =
            self.log_factorials[trials] - self.log_factorials[peak] - self.log_factorials[trials - peak];
        let at_peak = ways + peak as f64 * odds.ln() + trials as f64 * (-chance).ln_1p();
        if least == most {
            return at_peak;
        }
        let ratio = |hits: usize| odds * (trials - hits) as f64 / (hits + 1) as f64;
        let side = |ratios: &mut dyn Iterator<Item = f64>| {
            let terms = ratios.scan(1.0, |term, ratio| {
                *term *= ratio;
                Some(*term)
            });
            terms.take_while(|&term| term > 1e-3).sum::<f64>()
        };
        let (above, below) =
            (side(&mut (peak..most).map(ratio)), side(&mut (least..peak).rev().map(|k| 1.0 / ratio(k))));
        at_peak + (1.0 + above + below).ln()
    }
}

/// Follows a trail, and tells what further literals would do to its promise.
pub struct Tracker<'a> {
    beliefs: &'a Beliefs,
    looks_ahead: bool,
    /// For each constraint, the position in the order from which it is heeded; empty if all are from the start.
    starts: &'a [u32],
    /// The literals since the root.
    followed: Vec<Literal>,
    rests: Vec<Rest>,
    /// For each constraint, its chance, or NaN if that is not worked out.
    chances: Vec<f64>,
    /// What a probe has made of some constraints, and for each constraint where it is among those.
    probed: Vec<(u32, Rest)>,
    places: Vec<u32>,
    /// In eighths.
    work: u64,
}

impl<'a> Tracker<'a> {
    /// `starts` has the position of the first variable of each constraint.
    pub fn new(beliefs: &'a Beliefs, sight: Sight, starts: &'a [u32]) -> Self {
        let constraints = beliefs.roots.len();
        Self {
            beliefs,
            looks_ahead: sight != Sight::Blind,
            starts: if sight == Sight::Near { starts } else { &[] },
            followed: Vec::new(),
            rests: beliefs.roots.clone(),
            chances: vec![f64::NAN; constraints],
            probed: Vec::new(),
            places: vec![0; constraints],
            work: 4 * constraints as u64,
        }
    }

    pub fn work(&self) -> u64 {
        self.work / 8
    }

    pub fn root_promise(&self) -> f64 {
        self.beliefs.root_promises[usize::from(self.looks_ahead)]
    }

    pub fn rest(&self, constraint: usize) -> &Rest {
        &self.rests[constraint]
    }

    /// Catches up with a `trail` from the root, which starts with what it has followed.
    pub fn follow(&mut self, trail: &[Literal]) {
        for &literal in &trail[self.followed.len()..] {
            self.followed.push(literal);
            self.set(literal, 1);
        }
    }

    /// Goes back to the first `length` literals.
    pub fn rewind(&mut self, length: usize) {
        while self.followed.len() > length {
            let literal = self.followed.pop().expect("it is longer than a length");
            self.set(literal, -1);
        }
    }

    #[inline]
    fn set(&mut self, literal: Literal, sign: i64) {
        let edges = &self.beliefs.edges[literal.atom().index()];
        self.work += 2 + edges.len() as u64;
        for edge in edges {
            self.rests[edge.constraint as usize].set(edge, edge.literal == literal, sign);
            self.chances[edge.constraint as usize] = f64::NAN;
        }
    }

    /// What it adds to the promise that the order has come to these constraints.
    pub fn gain_of_reaching(&mut self, constraints: &[u32]) -> f64 {
        self.work += 8 * constraints.len() as u64;
        let rests = constraints.iter().map(|&index| (index as usize, &self.rests[index as usize]));
        rests.map(|(index, rest)| self.beliefs.chance(index, rest) - rest.linear).sum()
    }

    /// What `literals` would add to the promise of those that it has followed, at a `position` of the order.
    pub fn gain(&mut self, literals: &[Literal], position: usize) -> f64 {
        let (beliefs, kind) = (self.beliefs, usize::from(self.looks_ahead));
        let mut gain = literals.iter().map(|literal| beliefs.gains[literal.index()][kind]).sum::<f64>();
        if !self.looks_ahead {
            return gain;
        }
        self.probed.clear();
        for &literal in literals {
            let edges = &beliefs.edges[literal.atom().index()];
            self.work += 2 + 2 * edges.len() as u64;
            for edge in edges {
                let index = edge.constraint as usize;
                if self.starts.get(index).is_some_and(|&start| start as usize > position) {
                    gain += edge.linear[usize::from(edge.literal == literal)];
                    continue;
                }
                let mut place = self.places[index] as usize;
                if self.probed.get(place).is_none_or(|probed| probed.0 != edge.constraint) {
                    place = self.probed.len();
                    self.places[index] = place as u32;
                    self.probed.push((edge.constraint, self.rests[index]));
                }
                self.probed[place].1.set(edge, edge.literal == literal, 1);
            }
        }
        self.work += 6 * self.probed.len() as u64;
        for (constraint, rest) in &self.probed {
            let index = *constraint as usize;
            if self.chances[index].is_nan() {
                self.chances[index] = beliefs.chance(index, &self.rests[index]);
            }
            gain += beliefs.chance(index, rest) - self.chances[index];
        }
        gain
    }
}
