//! Which variable to branch on. No order changes a count, and none wins everywhere.

mod centre;
mod chains;

pub use self::centre::centrality;
pub use self::chains::Chains;
use super::problem::Problem;
use super::propagate::{Learning, Propagator};
use super::residual::{Residual, Role};
use super::strategy::{Order, Strategy};
use crate::error::Result;
use crate::program::{Atom, Literal};
use crate::watch::Watch;

/// The most open variables that one choice looks at.
const MOST_CANDIDATES: usize = 1000;
/// A part in the latest conflict counts as so many occurrences.
const ACTIVITY: f32 = 10.0;
/// The most nodes in a row that do not look for components.
const MOST_PASSED: u32 = 16;

pub struct Chooser<'a> {
    problem: &'a Problem,
    order: Order,
    seed: u64,
    helper: u32,
    /// For each variable, its place in the lists of components.
    ranks: Vec<u32>,
    bonuses: Vec<f32>,
    width: usize,
    choices: u64,
    starts: u32,
    next_restart: u64,
    /// The work of all decompositions.
    pub planning_work: u64,
    /// The attempts to split that have failed in a row, and those that were passed over since the last.
    fruitless: u32,
    passed: u32,
}

impl<'a> Chooser<'a> {
    pub fn new(problem: &'a Problem, Strategy { order, seed, helper }: Strategy) -> Self {
        Self {
            problem,
            order,
            seed,
            helper,
            ranks: Vec::new(),
            bonuses: Vec::new(),
            width: usize::MAX,
            choices: 0,
            starts: 0,
            next_restart: u64::MAX,
            planning_work: 0,
            fruitless: 0,
            passed: 0,
        }
    }

    /// Learnt clauses set atoms far ahead by what was chosen far behind, so that equal states of a sweep would differ.
    pub fn learning(&self) -> Learning {
        match self.order {
            _ if !self.problem.tuning.learning => Learning::Off,
            Order::Forward | Order::Choices | Order::Layers => Learning::Passive,
            Order::Vsads => Learning::Active,
        }
    }

    /// All variables, in the order in which they are looked at. Each call spends more on the decomposition.
    pub fn rank(&mut self, propagator: &mut Propagator<'_>, watch: &Watch) -> Result<Vec<u32>> {
        let problem = self.problem;
        let mut variables: Vec<u32> = (0..problem.constraints.variables as u32).collect();
        if self.order == Order::Forward {
            let roles = &problem.structure.definitions.roles;
            let height = |variable: usize| problem.chains.heights.get(variable).copied().unwrap_or(0);
            let distances = centre::distances_from_frontier(problem);
            variables.sort_by_key(|&v| {
                let v = v as usize;
                (problem.quantifiers[v], !height(v), roles[v] != Role::Guess, distances[v])
            });
        } else {
            let effort = problem.tuning.first_turn << (4 * self.starts).min(20);
            let centre = centre::find(problem, self.starts, effort, self.seed, watch)?;
            propagator.work += centre.work;
            self.planning_work += centre.work;
            if centre.width < self.width {
                (self.bonuses, self.width) = (centre.bonuses(), centre.width);
            }
            self.next_restart =
                if self.starts < 3 { propagator.work + 4 * (effort + centre.work) } else { u64::MAX };
            let key = |&variable: &u32| {
                (problem.quantifiers[variable as usize], !self.bonuses[variable as usize].to_bits())
            };
            variables.sort_by_key(key);
        }
        self.starts += 1;
        self.ranks = vec![0; variables.len()];
        variables.iter().zip(0..).for_each(|(&variable, rank)| self.ranks[variable as usize] = rank);
        Ok(variables)
    }

    pub fn width(&self) -> Option<usize> {
        (self.width != usize::MAX).then_some(self.width)
    }

    pub fn wants_restart(&self, work: u64) -> bool {
        work >= self.next_restart
    }

    pub fn sort(&self, variables: &mut [u32]) {
        variables.sort_unstable_by_key(|&variable| self.ranks[variable as usize]);
    }

    /// Takes components by ascending size. A helper starts at the other end if that is a fair share of the work.
    pub fn shuffle<T>(&self, components: &mut [T], size: impl Fn(&T) -> u32) {
        if let [.., smaller, larger] = components
            && self.helper % 2 == 1
            && 4 * size(smaller) >= size(larger)
        {
            std::mem::swap(smaller, larger);
        }
    }

    /// A formula that never splits is tried less and less often.
    pub fn wants_split(&mut self) -> bool {
        self.passed += 1;
        self.passed > (self.fruitless / 64).min(MOST_PASSED)
    }

    pub fn note_split(&mut self, has_split: bool) {
        (self.passed, self.fruitless) = (0, if has_split { 0 } else { self.fruitless.saturating_add(1) });
    }

    /// The first of the `variables` is open and no member, and `size` of them are open.
    pub fn choose(
        &mut self,
        variables: &[u32],
        size: u32,
        residual: &Residual<'_>,
        propagator: &mut Propagator<'_>,
    ) -> Literal {
        let quantifiers = &self.problem.quantifiers;
        let (first, mut visited) = (variables[0], 0);
        let alike =
            variables.iter().copied().take_while(|&v| quantifiers[v as usize] == quantifiers[first as usize]);
        let open = alike.inspect(|_| visited += 1).filter(|&variable| propagator.is_open(Atom(variable)));
        let mut candidates = open.take(MOST_CANDIDATES.min(size as usize));
        let (variable, work) = match self.order {
            Order::Forward if self.problem.has_cycles() => {
                (candidates.find(|&variable| self.is_at_frontier(variable, residual)).unwrap_or(first), 0)
            }
            Order::Forward | Order::Choices | Order::Layers => (first, 0),
            Order::Vsads => self.best_by_vsads(candidates, residual, propagator),
        };
        propagator.work += visited / 2 + work;
        self.choices += 1;
        if self.choices.is_multiple_of(128) {
            propagator.decay(2.0);
        }
        let is_flipped = match self.helper {
            0 | 1 => self.helper == 1,
            helper => (variable ^ helper << 20).wrapping_mul(0x9e37_79b9) >> 31 == 1,
        };
        // The cheaper branch first gives the other a low limit.
        let (positive, costs) = (Atom(variable).positive(), &self.problem.costs);
        let is_dearer = !costs.is_empty() && costs[positive.index()] > costs[(!positive).index()];
        positive.signed(is_flipped == is_dearer)
    }

    /// Whether the variable is in a rule that waits for no atom of its cycle.
    fn is_at_frontier(&self, variable: u32, residual: &Residual<'_>) -> bool {
        let Problem { constraints, occurrences, structure, .. } = self.problem;
        let is_open_member =
            |literal: &Literal| constraints.is_member(literal.atom()) && residual.is_live(literal.atom().0);
        [Atom(variable).positive(), Atom(variable).negative()].into_iter().any(|literal| {
            let founds = |head: &Literal| is_open_member(head) && constraints.truth(head.atom()) != !literal;
            let is_ready = |&clause: &u32| {
                let literals = &constraints.clauses[(clause - structure.graph.first_clause) as usize];
                // Members come last in a clause, so a long one is not read for each of its variables.
                let members =
                    literals.iter().rev().take_while(|literal| constraints.is_member(literal.atom()));
                let mut members = members.filter(|literal| is_open_member(literal));
                residual.is_live(clause) && members.next().is_some() && members.next().is_none()
            };
            occurrences.implied[literal.index()].iter().any(founds)
                || structure.graph.clauses[literal.index()]
                    .iter()
                    .any(|clause| residual.is_live(*clause) && is_ready(clause))
        })
    }

    /// The candidate with the highest score, and the work that it took to find.
    fn best_by_vsads(
        &self,
        candidates: impl Iterator<Item = u32>,
        residual: &Residual<'_>,
        propagator: &Propagator<'_>,
    ) -> (u32, u64) {
        let (mut best, mut work) = ((f32::MIN, 0), 0);
        for variable in candidates {
            let neighbours = &self.problem.structure.graph.neighbours[variable as usize];
            let known = self.bonuses[variable as usize] + ACTIVITY * propagator.activity(Atom(variable));
            if known + neighbours.len() as f32 > best.0 {
                work += neighbours.len() as u64;
                let score = known + neighbours.iter().filter(|&&node| residual.is_live(node)).count() as f32;
                if score > best.0 {
                    best = (score, variable);
                }
            }
        }
        (best.1, work / 4)
    }
}
