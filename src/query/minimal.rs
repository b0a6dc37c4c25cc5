//! The minimal answer sets of a task. They come first, and assumptions, costs and projection select among them.
//!
//! Two ways race. An engine makes a circuit of all answer sets, from which a decision diagram takes the minimal ones
//! without listing any. clasp lists the minimal sets one by one, which wins on wide programs that have few.

use std::sync::Arc;

use super::preference::{Freedom, Preference};
use super::selection::Selection;
use super::task::{Extended, Task};
use super::{bound, dispatch, listing};
use crate::circuit::{Circuit, Gate};
use crate::error::{Error, Result};
use crate::options::{Algorithm, Options};
use crate::portfolio::race::{self, ClaspJob};
use crate::portfolio::{self, Request, Settings};
use crate::program::{Atom, Head, Literal, Program, Rule};
use crate::question::Stats;
use crate::simplify::Needs;
use crate::watch::{Phase, Watch};

/// The seconds after which clasp starts. Its users are used to minimal sets within milliseconds.
const HEAD_START: f64 = 0.01;
/// Where the seed must fix the result, no race may. Then clasp goes first, and gives way past this many minimal sets.
const FEW_SETS: u64 = 10_000;
/// Past this many answer sets that share the listed minimal sets, an engine takes over from clasp.
const FEW_ANSWER_SETS: u64 = 100_000;

/// How a task finds its minimal answer sets.
#[derive(Clone)]
pub struct Route {
    /// Those of the query, for the race.
    options: Arc<Options>,
    is_steady: bool,
    /// So many answer sets will do, if the query prints just any.
    enough: Option<u64>,
}

impl Route {
    pub fn new(options: &Options, is_steady: bool) -> Self {
        let mut options = options.clone().without_minimal();
        let timer = &mut options.tuning.portfolio.clasp;
        timer.head_start = timer.head_start.min(HEAD_START);
        Self { options: Arc::new(options), is_steady, enough: None }
    }

    pub fn needing(self, enough: Option<u64>) -> Self {
        Self { enough, ..self }
    }
}

/// The minimal answer sets, before the task selects among them.
#[derive(Clone)]
struct Search {
    program: Arc<Program>,
    preference: Arc<Preference>,
    /// Answer sets that agree on all these atoms become one. So without a projection they must tell all apart.
    needs: Needs,
    is_projected: bool,
    /// Whether one answer set for each minimal set will do.
    is_decided: bool,
    enough: Option<u64>,
    settings: Settings,
}

/// As [`Task::select`], for a task that has kept its assumptions and its bound. `needs` are those of the query.
pub fn select(
    task: &Task,
    mut needs: Needs,
    settings: &Settings,
    watch: &Watch,
) -> Result<(Selection, Stats)> {
    let (preference, route) =
        task.program.preference.clone().zip(task.route.as_ref()).expect("the task is minimal");
    let (program, projection) = (task.ground().clone(), needs.projection.take());
    let costs = if task.optimize || task.has_varying_costs() { &program.minimize[..] } else { &[] };
    let cost_atoms = costs.iter().flat_map(|level| &level.terms).map(|term| term.0.atom());
    let selecting = Vec::from_iter(task.assumptions.iter().map(|literal| literal.atom()).chain(cost_atoms));
    needs.kept.extend(preference.atoms().chain(selecting.iter().chain(projection.iter().flatten()).copied()));

    let Freedom { guessed, is_decided } = preference.freedom(&program, watch)?;
    let is_decided = match &projection {
        Some(atoms) => atoms.iter().chain(&selecting).all(|atom| is_decided[atom.index()]),
        None => guessed.is_empty(),
    };
    needs.kept.extend(guessed.into_iter().filter(|_| projection.is_none()));
    let is_projected = |atom| projection.as_ref().is_none_or(|atoms| atoms.binary_search(&atom).is_ok());
    let takes_any = selecting.is_empty() && task.bound.is_none() && preference.atoms().all(is_projected);
    // In order of cost, a projection comes at the least cost that it has, and so waits for the ranking.
    let projects = !task.is_by_cost || task.projects_all_costs();
    let search = Search {
        program: program.clone(),
        preference,
        needs,
        is_projected: projection.is_some(),
        is_decided,
        enough: route.enough.filter(|_| takes_any),
        settings: settings.clone(),
    };
    let (mut selection, stats) = search.run(route, watch)?;

    watch.gauge.status().phase = Phase::Circuit;
    selection = selection.narrowed(&task.assumptions, task.levels(), watch)?;
    if let Some(most) = task.bound.as_ref().filter(|most| !task.is_by_cost && !most.is_empty()) {
        selection = selection.within(costs, most, watch)?;
    }
    if let Some(atoms) = projection.filter(|_| projects) {
        selection = selection.projected(&atoms, watch)?;
    }
    Ok((selection, stats))
}

/// All minimal answer sets of `program`, which tell the `kept` atoms.
pub fn all(
    program: &Extended,
    mut kept: Vec<Atom>,
    options: &Options,
    settings: &Settings,
    watch: &Watch,
) -> Result<(Selection, Stats)> {
    let preference = program.preference.clone().expect("the program has a preference");
    let guessed = preference.freedom(&program.ground, watch)?.guessed;
    kept.extend(preference.atoms().chain(guessed.iter().copied()));
    let search = Search {
        program: program.ground.clone(),
        preference,
        needs: Needs { kept, ..Needs::default() },
        is_projected: false,
        is_decided: guessed.is_empty(),
        enough: None,
        settings: settings.clone(),
    };
    search.run(&Route::new(options, true), watch)
}

impl Search {
    fn run(self, route: &Route, watch: &Watch) -> Result<(Selection, Stats)> {
        let (options, shared) = (&route.options, self.clone());
        let in_full = move |clasp: ClaspJob| Ok(shared.by_clasp(&clasp, None)?.expect("there is no limit"));
        if !route.is_steady || options.algorithm != Algorithm::Auto {
            return dispatch::run_for_few(
                options,
                watch,
                |_, watch| self.by_engine(&self.program, watch),
                in_full,
            );
        }
        let clingo = options.clingo.as_deref();
        match race::clasp_alone(clingo, watch, |clasp| self.by_clasp(&clasp, Some(FEW_SETS))) {
            Ok(Some(found)) => Ok(found),
            Ok(None) => match self.by_engine(&self.program, watch) {
                Err(Error::MemoryLimit(_)) => race::clasp_alone(clingo, watch, in_full),
                found => found,
            },
            Err(Error::Clingo(_) | Error::MemoryLimit(_)) => self.by_engine(&self.program, watch),
            Err(error) => Err(error),
        }
    }

    /// The minimal answer sets of `program`, which has all of those of the task.
    fn by_engine(&self, program: &Program, watch: &Watch) -> Result<(Selection, Stats)> {
        let (needs, settings) = (self.needs.clone(), &self.settings);
        let request = Request { needs, levels: &[], record: true, ..Request::count(program, settings) };
        let solved = portfolio::solve(&request, settings, watch)?;
        let (stats, all) = (solved.stats.clone(), Selection::new(solved));
        watch.gauge.status().phase = Phase::Circuit;
        let mut told = vec![false; all.variables()];
        let open = |literal| Some(all.atoms.literal(literal)).filter(|literal| !literal.is_constant());
        let kept = self.needs.kept.iter().filter_map(|atom| open(atom.positive()));
        kept.for_each(|literal| told[literal.atom().index()] = true);
        all.atoms.mark_sources(&self.needs.shown, &mut told);
        let compared = Vec::from_iter(self.preference.literals.iter().copied().filter_map(open));
        Ok((all.with_circuit(all.circuit(watch)?.minimal(&compared, &told, watch)?), stats))
    }

    /// `None` if there are more than `most` minimal sets.
    fn by_clasp(&self, job: &ClaspJob, most: Option<u64>) -> Result<Option<(Selection, Stats)>> {
        let (ClaspJob { clasp, watch, .. }, atoms) = (job, self.program.atom_count());
        let needed = sorted(self.needs.kept.iter().chain(&self.needs.shown).copied());
        let compared = sorted(self.preference.atoms());
        let visible = if self.is_decided { &needed } else { &compared };
        let limit = self.enough.or(most.map(|most| most + 1));
        let sets = listing::collect(
            clasp.minimal(&self.program, &self.preference.literals, visible, limit, watch)?,
            watch,
        )?;
        if most.is_some_and(|most| sets.len() as u64 > most) {
            return Ok(None);
        }
        let (circuit, stats) =
            (Circuit::of_sets(atoms, visible, sets, watch)?, Stats { is_listed: true, ..Stats::default() });
        if self.is_decided || circuit.root() == Gate::ZERO {
            return Ok(Some((Selection::of_atoms(circuit), stats)));
        }
        let mut restricted = Program::clone(&self.program);
        require(&mut restricted, &circuit, watch)?;
        let limit = self.enough.filter(|_| !self.is_projected);
        let sets = clasp.solve(
            &restricted,
            false,
            Some(&needed),
            &needed,
            limit.or(Some(FEW_ANSWER_SETS)),
            watch,
        )?;
        let sets = listing::collect(sets, watch)?;
        if limit.is_none() && sets.len() as u64 == FEW_ANSWER_SETS {
            return self.by_engine(&restricted, watch).map(Some);
        }
        Ok(Some((Selection::of_atoms(Circuit::of_sets(atoms, &needed, sets, watch)?), stats)))
    }
}

fn sorted(atoms: impl Iterator<Item = Atom>) -> Vec<Atom> {
    let mut atoms = Vec::from_iter(atoms);
    atoms.sort_unstable();
    atoms.dedup();
    atoms
}

/// Keeps the answer sets that extend a solution of `circuit`, whose variables are atoms. The new atoms lie on no cycle,
/// so each answer set extends to them in one way.
fn require(program: &mut Program, circuit: &Circuit, watch: &Watch) -> Result<()> {
    let mut literals = Vec::from_iter([Literal::FALSE, Literal::TRUE].into_iter().chain(circuit.literals()));
    for sum in circuit.sums() {
        watch.tick(sum)?;
        let head = [program.new_atom()];
        for product in circuit.products(sum) {
            let factors = product.iter().filter(|&&factor| factor != Gate::ONE);
            let body = Vec::from_iter(factors.map(|factor| literals[factor.index()]));
            program.add_rule(Rule { kind: Head::Disjunction, head: &head, body: &body, sum: None });
        }
        literals.push(head[0].positive());
    }
    if circuit.root() != Gate::ONE {
        bound::forbid(program, &[!literals[circuit.root().index()]]);
    }
    Ok(())
}
