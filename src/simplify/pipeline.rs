//! The order of the passes.

use std::mem::take;

use super::deep::{self, Budget, Oracle};
use super::formula::Formula;
use super::graphs::Graphs;
use super::needs::{Needs, Roles};
use super::rules::{self, Recursion, Rules};
use super::tuning::{LoopPasses, Tuning};
use super::{
    choices, cliques, compact, completion, conditions, equivalence, factor, gates, loops, propagate, rewrite,
    saturation,
};
use crate::error::Result;
use crate::program::{Atom, Program};
use crate::watch::Watch;

/// Later rounds find little, and each costs a pass over the formula.
const ROUNDS: usize = 6;
/// How many clauses the elimination of a variable may add, round by round.
const GROWTHS: [usize; 3] = [0, 4, 16];

/// A compact formula with one solution for each answer set, and what the deep passes have spent of `effort`.
pub(crate) fn simplify(
    program: &Program,
    needs: &Needs,
    tuning: &Tuning,
    effort: u64,
    watch: &Watch,
) -> Result<(Formula, u64)> {
    let budget = &Budget::new(effort, watch);
    let formula = Pipeline { needs, tuning, budget, watch, inspect: &|_, _| {} }.run(program)?;
    Ok((formula, budget.spent()))
}

/// Whether a round of factoring saved too little of a large input for another to be worth its time.
fn is_slight(before: usize, after: usize) -> bool {
    after > 50_000 && 5 * after > 4 * before
}

/// A pass on the positive cycles of the rules. It tells whether it changed anything.
type OnCycles = fn(&mut Rules, &Recursion, &Needs, &Watch) -> Result<bool>;

/// What a pass has left.
#[cfg_attr(not(test), expect(dead_code, reason = "only tests look"))]
pub enum Stage<'a> {
    Rules(&'a Rules),
    Formula(&'a Formula),
}

pub struct Pipeline<'a> {
    pub needs: &'a Needs,
    pub tuning: &'a Tuning,
    pub budget: &'a Budget<'a>,
    pub watch: &'a Watch,
    /// Called after each pass, with its name.
    pub inspect: &'a dyn Fn(&'static str, Stage<'_>),
}

impl Pipeline<'_> {
    pub fn run(&self, program: &Program) -> Result<Formula> {
        let Self { needs, tuning, watch, .. } = *self;
        let rules = self.rules(program)?;
        let projection = needs.projection.as_ref().filter(|_| tuning.projection);
        let open =
            projection.map(|atoms| rules::graph::open_atoms(&rules.program, atoms, watch)).transpose()?;
        let mut formula = completion::complete(rules, needs, tuning, watch)?;
        (self.inspect)("completion", Stage::Formula(&formula));
        if tuning.basics {
            formula = loops::reshape(formula, needs, tuning, watch, &|name, stage| self.passed(name, stage))?;
        }
        self.reduce(&mut formula)?;
        if let Some(open) = open {
            self.drop_projection(&mut formula, &open);
        }
        self.drop_gates(&mut formula)?;
        if self.budget.left() > 0 {
            self.deepen(&mut formula)?;
        }
        debug_assert!(formula.has_origins_among(program.atom_count()));
        self.finish(formula)
    }

    fn drop_gates(&self, formula: &mut Formula) -> Result<()> {
        if self.tuning.gates {
            gates::drop_unread(formula, self.needs, self.watch)?;
            self.passed("gates", formula);
        }
        Ok(())
    }

    fn deepen(&self, formula: &mut Formula) -> Result<()> {
        let Self { needs, budget, .. } = *self;
        let passes = &self.tuning.deep;
        let settle = |name, formula: &mut Formula| {
            (self.inspect)(name, Stage::Formula(formula));
            budget.spend(3 * formula.size());
            self.reduce(formula)
        };
        deep::flatten_supports(formula);
        settle("flattening", formula)?;
        // No pass below adds a variable, so it knows them all.
        let oracle = &mut Oracle::new(formula, budget);
        if passes.backbones {
            let hashes = deep::add_backbones(formula, oracle, passes.least_bulk, budget.share(3))?;
            settle("backbones", formula)?;
            if passes.equivalences {
                deep::add_equivalences(formula, oracle, &hashes, budget.share(4))?;
                settle("equivalences", formula)?;
            }
            self.drop_gates(formula)?;
        }
        if passes.projection && formula.projection.is_some() {
            deep::extend_projection(formula, &Roles::new(formula, needs), budget.share(3))?;
            self.passed("decided variables", formula);
        }
        for growth in GROWTHS {
            if passes.strengthening {
                deep::strengthen(formula, passes.sparsifying, budget.share(4))?;
                settle("strengthening", formula)?;
            }
            if passes.elimination {
                deep::eliminate(formula, Roles::new(formula, needs), oracle, growth, budget.share(2))?;
                settle("elimination", formula)?;
            }
        }
        if passes.strengthening {
            deep::strengthen(formula, passes.sparsifying, budget.share(1))?;
            settle("strengthening", formula)?;
        }
        Ok(())
    }

    fn rules(&self, program: &Program) -> Result<Rules> {
        let Self { tuning, watch, .. } = *self;
        let passed = |name, rules: &Rules| {
            debug_assert!(rules.is_well_formed(), "after {name}");
            (self.inspect)(name, Stage::Rules(rules));
        };
        let mut rules = rules::clean::clean(program, tuning.basics, watch)?;
        passed("clean", &rules);
        if tuning.guesses {
            rules::guesses::unmask(&mut rules, watch)?;
            passed("guesses", &rules);
        }
        // Before relevance, which would leave holes in the tables, and which drops what their sums pass over.
        if let Some(gain) = tuning.least_gain {
            rules::arithmetic::recover(&mut rules, gain, watch)?;
            passed("arithmetic", &rules);
        }
        self.drop_top(&mut rules, &passed)?;
        self.normalize_recursion(&mut rules, &passed)?;
        for _ in 0..ROUNDS {
            let before = rules.program.size();
            if !rules::factor::factor(&mut rules, tuning, watch)? {
                break;
            }
            passed("factored rules", &rules);
            if is_slight(before, rules.program.size()) {
                break;
            }
        }
        Ok(rules)
    }

    fn drop_top(&self, rules: &mut Rules, passed: &dyn Fn(&'static str, &Rules)) -> Result<()> {
        if self.tuning.relevance {
            rules::relevance::drop_top(rules, self.needs, self.watch)?;
            passed("relevance", rules);
        }
        Ok(())
    }

    fn normalize_recursion(&self, rules: &mut Rules, passed: &dyn Fn(&'static str, &Rules)) -> Result<()> {
        let LoopPasses { closures, alternatives, hubs, relays, acyclicity, .. } = self.tuning.loops;
        // Each with the most times that it runs.
        let passes: [(_, _, OnCycles); 6] = [
            ("closures", usize::from(closures), rules::closure::cut),
            ("alternatives", usize::from(alternatives), rules::alternatives::spell_out),
            ("hubs", usize::from(hubs), rules::hubs::factor),
            // A round takes every other atom of a chain of helpers.
            ("relays", if relays { ROUNDS } else { 0 }, rules::relays::bypass),
            ("alternatives", usize::from(alternatives), rules::alternatives::spell_out),
            ("acyclicity", usize::from(acyclicity), rules::acyclicity::root),
        ];
        let mut known = None;
        for (name, rounds, pass) in passes {
            for _ in 0..rounds {
                if known.is_none() {
                    known = Recursion::new(rules, self.watch)?;
                }
                let Some(recursion) = &known else { return Ok(()) };
                if !pass(rules, recursion, self.needs, self.watch)? {
                    break;
                }
                passed(name, rules);
                self.drop_top(rules, passed)?;
                known = None;
            }
        }
        Ok(())
    }

    /// Shows the tests what a pass has left, which must be a rewritten formula.
    fn passed(&self, name: &'static str, formula: &Formula) {
        debug_assert!(formula.is_rewritten(), "after {name}");
        (self.inspect)(name, Stage::Formula(formula));
    }

    fn rewrite(&self, formula: &mut Formula) -> Result<()> {
        *formula = rewrite::rewrite(take(formula), self.tuning, self.watch)?;
        self.passed("rewrite", formula);
        Ok(())
    }

    fn reduce(&self, formula: &mut Formula) -> Result<()> {
        if !self.tuning.basics {
            return self.rewrite(formula);
        }
        for round in 1.. {
            propagate::propagate(formula, self.watch)?;
            (self.inspect)("propagate", Stage::Formula(formula));
            self.rewrite(formula)?;
            let has_units = formula.clauses.iter().any(|clause| clause.len() == 1);
            if round == ROUNDS || !(equivalence::merge(formula, self.watch)? || has_units) {
                break;
            }
            (self.inspect)("equivalence", Stage::Formula(formula));
        }
        Ok(())
    }

    /// Keeps the count: if the projection decides the `open` atoms, each of its values has one answer set.
    fn drop_projection(&self, formula: &mut Formula, open: &[Atom]) {
        let roles = Roles::new(formula, self.needs);
        let mut values = open.iter().map(|atom| formula.resolve(atom.positive()));
        if values.all(|value| value.is_constant() || !roles.is_hidden[value.atom().index()]) {
            formula.projection = None;
            self.passed("projection", formula);
        }
    }

    fn finish(&self, mut formula: Formula) -> Result<Formula> {
        let Self { tuning, watch, .. } = *self;
        if tuning.saturation && tuning.basics {
            saturation::merge_guesses(&mut formula);
            self.passed("saturation", &formula);
        }
        if tuning.short_condition.is_some_and(|longest| conditions::shorten(&mut formula, longest)) {
            (self.inspect)("conditions", Stage::Formula(&formula));
            self.rewrite(&mut formula)?;
        }
        // Before factoring, whose helpers would hide which options exclude each other.
        let choices = tuning.choices.then(|| choices::find(&formula, self.needs)).flatten();
        if let Some(least) = tuning.least_clique {
            cliques::replace(&mut formula, least, watch)?;
            self.passed("cliques", &formula);
        }
        for _ in 0..ROUNDS {
            let before = formula.size();
            if !factor::factor(&mut formula, tuning, watch)? {
                break;
            }
            (self.inspect)("factored clauses", Stage::Formula(&formula));
            self.rewrite(&mut formula)?;
            if is_slight(before, formula.size()) {
                break;
            }
        }
        formula.choices = choices;
        compact::compact(&mut formula);
        self.passed("compact", &formula);
        formula.graphs = Graphs::new(&formula, &self.needs.observed(&formula), &tuning.loops, watch)?;
        Ok(formula)
    }
}
