//! Counting and solving by enumeration, with the user's clasp.
//!
//! clasp is wrong on some ground programs (`docs/formats.md` lists them), so it gets a rewritten one and is
//! asked only simple things: the least value of one sum, or all answer sets with no costs at all. An optimum
//! that one run has found is a constraint for the next.

mod aspif;
mod components;
mod improve;
mod minimal;
mod objective;
mod rewrite;
mod run;
#[cfg(test)]
mod tests;

use std::ffi::OsString;

#[cfg(any(test, fuzzing))]
pub(crate) use aspif::Aspif;
use objective::Objective;
use rewrite::Rewritten;
use run::Run;

use crate::clingo::{Clingo, Role};
use crate::error::{Error, Result};
use crate::program::{Atom, Literal, Program};
use crate::values::Tally;
use crate::watch::Watch;

#[derive(Clone, Debug)]
pub(crate) struct Clasp(Clingo);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct AnswerSet {
    /// The visible atoms that are true, in ascending order.
    pub atoms: Vec<Atom>,
    pub cost: Vec<i64>,
}

/// Ends after an error. Dropping it kills clasp.
pub(crate) struct AnswerSets {
    run: Option<Run>,
    cost: Vec<i64>,
    limit: Option<u64>,
    /// Whether an earlier run has met an answer set that this one must find again.
    owed: bool,
    watch: Watch,
}

/// A program whose answer sets are the optimal ones of another.
struct Optimal {
    rewritten: Rewritten,
    cost: Vec<i64>,
    /// Whether a run has met one of them.
    is_met: bool,
}

impl Clasp {
    /// Starts no process. So with only a Python on the path, a missing clingo shows when it is first used.
    pub fn find(command: Option<&[OsString]>) -> Option<Self> {
        Clingo::find(Role::Solver, command).map(Self)
    }

    /// The error for when [`Self::find`] finds none; it says how to install one.
    pub fn missing() -> Error {
        Role::Solver.missing()
    }

    pub fn count(
        &self,
        program: &Program,
        optimize: bool,
        projection: Option<&[Atom]>,
        watch: &Watch,
    ) -> Result<Tally> {
        let mut sets = self.enumerate(program, optimize, projection, None, None, watch)?;
        let found = sets.run.take().map_or(Ok(0), |mut run| run.count(sets.limit))?;
        let count = check_found(sets.owed, found)?;
        Ok(Tally { count: count.into(), cost: if count == 0 { Vec::new() } else { sets.cost } })
    }

    /// Up to `limit` optimal answer sets; under projection, one for each.
    pub fn solve(
        &self,
        program: &Program,
        optimize: bool,
        projection: Option<&[Atom]>,
        visible: &[Atom],
        limit: Option<u64>,
        watch: &Watch,
    ) -> Result<AnswerSets> {
        self.enumerate(program, optimize, projection, Some(visible), limit, watch)
    }

    /// For each literal whether some optimal answer set holds it, and their cost. `None` if there is none.
    pub fn occurring(
        &self,
        program: &Program,
        optimize: bool,
        literals: &[Literal],
        watch: &Watch,
    ) -> Result<Option<(Vec<bool>, Vec<i64>)>> {
        let Some(Optimal { mut rewritten, cost, is_met }) = self.optimal(program, optimize, watch)? else {
            return Ok(None);
        };
        for (index, &literal) in literals.iter().enumerate() {
            rewritten.text.output(itoa::Buffer::new().format(index).as_bytes(), &[literal]);
        }
        let mut command = self.command();
        command.args(["--enum-mode=brave", "--models=0", "--quiet=1"]);
        let (mut run, mut occurs) =
            (Run::start(command, rewritten.text.end(), watch)?, vec![false; literals.len()]);
        while let Some(indices) = run.answer_set()? {
            indices
                .iter()
                .filter(|index| index.index() < literals.len())
                .for_each(|index| occurs[index.index()] = true);
        }
        Ok((check_found(is_met, run.count(None)?)? > 0).then_some((occurs, cost)))
    }

    /// `None` if it turns out that there is no answer set.
    fn optimal(&self, program: &Program, optimize: bool, watch: &Watch) -> Result<Option<Optimal>> {
        let mut optimal =
            Optimal { rewritten: Rewritten::new(program, watch)?, cost: Vec::new(), is_met: false };
        for objective in Objective::of(if optimize { &program.minimize } else { &[] })? {
            let Some(least) = self.least(program, &optimal, &objective, watch)? else {
                return check_found(optimal.is_met, 0).map(|_| None);
            };
            optimal.is_met |= !objective.terms.is_empty();
            optimal.cost.extend(objective.cost(least));
            optimal.rewritten.limit(objective.terms, least)?;
        }
        Ok(Some(optimal))
    }

    /// With no `visible` atoms given, clasp prints only its summary.
    fn enumerate(
        &self,
        program: &Program,
        optimize: bool,
        projection: Option<&[Atom]>,
        visible: Option<&[Atom]>,
        limit: Option<u64>,
        watch: &Watch,
    ) -> Result<AnswerSets> {
        let limit =
            if projection.is_some_and(<[_]>::is_empty) { Some(limit.unwrap_or(1).min(1)) } else { limit };
        let mut sets = AnswerSets { run: None, cost: Vec::new(), limit, owed: false, watch: watch.clone() };
        if limit == Some(0) {
            return Ok(sets);
        }
        let Some(Optimal { mut rewritten, cost, is_met }) = self.optimal(program, optimize, watch)? else {
            return Ok(sets);
        };
        (sets.cost, sets.owed) = (cost, is_met);

        let mut command = self.command();
        // clasp reads this number as 32 bits; past them, the iterator stops it.
        command.arg(format!("--models={}", limit.and_then(|limit| i32::try_from(limit).ok()).unwrap_or(0)));
        command.arg(if visible.is_some() { "--quiet=0" } else { "--quiet=2" });
        if let Some(atoms) = projection.map(distinct).filter(|atoms| !atoms.is_empty()) {
            command.arg("--project");
            rewritten.text.project(&atoms);
        }
        for atom in distinct(visible.unwrap_or_default()) {
            rewritten.text.output(itoa::Buffer::new().format(atom.0).as_bytes(), &[atom.positive()]);
        }
        sets.run = Some(Run::start(command, rewritten.text.end(), watch)?);
        Ok(sets)
    }

    /// The least sum of the objective, or `None` if there is no answer set.
    fn least(
        &self,
        program: &Program,
        higher: &Optimal,
        objective: &Objective,
        watch: &Watch,
    ) -> Result<Option<u64>> {
        if objective.terms.is_empty() {
            return Ok(Some(0));
        }
        let terms: Vec<_> =
            objective.terms.iter().map(|&(literal, weight)| (literal, weight as i32)).collect();
        let mut text = higher.rewritten.text.clone();
        text.minimize(0, &terms);
        let mut command = self.command();
        command.args(["--opt-mode=opt", "--models=0", "--quiet=2,0"]);
        let mut run = Run::start(command, text.end(), watch)?;
        while let Some(sum) = run.better_sum()? {
            let cost = [&higher.cost[..], &objective.cost(sum)].concat();
            if cost.len() == program.minimize.len() {
                watch.gauge.known().note_cost(&cost);
            }
        }
        run.optimum()
    }

    fn command(&self) -> std::process::Command {
        let mut command = self.0.command();
        // These steps of preprocessing lose or add answer sets.
        command.args(["--eq=0", "--no-gamma"]);
        command
    }
}

fn check_found(is_owed: bool, found: u64) -> Result<u64> {
    if is_owed && found == 0 {
        return Err(Error::Clingo("clasp contradicts itself on this program; use the algorithm dp".into()));
    }
    Ok(found)
}

fn distinct(atoms: &[Atom]) -> Vec<Atom> {
    let mut atoms = atoms.to_vec();
    atoms.sort_unstable();
    atoms.dedup();
    atoms
}

impl Iterator for AnswerSets {
    type Item = Result<AnswerSet>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut run = self.run.take()?;
        match self.watch.check().and_then(|()| run.answer_set()) {
            Ok(Some(mut atoms)) => {
                self.limit = self.limit.map(|limit| limit - 1);
                self.run = (self.limit != Some(0)).then_some(run);
                atoms.sort_unstable();
                Some(Ok(AnswerSet { atoms, cost: self.cost.clone() }))
            }
            Ok(None) => run.count(None).and_then(|found| check_found(self.owed, found)).err().map(Err),
            Err(error) => Some(Err(error)),
        }
    }
}
