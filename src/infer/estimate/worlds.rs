//! Draws worlds of a stratified program, 64 at a time, and runs its rules forwards in each.
//!
//! A world has one answer set, or none if it breaks a constraint. Those that agree with the evidence are independent
//! draws given the evidence, so the share of them with a query bounds its probability from both sides.

use super::super::choices::{Chance, ChoiceProgram, is_normal};
use crate::error::Result;
use crate::estimate::random::Random;
use crate::estimate::{Estimator, Finding, Offer};
use crate::lists::Lists;
use crate::program::{Literal, Rule};
use crate::simplify::components::strong_components;
use crate::watch::{Bounds, Watch};

/// Its weight among the estimators once some worlds agree with the evidence, and before.
const WEIGHT: f64 = 16.0;
const EARLY_WEIGHT: f64 = 0.5;
const SOME_WORLDS: u64 = 4;

pub struct Worlds<'a> {
    ground: &'a ChoiceProgram,
    evidence: &'a [Literal],
    queries: &'a [Literal],
    /// The rules and then the choices are statements. These are their components, each after those that it reads.
    components: Lists<u32>,
    /// For each choice, the chance of each outcome if it is none of those before it.
    chances: Lists<f64>,
    /// For each outcome of all choices, the worlds that have it; and where those of each choice start.
    outcomes: Vec<u64>,
    starts: Vec<usize>,
    /// For each atom, the worlds in which it holds.
    atoms: Vec<u64>,
    random: Random,
    risk: f64,
    /// The worlds so far, those that have an answer set, those with the evidence too, and those with each query too.
    drawn: u64,
    possible: u64,
    agreeing: u64,
    hits: Vec<u64>,
    work: u64,
}

impl<'a> Worlds<'a> {
    /// `None` if the program is not stratified.
    pub fn new(
        ground: &'a ChoiceProgram,
        (evidence, queries): (&'a [Literal], &'a [Literal]),
        random: Random,
        risk: f64,
        watch: &Watch,
    ) -> Result<Option<Self>> {
        let (program, atoms) = (&ground.program, ground.program.atom_count());
        let rules = program.rules().map(|rule| (rule.head.to_vec(), rule.body));
        let statements = Vec::from_iter(
            rules.chain(ground.choices.iter().map(|choice| (choice.heads().collect(), &choice.body[..]))),
        );
        // Statements are nodes too, after the atoms.
        let edges = statements.iter().zip(atoms..).flat_map(|((heads, body), node)| {
            let heads = heads.iter().map(move |head| (head.index(), node as u32));
            heads.chain(body.iter().map(move |literal| (node, literal.atom().0)))
        });
        let nodes = atoms + statements.len();
        let numbers = strong_components(&Lists::group(nodes, edges), watch)?;
        let negates_itself = statements.iter().zip(&numbers[atoms..]).any(|((_, body), &number)| {
            body.iter().any(|literal| !literal.is_positive() && numbers[literal.atom().index()] == number)
        });
        if negates_itself || program.rules().any(|rule| !rule.head.is_empty() && !is_normal(&rule)) {
            return Ok(None);
        }
        let mut components = Lists::default();
        let numbered =
            numbers[atoms..].iter().zip(0..).map(|(&number, statement)| (number as usize, statement));
        for component in Lists::group(nodes, numbered).iter().filter(|component| !component.is_empty()) {
            components.push(component.iter().copied());
        }

        let (mut chances, mut starts) = (Lists::default(), Vec::new());
        for choice in &ground.choices {
            let (mut rest, mut given) = (0.0, Vec::new());
            for outcome in choice.outcomes.iter().rev() {
                let Chance::Fixed(chance) = &outcome.chance else { return Ok(None) };
                let chance = chance.to_f64().value();
                rest += chance;
                given.push(if rest > 0.0 { chance / rest } else { 1.0 });
            }
            starts.push(chances.total());
            chances.push(given.into_iter().rev());
        }
        Ok(Some(Self {
            ground,
            evidence,
            queries,
            components,
            outcomes: vec![0; chances.total()],
            chances,
            starts,
            atoms: vec![0; atoms],
            random,
            risk,
            drawn: 0,
            possible: 0,
            agreeing: 0,
            hits: vec![0; queries.len()],
            work: 0,
        }))
    }

    fn holding(&self, literal: Literal) -> u64 {
        let atom = if literal.is_constant() { u64::MAX } else { self.atoms[literal.atom().index()] };
        if literal.is_positive() { atom } else { !atom }
    }

    fn holding_all(&self, literals: &[Literal]) -> u64 {
        literals.iter().fold(u64::MAX, |worlds, &literal| worlds & self.holding(literal))
    }

    /// The worlds in which the body of a rule holds.
    fn applying(&mut self, rule: &Rule<'_>) -> u64 {
        if rule.sum.is_none() {
            return self.holding_all(rule.body);
        }
        self.work += 8 * rule.body.len() as u64;
        let mut sums = [0; 64];
        for (literal, weight) in rule.weighted() {
            let worlds = self.holding(literal);
            sums.iter_mut().enumerate().for_each(|(world, sum)| *sum += weight * (worlds >> world & 1));
        }
        (0..64).map(|world| u64::from(sums[world] >= rule.bound()) << world).sum()
    }

    /// Applies a statement, takes the worlds that it rules out off `possible`, and tells whether it derived anything.
    fn apply(&mut self, statement: usize, possible: &mut u64) -> bool {
        let (ground, mut news) = (self.ground, 0);
        let mut derive = |holds: &mut u64, worlds: u64| {
            news |= worlds & !*holds;
            *holds |= worlds;
        };
        if let Some(index) = statement.checked_sub(ground.program.rule_count()) {
            let (choice, start) = (&ground.choices[index], self.starts[index]);
            let applying = self.holding_all(&choice.body);
            self.work += (2 + choice.body.len() + choice.outcomes.len()) as u64;
            for (outcome, worlds) in choice.outcomes.iter().zip(&self.outcomes[start..]) {
                outcome.head.iter().for_each(|head| derive(&mut self.atoms[head.index()], applying & worlds));
            }
        } else {
            let rule = ground.program.rule(statement);
            let applying = self.applying(&rule);
            self.work += 2 + rule.body.len() as u64;
            match rule.head.first() {
                Some(head) => derive(&mut self.atoms[head.index()], applying),
                None => *possible &= !applying,
            }
        }
        news != 0
    }

    fn draw(&mut self, watch: &Watch) -> Result<()> {
        for (chances, &start) in self.chances.iter().zip(&self.starts) {
            let mut left = u64::MAX;
            for (worlds, &chance) in self.outcomes[start..].iter_mut().zip(chances) {
                *worlds = self.random.some_of(left, chance);
                left &= !*worlds;
            }
        }
        self.work += (8 * self.outcomes.len() + self.queries.len() + 16) as u64;
        self.atoms.fill(0);
        let mut possible = u64::MAX;
        for component in 0..self.components.len() {
            let length = self.components[component].len();
            // A statement alone derives all at once: its own heads cannot make its body hold for the first time.
            for pass in 0.. {
                let mut has_news = false;
                for step in 0..length {
                    let statement =
                        self.components[component][if pass % 2 == 0 { step } else { length - 1 - step }];
                    has_news |= self.apply(statement as usize, &mut possible);
                }
                if !has_news || length == 1 {
                    break;
                }
                watch.tick(64 * (pass + 1))?;
            }
        }
        let agreeing = possible & self.holding_all(self.evidence);
        self.drawn += 64;
        self.possible += u64::from(possible.count_ones());
        self.agreeing += u64::from(agreeing.count_ones());
        for (index, &query) in self.queries.iter().enumerate() {
            self.hits[index] += u64::from((agreeing & self.holding(query)).count_ones());
        }
        Ok(())
    }
}

impl Estimator for Worlds<'_> {
    fn name(&self) -> &'static str {
        "worlds"
    }

    fn offer(&self, _: &Bounds) -> Option<Offer> {
        Some(Offer { step: 0.0, weight: if self.agreeing >= SOME_WORLDS { WEIGHT } else { EARLY_WEIGHT } })
    }

    fn advance(&mut self, budget: f64, _: &Bounds, watch: &Watch) -> Result<()> {
        let end = self.spent() + budget;
        while self.spent() < end {
            watch.check()?;
            self.draw(watch)?;
        }
        Ok(())
    }

    fn spent(&self) -> f64 {
        // Its steps are on single words, and so short.
        self.work as f64 / 8.0
    }

    /// After the shares of the queries comes that of the evidence among the worlds with an answer set.
    fn finding(&self) -> Finding {
        let risk = self.risk / (self.queries.len() + 2) as f64;
        let queries = self.hits.iter().map(|&hits| Finding::of_trials(hits, self.agreeing, risk));
        let shares = queries.chain([Finding::of_trials(self.agreeing, self.possible, risk)]).collect();
        Finding { shares, ..Finding::of_trials(self.agreeing, self.drawn, risk) }
    }
}
