//! Whether the component at hand has a solution, by backtracking over its [`choices`] with forward checking. The one
//! with the fewest options for its past failures comes first (Boussemart, Hemery, Lecoutre and Sais 2004).
//!
//! Nothing is learnt. Where many choices exclude each other's options in pairs, learnt clauses have hundreds of literals
//! and seldom apply again, while a step on words of bits costs a hundredth of a conflict. Only once all choices are
//! made does the propagator get them, to check the other constraints and to find values for the other variables.

mod choices;

pub use self::choices::Choices;
use self::choices::Domain;
use super::cdcl::Verdict;
use super::propagate::{Mark, Propagator};
use crate::program::{Atom, Literal};

pub struct Backtracking<'a> {
    choices: &'a Choices,
    /// For each choice: 1 more than the times that it has lost its last option, and its option in the last solution.
    weights: Vec<f32>,
    favourites: Vec<Domain>,
    /// For each variable, its value in the last solution that gave it one.
    model: Vec<bool>,
    /// A stack of nodes, each with a domain for every choice. One that is made, or is not of this call, has all bits.
    domains: Vec<Domain>,
    /// The options that were taken, and for each node how many of them lead to it.
    taken: Vec<(usize, u32)>,
    depths: Vec<usize>,
    /// The caller's state, and the variables of this call.
    base: Mark,
    variables: Vec<Atom>,
    /// Set while the propagator has the options.
    completion: Option<Completion>,
    /// Those of this call.
    pub conflicts: u64,
}

/// Plain backtracking over the variables.
#[derive(Default)]
struct Completion {
    /// The decisions whose other branch is open, each with the state and the position before it.
    forks: Vec<(Literal, Mark, usize)>,
    /// The variables before this one have a value.
    position: usize,
}

/// That of a choice which needs no decision. No choice has so many options.
const MADE: Domain = Domain::MAX;

impl<'a> Backtracking<'a> {
    pub fn new(variables: usize, choices: &'a Choices) -> Self {
        Self {
            choices,
            weights: vec![1.0; choices.len()],
            favourites: vec![0; choices.len()],
            model: vec![false; variables],
            domains: Vec::new(),
            taken: Vec::new(),
            depths: Vec::new(),
            base: Mark::default(),
            variables: Vec::new(),
            completion: None,
            conflicts: 0,
        }
    }

    /// The literal of a variable that holds in the model.
    #[inline]
    pub fn literal(&self, variable: Atom) -> Literal {
        variable.positive().signed(self.model[variable.index()])
    }

    /// As [`super::cdcl::Cdcl::begin`].
    pub fn begin(&mut self, candidates: &[u32], size: usize, propagator: &mut Propagator<'_>) {
        let mut visited = 0;
        let open =
            candidates.iter().map(|&v| Atom(v)).inspect(|_| visited += 1).filter(|&v| propagator.is_open(v));
        self.variables.clear();
        self.variables.extend(open.take(size).filter(|&variable| !propagator.is_member(variable)));
        // A choice with a true option, or with one outside the component, asks nothing of this call.
        let domain = |options: &[Literal]| {
            let mut possible = options.iter().zip(0..).filter(|(option, _)| !propagator.is_false(**option));
            possible.try_fold(0, |bits: Domain, (option, bit)| {
                propagator.is_open(option.atom()).then_some(bits | 1 << bit)
            })
        };
        self.domains.clear();
        self.domains.extend(
            self.choices
                .options
                .iter()
                .map(|options| domain(options).filter(|&bits| bits != 0).unwrap_or(MADE)),
        );
        propagator.work += (size as u64 + visited + self.choices.options.total() as u64) / 8;
        (self.taken, self.depths, self.completion) = (Vec::new(), vec![0], None);
        (self.base, self.conflicts) = (propagator.mark(), 0);
    }

    /// Goes on until the propagator's work reaches `end`. A refuted call leaves the trail as it was.
    pub fn resume(&mut self, propagator: &mut Propagator<'_>, end: u64) -> Verdict {
        loop {
            let has_failed = match self.completion.take() {
                Some(completion) => match self.complete(completion, propagator, end) {
                    Verdict::Refuted => true,
                    other => return other,
                },
                None => !self.step(propagator),
            };
            if has_failed {
                self.conflicts += 1;
                self.domains.truncate(self.domains.len() - self.choices.len());
                self.depths.pop();
                let Some(&depth) = self.depths.last() else { return Verdict::Refuted };
                self.taken.truncate(depth);
            }
            if propagator.work >= end {
                return Verdict::Paused;
            }
        }
    }

    /// Takes an option of the tightest choice of the last node, or hands all options over. Tells whether that works.
    #[inline]
    fn step(&mut self, propagator: &mut Propagator<'_>) -> bool {
        let (count, mut start) = (self.choices.len(), self.domains.len() - self.choices.len());
        propagator.work += 1 + count as u64 / 12;
        let (mut tightest, mut least) = (None, f32::INFINITY);
        for (choice, (&domain, &weight)) in self.domains[start..].iter().zip(&self.weights).enumerate() {
            // A last option comes first, since it needs no decision.
            let options = if domain & domain.wrapping_sub(1) == 0 { 0.0 } else { domain.count_ones() as f32 };
            if domain != MADE && options < least * weight {
                (tightest, least) = (Some(choice), options / weight);
            }
        }
        let Some(choice) = tightest else {
            self.hand_over(propagator);
            return true;
        };
        let domain = self.domains[start + choice];
        let option =
            Some(domain & self.favourites[choice]).filter(|&bit| bit != 0).unwrap_or(domain).trailing_zeros();
        if domain != 1 << option {
            // The node stays for the other options, and a copy of it takes this one.
            self.domains[start + choice] ^= 1 << option;
            *self.depths.last_mut().expect("a call has a node") = self.taken.len();
            self.domains.extend_from_within(start..);
            self.depths.push(0);
            start += count;
        }
        self.taken.push((choice, option));
        let (domains, row) = (&mut self.domains[start..], self.choices.row(choice, option));
        domains[choice] = MADE;
        let mut is_possible = row[choice] != 0;
        for (domain, &kept) in domains.iter_mut().zip(row) {
            *domain = if *domain == MADE { MADE } else { *domain & kept };
            is_possible &= *domain != 0;
        }
        if let Some(wiped) = domains.iter().position(|&domain| !is_possible && domain == 0) {
            self.weights[wiped] += 1.0;
        }
        is_possible
    }

    fn hand_over(&mut self, propagator: &mut Propagator<'_>) {
        for option in self.taken.iter().map(|&(choice, option)| self.choices.options[choice][option as usize])
        {
            propagator.decide(option);
        }
        self.completion = Some(Completion::default());
    }

    fn complete(&mut self, mut completion: Completion, propagator: &mut Propagator<'_>, end: u64) -> Verdict {
        let verdict = loop {
            if propagator.propagate().is_err() {
                let Some((decision, mark, position)) = completion.forks.pop() else { break Verdict::Refuted };
                propagator.backtrack(mark);
                propagator.decide(!decision);
                (completion.position, self.conflicts) = (position, self.conflicts + 1);
            } else if let Some(skipped) =
                self.variables[completion.position..].iter().position(|&v| propagator.is_open(v))
            {
                completion.position += skipped;
                let decision = self.literal(self.variables[completion.position]);
                completion.forks.push((decision, propagator.mark(), completion.position));
                propagator.decide(decision);
            } else {
                for literal in &propagator.trail[self.base.trail as usize..] {
                    self.model[literal.atom().index()] = literal.is_positive();
                }
                self.taken.iter().for_each(|&(choice, option)| self.favourites[choice] = 1 << option);
                break Verdict::Satisfiable;
            }
            if propagator.work >= end {
                self.completion = Some(completion);
                return Verdict::Paused;
            }
        };
        propagator.backtrack(self.base);
        verdict
    }
}
